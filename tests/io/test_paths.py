import gzip
from pathlib import Path

import pytest

from xdma import XdmaError
from xdma.io.paths import expand_paths


@pytest.fixture(autouse=True)
def _archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["a/p10.nc", "a/p2.nc", "a/._p2.nc", "a/README.txt", "a/s.zarr/zarr.json"]
    for name in [*names, "b/x[1].csv", "c/deep/y.nc"]:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        ("a", ["a/p2.nc", "a/p10.nc", "a/s.zarr"]),
        (Path("a/*.nc"), ["a/p2.nc", "a/p10.nc"]),
        (["a/p10.nc", "b/../a/p10.nc", "a/p*"], ["a/p10.nc", "a/p2.nc"]),
        ("a/s.zarr/", ["a/s.zarr"]),
        ("b", ["b/x[1].csv"]),
        ("b/x[1].csv", ["b/x[1].csv"]),
        ("c/**/*.nc", ["c/deep/y.nc"]),
    ],
)
def test_expansion(paths, expected):
    assert expand_paths(paths) == list(map(Path, expected))


@pytest.mark.parametrize(
    ("paths", "message"),
    [
        ("none.nc", "none.nc does not exist"),
        (["a", "z*.nc"], "matches no file"),
        ("c", r"holds no netCDF.*c/\*\*"),
        ([], "No input"),
        ("", "not a path"),
        (3, "not a path"),
        ("http://127.0.0.1/x.nc", "only local files"),
    ],
)
def test_bad_paths(paths, message):
    with pytest.raises(XdmaError, match=message):
        expand_paths(paths)


def test_a_folder_with_only_a_truncated_archive_holds_no_data(tmp_path):
    (tmp_path / "x.gz").write_bytes(gzip.compress(bytes(range(256)) * 100)[:20])
    with pytest.raises(XdmaError, match="holds no netCDF"):
        expand_paths(tmp_path)

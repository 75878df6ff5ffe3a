"""Many files that are alike are known by their headers, which must miss no difference."""

import netCDF4
import numpy as np
import pytest

from xdma import XdmaError, open_record
from xdma.io.gridded import headers, read_metadata


def write(path, day, *, lat=(0, 10), units="K", dims=("time", "lat", "lon"), name="v", scale=1):
    with netCDF4.Dataset(path, "w") as file:
        for dim, values in {"time": [0], "lat": lat, "lon": [0, 10]}.items():
            file.createDimension(dim, len(values))
            file.createVariable(dim, "f8", dim)[:] = values
        file["time"].units = f"days since 2000-01-{day + 1:02}"
        for label, sign in ((name, 1), ("w", -1)):
            variable = file.createVariable(label, "i2", dims)
            variable.setncatts({"units": units, "scale_factor": 0.5 / scale})
            values = sign * (day + np.array([[[0, 1], [2, 3]]]))
            variable[:] = values if dims[1] == "lat" else values.transpose(0, 2, 1)


@pytest.fixture
def folder(tmp_path):
    for day in range(12):
        write(tmp_path / f"{day}.nc", day, scale=1 + day % 2)
    return tmp_path


EXPECTED = np.arange(12)[:, None, None] + np.array([[0, 1], [2, 3]])


def test_only_the_first_file_is_opened_in_full_for_all_variables(folder, monkeypatch):
    opened, open_file = [], read_metadata.open_file
    monkeypatch.setattr(
        read_metadata, "open_file", lambda path: opened.append(path) or open_file(path)
    )
    record = open_record(folder, var="v,w")
    assert opened == [folder / "0.nc"]
    np.testing.assert_array_equal(record, [EXPECTED, -EXPECTED])
    np.testing.assert_array_equal(record.time.dt.day, np.arange(1, 13))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"lat": (0, 11)}, "different grids"), ({"units": "degC"}, "different units")],
)
def test_one_file_that_differs_is_noticed(folder, change, message):
    write(folder / "7.nc", 7, **change)
    with pytest.raises(XdmaError, match=rf"{message}.*7\.nc"):
        open_record(folder, var="v")


def test_a_change_of_layout_midway_is_followed(folder):
    for day in range(1, 12):
        write(folder / f"{day}.nc", day, dims=("time", "lon", "lat"))
    np.testing.assert_array_equal(open_record(folder, var="v"), EXPECTED)


def test_a_damaged_file_among_many_is_named(folder):
    (folder / "7.nc").write_bytes((folder / "7.nc").read_bytes()[:-50])
    with pytest.raises(XdmaError, match=r"7\.nc.*truncated"):
        open_record(folder, var="v")


def test_a_child_process_reads_the_same_headers(folder, monkeypatch):
    paths = [folder / f"{day}.nc" for day in range(12)]
    query = headers.Query(read=("time",), hashed=("lat",))
    expected = [headers.read_header(path, query) for path in paths]
    answer, jobs = headers.Future(), iter([0])
    with headers._child(lambda: next(((paths, answer) for _ in jobs), None), query):
        np.testing.assert_equal(answer.result(timeout=120), expected)
    monkeypatch.setattr(headers, "FILES_PER_PROCESS", 4)
    monkeypatch.setattr(headers, "FILES_AT_ONCE", 5)
    np.testing.assert_equal(list(headers.read_headers(paths, query, 2)), expected)


def test_the_values_of_many_tiny_files_are_read_with_their_headers(folder, monkeypatch):
    monkeypatch.setattr(read_metadata, "_MIN_FILES_KEPT", 10)
    record = open_record(folder, var="v", sel={"lat": 10})
    (folder / "7.nc").unlink()
    for _ in range(2):
        np.testing.assert_array_equal(record, EXPECTED[:, 1])

import functools
import http.server
import pickle
import threading

import numpy as np
import pytest
import xarray as xr

from tests.checks import assert_same_record
from xdma import XdmaError, open_record
from xdma.errors import XdmaWarning
from xdma.io.paths import expand_paths

zarr = pytest.importorskip("zarr")
pytestmark = pytest.mark.filterwarnings("ignore:.*Zarr (format|V)", "ignore:Consolidated")


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_zarr_stores(tmp_path, zarr_format):
    days = xr.date_range("2000", periods=40)
    da = xr.DataArray(np.arange(80.0).reshape(40, 2) / 2, {"time": days}, ["time", "x"], "v")
    da[3, 1] = np.nan
    encoding = {"v": {"dtype": "i2", "scale_factor": 0.5, "_FillValue": -9, "chunks": (7, 1)}}
    options = {"zarr_format": zarr_format, "consolidated": False}
    da[:20].to_zarr(tmp_path / "b.zarr", encoding=encoding, **options)
    da[20:].to_zarr(tmp_path / "a.zarr", **options)
    assert_same_record(open_record(tmp_path), da)
    with pytest.raises(XdmaError, match="Zarr"):
        open_record(tmp_path / "a.zarr" / "v")


def store_by_hand(path, version, fill, values):
    """As zarr itself writes it, with the last chunk of `v` never written."""
    group = zarr.open_group(path, mode="w", zarr_format=version)
    for name, data in {"time": np.arange(6.0), "v": values}.items():
        names = {"dimension_names": ["time"]} if version == 3 else {}
        array = group.create_array(name, shape=6, chunks=2, dtype="f4", fill_value=fill, **names)
        array[: len(data)] = data
        if version == 2:
            array.attrs["_ARRAY_DIMENSIONS"] = ["time"]
    group["time"].attrs["units"] = "days since 2000-01-01"


def test_a_default_fill_value_of_zero_is_warned_of_and_spares_the_coordinates(tmp_path):
    store_by_hand(tmp_path / "v.zarr", 2, 0, [0, 281, 282, 283, 284, 285])
    with pytest.warns(XdmaWarning, match="every 0 counts as missing"):
        record = open_record(tmp_path)
    np.testing.assert_array_equal(record.time.dt.day, [1, 2, 3, 4, 5, 6])


def test_dry_days_are_not_blanked_by_the_default_fill_value(tmp_path):
    rain = [0, 1, 0, 3, 4, 5]
    store_by_hand(path := tmp_path / "v.zarr", 2, 0, rain)
    with pytest.raises(XdmaError, match=r"dry days.*missing=0"):
        open_record(path)
    assert open_record(path, missing=0).count() == 4
    unmasked = xr.open_zarr(path, mask_and_scale=False, consolidated=False).v
    del unmasked.attrs["_FillValue"]
    np.testing.assert_array_equal(open_record(unmasked), rain)


def test_land_that_is_always_zero_stays_missing(tmp_path):
    sst = xr.DataArray([[0, -1.0], [0, 2], [0, 9]], {"time": [1, 2, 3]}, ["time", "x"], "v")
    sst.to_zarr(tmp_path / "v.zarr", zarr_format=2, encoding={"v": {"_FillValue": 0.0}})
    with pytest.warns(XdmaWarning, match="every 0 counts as missing"):
        assert open_record(tmp_path).count("time").values.tolist() == [0, 3]


@pytest.mark.parametrize(("fill", "expected"), [(-999, np.nan), (0, 0)])
def test_an_unwritten_chunk_is_missing_unless_it_stands_for_zeros(tmp_path, fill, expected):
    store_by_hand(tmp_path / "v.zarr", 3, fill, [0, 1, 2, 3])
    np.testing.assert_array_equal(open_record(tmp_path), [0, 1, 2, 3, expected, expected])


def test_text_labels_and_json_attributes_reach_a_netcdf_result(tmp_path):
    attrs = {"checked": True, "note": None, "source": {"id": [1, None]}}
    coords = {"station": ("station", np.array(["Amos", "Åre"], dtype=object), attrs)}
    values = np.random.default_rng(0).standard_normal((2, 300))
    xr.DataArray(values, coords, ["station", "time"], "v", attrs).to_zarr(tmp_path / "v.zarr")
    np.testing.assert_array_equal(open_record(tmp_path, sel={"station": "Åre"}), values[1])
    open_record(tmp_path).dma.fluctuation().to_netcdf(tmp_path / "result.nc")
    station = xr.load_dataset(tmp_path / "result.nc").station
    assert station.values.tolist() == ["Amos", "Åre"]
    assert (station.checked, station.source) == ("true", '{"id": [1, null]}')


@pytest.fixture
def server(tmp_path):
    """Serves the test's folder on loopback, without listings. Paths in `broken` give an error."""
    pytest.importorskip("aiohttp")

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            return self.send_error(503) if self.path in running.broken else super().do_GET()

        def list_directory(self, path):
            self.send_error(404)

        def log_message(self, *arguments):
            pass

    handler = functools.partial(Handler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as running:
        running.url, running.broken = f"http://127.0.0.1:{running.server_port}", set()
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def grid():
    values = np.random.default_rng(1).standard_normal((200, 3))
    return xr.DataArray(values, {"time": xr.date_range("2000", periods=200)}, ["time", "x"], "v")


@pytest.mark.parametrize("version", [2, 3])
def test_a_store_at_a_url(tmp_path, server, grid, version):
    grid.to_zarr(tmp_path / "v.zarr", zarr_format=version, encoding={"v": {"chunks": (50, 2)}})
    record = open_record(f"{server.url}/v.zarr/")
    assert_same_record(record, grid)
    assert_same_record(pickle.loads(pickle.dumps(record)), grid)
    # A chunk that the server fails to send must not pass for one that was never written.
    server.broken.add("/v.zarr/v/1.0" if version == 2 else "/v.zarr/v/c/1/0")
    with pytest.raises(XdmaError, match=r"v\.zarr cannot be read.*503"):
        record.compute()


def test_a_url_that_cannot_be_used_gives_its_cause(tmp_path, server, grid):
    grid.to_zarr(tmp_path / "v.zarr", consolidated=False)
    with pytest.raises(XdmaError, match="consolidated"):
        open_record(f"{server.url}/v.zarr")
    with pytest.raises(XdmaError, match=f"{server.url}/none.zarr cannot be read"):
        open_record(f"{server.url}/none.zarr")
    with pytest.raises(XdmaError, match="Protocol not known"):
        open_record("nosuch://bucket/v.zarr")


def test_a_password_is_not_shown():
    (url,) = expand_paths("http://me:secret@127.0.0.1/v.zarr?token=secret")
    assert str(url) == "http://127.0.0.1/v.zarr"

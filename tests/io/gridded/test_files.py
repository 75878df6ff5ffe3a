import gzip

import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.checks import assert_same_record
from xdma import XdmaError, open_record

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


def write(path, file_format, *, unlimited=False, dtype="f4", with_time=True, **options):
    with netCDF4.Dataset(path, "w", format=file_format) as file:
        file.title = "odd"
        file.createDimension("time", None if unlimited else 400)
        file.createDimension("x", 3)
        if with_time:
            file.createVariable("time", "f8", "time")[:] = np.arange(400)
        variable = file.createVariable("v", dtype, ("time", "x"), **options)
        variable.levels = np.array([1, 2, 3], "i2")
        variable[:] = values = np.random.default_rng(0).integers(1, 100, (400, 3))
    return values


@pytest.mark.parametrize("file_format", [*CLASSIC, "NETCDF4"])
@pytest.mark.parametrize("unlimited", [False, True])
@pytest.mark.parametrize(("dtype", "with_time"), [("f4", True), ("i2", True), ("i2", False)])
def test_a_whole_file_is_read_and_a_cut_one_is_not(
    tmp_path, file_format, unlimited, dtype, with_time
):
    path = tmp_path / "v.nc"
    values = write(path, file_format, unlimited=unlimited, dtype=dtype, with_time=with_time)
    np.testing.assert_array_equal(open_record(path), values)
    whole = path.read_bytes()
    for size in (len(whole) - 4, len(whole) // 2, 60, 9):
        path.write_bytes(whole[:size])
        with pytest.raises(XdmaError, match=r"v\.nc.*truncated"):
            open_record(path)


def test_a_file_that_changes_after_opening_is_noticed(tmp_path):
    path = tmp_path / "v.nc"
    write(path, "NETCDF3_CLASSIC")
    record = open_record(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(XdmaError, match="has changed"):
        record.compute()
    path.unlink()
    with pytest.raises(XdmaError, match=r"v\.nc cannot be read"):
        record.compute()


def test_a_matrix_over_time_is_refused_and_does_not_disturb(tmp_path):
    values = write(tmp_path / "v.nc", "NETCDF4")
    with netCDF4.Dataset(tmp_path / "v.nc", "a") as file:
        file.createVariable("covariance", "f4", ("time", "time"))
    np.testing.assert_array_equal(open_record(tmp_path, var="v"), values)
    with pytest.raises(XdmaError, match="a dimension twice"):
        open_record(tmp_path, var="covariance")


def test_a_damaged_chunk_names_its_file(tmp_path):
    path = tmp_path / "v.nc"
    write(path, "NETCDF4", zlib=True, with_time=False)
    path.write_bytes(path.read_bytes()[:-300] + bytes(300))
    with pytest.raises(XdmaError, match=r"v\.nc cannot be read.*damaged"):
        open_record(path).compute()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\n<!DOCTYPE html>", "web page"),
        (b"GRIB\0\0", "GRIB"),
        (gzip.compress(b"CDF\x01", mtime=0), "gzip"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (b"date,value\n", "not a netCDF file.*csv"),
        (b"CDF\x01" + b"\xff" * 99, "header"),
    ],
)
def test_other_content_is_named(tmp_path, content, message):
    (tmp_path / "v.nc").write_bytes(content)
    with pytest.raises(XdmaError, match=message):
        open_record(tmp_path / "v.nc")


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_zarr_stores(tmp_path, zarr_format):
    pytest.importorskip("zarr")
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

import gzip
import os
import subprocess
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr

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
        (gzip.compress(b"CDF\x01", mtime=0), r"v\.nc is truncated"),
        (gzip.compress(bytes(999), mtime=0)[:-9], r"v\.nc cannot be read.*truncated"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        (b"date,value\n", "not a netCDF file.*csv"),
        (b"CDF\x01" + b"\xff" * 99, "header"),
    ],
)
def test_other_content_is_named(tmp_path, content, message):
    (tmp_path / "v.nc").write_bytes(content)
    with pytest.raises(XdmaError, match=message):
        open_record(tmp_path / "v.nc")


def test_a_file_that_is_replaced_by_one_of_its_size_is_noticed(tmp_path):
    path = tmp_path / "v.nc"
    write(path, "NETCDF3_CLASSIC")
    os.utime(path, (0, 0))
    record = open_record(path)
    path.write_bytes(path.read_bytes()[:-4] + bytes(4))
    with pytest.raises(XdmaError, match="has changed"):
        record.compute()


@pytest.mark.parametrize("file_format", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_gzipped_files(tmp_path, file_format):
    path = tmp_path / "v.nc"
    values = write(path, file_format)
    (tmp_path / "v.nc.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    np.testing.assert_array_equal(open_record(tmp_path), values)
    assert [file.name for file in tmp_path.iterdir()] == ["v.nc.gz"]


def write_hdf5(path, values, *, userblock_size=None, **options):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=userblock_size) as file:
        time = file.create_dataset("time", data=np.arange(len(values)), **options)
        time.make_scale("time")
        file.create_dataset("v", data=values, **options).dims[0].attach_scale(time)


def test_hdf5_that_the_netcdf_library_does_not_write(tmp_path):
    values = np.arange(4000.0) % 7
    write_hdf5(tmp_path / "v.nc", values, userblock_size=8192)
    np.testing.assert_array_equal(open_record(tmp_path / "v.nc"), values)


def test_a_filter_that_is_not_installed_is_named(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "v.nc", "w") as file:
        options = {"compression": 32099, "allow_unknown_filter": True}
        variable = file.create_dataset("v", (4,), "f8", chunks=(4,), **options)
        variable.id.write_direct_chunk((0,), bytes(9))
    with pytest.raises(XdmaError, match=r"v\.nc is compressed with a filter.*not installed"):
        open_record(tmp_path / "v.nc").compute()


def test_lzf_is_refused_with_a_way_out(tmp_path):
    write_hdf5(tmp_path / "v.nc", np.arange(4000.0) % 7, compression="lzf")
    with pytest.raises(XdmaError, match=r"LZF.*h5netcdf"):
        open_record(tmp_path / "v.nc").compute()


def test_no_crash_with_the_file_open_elsewhere_or_in_threads(tmp_path):
    names = np.array(["Amos", "Kugluktuk"], dtype=object)
    stations = xr.DataArray(np.ones((2, 50)), {"station": names}, ["station", "time"], "v")
    stations.to_netcdf(tmp_path / "v.nc", encoding={"v": {"zlib": True}})
    program = """
import sys, concurrent.futures, xarray as xr, xdma
held = xr.open_dataset(sys.argv[1])
def total(_):
    return float(xdma.open_record(sys.argv[1]).sum())
print(total(0), total(0))
with concurrent.futures.ThreadPoolExecutor(4) as pool:
    print(*set(pool.map(total, range(40))))
print(float(held.v.sum()), float(xr.open_dataset(sys.argv[1]).v.sum()))
"""
    call = [sys.executable, "-c", program, tmp_path / "v.nc"]
    done = subprocess.run(call, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["100.0"] * 5

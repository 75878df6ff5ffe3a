"""The direct chunk reader gives what netCDF4 gives, or leaves the reading to it."""

import threading
import zlib

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xdma
from xdma.io.gridded import chunks, netcdf
from xdma.io.gridded.chunks import read_deflated
from xdma.io.gridded.hdf5_lock import file_being_read, hdf5_lock

TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]
FILTERS = {
    "none": {},
    "deflate": {"zlib": True, "shuffle": False},
    "shuffle and deflate": {"zlib": True, "shuffle": True},
    "checksum": {"zlib": True, "fletcher32": True},
}


def regions(shape):
    def runs(size):
        ends = st.lists(st.integers(0, size), min_size=2, max_size=2, unique=True)
        return st.just(slice(0, size)) | ends.map(lambda pair: slice(*sorted(pair)))

    return st.tuples(*map(runs, shape))


def by_netcdf4(path, region, name="v"):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file[name][region]


def directly(path, region, name="v"):
    return read_deflated(path, name, region)


def write_maps(path, steps=30, **options):
    values = np.random.default_rng(0).standard_normal((steps, 20, 30)).astype("f4")
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in zip(("time", "y", "x"), values.shape, strict=True):
            file.createDimension(dim, size)
        options = {"zlib": True, "chunksizes": (1, 20, 30)} | options
        file.createVariable("v", "f4", ("time", "y", "x"), **options)[:] = values
    return values


@settings(max_examples=200)
@given(
    data=st.data(),
    shape=st.lists(st.integers(1, 7), min_size=1, max_size=3),
    kind=st.sampled_from(TYPES),
    endian=st.sampled_from(["little", "big"]),
    filters=st.sampled_from(list(FILTERS)),
    fill=st.sampled_from([None, 7]),
)
def test_values_are_those_of_netcdf4(tmp_path_factory, data, shape, kind, endian, filters, fill):
    path = tmp_path_factory.getbasetemp() / "any.nc"
    chunk = data.draw(st.tuples(*(st.integers(1, size) for size in shape)))
    unlimited = data.draw(st.sampled_from([None, 0, len(shape) - 1]))
    written, wanted = data.draw(regions(shape)), data.draw(regions(shape))
    dtype = np.dtype(kind).newbyteorder({"little": "<", "big": ">"}[endian])
    values = np.frombuffer(np.random.default_rng(0).bytes(np.prod(shape) * dtype.itemsize), dtype)
    values = np.nan_to_num(values).astype(dtype).reshape(shape)
    with netCDF4.Dataset(path, "w") as file:
        dims = [
            file.createDimension(f"d{axis}", None if axis == unlimited else size)
            for axis, size in enumerate(shape)
        ]
        variable = file.createVariable(
            "v", dtype, dims, chunksizes=chunk, endian=endian, fill_value=fill, **FILTERS[filters]
        )
        variable[written] = values[written]
        variable[tuple(size - 1 for size in shape)] = 1
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "MIN_CHUNK_BYTES", 0)
        patch.setattr(chunks, "BATCH_BYTES", data.draw(st.sampled_from([1, 64, 2**19])))
        found = directly(path, wanted)
        either = netcdf.read_region(path, "v", wanted)
    np.testing.assert_array_equal(either, by_netcdf4(path, wanted))
    is_written = all(
        own.start <= run.start and run.stop <= own.stop
        for run, own in zip(wanted, written, strict=True)
    )
    if filters in ("none", "checksum"):
        assert found is None
    elif is_written or found is not None:
        np.testing.assert_array_equal(found, by_netcdf4(path, wanted))
        assert found.dtype.str[1:] == kind


@pytest.mark.parametrize("maxshape", [(None, 20, 30), (6, None, 30), (None, None, 30), (9, 40, 30)])
def test_every_kind_of_chunk_index_is_read_rightly(tmp_path, maxshape):
    values = np.arange(3600.0).reshape(6, 20, 30)
    with h5py.File(tmp_path / "new.nc", "w", libver="latest") as file:
        file.create_dataset("v", data=values, chunks=(2, 7, 30), maxshape=maxshape, compression=1)
    region = tuple(slice(0, size) for size in values.shape)
    found = directly(tmp_path / "new.nc", region)
    np.testing.assert_array_equal(found, values)


def test_what_is_unusual_is_left_to_netcdf4(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "MIN_CHUNK_BYTES", 0)
    with netCDF4.Dataset(path := tmp_path / "odd.nc", "w") as file:
        file.createDimension("time", None)
        file.createDimension("x", 2)
        file.createVariable("long", "f4", "time", zlib=True, chunksizes=[4])[:8] = 1
        file.createVariable("short", "f4", "time", zlib=True, chunksizes=[4])[:4] = 1
        file.createVariable("unfilled", "f4", "time", zlib=True, chunksizes=[4], fill_value=False)[
            7
        ] = 1
        file.createVariable("x", "f4", "time", zlib=True, chunksizes=[4])[:8] = 5
    region = (slice(0, 8),)
    assert directly(path, region, "short") is None
    assert directly(path, region, "unfilled") is None
    assert directly(path, region, "x").tolist() == [5] * 8
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("v", data=np.arange(8.0), compression=1)
    assert directly(path, region).tolist() == list(range(8))
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("v", (8,), "f8", chunks=(8,), compression=1)
        dataset.id.write_direct_chunk((0,), np.arange(8.0).tobytes(), filter_mask=1)
    assert directly(path, region) is None


@pytest.mark.parametrize("damage", ["a byte", "the checksum", "a short chunk", "a long one"])
def test_a_damaged_chunk_is_not_read(tmp_path, damage):
    write_maps(path := tmp_path / "v.nc")
    if size := {"a short chunk": 100, "a long one": 2404}.get(damage):
        with h5py.File(path, "r+") as file:
            file["v"].id.write_direct_chunk((11, 0, 0), zlib.compress(bytes(size)))
    else:
        with h5py.File(path) as file:
            _, _, start, size = file["v"].id.get_chunk_info(11)
        content = bytearray(path.read_bytes())
        content[start + (size // 2 if damage == "a byte" else size - 1)] ^= 0x10
        path.write_bytes(content)
    with pytest.raises(xdma.XdmaError, match=r"v.nc cannot be read.*damaged"):
        xdma.open_record(path).compute()


def test_chunks_that_lie_far_apart_are_read(tmp_path):
    values = write_maps(path := tmp_path / "v.nc", chunksizes=(4, 10, 15), steps=12)
    region = (slice(1, 11), slice(10, 20), slice(0, 15))
    np.testing.assert_array_equal(directly(path, region), values[region])


def test_chunks_are_inflated_outside_the_lock(tmp_path, monkeypatch):
    values, readers = write_maps(path := tmp_path / "v.nc"), []
    unpack = chunks._unpack
    monkeypatch.setattr(
        chunks, "_unpack", lambda *chunk: readers.append(file_being_read()) or unpack(*chunk)
    )
    np.testing.assert_array_equal(xdma.open_record(path), values)
    assert readers == [None] * len(values)


def test_xarray_still_reads_under_the_lock_that_we_take(tmp_path):
    """If this fails, xarray has changed its locking, and `hdf5_lock` no longer prevents crashes."""
    write_maps(path := tmp_path / "v.nc")
    with xr.open_dataarray(path, engine="netcdf4") as opened:
        reader = threading.Thread(target=opened.load)
        with hdf5_lock(path):
            reader.start()
            reader.join(0.5)
            assert reader.is_alive()
        reader.join()

"""netCDF files, through a C library that is safe neither in threads nor with a file open twice."""

from __future__ import annotations

import mmap
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.execution.regions import Region, shape_of
from xdma.io.gridded.chunks import read_deflated, written_part
from xdma.io.gridded.hdf5_lock import hdf5_lock

STORED_DIMS = "xdma_stored_dims"
"""The key in a variable's encoding of its dimensions, if the file names one of them twice."""


@contextmanager
def _open_for_metadata(path: Path) -> Iterator[Any]:
    """A `netCDF4.Dataset`, under the lock.

    HDF5 shares its state among all handles of one file, and crashes if text is read through one
    that is then closed (https://github.com/pydata/xarray/issues/9093). The host program may hold
    such a handle, and a memory map of the file counts as another file.
    """
    import netCDF4

    with hdf5_lock(path), ExitStack() as stack:
        dataset = None
        # Some file systems cannot map; and for a damaged file the plain way has the better message.
        with path.open("rb") as file, suppress(OSError):
            if file.read(3) != b"CDF":
                image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
                dataset = netCDF4.Dataset("image", memory=image)
                stack.callback(image.close)
        yield stack.enter_context(netCDF4.Dataset(path) if dataset is None else dataset)


@contextmanager
def open_datasets(path: Path, shown: Path) -> Iterator[list[xr.Dataset]]:
    with _open_for_metadata(path) as file:
        # xarray cannot hold a variable that has a dimension twice, and would warn of it.
        matrices = {
            name: _stand_in(file.variables.pop(name).dimensions)
            for name, variable in list(file.variables.items())
            if len(set(variable.dimensions)) < variable.ndim
        }
        store = xr.backends.NetCDF4DataStore(file, lock=False)  # The lock is held already.
        dataset = xr.open_dataset(
            store,
            # Left to guess, xarray would import every installed plugin, which can take a second.
            engine=xr.backends.StoreBackendEntrypoint,
            mask_and_scale=False,
            decode_times=False,
            decode_timedelta=False,
            cache=False,
            create_default_indexes=False,
        )
        dataset.set_close(None)
        yield [dataset.assign(matrices) if matrices else dataset]


def _stand_in(dims: tuple[str, ...]) -> xr.Variable:
    return xr.Variable((), np.nan, encoding={STORED_DIMS: dims})


def read_region(path: Path, name: str, region: Region) -> NDArray[Any]:
    return read_regions(path, [name], region)[name]


def read_regions(path: Path, names: Sequence[str], region: Region) -> dict[str, NDArray[Any]]:
    """By the direct chunk reader where that applies, and else by netCDF4, in one opening."""
    import netCDF4

    found, written = {}, dict.fromkeys(names, region)
    with path.open("rb") as raw:
        is_hdf5 = raw.read(3) != b"CDF"
    for name in names if is_hdf5 else ():
        if (values := read_deflated(path, name, region)) is not None:
            found[name] = values
            del written[name]
        elif len(region) > 1:
            written[name] = written_part(path, name, region)
    if written:
        # Not through a memory map, whose pages would count as this process's memory.
        with hdf5_lock(path), netCDF4.Dataset(path) as file:
            for name, part in written.items():
                found[name] = _read(file.variables[name], region, part)
    return found


def _read(variable: Any, region: Region, written: Region) -> NDArray[Any]:
    import netCDF4

    variable.set_auto_maskandscale(False)
    if isinstance(variable.chunking(), list):
        variable.set_var_chunk_cache(size=0)  # One read meets each chunk once.
    if written == region:
        return np.asarray(variable[region])
    # The library scrambles a read past the end of a variable that is shorter than its unlimited
    # dimension: https://github.com/Unidata/netcdf-c/issues/2806
    fill = variable.get_fill_value()
    fill = netCDF4.default_fillvals[variable.dtype.str[1:]] if fill is None else fill
    values = np.full(shape_of(region), fill, variable.dtype)
    if all(shape := shape_of(written)):
        values[tuple(map(slice, shape))] = variable[written]
    return values

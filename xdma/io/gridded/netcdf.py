"""netCDF files, through a C library that is safe neither in threads nor with a file open twice."""

from __future__ import annotations

import mmap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError


@contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    """A `netCDF4.Dataset` for reading metadata, under the lock that xarray uses too.

    HDF5 shares its state among all handles of one file, and crashes if text is read through one
    that is then closed (xarray issue 9093). A memory map of the file counts as another file.
    """
    import netCDF4
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    with ExitStack() as stack:
        image = None
        with path.open("rb") as file, suppress(OSError):  # Some file systems cannot map.
            if file.read(3) != b"CDF":
                image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        stack.enter_context(NETCDF4_PYTHON_LOCK)
        dataset = None
        if image is not None:
            with suppress(OSError):  # The plain way gives the better message.
                dataset = netCDF4.Dataset("image", memory=image)
                stack.callback(image.close)
        yield stack.enter_context(netCDF4.Dataset(path) if dataset is None else dataset)


@contextmanager
def open_datasets(path: Path, shown: Path) -> Iterator[list[xr.Dataset]]:
    with open_netcdf(path) as file:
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
        yield [dataset]


def read_region(path: Path, name: str, region: tuple[slice, ...]) -> NDArray[Any]:
    import netCDF4
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    # Not through a memory map, whose pages would count as this process's memory.
    with NETCDF4_PYTHON_LOCK:
        try:
            with netCDF4.Dataset(path) as file:
                variable = file.variables[name]
                variable.set_auto_maskandscale(False)
                if isinstance(variable.chunking(), list):
                    variable.set_var_chunk_cache(size=0)  # One read meets each chunk once.
                return np.asarray(variable[region])
        except RuntimeError as error:
            return read_past_filter(path, name, region, error, path)


def read_past_filter(
    path: Path, name: str, region: Any, error: RuntimeError, shown: Path
) -> NDArray[Any]:
    """After netCDF's `error`, read what only h5py can unpack, such as LZF. Hold the lock."""
    if "filter" not in str(error).lower():
        raise error
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        variable = file[name]
        filters = variable.id.get_create_plist()
        for index in range(filters.get_nfilters()):
            number, _, _, label = filters.get_filter(index)
            if not h5py.h5z.filter_avail(number):
                raise XdmaError(
                    f"{name!r} in {shown} is compressed with the HDF5 filter {number} "
                    f"({label.decode(errors='replace') or 'unnamed'}), which is not installed. "
                    "Set HDF5_PLUGIN_PATH to a folder that holds its plugin."
                )
        return np.asarray(variable[region])

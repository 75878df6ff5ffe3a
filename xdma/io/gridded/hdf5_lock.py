"""The lock that xarray and xdma must share around the netCDF and HDF5 libraries.

Neither is safe in threads (https://github.com/Unidata/netcdf4-python/issues/844), and h5py and
netCDF4 may share one copy of HDF5. A lock of our own would not keep out the host program's reads
through xarray, and xarray's has no public name. So this is the one place that reaches into xarray,
and a test fails if xarray stops reading under this lock.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_path: Path | None = None


@contextmanager
def hdf5_lock(path: Path) -> Iterator[None]:
    """Hold the lock while reading `path`."""
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    global _path
    with NETCDF4_PYTHON_LOCK:
        _path = path
        try:
            yield
        finally:
            _path = None


def file_being_read() -> Path | None:
    """The file for which the lock is held: the suspect, if the libraries hang."""
    return _path

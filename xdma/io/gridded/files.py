"""One gridded file or store of any format: opened with care, read as stored, and closed again."""

from __future__ import annotations

import errno
import zlib
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import deflate
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.io.gridded import geotiff, grib, netcdf, zarr_store
from xdma.io.gridded.formats import AGAIN, Format, format_of
from xdma.io.gridded.gzipped import unpacked_copy

# Each has `open_datasets(path, shown)`, a context manager, and `read_region(path, name, region)`.
_READERS: dict[Format, Any] = {
    "classic": netcdf,
    "hdf5": netcdf,
    "zarr": zarr_store,
    "grib": grib,
    "geotiff": geotiff,
}
# What the libraries raise on damaged bytes. netCDF4 reports a bad attribute as AttributeError.
_DAMAGE = (
    OSError,
    RuntimeError,
    ValueError,
    LookupError,
    AttributeError,
    TypeError,
    EOFError,
    zlib.error,
    deflate.DeflateError,
)
_UNREACHABLE = (errno.EACCES, errno.EPERM, errno.ENOENT, errno.ELOOP)


@dataclass(frozen=True)
class OpenFile:
    """A file's variables, unread, with their values and times still as they are stored."""

    path: Path
    format: Format
    datasets: list[xr.Dataset]
    """One; or for GRIB, whose variables need not share their coordinates, one for each variable."""

    def load(self, variable: xr.Variable, region: Any = ...) -> NDArray[Any]:
        """The stored values of one of the variables."""
        with naming_damage(self.path):
            return variable[region].values

    def holding(self, name: Hashable) -> xr.Dataset:
        """The dataset that has this variable."""
        return next((part for part in self.datasets if name in part.variables), self.datasets[0])

    def listing(self) -> xr.Dataset:
        """All variables in one dataset, to choose from."""
        if len(self.datasets) == 1:
            return self.datasets[0]
        variables: dict[Hashable, xr.Variable] = {}
        lengths: dict[Hashable, list[int]] = {}
        for part in self.datasets:
            for name, variable in part.data_vars.variables.items():
                dims = []
                for dim, size in variable.sizes.items():
                    if size not in lengths.setdefault(dim, []):
                        lengths[dim].append(size)
                    number = lengths[dim].index(size)
                    dims.append(f"{dim}{number + 1}" if number else dim)
                variables[name] = variable.copy(deep=False)
                variables[name].dims = tuple(dims)
        return xr.Dataset(variables)


@contextmanager
def open_file(path: Path) -> Iterator[OpenFile]:
    """Open a file. Inside the block this thread must open no other: it may hold netCDF's lock."""
    with ExitStack() as stack:
        with naming_damage(path):
            found = format_of(path)
            plain, reader = stack.enter_context(_uncompressed(path, found))
            datasets = stack.enter_context(reader.open_datasets(plain, path))
        yield OpenFile(path, found, datasets)


@contextmanager
def open_stored(path: Path) -> Iterator[xr.Dataset]:
    """The `listing` of a file's variables."""
    with open_file(path) as file:
        listing = file.listing()
        axes = {dim: listing.variables[dim] for dim in listing.dims if dim in listing.coords}
        yield listing.assign_coords(
            {dim: (axis.dims, file.load(axis), axis.attrs) for dim, axis in axes.items()}
        )


def read_stored(path: Path, name: str, key: tuple[slice, ...]) -> NDArray[Any]:
    """A region of one variable as it is stored. Safe in threads, and leaves no file open."""
    with naming_damage(path), _uncompressed(path, format_of(path)) as (plain, reader):
        values: NDArray[Any] = reader.read_region(plain, name, key)
        return values


@contextmanager
def _uncompressed(path: Path, found: Format) -> Iterator[tuple[Path, Any]]:
    """The file itself, or a copy without its gzip; and the module that reads it."""
    if found != "gzip":
        yield path, _READERS[found]
        return
    with unpacked_copy(path) as plain:
        if (inner := format_of(plain, shown=path)) == "gzip":
            raise XdmaError(f"{path} was compressed with gzip twice. Unpack it first.")
        yield plain, _READERS[inner]


@contextmanager
def naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, XdmaError):
            raise
        cause = getattr(error, "strerror", None) or error
        if isinstance(error, FileNotFoundError) or getattr(error, "errno", None) in _UNREACHABLE:
            raise XdmaError(f"{path} cannot be read: {cause}.") from error
        if "undefined filter" in str(cause):
            raise XdmaError(
                f"{path} is compressed with a filter, such as LZF, that is not installed. Set "
                "HDF5_PLUGIN_PATH to a folder that holds its plugin, or open the file with "
                "xarray's engine h5netcdf and pass the array to xdma."
            ) from error
        raise XdmaError(
            f"{path} cannot be read ({cause}); it may be truncated, damaged or still being "
            f"written. {AGAIN}"
        ) from error

"""One netCDF file or Zarr store: opened with care, read as stored, and closed again."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError, import_extra
from xdma.io.gridded.classic import promised_size
from xdma.io.paths import is_zarr
from xdma.spelling import option

_CLASSIC_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HDF5_OFFSETS = (0, 512, 1024, 2048, 4096)
_AGAIN = "Download or copy it again, or leave it out."
_OTHER_FORMATS = {
    b"GRIB": "a GRIB file. Convert it to netCDF, for example with 'cdo -f nc copy'.",
    b"\x1f\x8b": "compressed with gzip. Unpack it first.",
    b"BZh": "compressed with bzip2. Unpack it first.",
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV.",
    b"\x0e\x03\x13\x01": "an HDF4 file. Convert it to netCDF first.",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the data with 'git lfs pull'.",
    b"<": f"a web page or XML, as a failed download leaves. {_AGAIN}",
}
# What the libraries raise on damaged bytes. netCDF4 reports a bad attribute as AttributeError.
_DAMAGE = (OSError, RuntimeError, ValueError, LookupError, AttributeError, TypeError, EOFError)


@contextmanager
def open_stored(path: Path) -> Iterator[xr.Dataset]:
    """The variables of a file, unread, with their values and times still as they are stored."""
    with _naming_damage(path):
        if is_zarr(path):
            _check_zarr(path)
        else:
            _check_netcdf(path)
        with warnings.catch_warnings():
            # They concern metadata that is not consolidated, or variables that nobody asked for.
            warnings.simplefilter("ignore")
            dataset = xr.open_dataset(
                path,
                engine="zarr" if is_zarr(path) else "netcdf4",
                mask_and_scale=False,
                decode_times=False,
                decode_timedelta=False,
                cache=False,
            )
    with dataset:
        yield dataset


def load_stored(path: Path, variable: xr.Variable) -> NDArray[Any]:
    """The values of a variable of `open_stored`."""
    with _naming_damage(path):
        return variable.values


def read_stored(path: Path, name: str, key: tuple[slice, ...]) -> NDArray[Any]:
    """A box of one variable as it is stored. Safe in threads, and leaves no file open."""
    with _naming_damage(path):
        if is_zarr(path):
            return np.asarray(_zarr().open_array(path / name, mode="r")[key])
        import netCDF4

        # The C library is not thread-safe, and xarray may be writing in another thread.
        from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

        with NETCDF4_PYTHON_LOCK, netCDF4.Dataset(path) as file:
            variable = file.variables[name]
            variable.set_auto_maskandscale(False)
            if isinstance(variable.chunking(), list):
                variable.set_var_chunk_cache(size=0)  # One read meets each chunk once.
            return np.asarray(variable[key])


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except XdmaError:
        raise
    except (PermissionError, FileNotFoundError) as error:
        raise XdmaError(f"{path} cannot be read: {error.strerror or error}.") from error
    except _DAMAGE as error:
        cause = getattr(error, "strerror", None) or error
        raise XdmaError(
            f"{path} cannot be read ({cause}); it may be truncated, damaged or still being "
            f"written. {_AGAIN}"
        ) from error


def _zarr() -> ModuleType:
    return import_extra("zarr", extra="zarr", purpose="Reading a Zarr store")


def _check_zarr(path: Path) -> None:
    if isinstance(_zarr().open(path, mode="r"), _zarr().Array):
        raise XdmaError(
            f"{path} is a single Zarr array, which has no coordinates. Name the store that "
            f"holds it, and choose the array with {option('var')}."
        )


def _check_netcdf(path: Path) -> None:
    size = path.stat().st_size
    if not path.is_file():
        raise XdmaError(f"{path} is not a regular file. Save the data to a file and name that.")
    if not size:
        raise XdmaError(f"{path} is empty. {_AGAIN}")
    with path.open("rb") as file:
        start = file.read(_HDF5_OFFSETS[-1] + len(_HDF5_SIGNATURE))
        if start.startswith(_CLASSIC_SIGNATURES):
            try:
                promised = promised_size(file)
            except (EOFError, LookupError):
                raise XdmaError(f"{path} is truncated or damaged in its header. {_AGAIN}") from None
            if size < promised:
                raise XdmaError(
                    f"{path} is truncated: it has {size:,} of its {promised:,} bytes. {_AGAIN}"
                )
            return
    if any(start.startswith(_HDF5_SIGNATURE, offset) for offset in _HDF5_OFFSETS):
        return
    for signature, description in _OTHER_FORMATS.items():
        if start.lstrip().startswith(signature):
            raise XdmaError(f"{path} is not netCDF but {description}")
    raise XdmaError(
        f"{path} is not a netCDF file. Leave it out; or, if it is a table, give it a name that "
        "ends in .csv, .tsv, .txt or .dat."
    )

"""What kind of gridded file a path holds, by its content; and the cause if it is none."""

from __future__ import annotations

import os
from pathlib import Path
from typing import BinaryIO, Literal

from xdma.errors import XdmaError
from xdma.io.gridded.classic import promised_size
from xdma.io.paths import Url, is_zarr

Format = Literal["classic", "hdf5", "zarr", "grib", "geotiff", "gzip"]

AGAIN = "Download or copy it again, or leave it out."

_SIGNATURES: dict[Format, tuple[bytes, ...]] = {
    "classic": (b"CDF\x01", b"CDF\x02", b"CDF\x05"),
    "hdf5": (b"\x89HDF\r\n\x1a\n",),
    "grib": (b"GRIB",),
    "geotiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),
    "gzip": (b"\x1f\x8b",),
}
_SMALLEST_USER_BLOCK = 512
_OTHER_FORMATS = {
    b"BZh": "compressed with bzip2. Unpack it first.",
    b"PK\x03\x04": "a zip archive or a spreadsheet. Unpack it, or save it as CSV.",
    b"\x0e\x03\x13\x01": "an HDF4 file. Convert it to netCDF first.",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the data with 'git lfs pull'.",
    b"<": f"a web page or XML, as a failed download leaves. {AGAIN}",
}


def format_of(path: Path, shown: Path | None = None) -> Format:
    """The format of a file or store. Refuse any other, and a truncated netCDF3 file.

    `shown` is the file to name in a message, if `path` is only a copy of it.
    """
    shown = shown or path
    if not path.is_file():
        if is_zarr(path):
            return "zarr"
        path.stat()
        raise XdmaError(f"{shown} is not a regular file. Save the data to a file and name that.")
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if not size:
            raise XdmaError(f"{shown} is empty. {AGAIN}")
        start = file.read(_SMALLEST_USER_BLOCK)
        for name, signatures in _SIGNATURES.items():
            if start.startswith(signatures):
                if name == "classic":
                    _refuse_truncated(file, size, shown)
                return name
        if _has_user_block(file, size):
            return "hdf5"
    # A bulletin's heading may precede a GRIB message, whose eighth byte is its edition.
    if (at := start.find(b"GRIB")) > 0 and start[at + 7 : at + 8] in (b"\1", b"\2"):
        return "grib"
    for signature, description in _OTHER_FORMATS.items():
        if start.lstrip().startswith(signature):
            raise XdmaError(f"{shown} is not netCDF but {description}")
    raise XdmaError(
        f"{shown} is not a netCDF file, nor GRIB or GeoTIFF. Leave it out; or, if it is a table, "
        "give it a name that ends in .csv."
    )


def file_state(path: Path) -> tuple[int, ...]:
    """What changes when a file is replaced or written to. Of a store, only its folder is seen."""
    if isinstance(path, Url):
        return ()
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _has_user_block(file: BinaryIO, size: int) -> bool:
    """HDF5 may begin after a block of 512 bytes, or of twice, four times, ... that."""
    (signature,), offset = _SIGNATURES["hdf5"], _SMALLEST_USER_BLOCK
    while offset < size:
        file.seek(offset)
        if file.read(len(signature)) == signature:
            return True
        offset *= 2
    return False


def _refuse_truncated(file: BinaryIO, size: int, path: Path) -> None:
    try:
        promised = promised_size(file)
    except (EOFError, LookupError):
        raise XdmaError(f"{path} is truncated or damaged in its header. {AGAIN}") from None
    if size < promised:
        raise XdmaError(f"{path} is truncated: it has {size:,} of its {promised:,} bytes. {AGAIN}")

"""What kind of gridded file a path holds, by its content; and the cause if it is none."""

from __future__ import annotations

import os
from pathlib import Path
from typing import BinaryIO, Literal, cast, get_args

from xdma.errors import XdmaError
from xdma.io.gridded.classic import promised_size
from xdma.io.paths import Url, is_zarr
from xdma.io.signatures import AGAIN, UNREADABLE, content_of

Format = Literal["classic", "hdf5", "zarr", "grib", "geotiff", "gzip"]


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
        content = content_of(file)
        if content == "classic":
            _refuse_truncated(file, size, shown)
    if content in get_args(Format):
        return cast(Format, content)
    if content in UNREADABLE:
        raise XdmaError(f"{shown} is not netCDF but {UNREADABLE[content]}")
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


def _refuse_truncated(file: BinaryIO, size: int, path: Path) -> None:
    try:
        promised = promised_size(file)
    except (EOFError, LookupError):
        raise XdmaError(f"{path} is truncated or damaged in its header. {AGAIN}") from None
    if size < promised:
        raise XdmaError(f"{path} is truncated: it has {size:,} of its {promised:,} bytes. {AGAIN}")

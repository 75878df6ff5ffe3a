"""What a file holds, by its first bytes."""

from __future__ import annotations

import gzip
import zipfile
from pathlib import Path
from typing import IO, Literal, cast

Content = Literal[
    "classic", "hdf5", "grib", "geotiff", "parquet", "workbook", "gzip", "zip", "bzip2", "hdf4",
    "pointer", "markup", "unknown",
]  # fmt: skip

AGAIN = "Download or copy it again, or leave it out."

GRIDDED = ("classic", "hdf5", "grib", "geotiff")
UNREADABLE: dict[Content, str] = {
    "bzip2": "compressed with bzip2. Unpack it first.",
    "zip": "a zip archive or a damaged workbook. Unpack it, or fetch it again.",
    "hdf4": "an HDF4 file. Convert it to netCDF first.",
    "pointer": "a Git LFS pointer. Fetch the data with 'git lfs pull'.",
    "markup": f"a web page or XML, as a failed download leaves. {AGAIN}",
}
"""What a file is, and the way out, to follow the words "FILE is"."""

_SIGNATURES: dict[Content, tuple[bytes, ...]] = {
    "classic": (b"CDF\x01", b"CDF\x02", b"CDF\x05"),
    "hdf5": (b"\x89HDF\r\n\x1a\n",),
    "geotiff": (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"),  # TIFF and BigTIFF, in both byte orders
    "parquet": (b"PAR1\x15",),
    "workbook": (b"\xd0\xcf\x11\xe0",),
    "gzip": (b"\x1f\x8b",),
    "zip": (b"PK\x03\x04",),
    "bzip2": (b"BZh",),
    "hdf4": (b"\x0e\x03\x13\x01",),
    "pointer": (b"version https://git-lfs",),
}
_MARKUP = (b"<!doctype", b"<html", b"<?xml")
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# Also the size of the smallest block that may precede HDF5's signature.
_START_BYTES = 512


def content_of(file: IO[bytes]) -> Content:
    """What a file holds that has just been opened. Text is "unknown"."""
    start = file.read(_START_BYTES)
    for content, signatures in _SIGNATURES.items():
        if start.startswith(signatures):
            return "workbook" if content == "zip" and _holds_a_workbook(file) else content
    # A bulletin's heading may precede a GRIB message, whose eighth byte is its edition.
    if (at := start.find(b"GRIB")) >= 0 and start[at + 7 : at + 8] in (b"\1", b"\2"):
        return "grib"
    if start.lstrip().lower().startswith(_MARKUP):
        return "markup"
    return "hdf5" if not isinstance(file, gzip.GzipFile) and _has_user_block(file) else "unknown"


def find_content(path: Path) -> Content:
    """What a file holds, after unpacking if it is gzipped."""
    with open_unpacked(path) as file:
        return content_of(file)


def open_unpacked(path: Path) -> IO[bytes]:
    """Open a file, through gzip if it is packed."""
    with path.open("rb") as file:
        is_packed = file.read(2) in _SIGNATURES["gzip"]
    return cast(IO[bytes], gzip.open(path)) if is_packed else path.open("rb")


def _has_user_block(file: IO[bytes]) -> bool:
    """HDF5 may begin after a block of 512 bytes, or of twice, four times, ... that."""
    (signature,), offset = _SIGNATURES["hdf5"], _START_BYTES
    while file.seek(offset) and (found := file.read(len(signature))):
        if found == signature:
            return True
        offset *= 2
    return False


def _holds_a_workbook(file: IO[bytes]) -> bool:
    if not zipfile.is_zipfile(file):
        return False
    with zipfile.ZipFile(file) as archive:
        return not _WORKBOOK_MEMBERS.isdisjoint(archive.namelist())

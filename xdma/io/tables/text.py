"""A file's bytes as lines of text."""

from __future__ import annotations

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from xdma.errors import OptionError, XdmaError, warn
from xdma.spelling import option

MAX_TABLE_BYTES = 10**9

_BLOCK_BYTES = 2**20
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_OTHER_FORMATS = {
    "a workbook or a zip archive": (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"),
    "a netCDF or HDF file": (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"),
    "a web page, perhaps from a failed download": (b"<!doctype", b"<!DOCTYPE", b"<html"),
}


@dataclass(frozen=True)
class Text:
    """The content of a file, in an encoding that is known to fit it."""

    content: bytes
    encoding: str

    def lines(self) -> Iterator[str]:
        """Yield the lines, whichever way they end."""
        with io.TextIOWrapper(io.BytesIO(self.content), self.encoding) as stream:
            for line in stream:
                yield line.lstrip("\ufeff").replace("\0", "").replace("\x1a", "")


def read_text(path: Path, encoding: str | None) -> Text:
    """Load a file, gzipped or not, and find its encoding."""
    content = _read_bytes(path)
    for description, signatures in _OTHER_FORMATS.items():
        if content.startswith(signatures):
            raise XdmaError(
                f"{path} is {description}, not a table of text. Give it its own suffix, or "
                "save the data as CSV."
            )
    chosen = encoding or _find_encoding(content, path)
    try:
        content.decode(chosen)
    except LookupError:
        raise OptionError(
            f"{option('encoding', chosen)} is not known; use a name such as utf-8 or cp1250."
        ) from None
    except UnicodeError as error:
        raise XdmaError(
            f"{path} is not in the encoding {chosen}: {error}. Name the right one, as in "
            f"{option('encoding', 'cp1250')}."
        ) from None
    return Text(content, chosen)


def _read_bytes(path: Path) -> bytes:
    try:
        _check_size(path.stat().st_size, path)
        content = path.read_bytes()
        if not content.startswith(b"\x1f\x8b"):
            return content
        # Measured first, so that an oversized archive is refused without filling the memory.
        with gzip.open(io.BytesIO(content)) as stream:
            while stream.read(_BLOCK_BYTES):
                _check_size(stream.tell(), path)
        return gzip.decompress(content)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise XdmaError(f"{path} is a damaged gzip file ({error}). Fetch it again.") from None
    except OSError as error:
        raise XdmaError(f"Cannot read {path}: {error.strerror}.") from None


def _check_size(size: int, path: Path) -> None:
    if size > MAX_TABLE_BYTES:
        raise XdmaError(
            f"{path} holds more than {MAX_TABLE_BYTES:,} bytes of text, the limit for a table. "
            "Split it, or convert it to netCDF or Zarr, which are read in parts."
        )


def _find_encoding(content: bytes, path: Path) -> str:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return encoding
    start = content[:4096]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes) and start.count(0) <= len(high_bytes):
            return encoding
    if sum(byte < 9 for byte in start) > 0.05 * len(start):
        raise XdmaError(f"{path} holds binary data, not a table of text. Save it as CSV.")
    if _fits(content, "utf-8"):
        return "utf-8"
    encoding = "cp1252" if _fits(content, "cp1252") else "latin-1"
    warn(
        f"{path} is not UTF-8 and was read as {encoding}. If names look wrong, give the "
        f"encoding, as in {option('encoding', 'cp1250')}."
    )
    return encoding


def _fits(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True

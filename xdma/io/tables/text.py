"""A file's bytes as lines of text."""

from __future__ import annotations

import gzip
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from xdma.errors import OptionError, XdmaError
from xdma.io.tables.signatures import open_unpacked, read_start, wide_encoding
from xdma.spelling import option

MAX_TABLE_BYTES = 10**9
# Small enough for the arrays that are made of one part to stay in the processor's cache.
PART_BYTES = 2**19
MAX_LINES_IN_A_CELL = 200

_FIRST_LINES = 1000
_FIRST_CHARACTERS = 200_000


@dataclass
class Text:
    """The content of a file as UTF-8, in which each line ends with a line feed."""

    content: bytes
    guessed_encoding: str | None = None

    @classmethod
    def of(cls, lines: Iterable[str]) -> Text:
        """The text that has these lines."""
        return cls("".join(f"{line}\n" for line in lines).encode())

    def lines(self) -> Iterator[str]:
        """Yield the lines without their ends."""
        return (line[:-1].decode() for line in io.BytesIO(self.content))

    def parts(self) -> Iterator[bytes]:
        """Yield the text in parts of whole lines."""
        stream = io.BytesIO(self.content)
        while part := stream.read(PART_BYTES) + stream.readline():
            # A quoted cell may hold line ends, and must stay in one part.
            if b'"' in part and part.count(b'"') % 2:
                for line in islice(stream, MAX_LINES_IN_A_CELL):
                    part += line
                    if line.count(b'"') % 2:
                        break
            yield part

    def count_lines(self) -> int:
        parts = (np.frombuffer(part, np.uint8) for part in self.parts())
        return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)

    def first_lines(self) -> list[str]:
        """The lines in which the title, the header and the start of the data are looked for."""
        lines: list[str] = []
        characters = 0
        for line in islice(self.lines(), _FIRST_LINES):
            characters += len(line)
            if characters > _FIRST_CHARACTERS and len(lines) >= 12:
                break
            lines.append(line)
        return lines


def read_text(path: Path, encoding: str | None) -> Text:
    """Load a file, gzipped or not, and find its encoding."""
    _check_size(path)
    start = read_start(path)
    if start.lstrip().lower().startswith((b"<!doctype", b"<html")):
        raise XdmaError(
            f"{path} is a web page, perhaps from a failed download, not a table of text. Fetch "
            "the data again, or save them as CSV."
        )
    if chosen := encoding or wide_encoding(start):
        return Text(_decode_or_explain(path, chosen))
    try:
        return Text(_decode(path, "utf-8"))
    except UnicodeError:
        pass
    try:
        return Text(_decode(path, "cp1252"), "cp1252")
    except UnicodeError:
        return Text(_decode(path, "latin-1"), "latin-1")


def _decode_or_explain(path: Path, encoding: str) -> bytes:
    try:
        return _decode(path, encoding)
    except LookupError:
        raise OptionError(
            f"{option('encoding', encoding)} is not known; use a name such as utf-8 or cp1250."
        ) from None
    except UnicodeError as error:
        raise XdmaError(
            f"{path} is not in the encoding {encoding}: {error}. Name the right one, as in "
            f"{option('encoding', 'cp1250')}."
        ) from None


def _decode(path: Path, encoding: str) -> bytes:
    """The file as UTF-8 with plain line ends, without the marks that editors do not show."""
    with open_unpacked(path) as file:
        content = file.read()
    if encoding != "utf-8" or not content.isascii():
        recoded = io.BytesIO()
        with io.TextIOWrapper(io.BytesIO(content), encoding) as stream:
            while text := stream.read(PART_BYTES):
                recoded.write(text.replace("\ufeff", "").encode())
        content = recoded.getvalue()
    for old, new in ((b"\r\n", b"\n"), (b"\r", b"\n"), (b"\0", b""), (b"\x1a", b"")):
        if old[0] in content:
            content = content.replace(old, new)
    return content if content.endswith(b"\n") or not content else content + b"\n"


def _check_size(path: Path) -> None:
    """An archive is measured first, so that it is refused without filling the memory."""
    size = path.stat().st_size
    with open_unpacked(path) as file:
        while isinstance(file, gzip.GzipFile) and size <= MAX_TABLE_BYTES and file.read(2**20):
            size = file.tell()
    if size > MAX_TABLE_BYTES:
        raise too_large(path)


def too_large(path: Path) -> XdmaError:
    """The error for a file beyond `MAX_TABLE_BYTES`."""
    return XdmaError(
        f"{path} holds more than {MAX_TABLE_BYTES:,} bytes of text, the limit for a table. "
        "Split it, or convert it to netCDF or Zarr, which are read in parts."
    )

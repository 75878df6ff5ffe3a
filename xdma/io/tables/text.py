"""A file's bytes as lines of text."""

from __future__ import annotations

import gzip
import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from xdma.errors import OptionError, XdmaError
from xdma.io.signatures import open_unpacked
from xdma.spelling import option

MAX_TABLE_BYTES = 10**9

# A table has too few letters to tell more: among all encodings, "°C" is taken for Chinese.
_ENCODINGS = ["ascii", "utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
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
    with open_unpacked(path) as file:
        content = file.read()
    chosen = encoding or _detect_encoding(content, path)
    try:
        # Files that were joined each bring their byte order mark.
        content = content.decode(chosen).removeprefix("\ufeff").replace("\n\ufeff", "\n").encode()
    except LookupError:
        raise OptionError(
            f"{option('encoding', chosen)} is not known; use a name such as utf-8 or cp1250."
        ) from None
    except UnicodeError as error:
        raise XdmaError(f"{path} is not in the encoding {chosen}: {error}. {_advice()}") from None
    # DOS ends a text with Ctrl-Z.
    content = content.rstrip(b"\x1a").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if (place := content.find(b"\0")) >= 0:
        line = content.count(b"\n", 0, place) + 1
        raise XdmaError(
            f"{path} has a zero byte in line {line}, so it is damaged or holds binary data. Fetch "
            "it again, or save it as CSV."
        )
    ending = b"\n" if content and not content.endswith(b"\n") else b""
    return Text(content + ending, chosen if chosen == "cp1252" and not encoding else None)


def _detect_encoding(content: bytes, path: Path) -> str:
    from charset_normalizer import from_bytes

    match = from_bytes(content, cp_isolation=_ENCODINGS, preemptive_behaviour=False).best()
    if match is None:
        raise XdmaError(f"{path} holds binary data, or text that is not Unicode. {_advice()}")
    return match.encoding


def _advice() -> str:
    return (
        f"Name its encoding, as in {option('encoding', 'cp932')} for Japanese, cp1250 for Central "
        "European or cp1251 for Cyrillic text."
    )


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

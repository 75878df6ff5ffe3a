"""Give each file to the reader of its format."""

from __future__ import annotations

import gzip
import zlib
from collections.abc import Collection
from pathlib import Path

from xdma.errors import OptionError, XdmaError
from xdma.io.signatures import UNREADABLE, find_content
from xdma.io.tables.options import TableOptions
from xdma.io.tables.parquet import read_parquet
from xdma.io.tables.published import read_published
from xdma.io.tables.table import Table
from xdma.io.tables.text import read_text
from xdma.io.tables.text_table import read_text_table
from xdma.io.tables.workbook import read_workbook
from xdma.spelling import option


def read_by_format(
    path: Path, wanted: Collection[str], marks: list[str], options: TableOptions
) -> Table:
    """The first table of a file as columns. The names in `wanted` help to find its header."""
    try:
        content = find_content(path)
        if options.get("sheet") is not None and content != "workbook":
            raise OptionError(f"{option('sheet')} applies only to workbooks; {path} is not one.")
        if content == "parquet":
            return read_parquet(path, marks, options)
        if content == "workbook":
            return read_workbook(path, wanted, marks, options)
        if content in UNREADABLE:
            raise XdmaError(f"{path} is not a table but {UNREADABLE[content]}")
        text = read_text(path, options.get("encoding"))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise XdmaError(f"{path} is a damaged gzip file ({error}). Fetch it again.") from None
    except OSError as error:
        raise XdmaError(f"Cannot read {path}: {error.strerror}.") from None
    published = read_published(text, path, wanted, marks, options)
    return published or read_text_table(text, path, wanted, marks, options)

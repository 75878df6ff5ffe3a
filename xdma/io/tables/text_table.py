"""The general reader: a table of text in any layout, with every line accounted for."""

from __future__ import annotations

from collections.abc import Collection
from itertools import groupby

import numpy as np

from xdma.errors import XdmaError, warn
from xdma.io.tables.accounting import settle_lines
from xdma.io.tables.body import split_body
from xdma.io.tables.delimiter import find_delimiter
from xdma.io.tables.header import Header, find_header
from xdma.io.tables.layout import Layout
from xdma.io.tables.rows import (
    DELIMITERS,
    Row,
    is_comment,
    looks_like_data,
    other_delimiter,
    split_rows,
)
from xdma.io.tables.table import Source, Table, check_cell_count
from xdma.io.tables.text import Text
from xdma.io.tables.text_columns import read_columns
from xdma.io.tables.vocabulary import fold
from xdma.spelling import option

# Fewer rows of numbers above a table, or a smaller share of the file, belong to its title.
_MIN_ROWS_OF_A_TABLE = 3
_MIN_SHARE_OF_A_TABLE = 0.05


def read_text_table(text: Text, source: Source, delimiter: str | None = None) -> Table:
    """Find the first table in a text, by `delimiter` if that is known."""
    path, wanted, marks, options = source
    first_lines, line_count = text.first_lines(), text.content.count(b"\n")
    folded = set(map(fold, wanted))

    def look_at(lines: list[str]) -> tuple[list[Row], Header | None]:
        chosen = delimiter or find_delimiter(lines, options.get("decimal"))
        rows = split_rows(lines, chosen)
        return rows, find_header(rows, chosen, folded, marks)

    rows, header = look_at(first_lines)
    if header is None:
        raise XdmaError(
            f"{path} has no rows of numbers up to line {len(first_lines)}. Check that it holds "
            "data, in columns separated by commas, semicolons, tabs or spaces."
            if rows
            else f"{path} is empty. Export or fetch it again."
        )
    while end := _end_of_earlier_rows(rows, header, marks, line_count):
        earlier_rows, earlier_header = look_at(first_lines[:end])
        if earlier_header is None:
            break
        rows, header = earlier_rows, earlier_header
    if header.doubt:
        warn(f"{path}: {header.doubt}")
    check_cell_count((line_count - header.first_line + 1) * header.width, path)
    header_line = header.row.line if header.row else None
    separator = DELIMITERS.get(header.delimiter, repr(header.delimiter))
    layout = Layout(f"text, separated by {separator}" if header.width > 1 else "text", header_line)
    above = [row for row in rows if row.line < header.first_line and row.line != header_line]
    parts = settle_lines(
        list(split_body(text.content, header, marks)), above, header, layout, source
    )
    lines = np.concatenate([np.arange(part.size, dtype=np.int32) + part.row.line for part in parts])
    content = b"".join(part.content for part in parts)
    parts, text.content = [], b""  # The text is used up, to save memory.
    if text.guessed_encoding and not ("".join(header.names).isascii() and content.isascii()):
        warn(
            f"{path} is not UTF-8 and was read as {text.guessed_encoding}. If names look wrong, "
            f"give the encoding, as in {option('encoding', 'cp1250')}."
        )
    columns, decimal = read_columns(content, header, source)
    table = Table(source, header.names, columns, lines, layout, header.delimiter, decimal)
    table.preamble = "\n".join(row.text for row in above)
    return table


def _end_of_earlier_rows(
    rows: list[Row], header: Header, marks: Collection[str], line_count: int
) -> int | None:
    """The last line of rows that come before those which `header` describes, and are unlike them.

    They are a first table, or the start of one whose separator changes further down.
    """

    def is_resplit(row: Row) -> bool:
        return other_delimiter(row.text, header.kinds, header.delimiter, marks) is not None

    def is_data(row: Row) -> bool:
        is_text = row is header.row or is_comment(row.cells[0])
        return not is_text and (looks_like_data(row.cells, 2) or is_resplit(row))

    earlier = [row for row in rows if row.line < header.first_sound_line]
    for are_data, group in groupby(earlier, is_data):
        run = list(group)
        if not are_data:
            continue
        is_large = len(run) >= max(_MIN_ROWS_OF_A_TABLE, _MIN_SHARE_OF_A_TABLE * line_count)
        is_apart = run[0].line < header.first_line or run[-1] is not earlier[-1]
        if (is_large and is_apart) or (
            run[0].line < header.first_line and all(map(is_resplit, run))
        ):
            return run[-1].line
    return None

"""Sort the lines under a header into rows of the table and everything else."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from xdma.io.tables.header import Header
from xdma.io.tables.layout import COMMENT, HEADER_AGAIN, NOTE, ROWS, SUMMARY, UNLIKE
from xdma.io.tables.notation import is_number, kind_of
from xdma.io.tables.rows import (
    DELIMITERS,
    MAX_LINES_IN_A_CELL,
    SPACES,
    Row,
    fits,
    is_comment,
    is_value,
    other_delimiter,
    place_by_position,
    quote,
    split_line,
    split_row,
    uncomment,
)
from xdma.io.tables.vocabulary import TOTAL_NAMES, fold, is_missing, plain

# A line with a quote may go on in the next ones.
_NEXT_LINES = re.compile(rb'[^"\n]*+\n|(?:.*+\n){1,%d}' % MAX_LINES_IN_A_CELL)


class Part(NamedTuple):
    """A run of plain rows, or any other single line."""

    what: str
    row: Row
    """The first line. The cells of a run are not split, and are all empty."""
    content: bytes | memoryview
    """As full rows of the table."""
    size: int = 1
    separator: str | None = None
    """Where it is not the table's own."""
    has_open_quote: bool = False


def split_body(content: bytes, header: Header, marks: Collection[str]) -> Iterator[Part]:
    """Go through the lines from the first row of data on, leaving out the empty ones."""
    plain_rows, unsplit = _plain_rows(header, b'"' in content), [""] * header.width
    line, place = header.first_line, 0
    for _ in range(line - 1):
        place = content.index(b"\n", place) + 1
    while ahead := plain_rows.match(content, place) or _NEXT_LINES.match(content, place):
        if ahead.re is plain_rows:
            end, used = ahead.end(), content.count(b"\n", *ahead.span())
            yield Part(ROWS, Row(line, unsplit, ""), memoryview(content)[place:end], used)
        else:
            texts = ahead[0].decode().split("\n")[:-1]
            split = split_row(texts[:1] if is_comment(texts[0]) else texts, 0, header.delimiter)
            cells, used = split or (split_line(texts[0], header.delimiter), 1)
            end = place + len("\n".join(texts[:used]).encode()) + 1
            # In a single column, a quoted empty cell is how a missing value is saved.
            if any(cells) or (cells and header.width == 1):
                part = _judge(Row(line, cells, texts[0]), header, marks)
                yield part._replace(has_open_quote=split is None)
        line, place = line + used, end


def _plain_rows(header: Header, has_quotes: bool) -> re.Pattern[bytes]:
    """Matches full rows with digits in the key column, which need no closer look."""
    if header.delimiter == SPACES:
        # Printable ASCII without quotes, semicolons and bars.
        edge, gap, cell = r"[ \t]*+", r"[ \t]++", r"[!#-:<-{}~]++"
    else:
        edge, gap = "", re.escape(header.delimiter)
        cell = rf'[^{gap}"\n;|\t]*+'
        cell = rf'(?> ?(?:"[^"\n]*+")++|{cell})' if has_quotes else cell
    label = rf'(?![ "]*+(?i:grand|{"|".join(TOTAL_NAMES)})\b){cell}{gap}'
    row = rf'{edge}(?![ "]*+[#%`])' + label * header.key if header.key else edge
    if header.kinds[header.key] == "date":
        row += rf'(?![ "]*+\d++"?{gap})'  # Years may follow months.
    row += rf'(?=[ "+.-]*+\d){cell}(?:{gap}{cell}){{{header.width - header.key - 1}}}+'
    if header.row and not all(map(is_number, header.row.cells)):
        row = rf"(?!{re.escape(header.row.text)}\n){row}"
    return re.compile(rf"(?:{row}(?:{gap})?+\n)++".encode())


def _judge(row: Row, header: Header, marks: Collection[str]) -> Part:
    """Say what a line is, as far as it shows that by itself."""
    cells, delimiter, width = row.cells, header.delimiter, header.width
    while len(cells) > width and not cells[-1]:
        cells.pop()
    is_full, has_key = len(cells) == width, has_fitting_key(cells, header)
    other = None
    if not (is_full and has_key) or re.search(r"[;|\t]", row.text.replace(delimiter, "")):
        other = other_delimiter(row.text, header.kinds, delimiter, marks)
    if _repeats_header(row, header):
        what = HEADER_AGAIN
    elif is_comment(cells[0]) and not (header.kinds[0] == "text" and is_full and has_key):
        what = COMMENT
    elif other:
        what, cells = ROWS, split_line(row.text, other)
    elif width > 1 and not is_value(cells[0]) and TOTAL_NAMES.intersection(map(plain, cells[:2])):
        what = SUMMARY
    elif is_full or (delimiter != SPACES and len(cells) < width):
        is_empty = is_full and (width == 1 or all(map(is_missing, cells)))
        is_row = has_key or is_empty or fits(cells, header.kinds, delimiter, marks)
        what = ROWS if is_row else UNLIKE
    else:
        placed = place_by_position(row.text, header.spans or []) if len(cells) > 1 else None
        what = ROWS if placed and fits(placed, header.kinds, delimiter, marks) else UNLIKE
        while what == ROWS and placed and not (cells := placed)[-1]:
            placed.pop()
    if what == UNLIKE and not is_full and width > 1 and not _has_values(row.text):
        what = NOTE
    padded = (cell.replace("\n", " ") for cell in (cells + [""] * width)[:width])
    content = f"{delimiter.join(map(quote, padded))}\n".encode()
    return Part(what, row._replace(cells=cells), content, separator=other)


def _has_values(text: str) -> bool:
    return any(map(is_value, re.split(r'[,;|\t"]|(?<=\d) +(?=[-\d])|  ', text.strip())))


def has_fitting_key(cells: list[str], header: Header) -> bool:
    """Tell whether a row has a date or a number where the table has its first."""
    return len(cells) > header.key and kind_of(cells[header.key]) == header.kinds[header.key]


def _repeats_header(row: Row, header: Header) -> bool:
    if header.row is None or all(map(is_number, header.row.cells)):
        return False
    if has_fitting_key(row.cells, header):
        return row.cells == header.row.cells
    names = [fold(name) for name in uncomment(header.row.cells, header.delimiter) if name]
    for delimiter in {header.delimiter, *DELIMITERS}:
        cells = split_line(row.text, delimiter)
        if [fold(cell) for cell in uncomment(cells or [""], delimiter) if cell] == names:
            return bool(names)
    return False

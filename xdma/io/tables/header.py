"""Tell the title, the header and the data apart in the first rows of a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from xdma.errors import warn
from xdma.io.tables.delimiter import SPACES, Row
from xdma.io.tables.spelling import is_number, kind_of
from xdma.io.tables.vocabulary import DATE_PARTS, TIME_NAMES, is_missing, plain, tidy

COMMENT_SIGNS = ("#", "%", "```")
_HEADER_WORDS = TIME_NAMES | DATE_PARTS["year"]
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-=_ ]*|%|°.*|deg.*|[cfkm]|[cmk]m|hpa|mb|utc|usd|eur|units?|[ymd/.-]{8,}"
    r"|\w{1,3}[23²³]?/\w{1,3}[23²]?|\d+[sdn]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    """The names of the columns (empty where there is none) and where the data start."""

    names: list[str]
    first_line: int
    cells: list[str]


def column_kind(cells: Sequence[str], marks: Collection[str] = ()) -> str:
    """What most of the given cells are: number, date, clock, text or empty."""
    kinds = Counter(kind_of(cell) for cell in cells if not is_missing(cell) and cell not in marks)
    return kinds.most_common(1)[0][0] if kinds else "empty"


def is_comment(first_cell: str) -> bool:
    """Tell a comment from #N/A, and from the #### of a number too wide for its column."""
    is_overflow = 4 <= len(first_cell) <= 20 and not first_cell.strip("#")
    return first_cell.startswith(COMMENT_SIGNS) and not is_missing(first_cell) and not is_overflow


def find_header(
    rows: list[Row], delimiter: str, wanted: Collection[str], marks: Collection[str]
) -> Header | None:
    """Find the header among the first rows of a file; None if they hold no data."""
    body = [row for row in rows if not is_comment(row.cells[0])] or rows
    body = [row for row in body if any(kind_of(cell) != "text" for cell in row.cells)]
    if not body:
        return None
    # The later rows are the ones least likely to belong to a title.
    body = body[len(body) // 2 :]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    columns = zip(*[row.cells for row in body if len(row.cells) == width][-25:], strict=True)
    kinds = [column_kind(column, marks) for column in columns]
    start = next(
        (i for i, row in enumerate(rows) if _is_data(row.cells, kinds, delimiter, marks)), None
    )
    if start is None:
        return None
    if start == 0 and _numbers_the_columns(rows):
        if rows[0].cells[0]:
            warn(
                f"The first line, {delimiter.join(rows[0].cells[:5])!r}, was read as a header of "
                "column numbers. If it holds data, put a line of names above it."
            )
        return Header(rows[0].cells, rows[1].line, [])
    above = [_uncomment(row.cells, delimiter) for row in rows[:start]]
    chosen = _choose_header(above, kinds, delimiter, wanted, marks)
    below = range(0 if chosen is None else chosen + 1, start)
    # A damaged first row is data, to be reported, and must not pass for part of the title.
    damaged = [
        i
        for i in below
        if not is_comment(rows[i].cells[0])
        and (chosen is not None or len(above[i]) == width)
        and _is_damaged_data(above[i], kinds, marks, under_header=chosen is not None)
    ]
    first_line = rows[min(damaged, default=start)].line
    if chosen is None:
        return Header([""] * width, first_line, [])
    names = above[chosen]
    if len(names) == width - 1 and _has_row_names(rows[start:], delimiter):
        names = ["", *names]
    elif chosen >= 2 and width > 1 and not any(names[1:]):
        names = [names[0], *_join_levels(above[chosen - 2][1:], above[chosen - 1][1:])]
    names = [tidy(name) for name in names]
    return Header(names, first_line, rows[chosen].cells)


def _is_data(cells: list[str], kinds: list[str], delimiter: str, marks: Collection[str]) -> bool:
    if len(cells) < len(kinds) and (delimiter == SPACES or len(cells) == 1):
        return False
    found = [
        kind_of(cell) == kind
        for cell, kind in zip(cells, kinds, strict=False)
        if kind == "date" or (kind in ("number", "clock") and cell not in marks)
        if kind == "date" or not is_missing(cell)
    ]
    return bool(found) and all(found)


def _is_damaged_data(
    cells: list[str], kinds: list[str], marks: Collection[str], *, under_header: bool
) -> bool:
    if all(is_missing(cell) or cell in marks for cell in cells):
        return len(kinds) == 1 or any(cell.strip("-") for cell in cells)
    if all(_UNIT.fullmatch(cell) for cell in cells):
        return False
    if under_header:
        return len(kinds) == 1 or any(kind_of(cell) != "text" for cell in cells)
    return len(kinds) == 1 or (kinds[0] != "text" and kind_of(cells[0]) == kinds[0])


def _choose_header(
    above: list[list[str]],
    kinds: list[str],
    delimiter: str,
    wanted: Collection[str],
    marks: Collection[str],
) -> int | None:
    """The index of the row that names the columns; of equally likely rows, the last."""
    width = len(kinds)
    needed = [i for i, kind in enumerate(kinds) if kind != "empty" and (i > 0 or width == 1)]

    def likelihood(index: int) -> tuple[bool, ...]:
        cells = above[index]
        words = cells[0].split() if width == 1 else cells
        return (
            len(cells) >= width,
            any(cell.casefold() in wanted for cell in cells),
            any(plain(cell) in _HEADER_WORDS for cell in cells)
            and "date" not in map(kind_of, cells),
            not all(_UNIT.fullmatch(cell) for cell in cells),
            all(cells[i] for i in needed if i < len(cells)),
            not any(map(is_number, words)),
        )

    def is_possible(cells: list[str]) -> bool:
        if delimiter == SPACES and len(cells) != width:
            is_one_short = len(cells) == width - 1 > 0 and len(above) == 1
            return is_one_short and not any(
                is_number(cell) or plain(cell) in _HEADER_WORDS for cell in cells
            )
        return (
            len(cells) >= min(width, 2)
            and not all(is_missing(cell) or cell in marks for cell in cells)
            and not any(
                kind == "date" == kind_of(cell) for cell, kind in zip(cells, kinds, strict=False)
            )
            and not is_number(cells[0])
            and cells[0].lower().lstrip("+-") not in ("inf", "infinity")
        )

    possible = [index for index, cells in enumerate(above) if is_possible(cells)]
    if len(above) >= 3 and above[-2][0] == "Ticker" and not any(above[-1][1:]):
        return len(above) - 1
    return max(reversed(possible), key=likelihood, default=None)


def _uncomment(cells: list[str], delimiter: str) -> list[str]:
    if not is_comment(cells[0]):
        return cells
    first = cells[0].lstrip("#% ") if cells[0][0] != "`" else ""
    if not first and delimiter == SPACES and len(cells) > 1:
        return cells[1:]
    return [first, *cells[1:]]


def _join_levels(fields: list[str], tickers: list[str]) -> list[str]:
    """Merge the two header rows of a download of prices."""
    if len(set(tickers)) == 1:
        return fields
    return [f"{field} {ticker}" for field, ticker in zip(fields, tickers, strict=False)]


def _has_row_names(rows: list[Row], delimiter: str) -> bool:
    """R leaves its column of row numbers, or of years, out of the header."""
    if delimiter == "," and all(row.cells[-1].isdigit() for row in rows):
        return False  # The cell too many may be what follows a decimal comma.
    return delimiter == SPACES or all(row.cells[0] == str(i + 1) for i, row in enumerate(rows))


def _numbers_the_columns(rows: list[Row]) -> bool:
    """pandas heads unnamed columns 0, 1, 2 and so on."""
    first = rows[0].cells
    labels = first[1:] if not first[0] else first
    return (
        len(rows) > 1
        and bool(labels)
        and labels == [str(number) for number in range(len(labels))]
        and (not first[0] or all("." in cell for row in rows[1:] for cell in row.cells if cell))
    )

"""Find what separates the cells of a table, and split its lines."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from xdma.io.tables.spelling import kind_of

SPACES = " "
_DELIMITERS = ("\t", ";", "|", ",", SPACES)
# Enough to judge a row by, and it keeps tables of thousands of columns quick.
_CELLS_JUDGED = 40


class Row(NamedTuple):
    """The cells of a row, and the line of the file on which it starts."""

    line: int
    cells: list[str]


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row that is not an empty line, after the number of its first line."""
    if delimiter == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    else:
        lines = ("" if line.isspace() else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise csv.Error(line) from None


def sample_rows(lines: list[str], delimiter: str) -> list[Row]:
    """Split the first lines of a file, leaving out the rows without content."""
    return [
        Row(line, [cell.strip() for cell in cells])
        for line, cells in split_lines(lines, delimiter)
        if any(map(str.strip, cells)) or len(cells) == 1
    ]


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Choose the delimiter under which the first lines of a file look most like a table."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    present = [mark for mark in _DELIMITERS if mark.isspace() or mark in "".join(lines)]
    if decimal == "," and not any('"' in line for line in lines):
        return max(present, key=lambda mark: _score(lines, mark, doubted=mark == ","))
    return max(present, key=lambda mark: _score(lines, mark, doubted=False))


def _score(lines: list[str], delimiter: str, *, doubted: bool) -> tuple[int, ...]:
    try:
        rows = [row.cells for row in sample_rows(lines, delimiter)]
    except csv.Error:
        return (-1,)
    digits = [_digits_in_values(cells) for cells in rows]
    widths = Counter(len(cells) for cells, count in zip(rows, digits, strict=True) if count)
    if not widths:
        return (0,)
    width, regular_rows = widths.most_common(1)[0]
    if width == 1 and delimiter != _DELIMITERS[0]:
        return (0,)
    # "622,1157" and "623,1088" under a title are years and values, not two decimal numbers.
    if width == 1 and _count_up_before_commas(rows[-regular_rows:]):
        return (0,)
    has_header = any(
        len(above) == len(cells) == width and count and kind_of(above[-1]) == "text"
        for (above, cells), count in zip(pairwise(rows), digits[1:], strict=True)
    )
    evident = (
        has_header
        and width > 1
        and delimiter != SPACES
        and not doubted
        and (delimiter != "\t" or regular_rows >= 0.9 * widths.total())
    )
    # Columns aligned with runs of tabs are regular only when split at any white space.
    regular = regular_rows == widths.total()
    return evident, sum(digits), not doubted, has_header and regular, regular, has_header, width


def _count_up_before_commas(rows: list[list[str]]) -> bool:
    starts = [re.fullmatch(r"(\d{1,9}),.+", cells[0]) for cells in rows]
    numbers = [int(start[1]) for start in starts if start]
    return len(numbers) == len(rows) > 5 and all(a < b for a, b in pairwise(numbers))


def _digits_in_values(cells: list[str]) -> int:
    values = (cell for cell in cells[:_CELLS_JUDGED] if kind_of(cell) != "text")
    return sum(character.isdigit() for cell in values for character in cell)

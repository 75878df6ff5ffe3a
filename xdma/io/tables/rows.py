"""Split lines into cells, and say what a row of cells looks like."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

from xdma.io.tables.notation import kind_of
from xdma.io.tables.vocabulary import is_missing

SPACES = " "
DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", SPACES: "spaces"}
COMMENT_SIGNS = ("#", "%", "```")
# Enough to judge a row by, and it keeps tables of thousands of columns quick.
CELLS_JUDGED = 40
MAX_LINES_IN_A_CELL = 200

Span = tuple[int, int]

_PLAIN_NUMBERS = re.compile(r"(?:-?\d++(?:\.\d*+)?\n)++")
_ANY_SEPARATOR = re.compile(r'[\s,;|"]+')
_TOKEN = re.compile(r"\S+")


class Row(NamedTuple):
    """The cells of a row, with the number and the text of the line on which it starts."""

    line: int
    cells: list[str]
    text: str


def split_row(lines: Sequence[str], index: int, delimiter: str) -> tuple[list[str], int] | None:
    """The cells of the row that starts at `lines[index]`, and the number of lines that it takes.

    None if a quote does not close, or closes only after it has swallowed other rows.
    """
    if '"' not in lines[index]:
        return split_plainly(lines[index], delimiter), 1
    if delimiter == SPACES:
        available = [" ".join(lines[index].split())]
    else:
        available = list(lines[index : index + MAX_LINES_IN_A_CELL])
    # The reader asks for the line after the last only while a quote is open.
    ended = (f"{line}\n" for line in [*available, ""])
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    if reader.line_num > len(available):
        return None
    if reader.line_num > 1 and any(_swallows(cell, len(cells), delimiter) for cell in cells):
        return None
    return [cell.strip() for cell in cells], reader.line_num


def split_plainly(text: str, delimiter: str) -> list[str]:
    """The cells of a line in which quotes mean nothing; none if it is blank."""
    if delimiter == SPACES or not text.strip():
        return text.split()
    return [cell.strip() for cell in text.split(delimiter)]


def split_line(text: str, delimiter: str) -> list[str]:
    """The cells of a line that stands alone."""
    split = split_row([text], 0, delimiter)
    return split[0] if split else split_plainly(text.replace('"', ""), delimiter)


def quote(cell: str) -> str:
    """A cell as it is written between quotes."""
    return '"' + cell.replace('"', '""') + '"'


def _swallows(cell: str, width: int, delimiter: str) -> bool:
    first, *later = cell.split("\n")
    if later and cell.count(delimiter) >= width - 1:
        later.append(first)
    if any(looks_like_data([line], 2) for line in later):
        return True
    return any(is_value(part.strip()) for line in later for part in line.split(delimiter))


def split_rows(lines: Sequence[str], delimiter: str) -> list[Row]:
    """Split the first lines of a file, leaving out the rows without content."""
    rows, index = [], 0
    while index < len(lines):
        text = lines[index]
        cells, used = split_row(lines, index, delimiter) or (split_line(text, delimiter), 1)
        if any(cells) or len(cells) == 1:
            rows.append(Row(index + 1, cells, text))
        index += used
    return rows


def is_comment(first_cell: str) -> bool:
    """Tell a comment from #N/A, and from the #### of a number too wide for its column."""
    if not first_cell.startswith(COMMENT_SIGNS):
        return False
    is_overflow = 4 <= len(first_cell) <= 20 and not first_cell.strip("#")
    return not is_missing(first_cell) and not is_overflow


def uncomment(cells: list[str], delimiter: str) -> list[str]:
    """The cells without the sign that makes them a comment."""
    if not is_comment(cells[0]):
        return cells
    first = cells[0].lstrip("#% ") if cells[0][0] != "`" else ""
    if not first and delimiter == SPACES and len(cells) > 1:
        return cells[1:]
    return [first, *cells[1:]]


def is_value(cell: str) -> bool:
    """Tell whether a cell is a number, a date or a time of day."""
    return kind_of(cell) != "text"


def column_kind(cells: Sequence[str], marks: Collection[str] = ()) -> str:
    """What most of the given cells are: number, date, clock, text or empty."""
    filled = [cell for cell in cells if cell and cell not in marks]
    if _PLAIN_NUMBERS.fullmatch("\n".join([*filled, ""])):
        return "number"
    kinds = Counter(kind_of(cell) for cell in filled if not is_missing(cell))
    return kinds.most_common(1)[0][0] if kinds else "empty"


def fits(cells: list[str], kinds: Sequence[str], delimiter: str, marks: Collection[str]) -> bool:
    """Tell whether a row has its dates and numbers where the columns of these `kinds` do."""
    if len(cells) < len(kinds) and (delimiter == SPACES or len(cells) == 1):
        return False
    judged = [
        (cell, kind)
        for cell, kind in zip(cells, kinds, strict=False)
        if kind == "date" or (kind in ("number", "clock") and cell not in marks)
        if kind == "date" or not is_missing(cell)
    ]
    return bool(judged) and all(kind_of(cell) == kind for cell, kind in judged)


def looks_like_data(cells: list[str], least_values: int = 1) -> bool:
    """Tell whether a row has more values than words, by its own separator or by any other."""
    judged = cells[:CELLS_JUDGED]
    for parts in (judged, _ANY_SEPARATOR.split(" ".join(judged))[:CELLS_JUDGED]):
        filled = [part for part in parts if not is_missing(part)]
        values = sum(map(is_value, filled))
        if values >= least_values and values > len(filled) - values:
            return True
    return False


def other_delimiter(
    text: str, kinds: Sequence[str], delimiter: str, marks: Collection[str]
) -> str | None:
    """Another separator under which a line is a full row of the table."""
    for other in DELIMITERS:
        if other != delimiter and other in text and len(kinds) > 1:
            cells = split_line(text, other)
            if len(cells) == len(kinds) and fits(cells, kinds, other, marks):
                return other
    return None


def column_spans(texts: Sequence[str]) -> list[Span] | None:
    """The characters that each column covers, if these full rows are aligned with spaces."""
    if not any("  " in text.strip() for text in texts):
        return None
    places = [token_spans(text) for text in texts]
    if len(set(map(len, places))) > 1:
        return None
    spans = [
        (min(start for start, _ in column), max(end for _, end in column))
        for column in zip(*places, strict=True)
    ]
    return spans if all(spans[i][1] <= spans[i + 1][0] for i in range(len(spans) - 1)) else None


def token_spans(text: str) -> list[Span]:
    return [token.span() for token in _TOKEN.finditer(text.expandtabs())]


def place_by_position(text: str, spans: Sequence[Span]) -> list[str] | None:
    """The cells of an aligned line, empty where it has none; None if a word fits no one column."""
    cells = [""] * len(spans)
    for token, (start, end) in zip(text.split(), token_spans(text), strict=True):
        under = [i for i, (left, right) in enumerate(spans) if start < right and left < end]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = token
    return cells

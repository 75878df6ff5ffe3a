"""Find what separates the cells of a table."""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice, pairwise

from xdma.io.tables.rows import CELLS_JUDGED, DELIMITERS, SPACES, is_value, split_rows

_LIKE_A_ROW = re.compile(r"(?![#%]).*\d[,;|\s\"]+[-+]?\d")
_ROWS_JUDGED = 100


def find_delimiter(lines: list[str], decimal: str | None) -> str:
    """Choose the delimiter under which the first lines of a file look most like a table."""
    if lines and (declared := re.fullmatch(r'"?sep=([\t -~])"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]
    numeric = (at for at, line in enumerate(lines) if _LIKE_A_ROW.match(line))
    lines = lines[: next(islice(numeric, _ROWS_JUDGED, None), None)]
    present = [mark for mark in DELIMITERS if mark.isspace() or mark in "".join(lines)]
    # Decimal commas between commas would need quotes.
    doubts_commas = decimal == "," and not any('"' in line for line in lines)
    return max(present, key=lambda mark: _score(lines, mark, doubted=doubts_commas and mark == ","))


def _score(lines: list[str], delimiter: str, *, doubted: bool) -> tuple[int, ...]:
    rows = [row.cells for row in split_rows(lines, delimiter)]
    digits = [_digits_in_values(cells) for cells in rows]
    widths = Counter(len(cells) for cells, count in zip(rows, digits, strict=True) if count)
    if not widths:
        return (0,)
    width, regular_rows = widths.most_common(1)[0]
    if width == 1 and delimiter != "\t":
        return (0,)
    # "622,1157" and "623,1088" under a title are years and values, not two decimal numbers.
    if width == 1 and _count_up_before_commas(rows[-regular_rows:]):
        return (0,)
    has_header = any(
        len(above) == len(cells) == width and count and not is_value(above[-1])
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
    # The order of these is that of their weight.
    return evident, sum(digits), not doubted, has_header and regular, regular, has_header, width


def _count_up_before_commas(rows: list[list[str]]) -> bool:
    starts = [re.fullmatch(r"(\d{1,9}),.+", cells[0]) for cells in rows]
    numbers = [int(start[1]) for start in starts if start]
    return len(numbers) == len(rows) > 5 and all(a < b for a, b in pairwise(numbers))


def _digits_in_values(cells: list[str]) -> int:
    values = filter(is_value, cells[:CELLS_JUDGED])
    return sum(map(str.isdigit, "".join(values)))

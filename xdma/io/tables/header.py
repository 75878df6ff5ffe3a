"""Tell the title, the header and the data apart in the first rows of a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from xdma.io.tables.header_evidence import Evidence, weigh_header
from xdma.io.tables.notation import is_number, kind_of
from xdma.io.tables.rows import (
    SPACES,
    Row,
    Span,
    column_kind,
    column_spans,
    fits,
    is_comment,
    is_value,
    looks_like_data,
    other_delimiter,
    uncomment,
)
from xdma.io.tables.vocabulary import HEADER_WORDS, TIME_NAMES, is_missing, plain, tidy

_CLEAR_UNIT = re.compile(
    r"[(\[].*[)\]]|%|°.*|deg(rees?)?([ _]?[cfk]|[ _].*)?|celsius|fahrenheit|kelvin|percent|[cmk]m"
    r"|(milli|centi)?met(er|re)s?|inch(es)?|hpa|pp[mb]|(k?m|mm|w|m\^?[3³])/(s|h|d|day|m\^?[2²])",
    re.IGNORECASE,
)
# These may also be names, as of tickers.
_UNIT = re.compile(
    rf"{_CLEAR_UNIT.pattern}|[-=_ ]*|deg.*|[cfkm]|mb|utc|usd|eur|units?|[ymd/.-]{{8,}}"
    r"|\w{1,3}[23²³]?/\w{1,3}[23²]?|\d+[sdn]",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    """What the first rows of a table show about its columns."""

    delimiter: str
    names: list[str]
    """Empty where a column has none."""
    kinds: list[str]
    first_line: int
    """Where the data start, damaged rows included."""
    first_sound_line: int
    """The first row that has a fitting cell for each of `kinds`, and no more."""
    spans: list[Span] | None
    """The characters that each column covers, in a table that is aligned with spaces."""
    row: Row | None = None
    """The line of names."""
    doubt: str | None = None
    """A warning, if that line may be something else."""

    @property
    def width(self) -> int:
        return len(self.names)

    @property
    def key(self) -> int:
        """The column that shows best whether a line is a row: the dates, or the first numbers."""
        kinds = self.kinds[: self.width]
        return next((kinds.index(kind) for kind in ("date", "number") if kind in kinds), 0)


def find_header(
    rows: list[Row], delimiter: str, wanted: Collection[str], marks: Collection[str]
) -> Header | None:
    """Find the header among the first rows of a file; None if they hold no data."""
    body = [row for row in rows if not is_comment(row.cells[0])] or rows
    body = [row for row in body if any(map(is_value, row.cells))]
    if not body:
        return None
    # The later rows are the ones least likely to belong to a title.
    body = body[len(body) // 2 :]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    body = [row for row in body if len(row.cells) == width]
    columns = list(zip(*[row.cells for row in body[-25:]], strict=True))
    kinds = [column_kind(column, marks) for column in columns]
    if (start := _first_row(rows, kinds, delimiter, marks)) is None:
        return None
    sound = [row.text for row in body[-100:] if delimiter == SPACES and looks_like_data(row.cells)]
    line = rows[start].line
    full = (row for row in rows[start:] if len(row.cells) == width)
    first_full = next((row.line for row in full if fits(row.cells, kinds, delimiter, marks)), line)
    header = Header(delimiter, [""] * width, kinds, line, first_full, column_spans(sound))
    if start == 0 and _numbers_the_columns(rows):
        doubt = (
            f"The first line, {delimiter.join(rows[0].cells[:5])!r}, was read as a header of "
            "column numbers. If it holds data, put a line of names above it."
        )
        header = replace(header, names=rows[0].cells, first_line=rows[1].line, row=rows[0])
        return replace(header, doubt=doubt if rows[0].cells[0] else None)
    above = [uncomment(row.cells, delimiter) for row in rows[:start]]
    evidence = _weigh_rows(rows, above, columns, header, marks)
    chosen = _choose_header(above, evidence, kinds, wanted)
    below = range(0 if chosen is None else chosen + 1, start)
    # A damaged first row is data, to be reported, and must not pass for part of the title.
    damaged = [
        i
        for i in below
        if not is_comment(rows[i].cells[0])
        if (chosen is not None or len(above[i]) == width)
        if _is_damaged_data(above[i], kinds, marks, under_header=chosen is not None)
        or other_delimiter(rows[i].text, kinds, delimiter, marks)
    ]
    header = replace(header, first_line=rows[min(damaged, default=start)].line)
    if chosen is None:
        doubt = (
            f"Line {line}, {rows[start].text.strip()[:60]!r}, was read as data, but is unlike "
            "the other rows. If it is a header, put words in its place."
        )
        return replace(header, doubt=doubt if _stands_out(rows[start:]) else None)
    if evidence.get(chosen) == Evidence.WEAK:
        doubt = (
            f"Line {rows[chosen].line}, {rows[chosen].text.strip()[:60]!r}, was read as the names "
            "of the columns. If it is a remark, choose a column by its position, as column_2."
        )
        header = replace(header, doubt=doubt)
    names = _complete_names(above[: chosen + 1], rows[start:], kinds, delimiter)
    return replace(header, names=[tidy(name) for name in names], row=rows[chosen])


def _first_row(
    rows: list[Row], kinds: list[str], delimiter: str, marks: Collection[str]
) -> int | None:
    """The index of the first row of data. Short rows above a full header are not the table's."""
    start = None
    for index, row in enumerate(rows):
        is_full = len(row.cells) >= len(kinds)
        if fits(row.cells, kinds, delimiter, marks):
            if is_full:
                return index if start is None else start
            start = index if start is None else start
        elif start is not None and is_full and not is_comment(row.cells[0]):
            is_words = not any(map(is_value, row.cells)) and not all(map(is_missing, row.cells))
            start = None if is_words else start
    return start


def _stands_out(rows: list[Row]) -> bool:
    """Tell whether only the first row breaks several columns that are otherwise constant."""
    first, *later = (row.cells for row in rows if len(row.cells) == len(rows[0].cells))
    columns = zip(first, zip(*later, strict=True), strict=True) if len(later) >= 50 else ()
    return sum(len(set(column)) == 1 and cell != column[0] for cell, column in columns) >= 2


def _complete_names(
    above: list[list[str]], data: list[Row], kinds: list[str], delimiter: str
) -> list[str]:
    """The last of the rows `above`, with the names that it leaves out or has on other rows."""
    names, width = above[-1], len(kinds)
    if len(names) == width - 1:
        if (clock := _unnamed_clock(names, kinds)) is not None:
            return [*names[:clock], "", *names[clock:]]
        if _has_row_names(data, delimiter):
            return ["", *names]
    if len(above) >= 3 and width > 1 and not any(names[1:]):
        return [names[0], *_join_levels(above[-3][1:], above[-2][1:])]
    return names


def _unnamed_clock(names: list[str], kinds: list[str]) -> int | None:
    """One name may stand for a date and for the time of day in the next cell."""
    for position in range(1, len(kinds)):
        if kinds[position] == "clock" and kinds[position - 1] != "text":
            has_own_name = position < len(names) and plain(names[position]) in TIME_NAMES
            is_dated = kinds[position - 1] == "date" or plain(names[position - 1]) in TIME_NAMES
            return position if is_dated and not has_own_name else None
    return None


def _is_damaged_data(
    cells: list[str], kinds: list[str], marks: Collection[str], *, under_header: bool
) -> bool:
    if all(is_missing(cell) or cell in marks for cell in cells):
        return len(kinds) == 1 or any(cell.strip("-") for cell in cells)
    if all(_UNIT.fullmatch(cell) for cell in cells):
        return False
    if under_header:
        return len(kinds) == 1 or any(map(is_value, cells))
    return len(kinds) == 1 or (kinds[0] != "text" and kind_of(cells[0]) == kinds[0])


def _weigh_rows(
    rows: list[Row],
    above: list[list[str]],
    columns: Sequence[Sequence[str]],
    header: Header,
    marks: Collection[str],
) -> dict[int, Evidence]:
    """The evidence for each row above the data that could be the header."""
    kinds, delimiter = header.kinds, header.delimiter
    evidence, is_adjacent = {}, True
    for index, cells in reversed(list(enumerate(above))):
        if _could_be_names(cells, kinds, delimiter, marks, is_alone=len(above) == 1):
            evidence[index] = weigh_header(
                rows[index], cells, columns, kinds, header.spans, delimiter, is_adjacent=is_adjacent
            )
        is_second_row = len(cells) == len(kinds) and not is_comment(rows[index].cells[0])
        is_adjacent &= is_second_row or looks_like_data(cells) or all(map(_UNIT.fullmatch, cells))
    return {index: weight for index, weight in evidence.items() if weight}


def _could_be_names(
    cells: list[str], kinds: list[str], delimiter: str, marks: Collection[str], *, is_alone: bool
) -> bool:
    width = len(kinds)
    if delimiter == SPACES and len(cells) != width:
        if len(cells) != width - 1 or any(map(is_value, cells)):
            return False
        has_row_names = is_alone and not any(plain(cell) in HEADER_WORDS for cell in cells)
        names_the_date = plain(cells[0]) in HEADER_WORDS and _unnamed_clock(cells, kinds) == 1
        return has_row_names or names_the_date
    return (
        len(cells) >= min(width, 2)
        and not (any(cells[width:]) and looks_like_data(cells))
        and not all(is_missing(cell) or cell in marks for cell in cells)
        and not any(
            kind == "date" == kind_of(cell) for cell, kind in zip(cells, kinds, strict=False)
        )
        and not is_number(cells[0])
        and cells[0].lower().lstrip("+-") not in ("inf", "infinity")
    )


def _choose_header(
    above: list[list[str]], evidence: dict[int, Evidence], kinds: list[str], wanted: Collection[str]
) -> int | None:
    """The index of the row that names the columns; of equally likely rows, the last."""
    width = len(kinds)
    needed = [i for i, kind in enumerate(kinds) if kind != "empty" and (i > 0 or width == 1)]

    def likelihood(index: int) -> tuple[int, ...]:
        cells = above[index]
        words = cells[0].split() if width == 1 else cells
        return (
            len(cells) >= width,
            evidence[index],
            any(cell.casefold() in wanted for cell in cells),
            not _is_row_of_units(cells, above[index - 1] if index else []),
            any(plain(cell) in HEADER_WORDS for cell in cells)
            and "date" not in map(kind_of, cells),
            not all(_UNIT.fullmatch(cell) for cell in cells),
            all(cells[i] for i in needed if i < len(cells)),
            not any(map(is_number, words)),
            index,
        )

    if len(above) >= 3 and above[-2][0] == "Ticker" and not any(above[-1][1:]):
        return len(above) - 1  # The three rows of names in a download of prices.
    if len(evidence) > 1:  # Weighing a row of thousands of names takes time.
        return max(evidence, key=likelihood)
    return next(iter(evidence), None)


def _is_row_of_units(cells: list[str], over: list[str]) -> bool:
    """Units stand right under their names, and that of the dates may itself be "date"."""
    is_under_names = len(over) == len(cells) and all(over[1:]) and not any(map(is_value, over))
    units = [cell for cell in cells if cell and plain(cell) not in HEADER_WORDS]
    return is_under_names and 2 * sum(map(bool, map(_CLEAR_UNIT.fullmatch, units))) > len(units)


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

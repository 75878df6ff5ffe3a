"""Sort the lines under a header into rows of the table and everything else."""

from __future__ import annotations

import io
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from xdma.io.tables.header import Header
from xdma.io.tables.notation import is_number, kind_of
from xdma.io.tables.regular_lines import find_regular_lines, line_ends
from xdma.io.tables.rows import (
    DELIMITERS,
    SPACES,
    Row,
    fits,
    foreign_separators,
    is_comment,
    is_value,
    other_delimiter,
    place_by_position,
    quote,
    split_line,
    split_row,
    uncomment,
)
from xdma.io.tables.text import PART_BYTES, Text
from xdma.io.tables.vocabulary import TOTAL_NAMES, fold, plain
from xdma.spelling import option
from xdma.typing import Integers

# Totals and notes stand at the end, and may look like rows until they are split.
_LAST_LINES_SPLIT = 20
_MAX_CELLS_SPLIT = 20_000
OPEN_QUOTE = ": a quote opens here and does not close, or a cell is enormous. Correct the line."


@dataclass
class Body:
    """The rows of a table, and what was noticed about its other lines, by line number."""

    header: Header
    marks: Collection[str]
    content: bytes = b""
    """UTF-8 text with one full row on each line, the doubtful ones included."""
    lines: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int32))
    """The line of the file on which each of those rows starts."""
    comments: list[Row] = field(default_factory=list)
    repeated_headers: list[int] = field(default_factory=list)
    doubtful: list[Row] = field(default_factory=list)
    """Rows that may be a title, a note or a total. Their place in the file will tell."""
    short: dict[int, int] = field(default_factory=dict)
    """The number of cells of the rows that lack their last ones."""
    faults: dict[int, str] = field(default_factory=dict)
    """What is wrong with the rows that cannot be read."""
    separators: dict[int, str] = field(default_factory=dict)
    """The first line with each separator other than the table's own."""

    @property
    def width(self) -> int:
        return len(self.header.names)

    @property
    def key(self) -> int:
        """The column that shows best whether a line is a row: the dates, or the first numbers."""
        kinds = self.header.kinds[: self.width]
        return next((kinds.index(kind) for kind in ("date", "number") if kind in kinds), 0)


def split_body(text: Text, line_count: int, header: Header, marks: Collection[str]) -> Body:
    """Go through the lines from the first row of data on. The text is used up, to save memory."""
    body, lines, first = Body(header, marks), [], 1
    split_from = line_count - min(_LAST_LINES_SPLIT, 3 + _MAX_CELLS_SPLIT // body.width)
    rows = io.BytesIO()
    for part in text.parts():
        ends = line_ends(part)
        numbers = np.arange(first, first + len(ends), dtype=np.int32)
        first += len(ends)
        keep = (numbers >= header.first_line) & (np.diff(ends, prepend=-1) > 1)
        regular = find_regular_lines(part, ends, header.delimiter, body.width, body.key)
        regular &= numbers < split_from
        if header.row and _may_pass_for_a_row(header.row.cells, body.key):
            regular[np.searchsorted(ends, list(_places_of(header.row, part)))] = False
        if (keep & ~regular).any():
            part = _mend(body, part, numbers, keep, np.flatnonzero(keep & ~regular))
        else:
            part = keep_lines(part, keep)
        rows.write(part)
        lines.append(numbers[keep])
    body.content, body.lines, text.content = rows.getvalue(), np.concatenate(lines), b""
    return body


def _may_pass_for_a_row(names: list[str], key: int) -> bool:
    """Tell whether the name of the key column starts as a number does."""
    return key < len(names) and names[key].lstrip("+-.")[:1].isdigit()


def _places_of(row: Row, part: bytes) -> Iterator[int]:
    """Where the line of `row` stands in `part`."""
    place, text = -1, f"{row.text}\n".encode()
    while (place := part.find(text, place + 1)) >= 0:
        yield place


def keep_lines(content: bytes, keep: NDArray[np.bool_]) -> bytes:
    """The marked lines of a text."""
    if keep.all():
        return content
    borders = np.append(0, np.concatenate(list(_line_starts(content))))
    changes = borders[np.flatnonzero(np.diff(keep, prepend=False, append=False))].tolist()
    view = memoryview(content)
    return b"".join(
        [view[start:end] for start, end in zip(changes[::2], changes[1::2], strict=True)]
    )


def _line_starts(content: bytes) -> Iterator[Integers]:
    for offset in range(0, len(content), PART_BYTES):
        yield line_ends(content[offset : offset + PART_BYTES]) + offset + 1


def _mend(
    body: Body, part: bytes, numbers: np.ndarray, keep: NDArray[np.bool_], irregular: Integers
) -> bytes:
    """Write each irregular line as a full row, or take it out of `keep`."""
    texts, delimiter = part.decode().split("\n")[:-1], body.header.delimiter
    for index in irregular.tolist():
        if not keep[index]:
            continue  # It is the rest of a cell that holds line ends.
        line, text = int(numbers[index]), texts[index]
        split = None if is_comment(text.lstrip()) else split_row(texts, index, delimiter)
        cells, used = split or (split_line(text, delimiter), 1)
        keep[index + 1 : index + used] = False
        row = _as_row(body, Row(line, cells, text))
        if row is None:
            keep[index] = False
            continue
        if split is None and not is_comment(text.lstrip()) and not _has_other_separator(body, text):
            body.faults[line] = OPEN_QUOTE
        texts[index] = _join(row, body.width, delimiter)
    return "".join([f"{texts[index]}\n" for index in np.flatnonzero(keep).tolist()]).encode()


def _has_other_separator(body: Body, text: str) -> bool:
    others = body.separators.values()
    return any(other in text and split_row([text], 0, other) for other in others)


def _join(cells: list[str], width: int, delimiter: str) -> str:
    padded = (cells + [""] * width)[:width]
    return delimiter.join([quote(cell.replace("\n", " ")) for cell in padded])


def _as_row(body: Body, row: Row) -> list[str] | None:
    """The cells of a line that is or may be data; None for any other line."""
    header, cells = body.header, row.cells
    while len(cells) > body.width and not cells[-1]:
        cells.pop()
    # In a single column, a quoted empty cell is how a missing value is saved.
    if not any(cells) and (body.width > 1 or not cells):
        return None
    has_key = len(cells) > body.key and kind_of(cells[body.key]) == header.kinds[body.key]
    if _repeats_header(row, header, has_key):
        body.repeated_headers.append(row.line)
        return None
    is_label = header.kinds[0] == "text" and len(cells) == body.width and has_key
    if is_comment(cells[0]) and not is_label:
        body.comments.append(row)
        return None
    is_full = len(cells) == body.width
    has_other = any(mark in row.text for mark in foreign_separators(header.delimiter))
    if (has_other or not (is_full and has_key)) and (resplit := _split_otherwise(body, row)):
        return resplit
    is_sound = has_key or fits(cells, header.kinds, header.delimiter, body.marks)
    may_be_prose = header.delimiter == SPACES and not is_full
    if not is_sound or may_be_prose or is_summary(cells):
        body.doubtful.append(row)
    return cells if is_full else _fit_width(body, row)


def is_summary(cells: list[str]) -> bool:
    """Tell whether a row is named as a total or a mean."""
    return not is_value(cells[0]) and any(plain(cell) in TOTAL_NAMES for cell in cells[:2])


def _repeats_header(row: Row, header: Header, has_key: bool) -> bool:
    if header.row is None or all(map(is_number, header.row.cells)):
        return False
    if has_key:
        return row.cells == header.row.cells
    names = [fold(name) for name in uncomment(header.row.cells, header.delimiter) if name]
    for delimiter in {header.delimiter, *DELIMITERS}:
        cells = split_line(row.text, delimiter)
        if [fold(cell) for cell in uncomment(cells or [""], delimiter) if cell] == names:
            return bool(names)
    return False


def _split_otherwise(body: Body, row: Row) -> list[str] | None:
    """The cells of a row that has another separator, as after joining two files."""
    header = body.header
    other = other_delimiter(row.text, header.kinds, header.delimiter, body.marks)
    if other is None:
        return None
    cells = split_line(row.text, other)
    has_commas = any("," in cell and is_number(cell) for cell in cells)
    if has_commas or (other == "," and is_number(row.text.strip()) and not body.separators):
        # A comma may be a decimal mark on one side of the change and not on the other.
        body.faults[row.line] = (
            f" is separated by {DELIMITERS[other]}, unlike the lines above it. Save the whole "
            "table with one separator and one decimal mark."
        )
    if other not in body.separators.values():
        body.separators[row.line] = other
    return cells


def _fit_width(body: Body, row: Row) -> list[str]:
    """The cells of a row that has too few or too many, with a note of that."""
    header, cells = body.header, row.cells
    if header.delimiter != SPACES and len(cells) < body.width:
        body.short[row.line] = len(cells)
        return cells
    if header.spans and (placed := place_by_position(row.text, header.spans)):
        if not placed[-1]:
            body.short[row.line] = len(cells)
        return placed
    if len(cells) < body.width:
        # Between spaces an empty cell leaves no trace. Only the last row may lack its last cells.
        body.short[row.line] = len(cells)
    advice = (
        "Between spaces, no cell may be empty or hold a space; save the table as CSV."
        if header.delimiter == SPACES
        else "Correct the line, or quote the cells that hold the separator. For decimal commas, "
        f"save with semicolons or, if that is the only column, use {option('decimal', ',')}."
    )
    body.faults[row.line] = (
        f" has {len(cells)} cells where the table has {body.width} columns. {advice}"
    )
    return cells

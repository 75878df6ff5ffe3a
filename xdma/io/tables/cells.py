"""The body of a table as named columns of text, with the line of each row."""

from __future__ import annotations

import csv
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from xdma.errors import OptionError, XdmaError, warn
from xdma.io.tables.delimiter import SPACES, find_delimiter, sample_rows, split_lines
from xdma.io.tables.header import COMMENT_SIGNS, Header, column_kind, find_header, is_comment
from xdma.io.tables.options import TableOptions
from xdma.io.tables.spelling import kind_of
from xdma.io.tables.text import Text, read_text
from xdma.io.tables.vocabulary import TOTAL_NAMES, is_missing, plain, tidy
from xdma.io.variables import list_names
from xdma.spelling import option

MAX_TABLE_CELLS = 50_000_000

_SAMPLE_LINES = 1000
_SAMPLE_CHARACTERS = 200_000
_UNCLOSED_QUOTE = "a quote opens here and does not close, or a cell is enormous. Correct the line."


@dataclass
class Cells:
    """Columns of text, by name."""

    path: Path
    columns: dict[str, np.ndarray]
    lines: np.ndarray
    delimiter: str
    marks: list[str]
    """The user's marks for a missing value."""
    options: TableOptions
    unnamed: Collection[str] = ()
    _kinds: dict[str, str] = field(default_factory=dict, init=False)

    def sample(self, name: str) -> list[str]:
        """Some filled cells from all over a column."""
        column = self.columns[name]
        filled = np.flatnonzero(column != "")
        return column[filled[:: len(filled) // 100 + 1]].tolist()

    def kind(self, name: str) -> str:
        """What a column mostly holds: number, date, clock, text or empty."""
        if name not in self._kinds:
            self._kinds[name] = column_kind(self.sample(name), self.marks)
        return self._kinds[name]

    def find(self, name: str) -> str:
        """The column that the user means, whatever the case or spacing."""
        if name in self.columns:
            return name
        matches = [column for column in self.columns if fold(column) == fold(name)]
        if len(matches) != 1:
            raise OptionError(
                f"{self.path} has no column {name!r}. "
                f"Its columns are {list_names(self.columns, repr)}."
            )
        return matches[0]

    def find_all(self, names: str) -> list[str]:
        """The columns in a list with commas; none for the word 'none'."""
        if names in self.columns:
            return [names]
        return [] if names.lower() == "none" else [self.find(name) for name in names.split(",")]

    def describe(self, name: str, row: int) -> str:
        """Point at one cell, for a message."""
        cell = str(self.columns[name][row])
        shown = cell if len(cell) <= 60 else cell[:60] + "..."
        return f"{self.path}, line {self.lines[row]}: {shown!r} in column {name!r}"


def fold(name: str) -> str:
    """A name as it is compared with what the user typed."""
    return tidy(name).casefold()


def check_cell_count(count: int, path: Path) -> None:
    """Refuse a table that is too large to hold."""
    if count > MAX_TABLE_CELLS:
        raise XdmaError(
            f"{path} makes more than {MAX_TABLE_CELLS:,} cells, the limit for a table. Split it, "
            "or convert it to netCDF or Zarr, which are read in parts."
        )


def read_cells(
    path: Path, wanted: Collection[str], marks: list[str], options: TableOptions
) -> Cells:
    """Split a file into columns, without its title, comments, empty rows and footer."""
    text = read_text(path, options.get("encoding"))
    sample = list(_first_lines(text))
    delimiter = find_delimiter(sample, options.get("decimal"))
    try:
        rows = sample_rows(sample, delimiter)
        header = find_header(rows, delimiter, set(map(fold, wanted)), marks)
        if header is None:
            raise XdmaError(
                f"{path} has no rows of numbers up to line {len(sample)}. Check that it holds "
                "data, in columns separated by commas, semicolons, tabs or spaces."
                if rows
                else f"{path} is empty. Export or fetch it again."
            )
        check_cell_count(max(map(text.content.count, (b"\n", b"\r"))) * len(header.names), path)
        grid, lines, widths = _split_body(text, delimiter, header)
    except csv.Error as error:
        raise XdmaError(f"{path}, line {error}: {_UNCLOSED_QUOTE}") from None
    keep = _data_rows(grid, lines, widths, delimiter, header, path)
    _check_widths(lines[keep], widths[keep], len(header.names), delimiter, path)
    names = _distinct_names(header.names, wanted, path)
    columns = {name: column[keep] for name, column in zip(names, grid, strict=True)}
    unnamed = {name for name, given in zip(names, header.names, strict=True) if not given}
    return Cells(path, columns, lines[keep], delimiter, marks, options, unnamed)


def _first_lines(text: Text) -> Iterator[str]:
    characters = 0
    for count, line in enumerate(islice(text.lines(), _SAMPLE_LINES)):
        characters += len(line)
        if characters > _SAMPLE_CHARACTERS and count >= 12:
            return
        yield line


def _split_body(
    text: Text, delimiter: str, header: Header
) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
    """The columns, and the line number and the number of cells of each row."""
    width = len(header.names)
    # One flat list: a million lists, one for each row, would keep the garbage collector busy.
    flat: list[str] = []
    lines: list[int] = []
    widths: list[int] = []
    previous: list[str] = []
    for line, cells in split_lines(text.lines(), delimiter):
        if line < header.first_line:
            continue
        if previous and line > lines[-1] + 1:
            _check_quotes(lines[-1], previous, delimiter)
        while len(cells) > width and not cells[-1].strip():
            cells.pop()
        flat += cells if len(cells) == width else (cells + [""] * width)[:width]
        lines.append(line)
        widths.append(len(cells))
        previous = cells
    _check_quotes(lines[-1], previous, delimiter)
    grid = np.fromiter(map(str.strip, flat), dtype=object, count=len(flat))
    return [grid[i::width] for i in range(width)], np.array(lines), np.array(widths)


def _check_quotes(line: int, cells: list[str], delimiter: str) -> None:
    """A stray quote swallows the following rows into one cell."""
    for cell in cells:
        for swallowed in cell.split("\n")[1:]:
            if any(kind_of(part.strip()) != "text" for part in swallowed.split(delimiter)):
                raise csv.Error(line)


def _data_rows(
    grid: list[np.ndarray],
    lines: np.ndarray,
    widths: np.ndarray,
    delimiter: str,
    header: Header,
    path: Path,
) -> np.ndarray:
    """Mark the rows that are not empty, a comment, the header again or a footer."""
    first = grid[0]
    first_kind = column_kind(first[:100].tolist())
    keep = np.logical_or.reduce([column != "" for column in grid]) | (widths > len(grid))
    if len(grid) == 1:
        keep[:] = True  # Only a quoted empty cell gets here: it is how a missing value is saved.
    suspects = [cell.startswith(COMMENT_SIGNS) for cell in first]
    for row in np.flatnonzero(suspects):
        is_label = first_kind == "text" and widths[row] == len(grid)
        keep[row] = is_label or not is_comment(first[row])
    for row in np.flatnonzero(first == header.cells[0]) if header.cells else ():
        keep[row] &= [column[row] for column in grid[: len(header.cells)]] != header.cells
    for row in np.flatnonzero(keep)[::-1]:
        cells = [column[row] for column in grid]
        if any(plain(cell) in TOTAL_NAMES for cell in cells[:2]) and kind_of(cells[0]) == "text":
            warn(f"{path}, line {lines[row]}: the row {cells[0]!r} is a summary and was left out.")
        elif not _is_footer(cells, widths[row], first_kind, delimiter):
            break
        keep[row] = False
    if not keep.any():
        raise XdmaError(f"{path} has no rows of data. Export or fetch it again.")
    return keep


def _is_footer(cells: list[str], width: int, first_kind: str, delimiter: str) -> bool:
    if len(cells) == 1:
        return False
    if delimiter == SPACES and width != len(cells):
        return width == 1 or (kind_of(cells[0]) == "text" and first_kind != "text")
    return all(kind_of(cell) == "text" for cell in cells) and not all(map(is_missing, cells))


def _check_widths(
    lines: np.ndarray, widths: np.ndarray, width: int, delimiter: str, path: Path
) -> None:
    wrong = widths > width
    if delimiter == SPACES:
        # Between spaces an empty cell leaves no trace, so the cells after it would shift.
        wrong[:-1] |= widths[:-1] < width
    if wrong.any():
        row = wrong.argmax()
        advice = (
            "Between spaces, no cell may be empty or hold a space; save the table as CSV."
            if delimiter == SPACES
            else "Correct the line, or quote the cells that hold the separator. For decimal "
            f"commas, save with semicolons or, if that is the only column, use "
            f"{option('decimal', ',')}."
        )
        raise XdmaError(
            f"{path}, line {lines[row]} has {widths[row]} cells where the table has {width} "
            f"columns. {advice}"
        )
    if (short := np.flatnonzero(widths < widths.max())).size:
        warn(
            f"{path}: {short.size} rows have too few cells, the first on line {lines[short[0]]}. "
            "Their last columns were taken as missing."
        )


def _distinct_names(given: list[str], wanted: Collection[str], path: Path) -> list[str]:
    names: dict[str, None] = {}
    for number, name in enumerate(given, start=1):
        if name in names and name in wanted:
            raise XdmaError(
                f"{path} has several columns named {name!r}. Rename one, or ask for the later "
                f"one with {option('var', f'{name}_{number}')}."
            )
        name = name or ("value" if len(given) == 1 else f"column_{number}")
        while name in names:
            name = f"{name}_{number}"
        names[name] = None
    return list(names)

"""A table of any format as named columns, with the line of each row."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError
from xdma.io.tables.columns import Coded, Column, as_text, sample_of, take_rows
from xdma.io.tables.layout import Layout
from xdma.io.tables.options import TableOptions
from xdma.io.tables.rows import column_kind
from xdma.io.tables.vocabulary import fold, plain
from xdma.io.variables import list_names
from xdma.spelling import option
from xdma.typing import Floats

MAX_TABLE_CELLS = 50_000_000

_BY_POSITION = re.compile(r"column_([1-9][0-9]{0,8})")


class Source(NamedTuple):
    """A file, and what the user has said about it."""

    path: Path
    wanted: Collection[str]
    """The names of the columns that are asked for, which help to find the header."""
    marks: list[str]
    """The marks for a missing value: the user's, and those that the format declares."""
    options: TableOptions

    def declaring(self, *marks: str, **options: str) -> Source:
        """The same file, with what its format adds to that."""
        merged = cast(TableOptions, self.options | options)
        return self._replace(marks=[*self.marks, *marks], options=merged)


@dataclass
class Table:
    """Columns by name."""

    source: Source
    header: Sequence[str]
    """The names as the file gives them: empty for none, and perhaps repeated."""
    columns: list[Column]
    lines: np.ndarray
    layout: Layout
    delimiter: str | None = None
    decimal: str | None = None
    """The decimal mark, if the numbers of the whole table show it."""
    attrs: dict[str, dict[str, str]] = field(default_factory=dict)
    """What the format says about each column, such as its units."""
    is_padded: bool = False
    """Whether the first and the last year are filled up with missing values."""
    qualifiers: Collection[str] = ()
    """The columns that the format knows to hold flags or counts, and no data."""
    preamble: str = ""
    """The text above the data."""

    def __post_init__(self) -> None:
        self.path, _, self.marks, self.options = self.source
        self.names = {name: position for position, name in enumerate(_distinct(self.header))}
        self.unnamed = {name for name, position in self.names.items() if not self.header[position]}
        self._samples: dict[str, list[str]] = {}
        self._kinds: dict[str, str] = {}

    @property
    def is_unnamed(self) -> bool:
        """Whether no column has a name."""
        return len(self.unnamed) == len(self.names)

    def column(self, name: str) -> Column:
        return self.columns[self.names[name]]

    def sample(self, name: str) -> list[str]:
        """Some filled cells from all over a column."""
        if name not in self._samples:
            self._samples[name] = sample_of(self.column(name))
        return self._samples[name]

    def coded(self, name: str) -> Coded:
        """A column as text."""
        return as_text(self.column(name))

    def plain_numbers(self, name: str) -> Floats | None:
        """A column of finite or missing numbers that can be read in only one way; else None."""
        column = self.column(name)
        if isinstance(column, Coded) or column.dtype.kind == "M" or np.isinf(column).any():
            return None
        return np.require(column, float, "W")

    def kind(self, name: str) -> str:
        """What a column mostly holds: number, date, clock, text or empty."""
        if name not in self._kinds:
            if isinstance(column := self.column(name), Coded):
                self._kinds[name] = column_kind(self.sample(name), self.marks)
            elif np.isnan(column).all():
                self._kinds[name] = "empty"
            else:
                self._kinds[name] = "date" if column.dtype.kind == "M" else "number"
        return self._kinds[name]

    def keep(self, rows: NDArray[np.bool_]) -> Table:
        """The table with only the marked rows."""
        columns = [take_rows(column, rows) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def find(self, name: str) -> str:
        """The column that the user means: by name, whatever the case or spacing, or by position."""
        matches = [name] if name in self.names else self._named_alike(name)
        if len(matches) == 1 and self.is_repeated(matches[0]):
            positions = [i + 1 for i, given in enumerate(self.header) if given == matches[0]]
            raise XdmaError(
                f"{self.path} has several columns named {matches[0]!r}. Ask for one by its "
                f"position, as in {option('var', f'column_{positions[0]}')}. They are the columns "
                f"{list_names(positions)}."
            )
        if len(matches) == 1:
            return matches[0]
        if (numbered := _BY_POSITION.fullmatch(fold(name))) and int(numbered[1]) <= len(self.names):
            return list(self.names)[int(numbered[1]) - 1]
        raise OptionError(f"{self.path} has no column {name!r}. {self.list_columns()}")

    def _named_alike(self, name: str) -> list[str]:
        """In any case, or else without the brackets of <CLOSE> or the units of "Rain (mm)"."""
        alike = [column for column in self.names if fold(column) == fold(name)]
        return alike or [column for column in self.names if plain(column) == fold(name)]

    def is_repeated(self, name: str) -> bool:
        """Tell whether the file gives this name to several columns."""
        return self.header.count(name) > 1

    def find_all(self, names: str | None) -> list[str]:
        """The columns in an option's list with commas; none if it is absent or says 'none'."""
        if names and names in self.names:
            return [names]
        if not names or names.lower() == "none":
            return []
        return [name if name in self.names else self.find(name) for name in names.split(",")]

    def list_columns(self) -> str:
        """A sentence that lists the columns; those without a name by their first cells."""

        def spell(name: object) -> str:
            first = self.sample(str(name))[:1] if name in self.unnamed else []
            return f"{name!r} ({first[0][:20]}, ...)" if first else repr(name)

        no_header = "No line names its columns; by position they are"
        start = no_header if self.is_unnamed else "Its columns are"
        return f"{start} {list_names(self.names, spell)}."

    def cell(self, name: str, row: int) -> str:
        codes, distinct = self.coded(name)
        return str(distinct[codes[row]])

    def describe(self, name: str, row: int) -> str:
        """Point at one cell, for a message."""
        cell = self.cell(name, row)
        shown = cell if len(cell) <= 60 else cell[:60] + "..."
        place = f"{self.layout.line_word} {self.lines[row]}"
        return f"{self.path}, {place}: {shown!r} in column {name!r}"


def no_rows(path: Path) -> XdmaError:
    """The error for a table that has only its header."""
    return XdmaError(f"{path} has no rows of data. Export or fetch it again.")


def check_cell_count(count: int, path: Path) -> None:
    """Refuse a table that is too large to hold."""
    if count > MAX_TABLE_CELLS:
        raise XdmaError(
            f"{path} makes more than {MAX_TABLE_CELLS:,} cells, the limit for a table. Split it, "
            "or convert it to netCDF or Zarr, which are read in parts."
        )


def _distinct(header: Sequence[str]) -> list[str]:
    """A name of its own for each column. A name that the file gives wins over one made up here."""
    given = set(header)
    names: dict[str, None] = {}
    for number, own in enumerate(header, start=1):
        name = own or ("value" if len(header) == 1 else f"column_{number}")
        while name in names or (name != own and name in given):
            name = f"{name}_{number}"
        names[name] = None
    return list(names)

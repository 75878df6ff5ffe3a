"""How a table was understood, for a user who wants to check that before reading it."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass
from pathlib import Path

from xdma.errors import XdmaError
from xdma.io.tables.data_columns import data_columns, likely_column
from xdma.io.tables.layout import Layout
from xdma.io.tables.options import Missing, TableOptions
from xdma.io.tables.roles import assign_columns, open_table
from xdma.io.tables.table import Table


@dataclass(frozen=True)
class TableOutline:
    layout: Layout
    is_unnamed: bool
    rows: tuple[int, int]
    """The first and the last line of data."""
    time_columns: list[str]
    station_columns: list[str]
    variables: dict[str, str]
    """The columns of data, each with its units or, if it has no name, its first value."""
    likely: str | None
    """What to pass as `var` for the column that most likely holds the record."""


def outline_table(path: Path, missing: Missing, options: TableOptions) -> TableOutline:
    """Look at a table as far as it can be read. Reading it then gives its errors."""
    time_columns: list[str] = []
    station_columns: list[str] = []
    table = open_table(path, (), missing, options)
    with contextlib.suppress(XdmaError):
        table, _, times, station_columns = assign_columns(table, ())
        time_columns = times.columns if times else []
    names = data_columns(table, [*time_columns, *station_columns])
    variables = {name: _describe_column(table, name) for name in names}
    rows = int(table.lines[0]), table.layout.last_line or int(table.lines[-1])
    likely = likely_column(table, names)
    return TableOutline(
        table.layout, table.is_unnamed, rows, time_columns, station_columns, variables, likely
    )


def _describe_column(table: Table, name: str) -> str:
    if name in table.unnamed:
        return f"from {table.sample(name)[0]}"
    attrs = table.attrs.get(name, {})
    return ", ".join(attrs[key] for key in ("long_name", "units") if attrs.get(key))

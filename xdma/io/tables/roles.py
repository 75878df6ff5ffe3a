"""Which rows of a file are the table, and which of its columns are time, station and data."""

from __future__ import annotations

import gzip
import zlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from xdma.errors import OptionError, XdmaError, warn
from xdma.io.signatures import UNREADABLE, find_content
from xdma.io.tables.data_columns import likely_column
from xdma.io.tables.months import unfold_months
from xdma.io.tables.options import Missing, TableOptions, check_options, missing_marks
from xdma.io.tables.parquet import read_parquet
from xdma.io.tables.published import read_published
from xdma.io.tables.second_tables import rows_before_coarser_dates, rows_before_same_times
from xdma.io.tables.stamps import Times
from xdma.io.tables.stations import find_station_columns
from xdma.io.tables.table import Source, Table
from xdma.io.tables.text import read_text
from xdma.io.tables.time_columns import find_time
from xdma.io.tables.vocabulary import fold
from xdma.io.tables.workbook import read_workbook
from xdma.spelling import option


class Roles(NamedTuple):
    """A table whose times are read, and whose values are not."""

    table: Table
    wanted: dict[str, str]
    """The column for each name that the user gave."""
    times: Times | None
    station_columns: list[str]

    @property
    def taken(self) -> list[str]:
        """The columns that hold the times and the stations."""
        return [*(self.times.columns if self.times else ()), *self.station_columns]


def open_table(
    path: Path, requested: Sequence[str], missing: Missing, options: TableOptions
) -> Table:
    """The columns of a file, with a row for each time."""
    check_options(options)
    table = _read_by_format(Source(path, requested, missing_marks(missing), options))
    return unfold_months(table, requested) or table


def _read_by_format(source: Source) -> Table:
    path, options = source.path, source.options
    try:
        content = find_content(path)
        if options.get("sheet") is not None and content != "workbook":
            raise OptionError(f"{option('sheet')} applies only to workbooks; {path} is not one.")
        if content == "parquet":
            return read_parquet(source)
        if content == "workbook":
            return read_workbook(source)
        if content in UNREADABLE:
            raise XdmaError(f"{path} is not a table but {UNREADABLE[content]}")
        text = read_text(path, options.get("encoding"))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise XdmaError(f"{path} is a damaged gzip file ({error}). Fetch it again.") from None
    except OSError as error:
        raise XdmaError(f"Cannot read {path}: {error.strerror}.") from None
    return read_published(text, source)


def assign_columns(table: Table, requested: Sequence[str]) -> Roles:
    """Find the requested columns, the times and the stations."""
    wanted = _find_wanted(table, requested)
    table = _first_table(table, rows_before_coarser_dates(table))
    times = find_time(table, set(wanted.values()))
    taken = {*(times.columns if times else ()), *wanted.values()}
    station_columns = find_station_columns(table, times, taken)
    if times is None:
        return Roles(table, wanted, None, station_columns)
    if (rows := rows_before_same_times(table, times, station_columns)) is not None:
        table, times = _first_table(table, rows), _some_times(times, slice(rows))
    if times.stamps.dtype.kind == "f" and (undated := np.isnan(times.stamps)).any():
        problem = f"{table.describe(times.columns[0], int(undated.argmax()))} is no age"
        if undated.all():
            raise OptionError(f"{problem}. Name another column with {option('time_column')}.")
        warn(f"{problem}. The {undated.sum()} rows without one were left out.")
        table, times = table.keep(~undated), _some_times(times, ~undated)
    return Roles(table, wanted, times, station_columns)


def _find_wanted(table: Table, requested: Sequence[str]) -> dict[str, str]:
    names: list[str] = []
    for name in requested:
        is_list = "," in name and fold(name) not in map(fold, table.names)
        names += map(str.strip, name.split(",")) if is_list else [name]
    try:
        return {name: table.find(name) for name in names}
    except OptionError as error:
        likely = likely_column(table) if table.is_unnamed else None
        advice = f" The data are most likely in {option('var', likely)}." if likely else ""
        raise OptionError(f"{error}{advice}") from None


def _first_table(table: Table, rows: int | None) -> Table:
    if rows is None:
        return table
    titles = (line for line in table.layout.skipped if line > table.lines[rows - 1])
    first = min([*titles, int(table.lines[rows])])
    table.layout.skip_second_table(table.path, first, int(table.lines[-1]))
    return table.keep(np.arange(len(table.lines)) < rows)


def _some_times(times: Times, rows: slice | np.ndarray) -> Times:
    bounds = times.bounds and (times.bounds[0][rows], times.bounds[1][rows])
    return replace(times, stamps=times.stamps[rows], bounds=bounds)

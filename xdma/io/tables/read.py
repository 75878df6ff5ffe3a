"""A table as a Dataset."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr

from xdma.errors import OptionError, XdmaError, warn
from xdma.io.tables import stations
from xdma.io.tables.data_columns import data_columns
from xdma.io.tables.numbers import read_values
from xdma.io.tables.options import Missing, TableOptions
from xdma.io.tables.roles import Roles, assign_columns, open_table
from xdma.io.tables.stamps import Times
from xdma.io.tables.table import Table
from xdma.io.tables.vocabulary import plain
from xdma.io.variables import SERIES, list_names
from xdma.labeled.inputs.long_frames import ASSET_NAMES
from xdma.labeled.inputs.refusals import MISSING_CODES, NO_CODES
from xdma.spelling import option
from xdma.timeaxis import Duplicates
from xdma.timeaxis.uneven import bound_names

# Closing up a smaller share of missing values changes no result.
_MAX_BREAKS = 0.05


def read_table(
    path: str | Path,
    *,
    var: str | Sequence[str] | None = None,
    missing: Missing = None,
    duplicates: Duplicates = "raise",
    **options: Unpack[TableOptions],
) -> xr.Dataset:
    """Read a table's columns of numbers along `time` or `age`, or along `step` if it has neither.

    Parameters
    ----------
    path
        A table of text, gzipped or not, a workbook or a Parquet file.
    var
        The column or columns to read, by name or as ``column_3``, in a list or with commas between
        them; the others may then hold anything. By default, every column of numbers that is not a
        date or a label.
    missing
        Numbers or words that mark a missing value, besides the usual words.
    duplicates
        What to do when a stacked station has two rows for one time: ``"raise"``, or keep the
        ``"first"``.
    **options
        ``date_order``, ``decimal``, ``time_column``, ``station_column``, ``encoding`` and
        ``sheet`` settle what a file leaves open. An error says when one is needed.

    Returns
    -------
    xarray.Dataset
        One float variable for each column, with the rows in the file's order. Stacked stations
        lie along `station`, on their sorted times. A column for each month gives the one
        variable `value`.

    Examples
    --------
    >>> _ = Path("rain.csv").write_text("Datum;Regen\\n30.01.2024;1,5\\n31.01.2024;-9999\\n")
    >>> read_table("rain.csv", missing=[-9999]).Regen.values
    array([1.5, nan])
    """
    requested = [var] if isinstance(var, str) else list(var or ())
    table = open_table(Path(path), requested, missing, options)
    table, wanted, times, station_columns = roles = assign_columns(table, requested)
    if station_columns:
        dataset = _read_stacked(roles, duplicates)
    else:
        if times and duplicates == "raise" and table.options.get("station_column") is None:
            stations.check_single_series(table, times)
        series = {
            name: xr.Variable((times.dim if times else "step",), values, fastpath=True)
            for name, values in _read_variables(roles).items()
        }
        dataset = xr.Dataset(series, _time_coordinates(times))
    for name, column in (wanted or {name: name for name in table.attrs}).items():
        if name in dataset.data_vars:
            dataset.variables[name].attrs.update(table.attrs.get(column, {}))
    for variable in dataset.data_vars.variables.values() if NO_CODES in table.marks else ():
        variable.attrs[MISSING_CODES] = NO_CODES
    if times is None:
        _report_skipped_lines(table)
    return _trim(dataset, times.dim) if times and table.is_padded else dataset


def as_record(dataset: xr.Dataset) -> xr.DataArray:
    """The only column of a table, or all of them along `series`.

    Examples
    --------
    >>> prices = xr.Dataset({"AAPL": ("time", [1.0, 2.0, 3.0]), "MSFT": ("time", [4.0, 5.0, 6.0])})
    >>> dict(as_record(prices).sizes)
    {'series': 2, 'time': 3}
    """
    if len(dataset) == 1:
        return dataset[next(iter(dataset))]
    attrs = [variable.attrs.items() for variable in dataset.data_vars.variables.values()]
    shared = dict(item for item in attrs[0] if all(item in other for other in attrs))
    return dataset.to_dataarray(SERIES, "value").assign_attrs(shared)


def _time_coordinates(times: Times | None) -> dict[str, xr.Variable]:
    if times is None:
        return {}
    arrays = {times.dim: times.stamps}
    if times.bounds:
        arrays |= dict(zip(bound_names(times.dim), times.bounds, strict=True))
    return {name: xr.Variable(times.dim, array, times.attrs) for name, array in arrays.items()}


def _read_stacked(roles: Roles, duplicates: Duplicates) -> xr.Dataset:
    table, wanted, times, station_columns = roles
    labels = stations.station_labels(table, station_columns)
    free = [name for name in table.names if name not in (*wanted.values(), *station_columns)]
    coords = stations.describe_stations(table, labels, free)
    dataset = stations.unstack(table, _read_variables(roles, coords), times, labels, duplicates)
    if (word := plain(station_columns[0])) in ASSET_NAMES:
        dataset.variables[stations.STATION].attrs["long_name"] = word
    named = {stations.position_role(name) or name: one for name, one in coords.items()}
    return dataset.assign_coords({name: named[name] for name in named if name not in dataset})


def _read_variables(roles: Roles, coords: Collection[str] = ()) -> dict[str, np.ndarray]:
    """The values of each variable. One that is named as a dimension is renamed."""
    table, wanted, times, station_columns = roles
    reserved = [times.dim if times else "step", stations.STATION if station_columns else None]
    columns = wanted or {name: name for name in data_columns(table, [*roles.taken, *coords], times)}
    if not columns:
        raise XdmaError(
            f"{table.path} has no column of numbers besides its dates and labels; its columns "
            f"are {list_names(table.names, repr)}. To see what is wrong with one, or to use it "
            f"anyway, name it with {option('var', 'NAME')}."
        )
    variables = {}
    for name, column in columns.items():
        if table.kind(column) == "date":
            raise OptionError(
                f"Column {column!r} of {table.path} holds dates. Choose a column of numbers from "
                f"{list_names(table.names, repr)}."
            )
        try:
            variables[f"{name}_value" if name in reserved else name] = read_values(table, column)
        except XdmaError as error:
            if wanted or len(columns) == 1:
                raise
            other = next(other for other in columns if other != name)
            raise XdmaError(f"{error} Or read another alone, as {option('var', other)}.") from None
    return variables


def _report_skipped_lines(table: Table) -> None:
    """Without dates, nothing shows whether an empty row stands for a missing value."""
    jumps = np.diff(table.lines)
    breaks = np.flatnonzero(jumps > 1)
    # Lines that part a table into blocks come at even distances.
    is_scattered = np.unique(np.diff(breaks)).size > 2 and breaks.size > _MAX_BREAKS * jumps.size
    if is_scattered and table.options.get("time_column") is None:
        raise XdmaError(
            f"{table.path} has no dates, and lines without data in {breaks.size:,} places, the "
            f"first after line {table.lines[breaks[0]]}. If they stand for missing values, write "
            f"NaN in them; if not, skip them with {option('time_column', 'none')}."
        )
    # An empty line after every row comes from doubled line ends.
    if breaks.size and not (jumps == 2).all():
        warn(
            f"{table.path}: lines without data, the first after line "
            f"{table.lines[breaks[0]]}, were skipped. If they stand for missing "
            "values, write NaN in them."
        )


def _trim(dataset: xr.Dataset, dim: str) -> xr.Dataset:
    """Put the times in order, and drop those that only pad the first and the last year."""
    if not dataset.indexes[dim].is_monotonic_increasing:
        dataset = dataset.sortby(dim)
    is_filled = np.zeros(dataset.sizes[dim], dtype=bool)
    for variable in dataset.data_vars.variables.values():
        is_filled |= ~np.isnan(variable.values).reshape(len(is_filled), -1).all(axis=1)
    filled = np.flatnonzero(is_filled)
    return dataset.isel({dim: slice(filled[0], filled[-1] + 1)}) if filled.size else dataset

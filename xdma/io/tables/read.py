"""A table as a Dataset."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr

from xdma.errors import OptionError, XdmaError, warn
from xdma.io.tables.cells import Cells, fold, read_cells
from xdma.io.tables.months import unfold_months
from xdma.io.tables.numbers import read_values
from xdma.io.tables.options import Missing, TableOptions, check_options, missing_marks
from xdma.io.tables.spelling import is_number
from xdma.io.tables.stations import STATION, find_station_columns, unstack
from xdma.io.tables.time_axis import find_time
from xdma.io.tables.vocabulary import (
    COUNTER_NAMES,
    DATE_PARTS,
    PLACE_NAMES,
    STATION_NAMES,
    TIME_NAMES,
    plain,
)
from xdma.io.variables import SERIES, list_names
from xdma.spelling import option
from xdma.timeaxis import Duplicates

SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_LABEL_NAMES = STATION_NAMES | PLACE_NAMES | {"year", "month", "day"} | DATE_PARTS["day_of_year"]


def is_table(path: str | Path) -> bool:
    """Tell by its suffix whether a file is a table.

    Examples
    --------
    >>> is_table("prices.CSV"), is_table("rain.tsv.gz"), is_table("sst.nc")
    (True, True, False)
    """
    return Path(path).name.lower().removesuffix(".gz").endswith(SUFFIXES)


def read_table(
    path: str | Path,
    *,
    var: str | Sequence[str] | None = None,
    missing: Missing = None,
    duplicates: Duplicates = "raise",
    **options: Unpack[TableOptions],
) -> xr.Dataset:
    """Read a table's columns of numbers along `time`, or along `step` if it has no dates.

    Parameters
    ----------
    path
        A CSV, TSV or space-aligned file, gzipped or not.
    var
        The column or columns to read, in a list or with commas between them; the others may
        then hold anything. By default, every column of numbers that is not a date or a label.
    missing
        Numbers or words that mark a missing value, besides the usual words.
    duplicates
        What to do when a stacked station has two rows for one time: ``"raise"``, or keep the
        ``"first"``.
    **options
        ``date_order``, ``decimal``, ``time_column``, ``station_column`` and ``encoding``
        settle what a file leaves open. An error says when one is needed.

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
    check_options(options)
    requested = [var] if isinstance(var, str) else list(var or ())
    cells = read_cells(Path(path), requested, missing_marks(missing), options)
    unfolded = unfold_months(cells, requested)
    cells = unfolded or cells
    wanted: dict[str, str] = {}
    for name in requested:
        is_list = "," in name and fold(name) not in map(fold, cells.columns)
        wanted |= {
            one: cells.find(one) for one in (map(str.strip, name.split(",")) if is_list else [name])
        }
    stamps, time_columns = find_time(cells, wanted.values())
    stations = find_station_columns(cells, stamps, [*time_columns, *wanted.values()], duplicates)
    dim = "step" if stamps is None or stamps.dtype.kind == "f" else "time"
    variables = {
        f"{name}_value" if name == dim or (stations and name == STATION) else name: values
        for name, values in _read_variables(cells, wanted, [*time_columns, *stations]).items()
    }
    if stations:
        dataset = unstack(cells, variables, dim, stamps, stations, duplicates)
    else:
        dataset = xr.Dataset(
            {name: (dim, values) for name, values in variables.items()},
            coords={} if stamps is None else {dim: stamps},
        )
    if stamps is None:
        _report_skipped_lines(cells)
    return _trim(dataset, dim) if unfolded else dataset


def as_record(dataset: xr.Dataset) -> xr.DataArray:
    """The only column of a table, or all of them along `series`.

    Examples
    --------
    >>> prices = xr.Dataset({"AAPL": ("time", [1.0, 2.0, 3.0]), "MSFT": ("time", [4.0, 5.0, 6.0])})
    >>> dict(as_record(prices).sizes)
    {'series': 2, 'time': 3}
    """
    first, *others = dataset.data_vars.values()
    return dataset.to_dataarray(SERIES, name="value") if others else first


def _read_variables(
    cells: Cells, wanted: dict[str, str], taken: Collection[str]
) -> dict[str, np.ndarray]:
    columns = wanted or {
        name: name for name in cells.columns if name not in taken and _is_variable(cells, name)
    }
    if not columns:
        raise XdmaError(
            f"{cells.path} has no column of numbers besides its dates and labels; its columns "
            f"are {list_names(cells.columns, repr)}. To see what is wrong with one, or to use it "
            f"anyway, name it with {option('var', 'NAME')}."
        )
    variables = {}
    for name, column in columns.items():
        if cells.kind(column) == "date":
            raise OptionError(
                f"Column {column!r} of {cells.path} holds dates. Choose a column of numbers from "
                f"{list_names(cells.columns, repr)}."
            )
        try:
            variables[name] = read_values(cells, column)
        except XdmaError as error:
            if wanted or len(columns) == 1:
                raise
            raise XdmaError(f"{error} Or read only {option('var', 'NAME')}.") from None
    return variables


def _is_variable(cells: Cells, name: str) -> bool:
    if len(cells.columns) > 1 and _is_label(name, cells.sample(name)):
        return False
    if cells.kind(name) == "text":
        # Numbers among many words, such as T for a trace of rain, are to be reported, not lost.
        return sum(map(is_number, cells.sample(name))) > 0.2 * len(cells.sample(name))
    if cells.kind(name) != "number":
        return False
    may_count = name in cells.unnamed or plain(name) in COUNTER_NAMES
    return not (may_count and len(cells.columns) > 1 and _counts_rows(cells.columns[name]))


def _is_label(name: str, sample: list[str]) -> bool:
    """The name alone is not enough: SITE and DAY are also ticker symbols."""
    looks_like_one = all(map(str.isdecimal, sample)) or len(set(sample)) <= len(sample) / 2
    return plain(name) in TIME_NAMES or (plain(name) in _LABEL_NAMES and looks_like_one)


def _counts_rows(column: np.ndarray) -> bool:
    if not all(map(str.isdecimal, column)):
        return False
    return bool(np.all(np.diff(column.astype(float)) == 1))


def _report_skipped_lines(cells: Cells) -> None:
    """Without dates, nothing shows whether an empty row stands for a missing value."""
    jumps = np.diff(cells.lines)
    # An empty line after every row comes from doubled line ends.
    if (jumps > 1).any() and not (jumps == 2).all():
        warn(
            f"{cells.path}: lines without data, the first after line "
            f"{cells.lines[np.argmax(jumps > 1)]}, were skipped. If they stand for missing "
            "values, write NaN in them."
        )


def _trim(dataset: xr.Dataset, dim: str) -> xr.Dataset:
    """Put unfolded months in order, and drop those that only pad the first and the last year."""
    dataset = dataset.sortby(dim)
    present = dataset.to_dataarray().notnull()
    filled = np.flatnonzero(present.any([other for other in present.dims if other != dim]))
    return dataset.isel({dim: slice(filled[0], filled[-1] + 1)}) if filled.size else dataset

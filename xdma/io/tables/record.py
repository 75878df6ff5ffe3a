"""One record from the tables that hold it."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Unpack

import numpy as np
import xarray as xr

from xdma.errors import OptionError, XdmaError
from xdma.io.joining import Timeline, join_times, time_coordinates
from xdma.io.paths import in_natural_order, is_table
from xdma.io.selection import Selection, select_cells, split_selection
from xdma.io.tables.options import Missing, TableOptions, check_options
from xdma.io.tables.read import as_record, read_table
from xdma.io.tables.stations import STATION
from xdma.io.variables import EVERY_VARIABLE, several_variables
from xdma.spelling import either, option
from xdma.timeaxis import Duplicates, Irregular, find_dim
from xdma.timeaxis.regular import take_steps
from xdma.timeaxis.uneven import bound_names


def are_tables(files: Sequence[Path], table_options: TableOptions) -> bool:
    """Whether the files are tables. Refuse a mixture, and options that do not apply to them."""
    check_options(table_options)
    tables = [file for file in files if is_table(file)]
    if tables and len(tables) < len(files):
        other = next(file for file in files if not is_table(file))
        raise XdmaError(
            f"{tables[0]} is a table and {other} is not, so they cannot form one record. "
            f"Narrow the pattern, or analyse them apart{either('', ' (--each)')}."
        )
    given = [name for name, value in table_options.items() if value is not None]
    if given and not tables:
        raise OptionError(
            f"{option(given[0])} applies only to tables, and {files[0]} is not one; leave it out."
        )
    return bool(tables)


def read_tables(
    files: Sequence[Path],
    *,
    var: str | Sequence[str] | None,
    dim: Hashable | None,
    sel: Selection | None,
    missing: Missing,
    duplicates: Duplicates,
    irregular: Irregular,
    **table_options: Unpack[TableOptions],
) -> tuple[xr.DataArray, Timeline]:
    """The record that tables hold together, in memory."""
    files = in_natural_order(files)
    wanted = None if var == EVERY_VARIABLE else var
    parts: list[xr.DataArray] = []
    for file in files:
        dataset = read_table(
            file, var=wanted, missing=missing, duplicates=duplicates, **table_options
        )
        if not var and not parts and len(dataset) > 1:
            raise several_variables(file, list(dataset))
        parts.append(as_record(dataset))
        del dataset  # Its columns were copied, and may be large.
        _check_alike(parts[0], parts[-1], files[0], file)
    dim = find_dim(parts[0], dim)
    period, others = split_selection(sel, parts[0], dim)
    times = [time_coordinates(part, dim) for part in parts]
    timeline = join_times(times, files, period=period, duplicates=duplicates, irregular=irregular)
    bounds = set(bound_names(dim))
    if not all(bounds <= set(time.coords) for time in times):
        bounds = set()
    parts = [
        part.drop_vars(set(time.coords) - bounds) for part, time in zip(parts, times, strict=True)
    ]
    record, _ = select_cells(_end_to_end(parts, dim), dim, others)
    if not np.array_equal(timeline.positions, np.arange(record.sizes[dim])):
        record = take_steps(record, dim, timeline.positions)
    if timeline.times is not None:
        record = record.assign_coords({dim: timeline.times})
    return record, timeline


def _check_alike(first: xr.DataArray, other: xr.DataArray, first_file: Path, file: Path) -> None:
    apart = f"analyse them apart{either('', ' (--each)')}"
    if (other.name, set(other.dims)) != (first.name, set(first.dims)):
        raise XdmaError(
            f"{first_file} and {file} do not have the same columns. Choose one that they share "
            f"with {option('var')}, or {apart}."
        )
    if other.attrs.get(STATION) != first.attrs.get(STATION):
        raise XdmaError(
            f"{first_file} and {file} hold different stations. Put their lines into one file to "
            f"get the stations side by side, or {apart}."
        )


def _end_to_end(parts: list[xr.DataArray], dim: Hashable) -> xr.DataArray:
    """Join the files in time. A station keeps the position and names of the first that has it."""
    if len(parts) == 1:
        return parts[0]
    of_stations = [
        {
            name: one
            for name, one in part.coords.items()
            if one.dims == (STATION,) and name != STATION
        }
        for part in parts
    ]
    bare = [part.drop_vars(list(coords)) for part, coords in zip(parts, of_stations, strict=True)]
    record = xr.concat(bare, dim, join="outer")
    for name in of_stations[0]:
        if all(name in coords for coords in of_stations):
            known = xr.concat([one[name].reset_coords(drop=True) for one in of_stations], STATION)
            record.coords[name] = known.drop_duplicates(STATION).sel({STATION: record[STATION]})
    return record

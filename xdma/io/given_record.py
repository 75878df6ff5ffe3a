"""One record from data that are open already: an xarray object, lazy or not, or a data frame."""

from __future__ import annotations

import os
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdma.errors import OptionError
from xdma.io.joining import join_times, time_coordinates
from xdma.io.selection import Selection, find_labels, select_cells, split_selection
from xdma.io.tables import Missing
from xdma.io.tables.options import missing_numbers
from xdma.io.variables import EVERY_VARIABLE, SERIES, choose_variable, split_names, variable_choices
from xdma.labeled.conventions.bounds import with_bounds
from xdma.labeled.inputs.arrays import as_data_array
from xdma.spelling import option
from xdma.timeaxis import Duplicates, Irregular, find_dim
from xdma.timeaxis.regular import take_steps
from xdma.timeaxis.uneven import bound_names

# What messages call the data, where they would name a file.
_NAME = Path("the data")
MAX_LOADED_BYTES = 2**27


def are_paths(source: object) -> bool:
    """Whether `source` names files. A column of a table may do that too."""
    if isinstance(source, str | bytes | os.PathLike | Sequence | Iterator | set | frozenset):
        return True
    kind = getattr(getattr(source, "dtype", None), "kind", None)
    is_table_or_array = hasattr(source, "columns") or hasattr(source, "shape")
    return not isinstance(source, xr.Dataset) and (kind in ("O", "U") or not is_table_or_array)


def given_records(
    source: Any,
    *,
    var: str | Sequence[str] | None,
    dim: Hashable | None,
    sel: Selection | None,
    missing: Missing,
    duplicates: Duplicates,
    irregular: Irregular,
) -> Iterator[tuple[xr.DataArray, Hashable]]:
    """Each chosen variable on its regular axis, and its time dimension. Lazy data stay lazy."""
    names = split_names(var)
    if isinstance(source, xr.Dataset):
        names = variable_choices(source, dim) if var == EVERY_VARIABLE else names
        chosen: Sequence[Any] = names or [None]
        arrays = [
            as_data_array(with_bounds(source, choose_variable(source, name, dim, _NAME)))
            for name in chosen
        ]
    else:
        array = as_data_array(source, dim, keep_first=duplicates == "first")
        arrays = [array if var in (None, EVERY_VARIABLE) else _columns(array, names, dim)]
    for array in arrays:
        own_dim = find_dim(array, dim)
        record = _on_regular_axis(_in_chunks(array, own_dim), own_dim, sel, duplicates, irregular)
        yield _masked(record, missing), own_dim


def _columns(array: xr.DataArray, names: list[str], dim: Hashable | None) -> xr.DataArray:
    if names == [array.name]:
        return array
    others = [name for name in array.dims if name != find_dim(array, dim)]
    if SERIES not in others and (array.name is not None or len(others) != 1):
        raise OptionError(
            f"The data are one variable, {array.name!r}, so {option('var', ','.join(names))} has "
            f"nothing to choose from. Leave it out, or pick by label with {option('sel')}."
        )
    along = SERIES if SERIES in others else others[0]
    found = np.ravel(find_labels(along, array[along].values, names))
    if found.size > 1:
        return array.isel({along: found})
    return array.isel({along: found[0]}, drop=True).rename(names[0])


def _in_chunks(array: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """`open_dataset` without chunks gives an array that any step would read whole.

    xarray has no public way to tell whether it is loaded; the encoding shows that it is a file's.
    """
    if array.chunks is not None or not array.encoding or array.nbytes <= MAX_LOADED_BYTES:
        return array
    return array.chunk(dict.fromkeys(array.dims, -1) | {dim: "auto"})


def _on_regular_axis(
    array: xr.DataArray,
    dim: Hashable,
    sel: Selection | None,
    duplicates: Duplicates,
    irregular: Irregular,
) -> xr.DataArray:
    period, others = split_selection(sel, array, dim)
    times = time_coordinates(array, dim)
    timeline = join_times(
        [times], [_NAME], period=period, duplicates=duplicates, irregular=irregular
    )
    bounds = set(bound_names(dim))
    record, _ = select_cells(array.drop_vars(set(times.coords) - bounds), dim, others)
    positions = timeline.positions
    if (np.diff(positions) == 1).all():  # A slice keeps the chunks, and the graph small.
        record = record.isel({dim: slice(positions[0], positions[-1] + 1)})
    else:
        record = take_steps(record, dim, positions)
    return record if timeline.times is None else record.assign_coords({dim: timeline.times})


def _masked(record: xr.DataArray, missing: Missing) -> xr.DataArray:
    record = record.astype(np.result_type(record.dtype, np.float32), copy=False)
    for mark in missing_numbers(missing):
        try:
            code = record.dtype.type(mark)
        except ValueError:
            raise OptionError(
                f"{option('missing', mark)} is not a number. Give one such as -999."
            ) from None
        record = record.copy(deep=False, data=record.where(record != code).data)
    return record

"""Bring several records onto the times that all of them have."""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import pandas as pd
import xarray as xr

from xdma.errors import XdmaError
from xdma.labeled.inputs.record import Record
from xdma.spelling import either
from xdma.timeaxis import Duplicates, Irregular
from xdma.timeaxis.dimension import dated_coordinates

# Trading days are 69% of all days, and each market has its own holidays.
MIN_SHARED_IF_UNEVEN = 0.5


def on_shared_times(
    arrays: Mapping[str, xr.DataArray], dim: Hashable, duplicates: Duplicates, irregular: Irregular
) -> list[xr.DataArray]:
    """The `arrays`, which messages call by their keys, with the same labels along `dim`.

    One without times is paired by position with the first that has them.
    """
    timed = [name for name, array in arrays.items() if _has_times(array, dim)]
    leader = timed[0] if timed else next(iter(arrays))
    stamps = _stamps(arrays[leader], dim)
    for name, array in arrays.items():
        if name not in timed and array.sizes[dim] != arrays[leader].sizes[dim]:
            raise XdmaError(
                f"There are {arrays[leader].sizes[dim]:,} steps in {leader} and "
                f"{array.sizes[dim]:,} in {name}, and no labels to pair them by. Give both a "
                f"coordinate {dim!r}, or cut them to the same period."
            )
    if all(_stamps(arrays[name], dim).identical(stamps) for name in timed):
        return [_stamped(array, dim, stamps) for array in arrays.values()]
    records = {
        name: Record.of(
            array if name in timed else _stamped(array, dim, stamps), dim, duplicates, irregular
        )
        for name, array in arrays.items()
    }
    _refuse_mixed_zones(records)
    shared = _shared_labels(records)
    members = [record.data.sel({dim: shared}) for record in records.values()]
    stamps = _stamps(members[0], dim)
    return [_stamped(member, dim, stamps) for member in members]


def _has_times(array: xr.DataArray, dim: Hashable) -> bool:
    return dim in array.coords or bool(dated_coordinates(array, dim))


def _stamps(array: xr.DataArray, dim: Hashable) -> xr.Dataset:
    """The coordinates that lie along `dim` alone."""
    return xr.Dataset(
        coords={name: one.variable for name, one in array.coords.items() if one.dims == (dim,)}
    )


def _stamped(array: xr.DataArray, dim: Hashable, stamps: xr.Dataset) -> xr.DataArray:
    return array.drop_vars(list(_stamps(array, dim).coords)).assign_coords(stamps.coords)


def _refuse_mixed_zones(records: Mapping[str, Record]) -> None:
    zoned = [name for name, record in records.items() if record.axis.zone]
    within_days = any((record.axis.step_days or 1) < 1 for record in records.values())
    if within_days and 0 < len(zoned) < len(records):
        raise XdmaError(
            f"Only the times of {' and '.join(zoned)} have a time zone, so the hours cannot be "
            "paired. Give each series its zone, with pandas' .tz_localize."
        )


def _shared_labels(records: Mapping[str, Record]) -> pd.Index:
    """Within the period that they share, even records must have all their labels in common."""
    (leader, first), *others = records.items()
    dim = first.dim
    shared = first.data.indexes.get(dim, pd.Index([]))
    uneven = any(one.axis.spacing.rhythm in ("trading", "irregular") for one in records.values())
    for name, record in others:
        own, theirs = (one.data.indexes.get(dim, pd.Index([])) for one in (first, record))
        # Dates of different calendars raise an error if they are compared.
        alike = getattr(own, "calendar", None) == getattr(theirs, "calendar", None)
        kept = set(theirs if alike else ())
        shared = shared[[stamp in kept for stamp in shared]]
        if len(shared) < 2 or any(
            len(shared) < (MIN_SHARED_IF_UNEVEN if uneven else 1) * len(index[period])
            for index in (own, theirs)
            for period in [index.slice_indexer(shared[0], shared[-1])]
        ):
            way_out = either(
                f".resample({dim}='MS').mean(), .convert_calendar or .assign_coords",
                "--average 1mo",
            )
            raise XdmaError(
                f"Along {dim!r}, {leader} and {name} share {len(shared):,} labels, too few to pair "
                f"them: one has {_sample(own)}, and the other {_sample(theirs)}. Bring them to "
                f"the same period, step and stamps, for example with {way_out}."
            )
    return shared


def _sample(index: pd.Index) -> str:
    if index.empty:
        return "no readable times"
    calendar = f" ({index.calendar})" if hasattr(index, "calendar") else ""
    return f"{', '.join(map(str, index[:2]))} … {index[-1]}{calendar}"

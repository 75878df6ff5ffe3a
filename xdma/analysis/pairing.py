"""Bring records onto the labels that they share, so that their series can be compared."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from xdma.analysis.inputs import as_data_array
from xdma.analysis.record import Record
from xdma.analysis.time import Duplicates, Irregular, find_dim
from xdma.errors import OptionError, XdmaError

MAX_MATRIX_SERIES = 5_000
# Trading days are 69% of all days. Records that share fewer labels differ in their step or stamps.
LEAST_SHARED = 0.5


def as_partner(data: Any, name: str, dim: Hashable) -> xr.DataArray:
    """The argument `name` as an array whose time dimension is called `dim`."""
    if isinstance(data, str):
        raise OptionError(
            f"{name}={data!r} is not a series. Give the data first, and the dimension as dim=."
        )
    if isinstance(data, xr.Dataset):
        raise OptionError(f"{name} is a Dataset; pick one of its variables {list(data.data_vars)}.")
    partner = as_data_array(data)
    if dim in partner.dims:
        return partner
    return partner.drop_vars([dim], errors="ignore").rename({find_dim(partner, None): dim})


def mirrored(da: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """`da` along `<its other dimension>_other`, so that the two broadcast to all pairs."""
    others = [name for name in da.dims if name != dim]
    if len(others) != 1:
        raise OptionError(
            f"Without other, cross compares the series along one dimension beside {dim!r}, but "
            f"the data have {others or 'none'}. Give other, or bring the series onto one "
            "dimension with .sel, .stack, or a Dataset's .to_dataarray()."
        )
    (across,) = others
    if da.sizes[across] > MAX_MATRIX_SERIES:
        raise XdmaError(
            f"A matrix of {da.sizes[across]:,} series is beyond the limit of "
            f"{MAX_MATRIX_SERIES:,}. Select fewer, or compare them with one series as other."
        )
    if isinstance(da.indexes.get(across), pd.MultiIndex):
        da = da.reset_index(across)
    along = {across} | {name for name, coord in da.coords.items() if across in coord.dims}
    if taken := [name for name in along if f"{name}_other" in da.coords]:
        raise XdmaError(
            f"The result needs the name '{taken[0]}_other' for itself. Rename it first."
        )
    return da.rename({name: f"{name}_other" for name in along})


def shared_records(
    arrays: Mapping[str, xr.DataArray], dim: Hashable, duplicates: Duplicates, irregular: Irregular
) -> list[Record]:
    """The `arrays`, by the names of their arguments, on one regular axis and on shared labels."""
    first = next(iter(arrays.values()))
    stamps = [array.indexes[dim] for array in arrays.values() if dim in array.indexes]
    if len(stamps) == len(arrays) and not all(stamps[0].equals(other) for other in stamps):
        regular = {
            name: Record.of(array, dim, duplicates, irregular).data
            for name, array in arrays.items()
        }
        members = _on_shared_times(regular, dim)
    else:
        for name, array in arrays.items():
            if array.sizes[dim] != first.sizes[dim]:
                raise XdmaError(
                    f"The data have {first.sizes[dim]:,} steps and {name} has "
                    f"{array.sizes[dim]:,}, and there are no labels to pair them by. Give both a "
                    f"coordinate {dim!r}, or cut them to the same period."
                )
        members = _on_the_same_times(list(arrays.values()), dim)
    return [Record.of(member, dim, duplicates, irregular) for member in _aligned(members, dim)]


def joint_labels(records: list[Record]) -> xr.DataArray:
    """The first record, less labels that another's dimensions replace; for its name and labels."""
    dims = {dim for record in records for dim in record.data.dims}
    first = records[0].data
    return first.drop_vars([name for name in first.coords if name in dims - set(first.dims)])


def partner_coords(records: list[Record]) -> dict[Hashable, xr.DataArray]:
    """The labels of the dimensions that only the other records have."""
    known = {*records[0].data.dims}
    return {
        name: coord.reset_coords(drop=True)
        for record in reversed(records[1:])
        for name, coord in record.data.coords.items()
        if record.dim not in coord.dims and not known.issuperset(coord.dims)
    }


def _on_the_same_times(members: list[xr.DataArray], dim: Hashable) -> list[xr.DataArray]:
    """Pair by position: all get the time labels of the first that has any."""

    def times(member: xr.DataArray) -> dict[Hashable, xr.Variable]:
        return {name: one.variable for name, one in member.coords.items() if one.dims == (dim,)}

    labels = next(filter(None, map(times, members)), {})
    return [member.drop_vars(list(times(member))).assign_coords(labels) for member in members]


def _on_shared_times(arrays: Mapping[str, xr.DataArray], dim: Hashable) -> list[xr.DataArray]:
    indexes = {name: array.indexes.get(dim, pd.Index([])) for name, array in arrays.items()}
    first = shared = next(iter(indexes.values()))
    for name, index in indexes.items():
        kept = set(index)
        shared = shared[[stamp in kept for stamp in shared]] if _alike(first, index) else first[:0]
        if len(shared) < 2 or any(
            len(shared) < LEAST_SHARED * len(own[own.slice_indexer(shared[0], shared[-1])])
            for own in (first, index)
        ):
            raise XdmaError(
                f"The data and {name} share {len(shared):,} labels along {dim!r}, too few to pair "
                f"them: the data have {_sample(first)}, and {name} has {_sample(index)}. Bring "
                "them to the same period, step and stamps, for example with "
                f".resample({dim}='MS').mean(), .convert_calendar or .assign_coords."
            )
    return _on_the_same_times([array.sel({dim: shared}) for array in arrays.values()], dim)


def _alike(one: pd.Index, other: pd.Index) -> bool:
    """Dates of different calendars raise an error if they are compared."""
    return getattr(one, "calendar", None) == getattr(other, "calendar", None)


def _sample(index: pd.Index) -> str:
    if index.empty:
        return "no readable times"
    calendar = f" ({index.calendar})" if hasattr(index, "calendar") else ""
    return f"{', '.join(map(str, index[:2]))} … {index[-1]}{calendar}"


def _aligned(members: list[xr.DataArray], dim: Hashable) -> tuple[xr.DataArray, ...]:
    try:
        aligned = xr.align(*members, join="inner", exclude=[dim], copy=False)
    except ValueError as error:
        raise XdmaError(
            f"The series cannot be paired by label: {error}. To compare each with each, rename "
            "that dimension in one of them."
        ) from error
    for before, after in zip(members, aligned, strict=True):
        for name, size in after.sizes.items():
            if size == 0 < before.sizes[name]:
                raise XdmaError(
                    f"The series share no label along {name!r}. Bring them onto the same labels; "
                    "or, to compare each with each, rename that dimension in one of them."
                )
    return aligned

"""Bring records onto the labels that they share, so that their series can be compared."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xdma.errors import OptionError, XdmaError, warn
from xdma.labeled.inputs.arrays import as_data_array
from xdma.labeled.inputs.record import Record
from xdma.labeled.inputs.shared_times import on_shared_times
from xdma.spelling import either, option
from xdma.timeaxis import Duplicates, Irregular, find_dim

MAX_MATRIX_SERIES = 5_000
_OR_RENAME = (
    "Bring them onto the same labels; or, to compare each with each, rename that dimension in one."
)


def as_partner(data: Any, name: str, dim: Hashable) -> xr.DataArray:
    """The argument `name` as an array whose time dimension is called `dim`."""
    if isinstance(data, str):
        raise OptionError(
            f"{option(name, data)} is not a series. Give the data first, and the dimension as "
            f"{either('dim=', '--dim')}."
        )
    if isinstance(data, xr.Dataset):
        raise OptionError(f"{name} is a Dataset; pick one of its variables {list(data.data_vars)}.")
    partner = as_data_array(data)
    if dim in partner.dims:
        return partner
    own = find_dim(partner, None)
    if dim in partner.coords and partner[dim].dims == (own,):  # Its dates are there.
        return partner.swap_dims({own: dim})
    return partner.drop_vars([dim], errors="ignore").rename({own: dim})


def mirrored(da: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """`da` along `<its other dimension>_other`, so that the two broadcast to all pairs."""
    others = [name for name in da.dims if name != dim]
    if len(others) != 1:
        raise OptionError(
            f"Without {option('other')}, cross compares the series along one dimension beside "
            f"{dim!r}, but the data have {others or 'none'}. Give {option('other')}, or bring the "
            "series onto one dimension with "
            + either(".sel, .stack, or a Dataset's .to_dataarray().", "--sel.")
        )
    (across,) = others
    if da.sizes[across] > MAX_MATRIX_SERIES:
        raise XdmaError(
            f"A matrix of {da.sizes[across]:,} series is beyond the limit of "
            f"{MAX_MATRIX_SERIES:,}. Select fewer, or compare them with one series as "
            f"{option('other')}."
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
) -> dict[str, Record]:
    """The `arrays`, by the names of their arguments, on one regular axis and on shared labels."""
    members = _aligned(on_shared_times(arrays, dim, duplicates, irregular), dim)
    _refuse_other_places(members, dim)
    return {
        name: Record.of(member, dim, duplicates, irregular)
        for name, member in zip(arrays, members, strict=True)
    }


def joint_labels(records: Mapping[str, Record]) -> tuple[xr.DataArray, dict[Hashable, xr.Variable]]:
    """The first record, less labels that another's dimensions replace, and those others' labels.

    A label whose name is taken gets the key of its record added.
    """
    (_, first), *partners = records.items()
    dims = {*first.data.dims}
    later_dims = {dim for _, record in partners for dim in record.data.dims} - dims
    source = first.data.drop_vars([name for name in first.data.coords if name in later_dims])
    found: dict[Hashable, xr.Variable] = {}
    for key, record in partners:
        data = record.data
        for name, index in data.indexes.items():
            if name in data.dims and isinstance(index, pd.MultiIndex):
                data = data.reset_index(name)
        for name, coord in data.coords.variables.items():
            if record.dim not in coord.dims and not dims.issuperset(coord.dims):
                clashes = name in {*source.coords, *dims, *found}
                found[f"{name}_{key}" if clashes else name] = coord.to_base_variable()
        dims |= {*data.dims}
    return source, found


def _aligned(members: list[xr.DataArray], dim: Hashable) -> tuple[xr.DataArray, ...]:
    try:
        aligned = xr.align(*members, join="inner", exclude=[dim], copy=False)
    except ValueError as error:
        raise XdmaError(f"The series cannot be paired by label: {error}. {_OR_RENAME}") from error
    for name, kept in {name: size for one in aligned for name, size in one.sizes.items()}.items():
        most = max(member.sizes.get(name, 0) for member in members)
        if kept == 0 < most:
            raise XdmaError(f"The series share no label along {name!r}. {_OR_RENAME}")
        if kept < most:
            warn(
                f"The series share {kept:,} of {most:,} labels along {name!r}, and the rest are "
                "left out. Bring them onto the same labels, or select the shared ones first."
            )
    return aligned


def _refuse_other_places(members: Sequence[xr.DataArray], dim: Hashable) -> None:
    """Without an index, series are paired by position, so their other labels have to agree."""
    for one, other in combinations(members, 2):
        indexed = {dim} | ({*one.indexes} & {*other.indexes})
        for name in one.coords.keys() & other.coords.keys():
            ours, theirs = one.coords.variables[name], other.coords.variables[name]
            if {*ours.dims} == {*theirs.dims} and {*ours.dims} - indexed and dim not in ours.dims:
                theirs = theirs.transpose(*ours.dims)
                floats = ours.dtype.kind == theirs.dtype.kind == "f"
                if not (
                    np.allclose(ours, theirs, rtol=1e-6, atol=0, equal_nan=True)
                    if floats
                    else ours.equals(theirs)
                ):
                    raise XdmaError(
                        f"The series differ in {name!r}, and have no index along {ours.dims} to "
                        f"pair them by. Make it one with .set_index. {_OR_RENAME}"
                    )

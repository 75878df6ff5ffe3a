"""Carry a Dataset's cell bounds over to one of its variables, which cannot hold them itself."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xdma.errors import warn
from xdma.labeled.conventions.cf import grid_mapping_of, role_of
from xdma.labeled.conventions.grids import grid_coordinates
from xdma.spelling import either
from xdma.timeaxis import TimeAxis, calendars
from xdma.timeaxis.ages import coordinate_age_units
from xdma.timeaxis.bounds import date_by_bounds
from xdma.timeaxis.dimension import has_time_name, is_declared_time
from xdma.timeaxis.spacing import space_dates
from xdma.timeaxis.uneven import bound_names

CELL_BOUNDS = "cell_bounds"
"""The key in the encoding of a latitude or longitude under which its (n, 2) bounds are kept."""
BOUNDS_ENDINGS = ("_bnds", "_bounds", "_bound")
"""What files add to the name of a coordinate for that of its bounds."""
_PROBES = 32


def with_bounds(dataset: xr.Dataset, name: Hashable) -> xr.DataArray:
    """The variable `name`, dated by its time bounds, with the bounds and areas of its cells."""
    da = dataset[name]
    changed: dict[Hashable, xr.Variable] = {}
    for label, coordinate in da.coords.variables.items():
        if (bounds := bounds_of(dataset, label, coordinate)) is None:
            continue
        if role_of(label, coordinate):
            changed[label] = coordinate.copy(deep=False)
            changed[label].encoding = coordinate.encoding | {CELL_BOUNDS: bounds}
        elif coordinate_age_units(label, coordinate):
            changed |= _as_coordinates(bounds, coordinate)
        elif has_time_name(label) or is_declared_time(coordinate):
            times = changed[label] = _dated(coordinate, bounds).copy(deep=False)
            times.attrs, times.encoding = (
                {key: value for key, value in labels.items() if key != "bounds"}
                for labels in (times.attrs, times.encoding)
            )
            if _are_uneven(times):
                changed |= _as_coordinates(bounds, coordinate)
    # A Dataset that xarray opened has these among its data, where `da` would leave them behind.
    roles = {role_of(label, coordinate) for label, coordinate in da.coords.variables.items()}
    for label, variable in dataset.data_vars.variables.items():
        is_position = role_of(label, variable) not in {None, *roles}
        is_fixed = set(variable.dims) <= set(da.dims) and not any(map(has_time_name, variable.dims))
        if (is_position or label == grid_mapping_of(da)) and is_fixed and label != name:
            changed[label] = variable
    changed |= grid_coordinates(da, {**da.coords.variables, **changed}, dataset)
    return da.assign_coords(changed) if changed else da


def warn_of_end_stamps(times: xr.Variable, axis: TimeAxis) -> None:
    """Warn of months from 1 February to 1 January whose bounds were left behind, as in CESM's."""
    bounds = times.attrs.get("bounds", times.encoding.get("bounds"))
    if bounds is None or axis.ticks is None or axis.step_name != "monthly":
        return
    days, time_of_day = np.divmod(axis.ticks[[0, -1]], calendars.DAY)
    months, day = calendars.split_days(days, str(axis.calendar))
    if (months % 12).tolist() == [1, 0] and not day.any() and not time_of_day.any():
        way_out = either("Pass the Dataset, or open the file with xdma.open_record", "Restore them")
        warn(
            "The stamps run from 1 February to 1 January, so each may mark the end of its month, "
            f"but their bounds {bounds!r} are not with the data. {way_out}, so that each step is "
            "dated by its bounds; or, if the stamps are right, remove the attribute 'bounds'."
        )


def bounds_of(dataset: xr.Dataset, name: Hashable, coordinate: xr.Variable) -> xr.Variable | None:
    if coordinate.ndim != 1:
        return None
    declared = coordinate.attrs.get("bounds", coordinate.encoding.get("bounds"))
    for candidate in (declared, *(f"{name}{ending}" for ending in BOUNDS_ENDINGS)):
        bounds = dataset.variables.get(candidate) if isinstance(candidate, str) else None
        if bounds is None or coordinate.dims[0] not in bounds.dims:
            continue
        others = [dim for dim in bounds.dims if dim != coordinate.dims[0]]
        if others and bounds.sizes[others[-1]] == 2:
            # open_mfdataset repeats the bounds of a latitude at every time.
            return bounds.isel(dict.fromkeys(others[:-1], 0)).transpose(..., others[-1])
    return None


def _dated(times: xr.Variable, bounds: xr.Variable) -> xr.Variable:
    if bounds.chunks is not None and times.size > _PROBES:
        # Lazy bounds often have a chunk for each step, and are slow to read whole.
        probes = np.linspace(0, times.size - 1, _PROBES).astype(int)
        probed = times[probes]
        if date_by_bounds(probed, bounds[probes]) is probed:
            return times
    return date_by_bounds(times, bounds)


def _as_coordinates(bounds: xr.Variable, coordinate: xr.Variable) -> dict[Hashable, xr.Variable]:
    (dim,), edges = coordinate.dims, bounds.values
    return {name: xr.Variable([dim], edges[:, side]) for side, name in enumerate(bound_names(dim))}


def _are_uneven(times: xr.Variable) -> bool:
    if not calendars.holds_dates(times.values):
        return False
    ticks, calendar = calendars.to_ticks(times.values)
    return space_dates(np.unique(ticks), calendar).rhythm == "irregular"

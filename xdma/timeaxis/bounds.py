"""Date each step by the interval that it stands for (CF conventions, section 7.1)."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.timeaxis import calendars
from xdma.timeaxis.ages import coordinate_age_units

# A stamp within this share of its interval from the end is on it, but for rounding.
_ROUNDING = 1e-4


def stamps_by_bounds(stamps: NDArray[Any], bounds: NDArray[Any]) -> NDArray[Any]:
    """Move the stamps that lie on the upper of their `bounds` (steps, 2) to the lower one.

    CESM stamps January's mean with 1 February, which would pass for February's. Stamps and bounds
    are numbers in the same units, or dates. `stamps` itself is returned if none moves.

    Examples
    --------
    >>> stamps_by_bounds(np.array([31, 59, 74]), np.array([[0, 31], [31, 59], [59, 90]]))
    array([ 0, 31, 74])
    """
    is_dated = calendars.holds_dates(stamps)
    if not stamps.size or bounds.shape != (stamps.size, 2):
        return stamps
    if is_dated != calendars.holds_dates(bounds):
        return stamps
    at, edges = _as_numbers(stamps), _as_numbers(bounds.ravel()).reshape(-1, 2)
    lower, upper = edges.min(axis=1), edges.max(axis=1)
    width = upper - lower
    moves = (width > 0) & (np.abs(at - upper) <= _ROUNDING * width)
    if not moves.any():
        return stamps
    starts = bounds[np.arange(stamps.size), edges.argmin(axis=1)]
    moved = np.where(moves, starts, stamps)
    moved_at = np.where(moves, lower, at)
    if stamps.size > 1 and width[0] == 0 and moved_at[0] == moved_at[1]:
        # A run's initial state has no interval, and must make room for the first mean.
        moved[0] = moved[1] - (stamps[1] - moved[1])
        moved_at[0] -= width[1]
    # Sums since the start of a forecast all have the same lower bound.
    return moved if np.unique(moved_at).size >= np.unique(at).size else stamps


def date_by_bounds(times: xr.Variable, bounds: xr.Variable) -> xr.Variable:
    """`stamps_by_bounds` for a coordinate. It is returned itself if no stamp moves."""
    if times.ndim != 1 or bounds.ndim != 2 or times.dims[0] not in bounds.dims:
        return times
    units = times.attrs.get("units")
    is_number = times.dtype.kind in "iuf"
    if is_number and bounds.attrs.get("units", units) != units:
        return times
    if coordinate_age_units(times.dims[0], times) or times.dtype.kind not in "iufMO":
        return times
    stamps = times.values
    moved = stamps_by_bounds(stamps, bounds.transpose(times.dims[0], ...).values)
    return times if moved is stamps else xr.Variable(times.dims, moved, times.attrs, times.encoding)


def _as_numbers(stamps: NDArray[Any]) -> NDArray[np.float64]:
    if not calendars.holds_dates(stamps):
        return stamps.astype(np.float64)
    ticks = calendars.to_ticks(stamps)[0].astype(np.float64)
    return np.where(np.isnat(stamps), np.nan, ticks) if stamps.dtype.kind == "M" else ticks

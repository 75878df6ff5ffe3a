"""Fit exponents again over the time scales that they share, where their own ranges differ."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.pooling.comparable import ComparableExponent, scales_differ
from xdma.analysis.scaling.fit import counts_and_flags
from xdma.analysis.scaling.stored import StoredCurves
from xdma.kernels.contract import Detrending
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.stats.fit import Estimator, fit_power_law
from xdma.stats.flags import FLAG_DTYPE, Flag
from xdma.typing import Booleans, Floats, Integers

MIN_SHARED_SPAN = 2.0
"""A shared range must reach over this factor to be fitted."""
# An end is taken this much wider, so that rounding does not lose the scale which lies on it.
_MARGIN = 1.02


def shared_range(table: xr.Dataset, members: Hashable) -> list[xr.DataArray]:
    """The ends that the fits along `members` share, where theirs differ; elsewhere NaN."""
    inputs = [(table[name], [members]) for name in ("stderr", "low", "high", "treatment")]
    found = map_cells(_shared_range, inputs, {"low": Output(), "high": Output()})
    return [xr.DataArray(end) for end in found.values()]


def refitted(
    exponent: ComparableExponent, ends: Sequence[xr.DataArray], step_days: float | None
) -> xr.Dataset:
    """The exponent's `table`, over new `ends` wherever they are not NaN and it has a curve."""
    table, curve = exponent.table(step_days), exponent.curve
    if curve is None:
        return table
    stored = StoredCurves(exponent.result)
    estimator = exponent.result.attrs["estimator"]
    refit = _Refit(
        curve["scale"].values.astype(np.int64), stored.detrending, estimator, stored.period
    )
    changed = ("value", "stderr", "low", "high")
    by_cell = [*(table[name] for name in (*changed, "flag", "treatment")), *ends]
    by_cell += [exponent.series_length, xr.DataArray(exponent.spacing(step_days))]
    inputs: list[Any] = [(curve, ["scale"]), *((one, []) for one in by_cell)]
    return table.assign(map_cells(refit, inputs, dict.fromkeys(changed, Output())))


def cells_apart(table: xr.Dataset, members: Hashable) -> xr.DataArray:
    """The cells of a map whose fits along `members` still differ, and so can have no result.

    A lone cell is not among them, nor are any if all are known to differ: those are refused.
    """
    inputs = [(table[name], [members]) for name in ("stderr", "low", "high", "treatment")]
    outputs = dict.fromkeys(("is_apart", "is_shared"), Output(np.bool_))
    is_apart, is_shared = map(xr.DataArray, map_cells(_apart_or_shared, inputs, outputs).values())
    return is_apart & bool(is_apart.size > 1 and (is_shared.chunks or is_shared.any()))


def without_cells(table: xr.Dataset, cells: xr.DataArray) -> xr.Dataset:
    """The `table` with no estimate in these `cells`, and the flag that says why."""
    emptied = {name: table[name].where(~cells) for name in ("value", "stderr", "low", "high")}
    flag = table["flag"].fillna(Flag.NO_DATA).astype(FLAG_DTYPE) | cells * FLAG_DTYPE(
        Flag.TOO_SHORT
    )
    return table.assign(emptied | {"flag": flag})


def _apart_or_shared(
    stderr: Floats, low: Floats, high: Floats, treatment: NDArray[Any]
) -> dict[str, Booleans]:
    low, high = (np.where(stderr > 0, end, np.nan) for end in (low, high))
    is_apart = scales_differ(low, high, treatment)
    return {"is_apart": is_apart, "is_shared": ~is_apart & ((stderr > 0).sum(axis=-1) > 1)}


def _shared_range(
    stderr: Floats, low: Floats, high: Floats, treatment: NDArray[Any]
) -> dict[str, Floats]:
    low, high = (np.where(stderr > 0, end, np.nan) for end in (low, high))
    start, stop = np.fmax.reduce(low, axis=-1), np.fmin.reduce(high, axis=-1)
    is_wanted = scales_differ(low, high, treatment) & (stop >= MIN_SHARED_SPAN * start)
    return {"low": np.where(is_wanted, start, np.nan), "high": np.where(is_wanted, stop, np.nan)}


@dataclass(frozen=True)
class _Refit:
    """Moves an estimate and scales its error as the new range does those of its curve.

    For one series that is just the new fit. A pool keeps what its members' number has gained it.
    """

    scales: Integers
    detrending: Detrending
    estimator: Estimator
    period: int | None

    def __call__(self, sigma: Floats, *by_cell: NDArray[Any]) -> dict[str, Floats]:
        value, stderr, low, high, flag, treatment, start, stop, length, spacing = by_cell
        found = {"value": value, "stderr": stderr, "low": low, "high": high}
        found = {name: values.astype(np.float64) for name, values in found.items()}
        rows = np.flatnonzero(~np.isnan(start) & (stderr > 0))
        if not rows.size:
            return found
        before, after = (
            fit_power_law(
                sigma[rows],
                self.scales,
                *counts_and_flags(length[rows], flag[rows]),
                self.detrending,
                low=(first / spacing)[rows] / _MARGIN,
                high=(last / spacing)[rows] * _MARGIN,
                estimator=self.estimator,
                treatment=treatment[rows],
                period=self.period,
            )
            for first, last in ((low, high), (start, stop))
        )
        found["value"][rows] += after.alpha - before.alpha
        found["stderr"][rows] *= after.alpha_stderr / before.alpha_stderr
        found["low"][rows], found["high"][rows] = start[rows], stop[rows]
        return found

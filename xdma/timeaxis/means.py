"""Weighted means over runs of steps, from partial sums, so that no period is needed whole."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.timeaxis.axis import TimeAxis
from xdma.timeaxis.calendars import DAY
from xdma.timeaxis.periods import open_weekdays, step_moments, step_periods
from xdma.typing import Floats, Integers

BUNDLE_VALUES = 2**18
"""Values are summed this many at a time, so that their float64 copy stays in the cache."""
# 7 of 10 equal weights must reach a coverage of 0.7, however their sum is rounded.
_ROUNDING = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class PeriodMeans:
    """Which steps go into each period's mean, and with what weights. Time is the first axis.

    Examples
    --------
    >>> pairs = PeriodMeans(np.array([0, 2]), np.array([2, 4]), None, np.array([2.0, 2.0]), 0.7)
    >>> pairs.means(np.array([1.0, 3.0, 5.0, np.nan]))
    array([ 2., nan])
    """

    starts: Integers
    stops: Integers
    """Period p takes the steps from `starts[p]` up to `stops[p]`. Periods may share steps."""
    weights: Floats | None
    """The weights of the first period's steps, then of the second's, and so on; None for ones."""
    whole: Floats
    """The sum of weights of each period, if none of it were missing."""
    min_coverage: float

    @property
    def count(self) -> int:
        return self.starts.size

    def coverage(self) -> Floats:
        """The share of each period that has steps, whether or not their values are missing."""
        sizes = self.stops - self.starts
        periods = np.repeat(np.arange(self.count), sizes)
        present = np.bincount(periods, self.weights, minlength=self.count)
        return present / np.where(self.whole > 0, self.whole, np.inf)

    def part(self, periods: slice) -> PeriodMeans:
        """The plan for a run of the periods."""
        first, stop, _ = periods.indices(self.count)
        weights = self.weights
        if weights is not None:
            offsets = _offsets(self.stops - self.starts)
            weights = weights[offsets[first] : offsets[stop]]
        starts, stops, whole = self.starts[periods], self.stops[periods], self.whole[periods]
        return replace(self, starts=starts, stops=stops, weights=weights, whole=whole)

    def partial_sums(self, slab: NDArray[Any], start: int = 0) -> tuple[Integers, Floats, Floats]:
        """What a `slab` that begins with the step `start` adds to the periods that it meets.

        Returns those periods, and for each the weighted sum of the finite values and the sum of
        their weights, both of shape (periods, *cells).
        """
        from scipy.sparse import csr_array

        lows, highs = np.maximum(self.starts, start), np.minimum(self.stops, start + len(slab))
        periods = np.flatnonzero(lows < highs)
        lows, sizes = lows[periods], (highs - lows)[periods]
        steps = _runs(lows - start, sizes)
        if self.weights is None:
            weights = np.ones(steps.size)
        else:
            offsets = _offsets(self.stops - self.starts)[periods]
            weights = self.weights[_runs(offsets + lows - self.starts[periods], sizes)]
        matrix = csr_array((weights, steps, _offsets(sizes)), shape=(periods.size, len(slab)))

        shape = (periods.size, *slab.shape[1:])
        sums, present = np.empty(shape), np.empty(shape)
        if sums.size:
            _sum_by(matrix, *(array.reshape(len(array), -1) for array in (slab, sums, present)))
        return periods, sums, present

    def finish(self, periods: Integers | slice, sums: Floats, weights: Floats) -> Floats:
        """The means of `periods`, from their added partial sums; NaN where too little is there."""
        whole = self.whole[periods].reshape(-1, *[1] * (sums.ndim - 1))
        return covered_mean(sums, weights, self.min_coverage * whole)

    def means(self, slab: NDArray[Any], start: int = 0, periods: slice = slice(None)) -> Floats:
        """The means of `periods`, all of whose steps lie in the `slab` that begins at `start`."""
        plan = self.part(periods)
        met, sums, weights = plan.partial_sums(slab, start)
        found = plan.finish(met, sums, weights)
        if met.size == plan.count:
            return found
        means = np.full((plan.count, *slab.shape[1:]), np.nan)
        means[met] = found
        return means


def covered_mean(sums: Floats, weights: Floats, least: Floats) -> Floats:
    """`sums / weights`, and NaN where the weights are 0 or less than `least`."""
    is_covered = (weights > 0) & (weights >= _ROUNDING * least)
    return np.divide(sums, weights, out=np.full(sums.shape, np.nan), where=is_covered)


def plan_means(
    axis: TimeAxis, starts: Integers, ends: Integers, min_coverage: float
) -> PeriodMeans:
    """Means of an even, dated axis over the periods between the ticks `starts` and `ends`.

    A step belongs wholly to the period in which it lies, and months weigh by their days.
    """
    moments = step_moments(axis, by_trading_day=bool((ends - starts >= DAY).all()))
    # The hour that repeats when summer time ends would otherwise run backwards.
    moments = np.maximum.accumulate(moments)
    firsts, stops = np.searchsorted(moments, starts), np.searchsorted(moments, ends)
    if axis.spacing.rhythm == "months":
        lower, upper = step_periods(axis)
        days = ((upper - lower) / DAY)[_runs(firsts, stops - firsts)]
        return PeriodMeans(firsts, stops, days, (ends - starts) / DAY, min_coverage)
    whole = stops - firsts + _steps_beyond_record(axis, moments, starts, ends)
    return PeriodMeans(firsts, stops, None, whole.astype(np.float64), min_coverage)


def plan_overlaps(
    times: NDArray[Any],
    bounds: tuple[NDArray[Any], NDArray[Any]] | None,
    starts: NDArray[Any],
    ends: NDArray[Any],
    min_coverage: float,
) -> PeriodMeans:
    """Means of samples at the rising `times`, each weighted by its overlap with the period.

    A sample lasts between its `bounds`, or without them halfway to each neighbour. A period that
    holds none of the `times` stays empty: filling it from a thick neighbour would invent memory.
    """
    lower, upper = touching_slices(times) if bounds is None else bounds
    lower, upper = np.minimum(lower, times), np.maximum(upper, times)
    firsts = np.searchsorted(np.maximum.accumulate(upper), starts, side="right")
    stops = np.searchsorted(np.minimum.accumulate(lower[::-1])[::-1], ends)
    is_empty = np.searchsorted(times, starts) == np.searchsorted(times, ends)
    stops = np.where(is_empty, firsts, np.maximum(stops, firsts))
    steps = _runs(firsts, stops - firsts)
    periods = np.repeat(np.arange(starts.size), stops - firsts)
    overlaps = np.minimum(upper[steps], ends[periods]) - np.maximum(lower[steps], starts[periods])
    weights = np.maximum(overlaps, 0).astype(np.float64)
    # Thin samples far apart can only be held to the time that was sampled.
    whole = ends - starts if bounds is None else np.bincount(periods, weights, starts.size)
    return PeriodMeans(firsts, stops, weights, whole.astype(np.float64), min_coverage)


def touching_slices(times: NDArray[Any]) -> tuple[Floats, Floats]:
    """Intervals that meet halfway between the rising `times`; the outer two are symmetric."""
    middles = times[:-1] + np.diff(times) / 2
    edges = np.concatenate([[2 * times[0] - middles[0]], middles, [2 * times[-1] - middles[-1]]])
    return edges[:-1], edges[1:]


def _steps_beyond_record(
    axis: TimeAxis, moments: Integers, starts: Integers, ends: Integers
) -> NDArray[Any]:
    """The steps that each period would also hold, had the record begun earlier and ended later."""
    first, last = moments[0], moments[-1]
    if axis.spacing.rhythm != "trading":
        step = axis.spacing.step or DAY
        before = np.floor(np.maximum(first - starts, 0) / step)
        return before + np.maximum(np.ceil((ends - last) / step) - 1, 0)

    def open_days(since: Any, until: Any) -> Integers:
        begin, end = (np.asarray(ticks // DAY).astype("datetime64[D]") for ticks in (since, until))
        return np.maximum(np.busday_count(begin, end, weekmask=open_weekdays(axis)), 0)

    days = open_days(starts, first) + open_days(last + DAY, ends)
    if not axis.is_intraday:
        return days
    bars = axis.sessions.bars_per_day
    steps = days * bars
    for edge in (first, last):
        held = np.count_nonzero(moments // DAY == edge // DAY)
        holds_day = (starts <= edge) & (edge < ends) & (ends - starts >= DAY)
        steps += holds_day * max(bars - held, 0)
    return steps


def _sum_by(matrix: Any, values: NDArray[Any], sums: Floats, weights: Floats) -> None:
    """Fill `sums` and `weights` (periods, cells) from `values` (steps, cells)."""
    complete = matrix.sum(axis=1)[:, None]
    width = max(BUNDLE_VALUES // len(values), 16)
    for first in range(0, values.shape[1], width):
        cells = slice(first, first + width)
        bundle = np.array(values[:, cells], dtype=np.float64, order="C")
        is_finite = np.isfinite(bundle)
        if is_finite.all():
            weights[:, cells] = complete
        else:
            np.copyto(bundle, 0.0, where=~is_finite)
            weights[:, cells] = matrix @ is_finite.astype(np.float64)
        sums[:, cells] = matrix @ bundle


def _offsets(sizes: Integers) -> Integers:
    return np.append(0, np.cumsum(sizes))


def _runs(firsts: Integers, sizes: Integers) -> Integers:
    """The ranges that begin at `firsts` and have `sizes`, one after the other."""
    offsets = _offsets(sizes)
    return np.repeat(firsts - offsets[:-1], sizes) + np.arange(offsets[-1])

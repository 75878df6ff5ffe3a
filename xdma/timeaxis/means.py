"""Weighted sums over runs of steps, a slab at a time, so that no period is needed whole."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.timeaxis.axis import TimeAxis
from xdma.timeaxis.calendars import DAY
from xdma.timeaxis.periods import open_weekdays, step_moments, step_periods
from xdma.typing import Booleans, Floats, Integers

BUNDLE_VALUES = 2**18
"""Values are summed this many at a time, so that their float64 copy stays in the cache."""
# 7 of 10 equal weights must reach a coverage of 0.7, however their sum is rounded, in float32 too.
_ROUNDING = 1 - 2e-7


@dataclass(frozen=True, eq=False)
class PeriodSums:
    """Which steps go into each period's sum, and with what weights. Time is the first axis.

    Examples
    --------
    >>> pairs = PeriodSums(np.array([0, 2]), np.array([2, 4]), None, np.array([2.0, 2.0]))
    >>> sums, weights = np.zeros((2, 2))
    >>> pairs.add(np.array([1.0, 3.0, 5.0, np.nan]), 0, sums, weights)
    >>> sums, weights
    (array([4., 5.]), array([2., 1.]))
    """

    starts: Integers
    stops: Integers
    """Period p takes the steps from `starts[p]` up to `stops[p]`. Periods may share steps."""
    weights: Floats | None
    """The weights of the first period's steps, then of the second's, and so on; None for ones."""
    whole: Floats
    """The sum of weights of each period, if none of it were missing."""

    @property
    def count(self) -> int:
        return self.starts.size

    def held(self) -> Floats:
        """The weight of the steps that each period has, whether or not their values are missing."""
        periods = np.repeat(np.arange(self.count), self.stops - self.starts)
        return np.bincount(periods, self.weights, minlength=self.count).astype(np.float64)

    def part(self, periods: slice) -> PeriodSums:
        """The plan for a run of the periods."""
        first, stop, _ = periods.indices(self.count)
        weights = self.weights
        if weights is not None:
            offsets = _offsets(self.stops - self.starts)
            weights = weights[offsets[first] : offsets[stop]]
        starts, stops, whole = self.starts[periods], self.stops[periods], self.whole[periods]
        return replace(self, starts=starts, stops=stops, weights=weights, whole=whole)

    def add(self, slab: NDArray[Any], start: int, sums: Floats, weights: Floats) -> None:
        """Add the finite values of a `slab` that begins with the step `start`, and their weights.

        `sums` and `weights` are contiguous, and of the shape (periods, *cells).
        """
        from scipy.sparse import csr_array

        lows, highs = np.maximum(self.starts, start), np.minimum(self.stops, start + len(slab))
        periods = np.flatnonzero(lows < highs)
        lows, sizes = lows[periods], (highs - lows)[periods]
        steps = _runs(lows - start, sizes)
        if self.weights is None:
            factors = np.ones(steps.size)
        else:
            offsets = _offsets(self.stops - self.starts)[periods]
            factors = self.weights[_runs(offsets + lows - self.starts[periods], sizes)]
        if not periods.size or not slab.size:
            return
        matrix = csr_array((factors, steps, _offsets(sizes)), shape=(periods.size, len(slab)))
        values, sums, weights = (array.reshape(len(array), -1) for array in (slab, sums, weights))
        rows: Any = periods
        if periods[-1] - periods[0] < periods.size:  # A slice is added to in place.
            rows = slice(periods[0], periods[-1] + 1)
        complete = matrix.sum(axis=1)[:, None]
        width = max(BUNDLE_VALUES // len(values), 16)
        for first in range(0, values.shape[1], width):
            cells = slice(first, first + width)
            bundle = np.array(values[:, cells], dtype=np.float64, order="C")
            is_finite = np.isfinite(bundle)
            if is_finite.all():
                weights[rows, cells] += complete
            else:
                np.copyto(bundle, 0.0, where=~is_finite)
                weights[rows, cells] += matrix @ is_finite.astype(np.float64)
            sums[rows, cells] += matrix @ bundle


def is_covered(weights: Floats, least: Floats) -> Booleans:
    return (weights > 0) & (weights >= _ROUNDING * least)


def ratio(sums: Floats, weights: Floats) -> Floats:
    """`sums / weights`, and 0 where the weights are 0."""
    return np.divide(sums, weights, out=np.zeros(sums.shape), where=weights > 0)


def plan_sums(axis: TimeAxis, starts: Integers, ends: Integers) -> PeriodSums:
    """Sums of an even, dated axis over the periods between the ticks `starts` and `ends`.

    A step belongs wholly to the period in which it lies, and months weigh by their days.
    """
    moments = step_moments(axis, by_trading_day=bool((ends - starts >= DAY).all()))
    # The hour that repeats when summer time ends would otherwise run backwards.
    moments = np.maximum.accumulate(moments)
    firsts, stops = np.searchsorted(moments, starts), np.searchsorted(moments, ends)
    if axis.spacing.rhythm == "months":
        lower, upper = step_periods(axis)
        days = ((upper - lower) / DAY)[_runs(firsts, stops - firsts)]
        return PeriodSums(firsts, stops, days, (ends - starts) / DAY)
    whole = stops - firsts + _steps_beyond_record(axis, moments, starts, ends)
    return PeriodSums(firsts, stops, None, whole.astype(np.float64))


def plan_overlaps(
    times: NDArray[Any],
    bounds: tuple[NDArray[Any], NDArray[Any]] | None,
    starts: NDArray[Any],
    ends: NDArray[Any],
) -> PeriodSums:
    """Sums of samples at the rising `times`, each weighted by its overlap with the period.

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
    return PeriodSums(firsts, stops, weights, whole.astype(np.float64))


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
        edges = np.stack([starts, ends])
        before = np.floor(np.maximum(first - edges, 0) / step)
        after = np.maximum(np.ceil((edges - last) / step) - 1, 0)
        return before[0] - before[1] + after[1] - after[0]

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


def _offsets(sizes: Integers) -> Integers:
    return np.append(0, np.cumsum(sizes))


def _runs(firsts: Integers, sizes: Integers) -> Integers:
    """The ranges that begin at `firsts` and have `sizes`, one after the other."""
    offsets = _offsets(sizes)
    return np.repeat(firsts - offsets[:-1], sizes) + np.arange(offsets[-1])

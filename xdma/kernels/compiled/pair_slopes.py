"""The slopes between all pairs of samples: counted by sorting, and listed only near their median.

A pair has a slope under b if y - b t falls from its earlier sample to its later one. Those are the
pairs that a stable sort by y - b t exchanges. Samples are paired only within their *run*.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.kernels.compiled.jit import inlined, kernel
from xdma.typing import Floats, Integers

# Up to so many samples, comparing all pairs in vector registers is quicker than merging.
_BLOCK = 128


class Pairs(NamedTuple):
    """What is found of each series."""

    number: Integers
    score: Integers
    """The rising pairs less the falling ones."""
    tie_terms: Floats
    """Σ g (g - 1) (2g + 5) over the runs of g samples, less the same over ties of g values."""
    slopes: Floats
    """(series, room): slopes of consecutive ranks, in any order. The rest is left as it was."""
    first_rank: Integers


class _Series(NamedTuple):
    """The valid samples of one series."""

    values: Floats
    times: Floats
    edges: Integers
    """The first sample of each run, and then the number of samples."""


@kernel()
def list_middle(values: Floats, times: Floats, runs: Integers, upper: bool, found: Pairs) -> None:
    """Fill `found` so that its slopes hold the lower middle one, or else the `upper`.

    `values` is (series, time). `runs` labels the steps in rising order, and time rises in each.
    """
    for row in range(len(values)):
        series = _valid_samples(values[row], times, runs)
        order = np.empty(len(series.values), np.int64)
        falling = _sort(series, 0.0, order)
        count, flat, found.tie_terms[row] = _count_ties(series, order)
        found.number[row], found.score[row] = count, count - flat - 2 * falling
        rank = found.first_rank[row] = (count - 1 + upper) // 2
        if falling <= rank < falling + flat:
            found.slopes[row, : min(2, falling + flat - rank)] = 0
        elif count:
            counts = falling, flat, count
            found.first_rank[row] = _list_around(series, order, counts, rank, found.slopes[row])


@inlined
def _valid_samples(values: Floats, times: Floats, runs: Integers) -> _Series:
    kept, edges = np.empty((2, len(values))), np.empty(len(values) + 1, np.int64)
    count, run_count, run = 0, 0, -1
    for step in range(len(values)):
        if np.isfinite(values[step]):
            if runs[step] != run:
                edges[run_count], run_count, run = count, run_count + 1, runs[step]
            kept[0, count], kept[1, count] = values[step], times[step]
            count += 1
    edges[run_count] = count
    return _Series(kept[0, :count], kept[1, :count], edges[: run_count + 1])


@inlined
def _count_ties(series: _Series, order: Integers) -> tuple[int, int, float]:
    """All pairs, the flat ones, and `Pairs.tie_terms`, from the `order` of the values."""
    count, flat, terms = 0, 0, 0.0
    for run in range(len(series.edges) - 1):
        first, equal = series.edges[run], 0
        for at in range(first + 1, series.edges[run + 1]):
            equal = equal + 1 if series.values[order[at]] == series.values[order[at - 1]] else 0
            count, flat = count + at - first, flat + equal
            # g (g - 1) (2g + 5) is the sum of 6k (k + 2) over k = 0 .. g - 1.
            terms += 6.0 * ((at - first) * (at - first + 2) - equal * (equal + 2))
    return count, flat, terms


@inlined
def _list_around(
    series: _Series, order: Integers, counts: tuple[int, int, int], rank: int, slopes: Floats
) -> int:
    """Close in on the slope of this `rank`, which is not 0, until its neighbours fit in `slopes`.

    `order` is that at the slope 0. Returned is the rank of the least slope that is listed.
    """
    falling, flat, count = counts
    steepest, slope = _slope_sizes(series, order)
    low, under_low, high, under_high = 0.0, falling, steepest, count
    last, under_last = 0.0, falling + flat
    if rank < falling:
        low, under_low, high, under_high = -steepest, 0, 0.0, falling
        slope, under_last = -slope, falling
        for at in range(len(order)):
            order[at] = at
    trial, step = np.empty(len(order), np.int64), 0
    while under_high - under_low > len(slopes):
        step += 1
        # The secant can stall at a tie, so from the eighth on, every second step halves.
        if not low < slope < high or (step >= 8 and step % 2 == 0):
            slope = (low + high) / 2
        if not low < slope < high:  # All the pairs that are left have one slope.
            slopes[: min(2, under_high - rank)] = slope
            return rank
        under = _sort(series, slope, trial)
        if under <= rank:
            low, under_low, order, trial = slope, under, trial, order
        else:
            high, under_high = slope, under
        # Aim a little to the side whose bound is the farther off.
        aim = rank + len(slopes) / 3 * (1 if under_high - rank > rank - under_low else -1)
        rate = (slope - last) / (under - under_last)
        last, under_last, slope = slope, under, slope + (aim - under) * rate
    _list_exchanged(series, high, order, slopes)
    return under_low


@inlined
def _slope_sizes(series: _Series, order: Integers) -> tuple[float, float]:
    """A size that no slope reaches, and one that a trend may well have."""
    values, times, edges = series
    steepest, spread, span = 0.0, 0.0, 0.0
    for run in range(len(edges) - 1):
        first, last = edges[run], edges[run + 1] - 1
        for at in range(first, last):
            steepest = max(steepest, abs(values[at + 1] - values[at]) / (times[at + 1] - times[at]))
        quarter = (last - first) // 4
        spread += values[order[last - quarter]] - values[order[first + quarter]]
        span += times[last] - times[first]
    return 2 * steepest, spread / span / 2


@inlined
def _list_exchanged(series: _Series, slope: float, order: Integers, slopes: Floats) -> None:
    """Sort on from `order` to that at `slope`, and list the slope of each exchanged pair."""
    values, times, edges = series
    listed = 0
    for run in range(len(edges) - 1):
        for at in range(edges[run] + 1, edges[run + 1]):
            later, place = order[at], at
            key = values[later] - slope * times[later]
            while place > edges[run]:
                other = order[place - 1]
                other_key = values[other] - slope * times[other]
                if other_key < key or (other_key == key and other < later):
                    break
                if other < later and listed < len(slopes):  # Rounding may move others.
                    slopes[listed] = (values[later] - values[other]) / (times[later] - times[other])
                    listed += 1
                order[place], place = other, place - 1
            order[place] = later


@kernel()
def _sort(series: _Series, slope: float, order: Integers) -> int:
    """Set `order` to the stable order of y - `slope` t in each run. Count the exchanged pairs."""
    size, exchanged = len(order), 0
    keys, places = np.empty(size), np.empty(_BLOCK, np.int64)
    for at in range(size):
        keys[at] = series.values[at] - slope * series.times[at]
    for run in range(len(series.edges) - 1):
        first, stop = series.edges[run], series.edges[run + 1]
        for start in range(first, stop, _BLOCK):
            block = keys[start : min(start + _BLOCK, stop)]
            for later in range(len(block)):
                key, passed = block[later], 0
                for earlier in range(later):
                    falls = block[earlier] > key
                    places[earlier] += falls
                    passed += falls
                places[later], exchanged = later - passed, exchanged + passed
            for at in range(len(block)):
                order[start + places[at]] = start + at
        width = _BLOCK
        while width < stop - first:
            for start in range(first, stop - width, 2 * width):
                exchanged += _merge(keys, order[start : min(start + 2 * width, stop)], width)
            width *= 2
    return exchanged


@inlined
def _merge(keys: Floats, order: Integers, middle: int) -> int:
    """Merge the two sorted parts of `order` in place. Count the pairs that this exchanges."""
    earlier, left, right, exchanged = order[:middle].copy(), 0, middle, 0
    while left < middle and right < len(order):
        falls = keys[order[right]] < keys[earlier[left]]
        order[left + right - middle] = order[right] if falls else earlier[left]
        exchanged += falls * (middle - left)
        left, right = left + 1 - falls, right + falls
    for at in range(left, middle):
        order[at + right - middle] = earlier[at]
    return exchanged

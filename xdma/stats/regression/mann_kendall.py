"""Sen's slope and the Mann-Kendall test, the usual rank-based companions of a trend.

Both look at all pairs of samples i < j. Sen's slope is the median of (y_j - y_i) / (t_j - t_i).
Kendall's score S is the number of rising pairs less the number of falling ones. For independent
noise, with n samples and ties of g equal values,

    Var S = [n (n - 1) (2n + 5) - Σ g (g - 1) (2g + 5)] / 18,

and (|S| - 1) / √Var S is taken as normal. With a seasonal cycle, only samples of the same phase are
paired, and the scores and variances of the phases are added.

Mann (1945), Econometrica 13, 245; Sen (1968), J. Am. Stat. Assoc. 63, 1379; Hirsch, Slack and Smith
(1982), Water Resour. Res. 18, 107.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Floats, Integers

# With more pairs than this in a series, they are counted by sorting and never listed.
MAX_LISTED_PAIRS = 2**21
_PAIRS_IN_A_BUNDLE = 2**16
# The search for a median slope ends at this share of the range of the values over that of time.
_SLOPE_TOLERANCE = 1e-15


def sen_and_kendall(
    values: NDArray[Any], times: Floats, phases: Integers | None = None
) -> tuple[Floats, Floats]:
    """Sen's slope, and Mann-Kendall's two-sided p-value, for each of `values` (series, time)."""
    from scipy.special import ndtr

    phases = np.zeros(len(times), np.int64) if phases is None else phases
    order = np.argsort(phases, kind="stable")
    times, phases = times[order], phases[order]
    pair_count = int(_pairs_within(np.bincount(phases)))
    pairs = _list_pairs(phases) if pair_count <= MAX_LISTED_PAIRS else None
    slope, score, variance = np.full((3, len(values)), np.nan)
    size = max(1, _PAIRS_IN_A_BUNDLE // max(pair_count, 1))
    for start in range(0, len(values), size):
        rows = slice(start, start + size)
        bundle = values[rows].take(order, axis=1).astype(np.float64)
        bundle[np.isinf(bundle)] = np.nan
        variance[rows] = _score_variance(bundle, phases)
        if pairs is None:
            slope[rows], score[rows] = _by_counting(bundle[0], times, phases)
        elif pair_count:
            slope[rows], score[rows] = _by_listing(bundle, times, *pairs)
    # A series of equal values has no variance, and a score of 0.
    distance = np.maximum(np.abs(score) - 1, 0) / np.sqrt(np.maximum(variance, 1))
    return slope, np.where(np.isnan(slope), np.nan, 2 * ndtr(-distance))


def _pairs_within(sizes: Integers) -> np.integer[Any]:
    return np.sum(sizes * (sizes - 1) // 2)


def _list_pairs(phases: Integers) -> tuple[Integers, Integers]:
    """The earlier and the later sample of every pair within the runs of sorted `phases`."""
    samples = np.arange(len(phases))
    partners = np.searchsorted(phases, phases, side="right") - samples - 1
    earlier = np.repeat(samples, partners)
    first_pair = np.cumsum(partners) - partners
    return earlier, earlier + 1 + np.arange(len(earlier)) - first_pair[earlier]


def _by_listing(
    values: Floats, times: Floats, earlier: Integers, later: Integers
) -> tuple[Floats, Floats]:
    slopes = values.take(later, axis=1) - values.take(earlier, axis=1)
    slopes /= times[later] - times[earlier]
    score = np.count_nonzero(slopes > 0, axis=1) - np.count_nonzero(slopes < 0, axis=1)
    slopes.sort(axis=1)  # NaN goes last.
    count = np.count_nonzero(~np.isnan(slopes), axis=1)
    middle = np.stack([(count - 1) // 2, count // 2], axis=1)
    return np.take_along_axis(slopes, middle, axis=1).mean(axis=1), score


def _by_counting(values: Floats, times: Floats, phases: Integers) -> tuple[float, float]:
    """By bisection: the slopes under b are the falling pairs of y - b t."""
    valid = ~np.isnan(values)
    values, times, phases = values[valid], times[valid], phases[valid]
    pair_count = int(_pairs_within(np.bincount(phases)))
    if not pair_count:
        return np.nan, np.nan
    falling, rising = _falling_pairs(values, phases), _falling_pairs(-values, phases)
    values, times = values - np.median(values), times - times.mean()
    steepest = np.ptp(values) / np.diff(np.sort(times)).min()
    tolerance = _SLOPE_TOLERANCE * np.ptp(values) / np.ptp(times)

    @cache
    def slopes_under(slope: float) -> int:
        return _falling_pairs(values - slope * times, phases)

    def slope_of_rank(rank: int) -> float:
        if falling <= rank < pair_count - rising:
            return 0.0
        low, high = (-steepest, 0.0) if rank < falling else (0.0, steepest)
        while high - low > tolerance and low < (middle := (low + high) / 2) < high:
            low, high = (middle, high) if slopes_under(middle) <= rank else (low, middle)
        return (low + high) / 2

    median = (slope_of_rank((pair_count - 1) // 2) + slope_of_rank(pair_count // 2)) / 2
    return median, rising - falling


def _falling_pairs(values: Floats, phases: Integers) -> int:
    """The pairs within the runs of sorted `phases` whose later value is the smaller."""
    from scipy.stats import kendalltau

    # The sort is stable, so only those pairs change places. Kendall's τ counts them in n log n.
    order = np.lexsort((values, phases))
    tau = kendalltau(np.arange(len(order)), order, method="asymptotic").statistic
    return round(len(order) * (len(order) - 1) * (1 - tau) / 4)


def _score_variance(values: Floats, phases: Integers) -> Floats:
    order = np.lexsort((values, np.broadcast_to(phases, values.shape)))
    ordered = np.take_along_axis(values, order, axis=1)
    samples = np.arange(values.shape[1])
    place_in_phase = samples - np.searchsorted(phases, phases)
    repeats = (ordered == np.roll(ordered, 1, axis=1)) & (place_in_phase > 0)
    place_in_tie = samples - np.maximum.accumulate(np.where(repeats, 0, samples), axis=1)
    # n (n - 1) (2n + 5) / 18 is the sum of k (k + 2) / 3 over k = 0 .. n - 1.
    terms = place_in_phase * (place_in_phase + 2.0) - place_in_tie * (place_in_tie + 2.0)
    return np.sum(terms, axis=1, where=~np.isnan(ordered)) / 3

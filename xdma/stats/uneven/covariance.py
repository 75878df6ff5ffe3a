"""The covariance of means of continuous fractional Gaussian noise over any intervals.

For the means over [a, b] and [c, d], and 0 < H < 2, it is, up to a constant,

    K = ( |b - c|^2H + |a - d|^2H - |a - c|^2H - |b - d|^2H ) / ( 2 (1 - H) (b - a) (d - c) ).

For H > 1 this holds for combinations whose weights sum to 0. Between intervals that are far
apart, the four terms cancel and rounding ruins them. There K is the mean of

    H (2H - 1) / (1 - H) |t - s|^(2H - 2)

over both, which is expanded in the moments of t - s about the distance of the centres. The same
expansion serves two whole runs of samples. Runs that are too near are halved until they are far
apart or single samples, so the work grows only in proportion to the samples.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xdma.stats.uneven.intervals import Intervals
from xdma.typing import Floats, Integers

# Two runs are far apart if their centres are this many times the sum of their radii apart.
_FAR_APART = 4.0
_BUNDLE_PAIRS = 2**16


class _Runs(NamedTuple):
    """Runs of consecutive samples, each as a distribution of weight over time."""

    weight: Floats
    centre: Floats
    radius: Floats
    moments: Floats
    """(3, runs): the second, third and fourth about the centre."""

    @classmethod
    def of(cls, intervals: Intervals, edges: Integers) -> _Runs:
        samples, firsts = slice(edges[0], edges[-1]), edges[:-1] - edges[0]
        starts, ends = intervals.starts[samples], intervals.ends[samples]
        middles = ((starts + ends) / 2 - intervals.times[0]) / intervals.span
        halves, weights = (ends - starts) / 2 / intervals.span, intervals.weights[samples]
        weight = np.add.reduceat(weights, firsts)
        centre = np.add.reduceat(weights * middles, firsts) / weight
        offset = middles - centre.repeat(np.diff(edges))
        square, own = offset**2, halves**2 / 3
        powers = [
            square + own,
            offset * (square + 3 * own),
            square * (square + 6 * own) + 1.8 * own**2,
        ]
        moments = np.array([np.add.reduceat(weights * one, firsts) for one in powers]) / weight
        return cls(weight, centre, np.maximum.reduceat(np.abs(offset) + halves, firsts), moments)


class _Pairs(NamedTuple):
    """Pairs of runs, each of which adds `repeats` times to an `entry` of the upper triangle."""

    left: Integers
    right: Integers
    entry: Integers
    repeats: Floats

    def take(self, chosen: np.ndarray) -> _Pairs:
        return _Pairs(*(part[chosen] for part in self))  # type: ignore[arg-type]

    def halved(self, children: Integers) -> _Pairs:
        """The pairs of their halves. Those of run r are `children[r]` up to `children[r + 1]`."""
        parts = []
        for first, second in ((0, 0), (0, 1), (1, 0), (1, 1)):
            left, right = children[self.left] + first, children[self.right] + second
            exists = (left < children[self.left + 1]) & (right < children[self.right + 1])
            # Within one run, a pair of different halves stands for its mirror image too.
            repeats = self.repeats * np.where((self.left == self.right) & (left < right), 2, 1)
            parts.append(_Pairs(left, right, self.entry, repeats).take(exists & (left <= right)))
        return _Pairs(*map(np.concatenate, zip(*parts, strict=True)))  # type: ignore[arg-type]


def power_law_covariances(intervals: Intervals, exponents: Floats) -> Iterator[Floats]:
    """For each of the `exponents`, the matrix K of the means of `intervals`, whose span is 1."""
    rows, columns = np.triu_indices(intervals.count)
    totals = np.zeros((len(exponents), len(rows)))
    for runs, far, near in _settled_pairs(intervals.joined(), rows, columns):
        weight, log_distance, moments = _far_terms(runs, far)
        near_weight, lags = _near_terms(runs, near)
        for hurst, total in zip(exponents, totals, strict=True):
            power = 2 * hurst - 2
            binomials = np.cumprod((power - np.arange(4)) / np.arange(1, 5))[1:]
            terms = weight * np.exp(power * log_distance) * (1 + binomials @ moments)
            np.add.at(total, far.entry, hurst * (2 * hurst - 1) * terms)
            terms = near_weight * (np.array([1, 1, -1, -1]) @ lags ** (2 * hurst)) / 2
            np.add.at(total, near.entry, terms)
    entries = np.empty((intervals.count,) * 2, np.int64)
    entries[rows, columns] = entries[columns, rows] = np.arange(len(rows))
    for hurst, total in zip(exponents, totals, strict=True):
        yield (total / (1 - hurst)).take(entries)


def residual_covariance(covariance: Floats, columns: Floats, coefficients: Floats) -> Floats:
    """That of y - `columns` @ `coefficients` @ y, from the `covariance` of y."""
    cross = covariance @ coefficients.T
    cross -= columns @ (coefficients @ cross) / 2
    removed = np.hstack([columns, cross]) @ np.hstack([cross, columns]).T
    return np.subtract(covariance, removed, out=removed)


def _settled_pairs(
    intervals: Intervals, rows: Integers, columns: Integers
) -> Iterator[tuple[_Runs, _Pairs, _Pairs]]:
    """Runs, with pairs of them that are far apart, and pairs that are near but single samples.

    The other pairs are halved a bundle at a time, depth first, so that few exist at once.
    """
    edges = np.append(intervals.firsts, intervals.times.size)
    waiting = [(edges, _Pairs(rows, columns, np.arange(len(rows)), np.ones(len(rows))))]
    while waiting:
        edges, pairs = waiting.pop()
        # Only the runs that the bundle reaches are kept.
        first = pairs.left.min()
        edges = edges[first : pairs.right.max() + 2]
        pairs = pairs._replace(left=pairs.left - first, right=pairs.right - first)
        if pairs.entry.size > _BUNDLE_PAIRS:
            halves = np.array_split(np.argsort(pairs.left, kind="stable"), 2)
            waiting += [(edges, pairs.take(half)) for half in halves]
            continue
        runs, is_single = _Runs.of(intervals, edges), np.diff(edges) == 1
        distance = np.abs(runs.centre[pairs.right] - runs.centre[pairs.left])
        is_far = distance > _FAR_APART * (runs.radius[pairs.left] + runs.radius[pairs.right])
        is_near = ~is_far & is_single[pairs.left] & is_single[pairs.right]
        yield runs, pairs.take(is_far), pairs.take(is_near)
        if (is_open := ~is_far & ~is_near).any():
            finer = np.union1d(edges, (edges[:-1] + edges[1:]) // 2)
            waiting.append((finer, pairs.take(is_open).halved(np.searchsorted(finer, edges))))


def _far_terms(runs: _Runs, pairs: _Pairs) -> tuple[Floats, Floats, Floats]:
    """With the moments of t - s, over the same powers of the distance."""
    distance = runs.centre[pairs.right] - runs.centre[pairs.left]
    left, right = runs.moments[:, pairs.left], runs.moments[:, pairs.right]
    moments = np.array(
        [
            (right[0] + left[0]) / distance**2,
            (right[1] - left[1]) / distance**2 / distance,
            (right[2] + left[2] + 6 * right[0] * left[0]) / (distance**2) ** 2,
        ]
    )
    weight = pairs.repeats * runs.weight[pairs.left] * runs.weight[pairs.right]
    return weight, np.log(np.abs(distance)), moments


def _near_terms(runs: _Runs, pairs: _Pairs) -> tuple[Floats, Floats]:
    """With the four lags between the ends of two single samples."""
    distance = runs.centre[pairs.right] - runs.centre[pairs.left]
    left, right = runs.radius[pairs.left], runs.radius[pairs.right]
    lags = np.abs(distance + np.array([left + right, -left - right, left - right, right - left]))
    # Where two slices touch, a small power would blow the rounding of their lag up.
    lags[lags < 1e-6 * np.minimum(left, right)] = 0
    weight = pairs.repeats * runs.weight[pairs.left] * runs.weight[pairs.right]
    return weight / (4 * left * right), lags

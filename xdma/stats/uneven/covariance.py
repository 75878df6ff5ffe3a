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

from typing import NamedTuple

import numpy as np

from xdma.stats.uneven.intervals import Intervals
from xdma.typing import Floats, Integers

# Two runs are far apart if their centres are this many times the sum of their radii apart.
_FAR_APART = 4.0


class _Runs(NamedTuple):
    """Runs of consecutive samples, each as a distribution of weight over time."""

    weight: Floats
    centre: Floats
    radius: Floats
    moments: Floats
    """(3, runs): the second, third and fourth about the centre."""

    @classmethod
    def of(cls, middles: Floats, halves: Floats, weights: Floats, edges: Integers) -> _Runs:
        firsts = edges[:-1]
        weight = np.add.reduceat(weights, firsts)
        centre = np.add.reduceat(weights * middles, firsts) / weight
        offset = middles - centre.repeat(np.diff(edges))
        square, own = offset**2, halves**2 / 3
        powers = [
            square + own,
            offset * (square + 3 * own),
            square * (square + 6 * own) + 1.8 * own**2,
        ]
        moments = np.add.reduceat(weights * np.array(powers), firsts, axis=1) / weight
        return cls(weight, centre, np.maximum.reduceat(np.abs(offset) + halves, firsts), moments)


class _Pairs(NamedTuple):
    """Pairs of runs, each of which adds `repeats` times to the `entry` of the flat matrix."""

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


class PowerLawCovariance:
    """Call it with an exponent for the matrix K of the means of `intervals`, whose span is 1."""

    def __init__(self, intervals: Intervals) -> None:
        self._size = size = intervals.count
        middles = ((intervals.starts + intervals.ends) / 2 - intervals.times[0]) / intervals.span
        halves = (intervals.ends - intervals.starts) / 2 / intervals.span
        edges = np.append(intervals.firsts, middles.size)
        rows, columns = np.triu_indices(size)
        # The matrix is added to its transpose in the end, which doubles the diagonal.
        pairs = _Pairs(rows, columns, rows * size + columns, np.where(rows == columns, 0.5, 1.0))
        self._far: list[tuple[Integers, Floats, Floats, Floats]] = []
        self._near: list[tuple[Integers, Floats, Floats]] = []
        while pairs.entry.size:
            runs, is_single = (
                _Runs.of(middles, halves, intervals.weights, edges),
                np.diff(edges) == 1,
            )
            distance = np.abs(runs.centre[pairs.right] - runs.centre[pairs.left])
            is_far = distance > _FAR_APART * (runs.radius[pairs.left] + runs.radius[pairs.right])
            is_near = ~is_far & is_single[pairs.left] & is_single[pairs.right]
            self._far.append(_far_terms(runs, pairs.take(is_far)))
            self._near.append(_near_terms(runs, pairs.take(is_near)))
            finer = np.union1d(edges, (edges[:-1] + edges[1:]) // 2)
            pairs = pairs.take(~is_far & ~is_near).halved(np.searchsorted(finer, edges))
            edges = finer

    def __call__(self, hurst: float) -> Floats:
        power, flat = 2 * hurst - 2, np.zeros(self._size**2)
        binomials = np.cumprod((power - np.arange(4)) / np.arange(1, 5))[1:]
        for entry, weight, log_distance, moments in self._far:
            terms = weight * np.exp(power * log_distance) * (1 + binomials @ moments)
            np.add.at(flat, entry, hurst * (2 * hurst - 1) * terms)
        for entry, weight, lags in self._near:
            np.add.at(flat, entry, weight * (np.array([1, 1, -1, -1]) @ lags ** (2 * hurst)) / 2)
        half = flat.reshape(self._size, self._size) / (1 - hurst)
        return half + half.T


def _far_terms(runs: _Runs, pairs: _Pairs) -> tuple[Integers, Floats, Floats, Floats]:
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
    return pairs.entry, weight, np.log(np.abs(distance)), moments


def _near_terms(runs: _Runs, pairs: _Pairs) -> tuple[Integers, Floats, Floats]:
    """With the four lags between the ends of two single samples."""
    distance = runs.centre[pairs.right] - runs.centre[pairs.left]
    left, right = runs.radius[pairs.left], runs.radius[pairs.right]
    lags = np.abs(distance + np.array([left + right, -left - right, left - right, right - left]))
    # Where two slices touch, a small power would blow the rounding of their lag up.
    lags[lags < 1e-6 * np.minimum(left, right)] = 0
    weight = pairs.repeats * runs.weight[pairs.left] * runs.weight[pairs.right]
    return pairs.entry, weight / (4 * left * right), lags

"""σ² of many overlapping ranges of steps, from residuals that they share.

A residual depends only on the steps under it, so one pass of the filter and one running sum of
squares serve every range. But their rounding errors are set by the largest values in the pass. A
range's σ² is therefore accepted only if it stands well above them, and the other ranges get
shorter passes of their own, which in the end leave out whatever was too large.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xdma.kernels.contract import Booleans, Detrending, Engine, Floats, Integers
from xdma.kernels.pipeline import SAFE_MAGNITUDE, tile_slices
from xdma.kernels.ranges import Ranges
from xdma.kernels.weights import step_weights

LEAST_RANGES = 24
"""Fewer ranges than this are measured faster one by one than by a pass that they share."""

# A range's least share of the squares in its pass, and its least σ over the largest step. Either
# leaves σ about ten digits.
LEAST_SHARE = 1e-5
LEAST_SIGMA = 1e-5


@dataclass(frozen=True)
class SlidingVariance:
    """For a moving `detrending`. With `is_noise` a range is a series, else a profile's steps."""

    engine: Engine
    scales: Integers
    detrending: Detrending
    is_noise: bool

    def __call__(self, ranges: Ranges, wanted: Booleans) -> tuple[Floats, Booleans]:
        """σ² (scales, ranges), and which of the `wanted` (series, ranges in time order) have it.

        σ² is NaN where a scale does not fit. A wanted range has at least one step.
        """
        variance = np.full((len(self.scales), wanted.size), np.nan)
        done = np.zeros(wanted.size, dtype=bool)
        most = wanted.shape[-1]
        while most >= LEAST_RANGES and (pending := wanted & ~done.reshape(wanted.shape)).any():
            for heads, counts in _runs(pending, most, ranges):
                members = np.arange(counts.sum()) + np.repeat(
                    heads - counts.cumsum() + counts, counts
                )
                unbroken = members[-1] - members[0] == len(members) - 1 == counts.sum() - 1
                place = slice(members[0], members[-1] + 1) if unbroken else members
                variance[:, place], done[place] = self._pass(ranges.select(members), counts)
            most //= 2
        return variance, done

    def _pass(self, ranges: Ranges, counts: Integers) -> tuple[Floats, Booleans]:
        """Filter one row of steps for each run of `counts` ranges."""
        last = counts.cumsum() - 1
        starts, stops = ranges.first[last + 1 - counts], ranges.stop[last]
        width = int((stops - starts).max())
        rows = ranges.values[np.minimum(starts[:, None] + np.arange(width), stops[:, None] - 1)]
        if self.is_noise or self.detrending.blind_degree >= 0:
            rows -= rows.mean(axis=-1, keepdims=True)
        floor = np.repeat((LEAST_SIGMA * np.abs(rows).max(axis=-1)) ** 2, counts)
        floor += SAFE_MAGNITUDE**-4

        # Places in the flattened running sums, whose rows are one longer.
        shift = np.repeat(np.arange(len(rows)) * (width + 1) - starts, counts)
        first, stop = ranges.first + shift, ranges.stop + shift
        sums = np.zeros((len(rows), width + 1))
        means = None
        if self.is_noise and self.detrending.blind_degree < 0:
            _accumulate(rows, sums)
            means = (sums.take(stop) - sums.take(first)) / ranges.sizes
        first += self.is_noise  # The first value only sets the level of the profile.

        variance = np.full((len(self.scales), len(first)), np.nan)
        trusted = np.ones(len(first), dtype=bool)
        for found, scale in zip(
            variance, self.scales[self.scales <= width + 1].tolist(), strict=False
        ):
            residuals = self.engine.residuals(rows, scale, self.detrending)
            end = np.maximum(stop + (2 - scale), first)
            residual_counts = end - first
            totals = _accumulate(residuals**2, sums)
            squares = sums.take(end) - sums.take(first)
            if means is not None:
                # This filter sees the mean, which each range removes for itself.
                offset = means * step_weights(scale, self.detrending).sum()
                _accumulate(residuals, sums)
                plain = sums.take(end) - sums.take(first)
                squares += offset * (residual_counts * offset - 2 * plain)
            absent = residual_counts == 0
            squares[absent] = np.nan
            np.divide(squares, residual_counts, out=found)
            trusted &= (squares > np.repeat(LEAST_SHARE * totals, counts)) & (
                found > floor
            ) | absent
        return variance, trusted


def _accumulate(terms: Floats, sums: Floats) -> Floats:
    """Write the running sums of `terms` after the leading zero of `sums`; return the totals."""
    np.cumsum(terms, axis=-1, out=sums[:, 1 : terms.shape[-1] + 1])
    return sums[:, terms.shape[-1]].copy()


def _runs(pending: Booleans, most: int, ranges: Ranges) -> Iterator[tuple[Integers, Integers]]:
    """The heads and lengths of runs of at most `most` pending ranges, in batches of like span."""
    opens = pending.copy()
    opens[:, 1:] &= ~pending[:, :-1]
    opens[:, ::most] = pending[:, ::most]
    heads = np.flatnonzero(opens)
    counts = np.add.reduceat(pending.ravel(), heads, dtype=np.int64)
    heads, counts = heads[counts >= LEAST_RANGES], counts[counts >= LEAST_RANGES]
    octaves = np.frexp(ranges.stop[heads + counts - 1] - ranges.first[heads])[1]
    for octave in np.unique(octaves).tolist():
        alike = np.flatnonzero(octaves == octave)
        for batch in tile_slices(len(alike), 1 << octave):
            yield heads[alike[batch]], counts[alike[batch]]

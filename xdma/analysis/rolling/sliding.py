"""σ of many overlapping ranges of steps, from residuals that they share.

A residual depends only on the steps under it, so one pass of the filter and one running sum of
squares serve every range. But their rounding errors are set by the largest values in the pass. A
range's σ is therefore accepted only if it stands well above them, and the other ranges get
shorter passes of their own, which in the end leave out whatever was too large.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from xdma.analysis.rolling.ranges import Ranges
from xdma.kernels import diagnostics
from xdma.kernels.bundles import bundle_slices
from xdma.kernels.contract import Detrending, Engine
from xdma.kernels.pipeline import SAFE_MAGNITUDE
from xdma.kernels.weights import step_weights
from xdma.typing import Booleans, Floats, Integers

MIN_RANGES = 24
"""Fewer ranges than this are measured faster one by one than by a pass that they share."""

# A range's least share of the squares in its pass, and its least σ over the largest step. Either
# leaves σ about ten digits.
MIN_SHARE = 1e-4
MIN_SIGMA = 1e-7


def sliding_sigma(
    engine: Engine,
    ranges: Ranges,
    wanted: Booleans,
    scales: Integers,
    detrending: Detrending,
    *,
    is_noise: bool,
) -> tuple[Floats, Booleans, Booleans]:
    """σ (scales, ranges), whether a range's variance is uneven, and which ranges have got both.

    `wanted` is (series, ranges in time order). With `is_noise` a range is a series to be summed,
    else the steps of a profile. A wanted range has at least one step. σ is NaN where a scale does
    not fit.
    """
    sigma = np.full((len(scales), wanted.size), np.nan)
    uneven, done = np.zeros((2, wanted.size), dtype=bool)
    most = wanted.shape[-1]
    while most >= MIN_RANGES and (pending := wanted & ~done.reshape(wanted.shape)).any():
        for members, counts in _runs(pending, most, ranges):
            shared = _Pass(engine, ranges.select(members), counts, detrending, is_noise)
            for row, scale in zip(sigma, scales.tolist(), strict=True):
                row[members] = shared.sigma(scale)
            uneven[members] = shared.has_uneven_variance()
            done[members] = ~shared.doubtful
        most //= 2
    return sigma, uneven, done


class _Pass:
    """One row of steps for each run of `counts` consecutive ranges."""

    def __init__(
        self,
        engine: Engine,
        ranges: Ranges,
        counts: Integers,
        detrending: Detrending,
        is_noise: bool,
    ) -> None:
        self.engine, self.counts, self.detrending = engine, counts, detrending
        last = counts.cumsum() - 1
        starts, stops = ranges.first[last + 1 - counts], ranges.stop[last]
        width = int((stops - starts).max())
        places = np.minimum(starts[:, None] + np.arange(width), stops[:, None] - 1)
        self.rows = ranges.values[places]
        sees_mean = detrending.blind_degree < 0
        if is_noise or not sees_mean:
            self.rows -= self.rows.mean(axis=-1, keepdims=True)
        least_sigma = MIN_SIGMA * np.abs(self.rows).max(axis=-1) + SAFE_MAGNITUDE**-2
        self.least_squares = least_sigma**2 * ranges.sizes.max()
        self.doubtful = np.zeros(len(ranges.first), dtype=bool)

        self.sums = np.zeros((len(counts), width + 1))
        # Where each range starts in the flattened running sums.
        self.first = ranges.first + np.repeat(np.arange(len(counts)) * (width + 1) - starts, counts)
        self.means = None
        if is_noise and sees_mean:
            self.means = self._sums(self.rows, ranges.sizes) / ranges.sizes
        self.first += is_noise  # The first value only sets the level of the profile.
        self.points = ranges.sizes + (not is_noise)
        self.fewest_points = self.points.min()

    def sigma(self, scale: int) -> Floats:
        """σ of each range. Those where it may have lost digits are marked as `doubtful`."""
        residuals = self.engine.residuals(self.rows, scale, self.detrending)
        sizes = self.detrending.residual_count(self.points, scale)
        squares = self._sums(residuals**2, sizes)
        least = MIN_SHARE * self.sums[:, residuals.shape[-1]] + self.least_squares
        if self.means is not None:
            # Each range removes its own mean, which this filter would pass on.
            offset = self.means * step_weights(scale, self.detrending).sum()
            squares += offset * (sizes * offset - 2 * self._sums(residuals, sizes))
        # An overflow gives NaN, which compares as false.
        doubtful = ~(squares > np.repeat(least, self.counts))
        self.doubtful |= doubtful if scale <= self.fewest_points else doubtful & (sizes > 0)
        squares /= sizes
        return np.sqrt(squares, out=squares)

    def has_uneven_variance(self) -> Booleans:
        """What `Engine.diagnose` says of each range, from running sums in place of its own."""
        sizes = np.abs(np.diff(self.rows, axis=-1))
        sizes /= np.maximum(sizes.max(axis=-1, keepdims=True, initial=0), np.finfo(float).tiny)
        running = np.zeros((2, *self.sums.shape))
        np.cumsum([sizes, sizes**2], axis=-1, out=running[..., 1 : sizes.shape[-1] + 1])
        counts = np.maximum(self.points - 2, 0)
        same_counts = counts.min() == counts.max()
        edges = _segment_edges(counts[:1] if same_counts else counts)
        size, squares = (
            np.diff(one.take(self.first + edges, mode="clip"), axis=0) for one in running
        )
        lengths = np.diff(edges, axis=0)
        weights = np.broadcast_to(1 / np.maximum(lengths, 1), size.shape)
        return diagnostics.has_uneven_variance(
            counts.astype(np.float64),
            np.count_nonzero(lengths, axis=0).astype(np.float64),
            size.sum(axis=0),
            squares.sum(axis=0),
            np.einsum("kr,kr,kr->r", size, size, weights),
            np.einsum("kr,kr,kr->r", squares, squares, weights),
        )

    def _sums(self, terms: Floats, sizes: Integers) -> Floats:
        """The sums of `sizes` terms from the start of each range."""
        np.cumsum(terms, axis=-1, out=self.sums[:, 1 : terms.shape[-1] + 1])
        sums = self.sums.take(self.first + sizes, mode="clip")
        sums -= self.sums.take(self.first, mode="clip")
        return sums


def _segment_edges(counts: Integers) -> Integers:
    """(segments + 1, ranges): where `diagnostics.step_sums` cuts so many differences."""
    unit, segments = diagnostics.SEGMENT_UNIT, diagnostics.SEGMENTS
    starts = counts * np.arange(segments)[:, None] // segments // unit * unit
    return np.concatenate([starts, counts[None]])


def _runs(
    pending: Booleans, most: int, ranges: Ranges
) -> Iterator[tuple[Integers | slice, Integers]]:
    """Runs of at most `most` pending ranges, in bundles of like span: members and lengths."""
    opens = pending.copy()
    opens[:, 1:] &= ~pending[:, :-1]
    opens[:, ::most] = pending[:, ::most]
    heads = np.flatnonzero(opens)
    counts = np.add.reduceat(pending.ravel(), heads, dtype=np.int64)
    heads, counts = heads[counts >= MIN_RANGES], counts[counts >= MIN_RANGES]
    octaves = np.frexp(ranges.stop[heads + counts - 1] - ranges.first[heads])[1]
    for octave in np.unique(octaves).tolist():
        alike = np.flatnonzero(octaves == octave)
        for bundle in bundle_slices(len(alike), 1 << octave):
            yield _members(heads[alike[bundle]], counts[alike[bundle]]), counts[alike[bundle]]


def _members(heads: Integers, counts: Integers) -> Integers | slice:
    total = counts.sum()
    if heads[0] + total == heads[-1] + counts[-1]:
        return slice(heads[0], heads[0] + total)
    return np.arange(total) + np.repeat(heads - (counts.cumsum() - counts), counts)

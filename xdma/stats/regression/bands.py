"""The power of the residuals in bands of frequency, and what any noise would put there.

The residuals are closed up over their gaps and expanded in cosines, whose coefficients are nearly
independent under a smooth spectrum. Each coefficient is still a weighted sum on the true time
axis, as the slope is. The squared Fourier transform of those weights is its *window*, and its
variance is the integral of the window against the noise's spectrum, whatever the gaps.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from xdma.kernels.contract import Floats, Integers
from xdma.stats.regression.line import Line

MOST_GROUPS = 2048
"""A longer series is averaged down to this: its faster wiggles say nothing about a trend."""

# Bounds the transforms of a few values that are spread over a very long axis.
_MOST_BINS = 8 * MOST_GROUPS
# Cosine 0 is the mean, and cosine 1 is all but the trend itself.
_FIRST_COSINE = 2
_BANDS_PER_OCTAVE = 2
# The cycle of a record of two or three years takes some narrow bands away almost whole.
_LEAST_SURVIVING_SHARE = 0.2


class Bands:
    """The bands of the series whose valid samples lie at `positions` of a regular axis.

    Valid samples are averaged in *groups* of equal count, and the axis is cut into *bins* of equal
    length. Frequencies are in cycles per bin. In a short record, a bin or group is one sample.
    """

    def __init__(self, positions: Integers, line: Line) -> None:
        count, offsets = len(positions), positions - positions[0]
        group_size = -(-count // MOST_GROUPS)
        groups = np.minimum(np.arange(count) // group_size, count // group_size - 1)
        self._group_sizes = np.bincount(groups)
        self._edges = _band_edges(len(self._group_sizes))
        bin_size = max(group_size, offsets[-1] // _MOST_BINS + 1)
        bins = offsets // bin_size
        self.span = int(bins[-1]) + 1
        """Bins from the first valid sample to the last."""

        probes = _probes(len(self._group_sizes)) / self._group_sizes[:, None]
        weights, energy = _weights_on_axis(probes, groups, bins, line)
        share = _add_pairs(energy) / _add_pairs(self._group_sizes @ probes**2)
        self._kept = share > _LEAST_SURVIVING_SHARE
        self.freedom = (np.diff(self._edges) * share)[self._kept]
        """The degrees of freedom that the line and the cycle leave in each band."""
        self.slowest = self._edges[:-1][self._kept] / (2 * self.span)
        """The frequency at which each band starts, if the samples are spread evenly."""

        weights = np.vstack([weights.T, np.bincount(bins, line.lever) / line.leverage])
        windows = _windows(weights, np.append(energy, 1 / line.leverage) * bin_size)
        self.windows = np.vstack([_add_pairs(windows[:-1])[self._kept], windows[-1]])
        """(bands + 1, frequencies), at `window_frequencies`. The last row is the slope's."""

    def powers(self, residuals: Floats) -> Floats:
        """The sum of squared cosine coefficients in each band, as (series, bands)."""
        from scipy.fft import dct

        sizes = self._group_sizes
        if len(sizes) < residuals.shape[1]:
            residuals = np.add.reduceat(residuals, np.cumsum(sizes) - sizes, axis=1) / sizes
        squares = np.square(dct(residuals, norm="ortho"))
        return np.add.reduceat(squares, self._edges[:-1], axis=1)[:, self._kept]


def window_frequencies(count: int) -> Floats:
    """Where the `count` values of a window lie.

    The first stands for all noise too slow to be resolved, which looks like a random trend. At
    1/2π of the spacing, it cancels the leading error of the sum for a power-law spectrum.
    """
    return np.append(1 / (2 * np.pi), np.arange(1, count)) / (2 * (count - 1))


def _band_edges(count: int) -> Integers:
    steps = round(_BANDS_PER_OCTAVE * np.log2(count / _FIRST_COSINE))
    edges = _FIRST_COSINE * (count / _FIRST_COSINE) ** (np.arange(steps + 1) / steps)
    return np.unique(np.rint(edges).astype(np.int64))


@lru_cache(maxsize=32)
def _probes(count: int) -> Floats:
    """(count, 2 × bands): for each band, two sums of its cosines that stand in for all of them.

    They are a chirp and its quadrature. Together they cover the band and the record evenly, so
    their variances add up to nearly those of the band's cosines, at a fraction of the cost.
    """
    from scipy.fft import idct

    edges = _band_edges(count)
    sizes = np.diff(edges)
    cosines = np.arange(edges[0], count)
    band = np.repeat(np.arange(len(sizes)), sizes)
    angle = np.pi * (cosines - edges[band] + 0.5) ** 2 / (2 * sizes[band])
    coefficients = np.zeros((2 * len(sizes), count))
    coefficients[2 * band, cosines] = np.cos(angle)
    coefficients[2 * band + 1, cosines] = np.sin(angle)
    return np.ascontiguousarray(idct(coefficients, norm="ortho").T)


def _weights_on_axis(
    probes: Floats, groups: Integers, bins: Integers, line: Line
) -> tuple[Floats, Floats]:
    """What `probes` (groups, probes) of the residuals are as weights on the data themselves.

    That is `line.fit(probes[groups].T)`, summed in each bin, and its sum of squares; but the
    (samples, probes) array is never formed.
    """
    phase_sums = _sum_by(line.phases, probes, groups)
    phase_means = phase_sums / line.phase_counts[:, None]
    slopes = np.bincount(groups, line.lever) @ probes / line.leverage
    weights = _sum_by(bins, probes, groups)
    weights -= _sum_by(bins, phase_means, line.phases)
    weights -= np.outer(np.bincount(bins, line.lever), slopes)
    removed = (phase_sums * phase_means).sum(axis=0) + slopes**2 * line.leverage
    return weights, np.bincount(groups) @ probes**2 - removed


def _sum_by(labels: Integers, table: Floats, rows: Integers) -> Floats:
    """The sum of `table[rows]` for each label."""
    from scipy.sparse import coo_array

    return coo_array((np.ones(len(labels)), (labels, rows))) @ table


def _windows(weights: Floats, totals: Floats) -> Floats:
    """The one-sided windows of zero-sum `weights` (rows, bins), which add up to `totals`."""
    from scipy.fft import rfft

    span = weights.shape[1]
    # At least twice the span, and from few enough lengths that their tables can be kept.
    unit = 2 ** (span.bit_length() - 1)
    length = unit * -(-2 * span // unit)
    windows = np.abs(rfft(weights * np.sqrt(2 / length), length)) ** 2
    windows[:, 0] = (weights @ np.arange(span)) ** 2 / length**3
    # What varies inside a bin is missing so far. It meets the fastest noise.
    windows[:, -1] += totals - windows[:, 1:].sum(axis=1)
    return windows


def _add_pairs(rows: Floats) -> Floats:
    return rows[::2] + rows[1::2]

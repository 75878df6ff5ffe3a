"""A regression whose gaps are too long to be closed up and forgotten.

The residuals are still closed up and expanded in cosines. But each coefficient is a weighted sum of
the data on the true time axis, as the estimate of a contrast is. The squared Fourier transform of
those weights is its *window*, and its variance is the integral of the window against the spectrum.
That holds whatever the gaps, the regressors and the cycle, at a few milliseconds for each design.
"""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from xdma.stats.noise.cosines import (
    band_products,
    group_cosines,
    group_sizes,
    group_sums,
    residual_sums,
)
from xdma.stats.noise.curve import MAX_DEGREE, SIZE_PRIOR, Curve
from xdma.stats.noise.least_squares import DesignMatrix
from xdma.stats.noise.likelihood import Bands, BandSums, Fit, Likelihood, Table
from xdma.stats.noise.spectra import onto_nodes
from xdma.stats.regression.prior import MAX_COSINES, MODEL_ERROR, TrendModels
from xdma.typing import Floats, Integers

# Cosine 0 is the mean, and cosine 1 is all but a trend.
_FIRST_COSINE = 2
_BANDS_PER_OCTAVE = 2
_MIN_GROUPS = 64
# The regressors, or the cycle of a record of two or three years, take some bands almost whole.
_MIN_SURVIVING_SHARE = 0.2
# Noise this many times slower than a band has leaked into it across a gap, and counts with this
# share. It comes in a few lumps, such as the jump across the gap, so it is usually well under its
# mean. Its absence must not count as evidence against the models that have much slow noise.
_LEAK_REACH = 4
_LEAK_SHARE = 0.25
_RIDGE = 1e-12


def bin_count(span: Integers) -> Integers:
    """Into how many bins of equal length an axis of `span` steps is cut."""
    return -(-span // -(-span // MAX_COSINES))


class Windowed:
    """As `ClosedUp`, for one design with any gaps.

    The valid samples are averaged in *groups* of equal count, and the axis is cut into *bins* of
    equal length. In a short record, a group or a bin is one sample.
    """

    def __init__(
        self,
        design: DesignMatrix,
        curve: Curve,
        contrasts: Floats,
        models: TrendModels,
        has_jumps: bool = False,
    ) -> None:
        self._positions = positions = np.flatnonzero(design.valid[0])
        offsets, count = positions - positions[0], len(positions)
        bin_size = offsets[-1] // MAX_COSINES + 1
        bins = offsets // bin_size
        size = min(round(count / len(np.unique(bins))), max(count // _MIN_GROUPS, 1))
        self._sizes = group_sizes(count, count // size)
        self.edges = _band_edges(len(self._sizes))

        probes = _probes(len(self._sizes)) / self._sizes[:, None]
        weights, energy = _weights_on_axis(probes, self._sizes, bins, design)
        share = _add_pairs(energy) / _add_pairs(self._sizes @ probes**2)
        self.freedom = np.diff(self.edges) * np.where(share > _MIN_SURVIVING_SHARE, share, 0)
        """The degrees of freedom that the regression leaves in each band."""

        estimators = design.weights(contrasts)[0][:, positions]
        weights = np.hstack([weights, _sum_by(bins, estimators.T, np.arange(count))]).T
        totals = np.append(energy, np.vecdot(estimators, estimators)) * bin_size
        windows, self.frequencies = _windows(weights, totals)
        self.band_windows = _add_pairs(windows[: len(energy)])
        """(bands, frequencies): of the sum of squares in each band."""
        self.contrast_windows = windows[len(energy) :]

        cosines = 2 * weights.shape[1] * self.frequencies
        is_leak = cosines < self.edges[:-1, None] / _LEAK_REACH
        typical = self.band_windows * np.where(is_leak, _LEAK_SHARE, 1)
        # The models are those of a nearby length, so their time is stretched to fit the record.
        on_nodes = onto_nodes(
            np.vstack([typical, self.contrast_windows]), cosines / (2 * models.edges[-1])
        )
        table, variances = np.split(models.noise.variances(on_nodes), [len(typical)])
        table[self.freedom == 0] = 1  # These bands have no weight.
        self.table = Table(table / np.maximum(self.freedom, _MIN_SURVIVING_SHARE)[:, None])
        self.variances = variances[None] * models.allowance / self.table.scale
        """(1, contrasts, models), for noise of unit amplitude."""
        self._gains, self.has_jumps = curve.gains, has_jumps
        self._terms = self._whole_terms = self._cosines(design.residuals(curve.terms))
        if has_jumps:
            # The faster cosines of a term are those of its jumps, across a gap or from one of a few
            # cycles to the next. Slow noise jumps there too, and would pass for a curve.
            self._terms = self._terms * (np.arange(len(self._sizes)) <= MAX_DEGREE)
        self._likelihood = self._likelihood_with(self._terms)
        self.bands = self._likelihood.bands

    def sums(self, residuals: Floats) -> BandSums:
        return residual_sums(self._cosines(residuals), self._terms, self.edges)

    def fit(self, residuals: Floats) -> Fit:
        return self._likelihood(self.sums(residuals))

    def fit_whole_terms(self, residuals: Floats) -> Fit:
        """For the curve's coefficients, which its slow cosines alone cannot tell apart."""
        sums = residual_sums(self._cosines(residuals), self._whole_terms, self.edges)
        return self._whole_likelihood(sums)

    @cached_property
    def _whole_likelihood(self) -> Likelihood:
        return self._likelihood_with(self._whole_terms)

    def _likelihood_with(self, terms: Floats) -> Likelihood:
        frequency = (self.edges[:-1] + self.edges[1:]) / (2 * len(self._sizes))
        gram = band_products(terms, terms, self.edges)
        # A term that the regressors explain leaves nothing, and must not divide by that.
        gram += _RIDGE / len(self._positions) * np.eye(gram.shape[1])[..., None]
        bands = Bands(self.freedom[None], frequency[None], gram, self._gains, SIZE_PRIOR)
        return Likelihood(self.table, bands, MODEL_ERROR)

    def _cosines(self, rows: Floats) -> Floats:
        return group_cosines(rows.take(self._positions, axis=-1), len(self._sizes))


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
    probes: Floats, sizes: Integers, bins: Integers, design: DesignMatrix
) -> tuple[Floats, Floats]:
    """What `probes` (groups, probes) of the residuals are as weights on the data themselves.

    These are the residuals of the probes under the same regression. Returned are their sums in
    each bin and their sums of squares; the (samples, probes) array is never formed.
    """
    groups = np.repeat(np.arange(len(sizes)), sizes)
    phases, basis = design.phases.labels[design.valid[0]], design.basis[0][:, design.valid[0]]
    phase_sums = _sum_by(phases, probes, groups)
    phase_means = phase_sums / np.maximum(np.bincount(phases), 1)[:, None]
    coordinates = group_sums(basis, sizes) @ probes
    weights = _sum_by(bins, probes, groups)
    weights -= _sum_by(bins, phase_means, phases)
    weights -= _sum_by(bins, basis.T, np.arange(len(bins))) @ coordinates
    removed = np.sum(phase_sums * phase_means, axis=0) + np.sum(coordinates**2, axis=0)
    return weights, sizes @ probes**2 - removed


def _sum_by(labels: Integers, table: Floats, rows: Integers) -> Floats:
    """The sum of `table[rows]` for each label."""
    from scipy.sparse import coo_array

    return coo_array((np.ones(len(labels)), (labels, rows))) @ table


def _windows(weights: Floats, totals: Floats) -> tuple[Floats, Floats]:
    """The windows of zero-sum `weights` (rows, bins), adding up to `totals`; and their frequencies.

    The first value stands for all noise too slow to be resolved, which looks like a random trend.
    At 1/2π of the spacing, it cancels the leading error of the sum for a power-law spectrum.
    """
    from scipy.fft import next_fast_len, rfft

    span = weights.shape[1]
    length = 2 * next_fast_len(span, real=True)
    windows = np.abs(rfft(weights * np.sqrt(2 / length), length)) ** 2
    windows[:, 0] = (weights @ np.arange(span)) ** 2 / length**3
    # What varies inside a bin is missing so far. It meets the fastest noise.
    windows[:, -1] = np.maximum(totals - windows[:, 1:-1].sum(axis=1), 0)
    return windows, np.append(1 / (2 * np.pi), np.arange(1, windows.shape[1])) / length


def _add_pairs(rows: Floats) -> Floats:
    return rows[::2] + rows[1::2]

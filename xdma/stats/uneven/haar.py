"""Haar fluctuations of uneven samples, and what a model expects of them.

At the time scale τ, the record is cut into bins of that length. The fluctuation is the root mean
square of the differences between the means of neighbouring bins. Under a power law it grows as
τ^(H - 1). Bins that are empty, or whose samples are much thicker than τ, are left out.
"""

from __future__ import annotations

import numpy as np

from xdma.stats.uneven.covariance import residual_covariance
from xdma.stats.uneven.intervals import Intervals, bin_numbers
from xdma.typing import Floats

SCALES_IN_RECORD = 3
"""The longest time scale fits into the record this many times."""
_SCALES_PER_OCTAVE = 2
# The shortest time scale is resolved by this share of the steps.
_RESOLVED_SHARE = 0.25
# The samples of a bin may reach over this many times its length.
_MAX_REACH = 2.0


def scale_range(intervals: Intervals) -> tuple[float, float]:
    """The time scales that a fit speaks for: from the typical step to a third of the record."""
    return float(np.median(np.diff(intervals.centres))), intervals.span / SCALES_IN_RECORD


def time_scales(intervals: Intervals) -> Floats:
    shortest = float(np.quantile(np.diff(intervals.centres), _RESOLVED_SHARE))
    octaves = max(np.log2(intervals.span / SCALES_IN_RECORD / shortest), 0)
    return shortest * 2 ** np.linspace(0, octaves, int(_SCALES_PER_OCTAVE * octaves) + 1)


class Haar:
    """The differences at each of `scales`, of means less their polynomial of `degree`."""

    def __init__(self, intervals: Intervals, scales: Floats, degree: int) -> None:
        from scipy.sparse import csr_array

        self._polynomials = intervals.polynomials(degree)
        self._coefficients = intervals.least_squares(degree)
        starts = np.minimum.reduceat(intervals.starts, intervals.firsts)
        ends = np.maximum.reduceat(intervals.ends, intervals.firsts)
        self._differences = []
        for scale in scales:
            bins = bin_numbers(intervals.centres, scale)
            numbers, firsts, row = np.unique(bins, return_index=True, return_inverse=True)
            shares = intervals.durations / np.add.reduceat(intervals.durations, firsts)[row]
            means = csr_array((shares, (row, np.arange(row.size))))
            reach = np.maximum.reduceat(ends, firsts) - np.minimum.reduceat(starts, firsts)
            is_resolved = reach <= _MAX_REACH * scale
            before = np.flatnonzero((np.diff(numbers) == 1) & is_resolved[:-1] & is_resolved[1:])
            self._differences.append(means[before + 1] - means[before] if before.size else None)

    def mean_squares(self, means: Floats) -> Floats:
        """(series, scales), from (series, means). NaN where a scale has no difference."""
        residuals = np.ascontiguousarray(
            means.T - self._polynomials @ (self._coefficients @ means.T)
        )
        found = np.full((len(means), len(self._differences)), np.nan)
        for column, differences in enumerate(self._differences):
            if differences is not None:
                found[:, column] = np.mean((differences @ residuals) ** 2, axis=0)
        return found

    def expected(self, covariance: Floats) -> tuple[Floats, Floats]:
        """The expectation of `mean_squares`, and the degrees of freedom of the χ² most like it.

        With M for the covariance of the differences, those are (tr M)² / tr M².
        """
        residual = residual_covariance(covariance, self._polynomials, self._coefficients)
        squares, freedom = np.full((2, len(self._differences)), np.nan)
        for column, differences in enumerate(self._differences):
            if differences is not None:
                own = differences @ (differences @ residual).T
                squares[column] = own.diagonal().mean()
                freedom[column] = own.trace() ** 2 / np.vdot(own, own)
        return squares, freedom


def misfit_tails(observed: Floats, expected: Floats, freedom: Floats) -> tuple[Floats, Floats]:
    """The probabilities of a smaller, and of a greater, mean square than is `observed`."""
    from scipy.special import chdtr, chdtrc

    statistic = freedom * observed / expected
    return chdtr(freedom, statistic), chdtrc(freedom, statistic)

"""Ordinary least squares on a design matrix and a mean for each phase of the seasonal cycle.

The means are fitted jointly with the regressors. Subtracting a climatology first would take part of
a trend with it, since the later phases of a year are also its later times. Without a cycle, all
samples are of one phase.
"""

from __future__ import annotations

import numpy as np

from xdma.kernels.phases import Phases
from xdma.typing import Booleans, Floats, Integers

COLLINEAR_SHARE = 1e-6
"""A regressor depends on the others if they leave less than this share of its spread."""

# What arithmetic may leave of a constant regressor, as a share of its size.
_ROUNDING = 1e-13


class DesignMatrix:
    """A design matrix on the valid samples, factorised as X = Q R by Gram and Schmidt's method.

    `regressors` is (series, regressors, time) and `valid` is (series, time). Where all series
    share either, its first axis has length 1. Arrays along time are 0 in the gaps.
    """

    def __init__(self, regressors: Floats, valid: Booleans, phases: Phases) -> None:
        self.regressors, self.valid, self.phases = regressors, valid, phases
        self.is_complete = bool(valid.all())
        self.phase_counts = phases.sums(valid)
        self.sample_count = np.count_nonzero(valid, axis=1)
        self.fitted_phases = np.count_nonzero(self.phase_counts, axis=1)
        size = regressors.shape[1]
        self.freedom = self.sample_count - self.fitted_phases - size

        self.basis, self._regressor_levels = self._less_phase_means(regressors * valid[:, None])
        """Q, as (series, regressors, time)."""
        self.inverse = np.tile(np.eye(size), (len(self.basis), 1, 1))
        """R⁻¹, which takes coordinates in the basis to coefficients of the regressors."""
        self.is_singular = np.zeros(len(self.basis), bool)
        highest, lowest = regressors.max(axis=-1), regressors.min(axis=-1)
        rounding = _ROUNDING * np.maximum(highest, -lowest) * np.sqrt(valid.shape[1])
        least_norms = COLLINEAR_SHARE * (highest - lowest) + rounding
        for index in range(size):
            column = self.basis[:, index]
            for earlier in range(index):
                overlap = np.vecdot(self.basis[:, earlier], column)[:, None]
                column -= overlap * self.basis[:, earlier]
                self.inverse[..., index] -= overlap * self.inverse[..., earlier]
            norm = np.sqrt(np.vecdot(column, column))
            self.is_singular |= norm <= least_norms[:, index]
            # NaN passes quietly through all that follows, where 0 would not.
            norm[self.is_singular] = np.nan
            column /= norm[:, None]
            self.inverse[..., index] /= norm[:, None]

    def fit(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """The coefficients, the intercept and the residuals of `values` (series, time).

        The intercept is the fitted value, averaged over the phases, where every regressor is 0.
        """
        residuals, level = self._less_phase_means(values[:, None])
        coordinates = residuals @ self.basis.mT
        residuals -= np.einsum("...ij,...jt->...it", coordinates, self.basis)
        coefficients = (coordinates @ self.inverse.mT)[:, 0]
        intercept = level[:, 0] - np.vecdot(coefficients, self._regressor_levels)
        return coefficients, intercept, residuals[:, 0]

    def residuals(self, rows: Floats) -> Floats:
        """What the fit leaves of `rows` (series, rows, time), which are 0 in the gaps."""
        centred = self._less_phase_means(rows)[0]
        return centred - centred @ self.basis.mT @ self.basis

    def weights(self, contrasts: Floats) -> Floats:
        """(series, contrasts, time): each contrast's estimate is this weighted sum of the data."""
        return contrasts @ self.inverse @ self.basis

    def _less_phase_means(self, rows: Floats) -> tuple[Floats, Floats]:
        """`rows` (series, rows, time) less their mean in each phase; and the mean of the means."""
        means = self.phases.sums(rows) / np.maximum(self.phase_counts, 1)[:, None]
        centred = rows - self.phases.spread(means)
        if not self.is_complete:
            centred *= self.valid[:, None]
        return centred, means.sum(axis=-1) / self.fitted_phases[:, None]


def without_cycle(predictors: Floats, labels: Integers) -> Floats:
    """`predictors` (..., time) less their own seasonal cycle, with their level and drift kept.

    Beside a mean for each phase this changes no coefficient. But the restricted likelihood would
    take a predictor's cycle, such as that of CO₂, for information about its coefficient.
    """
    phases = Phases(labels)
    counts = np.maximum(np.bincount(labels), 1)
    steps = np.arange(len(labels), dtype=np.float64)
    year = min(phases.count, len(labels) // 2)
    # The phase means of a smooth curve differ by its mean slope, which is no part of a cycle.
    rise = predictors[..., -year:].mean(axis=-1) - predictors[..., :year].mean(axis=-1)
    means = phases.sums(predictors - rise[..., None] * steps / (len(labels) - year)) / counts
    return predictors - phases.spread(means - means.mean(axis=-1, keepdims=True))


def dependent_columns(regressors: Floats, labels: Integers) -> list[int]:
    """The first few of `regressors` (regressors, time) of which one follows from the others.

    One alone is constant within each phase. None means that the design has full rank.
    """
    valid, phases = np.ones((1, len(labels)), bool), Phases(labels)

    def is_singular(columns: list[int]) -> bool:
        return bool(DesignMatrix(regressors[None, columns], valid, phases).is_singular[0])

    for last in range(len(regressors)):
        if is_singular(columns := list(range(last + 1))):
            for column in range(last):
                if is_singular(fewer := [other for other in columns if other != column]):
                    columns = fewer
            return columns
    return []

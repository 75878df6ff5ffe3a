"""Each series' least-squares fit, and how well each noise model fits what is left."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from xdma.stats.noise.cosines import group_size
from xdma.stats.noise.curve import Curve, forced_curve
from xdma.stats.noise.least_squares import DesignMatrix
from xdma.stats.noise.likelihood import Array, Fit, Misfit
from xdma.stats.noise.sampling import BundleFit, Regressors, Sampling
from xdma.stats.regression.closed_up import ClosedUp, complete_line
from xdma.stats.regression.prior import MAX_COSINES, TrendModels, models_length, trend_models
from xdma.stats.regression.windows import Windowed, bin_count
from xdma.typing import Booleans, Floats

MIN_FREEDOM = 8
"""A test needs this many valid samples beyond one for each mean and coefficient that is fitted."""
MAX_SHIFT_TO_CLOSE_UP = 0.1
"""Gaps are long if closing them up moves samples by more than this share of the record."""
MAX_SHIFT_TO_SHARE = 0.04
"""Up to this shift, a line and a curve look as they do without gaps, and share that likelihood."""
MIN_YEARS_TO_CLOSE_UP = 4
"""The cycle of a shorter record mixes the bands, which only the exact windows allow for."""


class NoiseModel(NamedTuple):
    """What the residuals are taken to be."""

    first_degree: int = 2
    """Of the forced curve. It is 1 where no regressor is a line."""
    stationary: bool = False
    shared: TrendModels | None = None
    """Without these, each series has the fixed prior and the table of its own length, and so
    depends on no other series."""


class NoiseEvidence(NamedTuple):
    """Of one bundle."""

    design: DesignMatrix
    curve: Curve
    least_squares: BundleFit
    models: TrendModels
    route: ClosedUp | Windowed
    fit: Fit
    misfit: Misfit

    def posterior(self) -> tuple[Array, Floats]:
        """The weights (series, sizes, models), and each series' probability of having a curve."""
        weights = self.fit.weights(self.misfit.tempering, self.models.prior)
        by_size = np.vecdot(weights, np.ones_like(weights[0, 0])).astype(np.float64)
        total = by_size.sum(axis=1)
        weights *= (1 / total).astype(weights.dtype)[:, None, None]
        return weights, 1 - by_size[:, 0] / total

    def fit_of_curve(self) -> Fit:
        """The fit from which to take the curve's coefficients."""
        if isinstance(self.route, Windowed) and self.route.has_jumps:
            return self.route.fit_whole_terms(self.least_squares.residuals)
        return self.fit


def can_be_tested(sampling: Sampling, regressors: Regressors) -> Booleans:
    return sampling.sample_count - sampling.phase_count - regressors.size >= MIN_FREEDOM


def noise_evidence(
    sampling: Sampling,
    regressors: Regressors,
    contrasts: Floats,
    noise: NoiseModel,
    *,
    always_windowed: bool = False,
) -> Iterator[NoiseEvidence]:
    count, shift = sampling.sample_count, sampling.closing_shift(MAX_SHIFT_TO_SHARE)
    has_jumps = shift > MAX_SHIFT_TO_CLOSE_UP
    has_jumps |= count < MIN_YEARS_TO_CLOSE_UP * sampling.phase_count
    windowed = has_jumps | always_windowed
    closed_count = count // group_size(count, MAX_COSINES)
    lengths = models_length(
        np.where(windowed, bin_count(np.maximum(sampling.span, 1)), closed_count)
    )
    is_line = regressors.size == 1 and noise.first_degree == 2
    shares = (count < sampling.span) & is_line & ~windowed & (shift <= MAX_SHIFT_TO_SHARE)
    lines: dict[int, tuple[Curve, ClosedUp]] = {}
    tested = can_be_tested(sampling, regressors)
    for cohort in sampling.cohorts(regressors, tested, 2 * lengths + shares, windowed, shares):
        first, design = cohort.rows[0], cohort.design
        length = int(lengths[first])
        models = noise.shared or trend_models(length, noise.stationary)
        route: ClosedUp | Windowed
        if shares[first]:
            if length not in lines:
                lines[length] = complete_line(models)
            curve, line = lines[length]
            route = ClosedUp(design, curve, contrasts, models, like=line)
        else:
            curve = forced_curve(design, noise.first_degree)
            given = design, curve, contrasts, models
            is_windowed = windowed[first]
            route = Windowed(*given, bool(has_jumps[first])) if is_windowed else ClosedUp(*given)
        for found in sampling.fits(cohort):
            # NaN passes quietly through all that follows, where 0 would not.
            found.residuals[~found.is_noisy] = np.nan
            fit = route.fit(found.residuals)
            yield NoiseEvidence(design, curve, found, models, route, fit, fit.misfit())

"""Least-squares estimates of contrasts, and their errors, for many series with any gaps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdma.kernels.phases import Phases
from xdma.stats.flags import FLAG_DTYPE, POOR_FIT_LEVEL, Flag, Flags, flag_where
from xdma.stats.noise.curve import MAX_DEGREE, legendre_terms
from xdma.stats.noise.least_squares import DesignMatrix
from xdma.stats.noise.likelihood import Array
from xdma.stats.noise.sampling import Regressors, Sampling
from xdma.stats.regression import uncertainty
from xdma.stats.regression.change_search import best_change
from xdma.stats.regression.control import Pieces, control_error
from xdma.stats.regression.evidence import NoiseEvidence, NoiseModel, can_be_tested, noise_evidence
from xdma.stats.regression.uncertainty import StandardError, posterior_mean
from xdma.typing import Booleans, Floats, Integers

CURVED_PROBABILITY = 0.85
"""A record is flagged `curved` if it has a forced curve with more than this probability."""
SMOOTH_SHARE = 0.9
"""An estimate is itself that of a bend if polynomials hold this share of its weights."""
# The conditional error is used if it is under this share of the plain one, and gaps are few.
_USEFUL_SHARE = 0.9
_MAX_ROUGHNESS = 1.25


@dataclass(frozen=True)
class Assessment:
    """What is found for each series. The first five are (series, contrasts)."""

    value: Floats
    error: StandardError
    offset: Floats
    """The part of the error that the residuals show, and that is not in `error`."""
    ar1_error: StandardError
    white_error: StandardError
    intercept: Floats
    noise_hurst: Floats
    """The posterior mean of the noise's exponent at the longest time scales."""
    flag: Flags

    @property
    def errors(self) -> tuple[StandardError, ...]:
        return self.error, self.ar1_error, self.white_error


def are_smooth(regressors: Floats, contrasts: Floats) -> Booleans:
    """(designs, contrasts): which estimates are those of a line or a bend, in a complete record.

    Whatever the forced curve adds to such an estimate is what it is there to measure. To any other,
    such as that of a jump or of an index's effect, the curve adds an error.
    """
    length = regressors.shape[-1]
    valid = np.ones((len(regressors), length), bool)
    weights = DesignMatrix(regressors, valid, Phases(np.zeros(length, np.int64))).weights(contrasts)
    polynomials = legendre_terms(np.linspace(-1, 1, length), 0)[: min(MAX_DEGREE, length // 3) + 1]
    inside = np.square(weights @ np.linalg.qr(polynomials.T)[0]).sum(axis=-1)
    return inside > SMOOTH_SHARE * np.vecdot(weights, weights)


def assess(
    sampling: Sampling,
    regressors: Regressors,
    contrasts: Floats,
    noise: NoiseModel = NoiseModel(),  # noqa: B008
    *,
    smooth: Booleans | bool = True,
    conditional: bool = False,
    control: Pieces | None = None,
) -> Assessment:
    """Estimate `contrasts` (contrasts, regressors), which are weighted sums of the coefficients.

    The steps are taken as evenly spaced for the noise. `smooth` is `are_smooth` for each series.
    With `conditional`, the error of any other contrast is `uncertainty.conditional_error` wherever
    that is the smaller. With a `control`, the noise is that of its pieces.
    """
    count = len(sampling.values)
    value, *errors = np.full((7, count, len(contrasts)), np.nan)
    error, ar1_error, white_error = (StandardError(*errors[at : at + 2]) for at in (0, 2, 4))
    offset = np.zeros_like(value)
    intercept, noise_hurst = np.full((2, count), np.nan)
    flag = np.where(sampling.is_empty, Flag.NO_DATA, Flag.TOO_SHORT).astype(FLAG_DTYPE)
    smooth = np.broadcast_to(smooth, value.shape)
    for evidence in noise_evidence(
        sampling, regressors, contrasts, noise, always_windowed=control is not None
    ):
        design, _, found, models, route, fit, misfit = evidence
        rows, unit = found.rows, found.unit[:, None]
        value[rows] = unit * (found.coefficients @ contrasts.T)
        intercept[rows] = found.unit * found.intercept
        weights, curve_probability = evidence.posterior()
        if control is None:
            noise_hurst[rows] = posterior_mean(models.hurst.astype(weights.dtype), weights)
            averaged = uncertainty.model_average_error(
                fit, route.variances, weights, misfit.tempering
            )
        else:
            averaged, noise_hurst[rows] = control_error(evidence, contrasts, control)
        for index in np.flatnonzero(~smooth[rows].all(axis=0)):
            contrast, is_rough = contrasts[index], ~smooth[rows, index]
            size, freedom = averaged.size[:, index], averaged.freedom[:, index]
            size[:] = np.hypot(size, is_rough * _error_from_curve(evidence, contrast, weights))
            if conditional and control is None and fit.likelihood.bands.regressor_count:
                given, shown = _given_the_residuals(evidence, contrast, weights)
                # The generalized estimate can be the poorer, as the fastest bands count little.
                better = is_rough & (given.size < _USEFUL_SHARE * size)
                size[better], freedom[better] = given.size[better], given.freedom[better]
                offset[rows[better], index] = (found.unit * shown)[better]
        is_tested = found.is_noisy
        textbook = _textbook_errors(design, found.residuals, contrasts)
        for target, source in zip(
            (error, ar1_error, white_error), (averaged, *textbook), strict=True
        ):
            target.size[rows] = np.where(is_tested[:, None], unit * source.size, np.nan)
            target.freedom[rows] = source.freedom
        flag[rows] = (
            flag_where(~is_tested, Flag.CONSTANT)
            | flag_where(is_tested & np.isnan(noise_hurst[rows]), Flag.TOO_SHORT)
            | flag_where(misfit.p_value < POOR_FIT_LEVEL, Flag.NO_NOISE_MODEL)
            | flag_where(curve_probability > CURVED_PROBABILITY, Flag.CURVED)
        )
    return Assessment(value, error, offset, ar1_error, white_error, intercept, noise_hurst, flag)


def search_change(
    sampling: Sampling, regressors: Regressors, times: Floats, *, jump: bool
) -> tuple[Integers, Floats]:
    """As `change_search.best_change`, for every series. One that cannot be tested gets step 0."""
    steps = np.zeros(len(sampling.values), np.int64)
    path_length = np.full(len(steps), np.nan)
    for cohort in sampling.cohorts(regressors, can_be_tested(sampling, regressors)):
        for found in sampling.fits(cohort):
            steps[found.rows], path_length[found.rows] = best_change(
                cohort.design, found.residuals, times, jump=jump
            )
    return steps, path_length


def _error_from_curve(evidence: NoiseEvidence, contrast: Floats, weights: Array) -> Floats:
    """The root mean square of what the forced curve adds to the estimate of `contrast`."""
    fit, design = evidence.fit_of_curve(), evidence.design
    per_term = np.vecdot(evidence.curve.terms, design.weights(contrast[None]))
    mean, variance = fit.effect(
        np.pad(per_term, [(0, 0), (fit.likelihood.bands.regressor_count, 0)])
    )
    return np.sqrt(posterior_mean(mean**2 + variance, weights))


def _given_the_residuals(
    evidence: NoiseEvidence, contrast: Floats, weights: Array
) -> tuple[StandardError, Floats]:
    design = evidence.design
    direction = np.pad(contrast @ design.inverse, [(0, 0), (0, evidence.curve.terms.shape[1])])
    error, offset = uncertainty.conditional_error(
        evidence.fit, direction, weights, evidence.misfit.tempering
    )
    # A regressor jumps across a gap, and the likelihood would take that for information.
    size = np.where(_roughness(design) <= _MAX_ROUGHNESS, error.size, np.inf)
    return error._replace(size=size), offset


def _roughness(design: DesignMatrix) -> Floats:
    """Σ s² / Σ s over the distances s between valid samples: 1 without gaps."""
    distances = (np.diff(np.flatnonzero(valid)) for valid in design.valid)
    return np.array([each @ each / each.sum() for each in distances])


def _textbook_errors(
    design: DesignMatrix, residuals: Floats, contrasts: Floats
) -> tuple[StandardError, StandardError]:
    """For AR(1) noise, and for white noise."""
    squares = np.vecdot(residuals, residuals)[:, None]
    weight_squares = np.sum(np.square(contrasts @ design.inverse), axis=-1)
    freedom = design.freedom[:, None].astype(np.float64)
    correlation = _lagged_products(residuals, design)[:, None] / squares
    effective = uncertainty.ar1_freedom(correlation, freedom, contrasts.shape[1] + 1)
    return (
        uncertainty.white_noise_error(squares, effective, weight_squares),
        uncertainty.white_noise_error(squares, freedom, weight_squares),
    )


def _lagged_products(residuals: Floats, design: DesignMatrix) -> Floats:
    """The sum of each valid residual times the valid one before it."""
    if design.is_complete:
        return np.vecdot(residuals[:, 1:], residuals[:, :-1])
    closed = residuals[np.broadcast_to(design.valid, residuals.shape)]
    counts = np.broadcast_to(design.sample_count, len(residuals))
    starts = np.cumsum(counts) - counts
    products = closed * np.roll(closed, 1)
    products[starts] = 0
    return np.add.reduceat(products, starts)

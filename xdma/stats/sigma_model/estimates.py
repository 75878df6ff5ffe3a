"""Exponents and misfits under the model, from its tables.

Products are taken with einsum, which starts no threads and gives each cell the same rounding
whichever cells lie beside it.
"""

from __future__ import annotations

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from xdma.stats.sigma_model.tables import ModelTable
from xdma.typing import Floats, Integers

_GAUSS_NEWTON_STEPS = 3


class ErrorBar(NamedTuple):
    stderr: Floats
    low: Floats
    high: Floats


class ModelFit(NamedTuple):
    """The fit by generalized least squares, one row for each cell."""

    alpha: Floats
    row: Integers
    """The row of the table that was used."""
    misfit: Floats
    """(cells, tested - 2): independent standard normals if the model holds."""


def unbiased_alpha(slope: Floats, table: ModelTable) -> Floats:
    """The α that solves E slope(α) = `slope`; past the table, the slope less its last bias."""
    return _invert(slope, table.slope_mean, table.alphas)


def slope_error_bar(
    slope: Floats,
    unbiased: Floats,
    widening: Floats,
    table: ModelTable,
    confidence: float,
    *,
    corrected: bool,
) -> ErrorBar:
    """The standard error of the plain or the `corrected` slope, and the interval of both.

    The corrected slope's error is the plain one's over d E slope / dα.
    """
    spread = table.slope_spread
    if corrected:
        spread = spread * np.gradient(table.alphas) / np.gradient(table.slope_mean)
    stderr = np.interp(unbiased, table.alphas, spread) * widening
    low, high = _interval(slope, table.slope_mean, table.slope_spread, table.alphas, confidence)
    return ErrorBar(stderr, *(unbiased + (end - unbiased) * widening for end in (low, high)))


def model_error_bar(
    alpha: Floats, widening: Floats, table: ModelTable, confidence: float
) -> ErrorBar:
    """The standard error and the interval of the `alpha` of a `ModelFit`."""
    stderr = np.interp(alpha, table.alphas, table.step_spread) * widening
    low, high = _interval(alpha, table.alphas, table.step_spread, table.alphas, confidence)
    return ErrorBar(stderr, *(alpha + (end - alpha) * widening for end in (low, high)))


def fit_model(log_sigma: Floats, alpha: Floats, widening: Floats, table: ModelTable) -> ModelFit:
    """Generalized least squares from the first guess `alpha`, with the covariance at each step."""
    return _fit_tested(log_sigma.take(table.tested, axis=1), alpha, widening, table)


def ar1_model_alpha(table: ModelTable) -> Floats:
    """What `fit_model` gives for the mean curve of AR(1) noise, at each of the `AR1_NODES`."""
    guess = unbiased_alpha(table.ar1_slope, table)
    return _fit_tested(table.ar1_mean.copy(), guess, np.ones(len(guess)), table).alpha


def _fit_tested(tested: Floats, alpha: Floats, widening: Floats, table: ModelTable) -> ModelFit:
    """`tested` holds ln σ at the table's tested scales, and is overwritten."""
    # A step lands on `weights @ tested + offset`.
    offsets = table.alphas - np.einsum("as,as->a", table.step, table.mean)
    for _ in range(_GAUSS_NEWTON_STEPS):
        row = table.nearest(alpha)
        alpha = np.einsum("cs,cs->c", table.step.take(row, axis=0), tested) + offsets[row]
    tested -= table.mean.take(row, axis=0)
    misfit = np.einsum("cms,cs->cm", table.misfit.take(row, axis=0), tested)
    return ModelFit(alpha, row, misfit / widening[:, None])


def misfit_p_value(model: ModelFit) -> Floats:
    """The χ² test of the whitened residuals; NaN with two scales, which any line fits."""
    from scipy.special import chdtrc

    cells, freedom = model.misfit.shape
    if freedom == 0:
        return np.full(cells, np.nan)
    return chdtrc(freedom, np.einsum("cm,cm->c", model.misfit, model.misfit))


def excess_scatter(misfit: Floats) -> Floats:
    """Birge's ratio √(χ² / freedom), but at least 1: the factor that the errors fall short by."""
    freedom = max(misfit.shape[1], 1)
    return np.sqrt(np.maximum(np.einsum("cm,cm->c", misfit, misfit) / freedom, 1))


def _interval(
    estimate: Floats, mean: Floats, spread: Floats, alphas: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Neyman's interval: the α for which |`estimate` - mean(α)| <= z spread(α).

    The spread grows with α, so the interval reaches further up than down.
    """
    # With z to six decimals, as 1.959964, the intervals of stored results are reproduced exactly.
    margin = round(NormalDist().inv_cdf((1 + confidence) / 2), 6) * spread
    return _invert(estimate, mean + margin, alphas), _invert(estimate, mean - margin, alphas)


def _invert(values: Floats, curve: Floats, alphas: Floats) -> Floats:
    """Where a rising `curve` over `alphas` takes the `values`; past its ends it has slope 1."""
    curve = np.maximum.accumulate(curve)
    return values - np.interp(values, curve, curve - alphas)

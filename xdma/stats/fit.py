"""The power law through σ(n), with its error bar."""

from __future__ import annotations

from typing import Literal, NamedTuple, get_args

import numpy as np

from xdma.errors import OptionError, require_choice
from xdma.kernels.contract import Booleans, Detrending, Floats, Integers
from xdma.stats.curves import Curves, batches_of_curves
from xdma.stats.flags import FIT_FLAGS, FLAG_DTYPE, Flag, Flags, flag_where
from xdma.stats.model.curve import has_model
from xdma.stats.model.estimates import (
    fit_model,
    misfit_p_value,
    model_error_bar,
    slope_error_bar,
    unbiased_alpha,
)
from xdma.stats.model.tables import slope_weights
from xdma.theory.limits import surviving_degree

Estimator = Literal["ols", "corrected", "gls"]

NOT_POWER_LAW_LEVEL = 0.01
SATURATION_MARGIN = 0.1
"""A slope this close to the method's limit may stand for any steeper spectrum."""


class Fit(NamedTuple):
    """One value for each cell; ln σ = intercept + alpha ln n from fit_low to fit_high."""

    alpha: Floats
    intercept: Floats
    fit_low: Floats
    fit_high: Floats
    alpha_stderr: Floats
    alpha_low: Floats
    alpha_high: Floats
    fit_p_value: Floats
    flag: Flags


def check_estimator(estimator: Estimator, detrending: Detrending) -> None:
    """Refuse an estimator that is unknown, or that needs a model which the method lacks."""
    require_choice("estimator", estimator, get_args(Estimator))
    if estimator != "ols" and not has_model(detrending):
        raise OptionError(
            f"estimator={estimator!r} cannot be used with method={detrending.method!r} and "
            "order=0, whose σ depends on the mean of the series. Use estimator='ols', "
            "method='centered', or an order from 1 up."
        )


def fit_power_law(
    sigma: Floats,
    scales: Integers,
    sample_count: Integers,
    flag: Flags,
    detrending: Detrending,
    *,
    low: float | None,
    high: float | None,
    estimator: Estimator,
    period: int | None = None,
) -> Fit:
    """Fit each row of `sigma` (cells, scales) between `low` and `high` samples, inclusive.

    None stands for each cell's default at that end. `period` is the number of phases of the
    seasonal cycle, if one was removed.
    """
    check_estimator(estimator, detrending)
    numbers = {name: np.full(len(sigma), np.nan) for name in Fit._fields if name != "flag"}
    fit = Fit(**numbers, flag=flag & ~FLAG_DTYPE(FIT_FLAGS))
    for curves in batches_of_curves(
        sigma, scales, sample_count, detrending, low=low, high=high, period=period, least_scales=2
    ):
        _fit_batch(curves, estimator, surviving_degree(detrending), fit)
    too_short = np.isnan(fit.alpha) & ~_explained(sigma, scales, sample_count, flag)
    fit.flag[:] |= flag_where(too_short, Flag.TOO_SHORT)
    fit.flag[:] |= flag_where(fit.fit_p_value < NOT_POWER_LAW_LEVEL, Flag.NOT_POWER_LAW)
    return fit


def _explained(sigma: Floats, scales: Integers, sample_count: Integers, flag: Flags) -> Booleans:
    """Cells whose flags already say why they can have no exponent."""
    # Under gaps="propagate" σ is NaN even where the window fits.
    blanked = np.isnan(sigma[:, 0]) & (sample_count >= scales[0])
    causes = FLAG_DTYPE(Flag.NO_DATA | Flag.CONSTANT) | flag_where(blanked, Flag.GAPPY)
    return flag & causes != 0


def _fit_batch(curves: Curves, estimator: Estimator, limit: int, fit: Fit) -> None:
    cells, log_scales = curves.cells, np.log(curves.scales)
    alpha = slope = np.einsum("cs,s->c", curves.log_sigma, slope_weights(log_scales))
    saturated = slope > limit - SATURATION_MARGIN
    if (table := curves.table) is not None:
        unbiased = unbiased_alpha(slope, table)
        model = fit_model(curves.log_sigma, unbiased, curves.widening, table)
        if estimator == "gls":
            alpha = model.alpha
            bar = model_error_bar(alpha, curves.widening, table)
        else:
            corrected = estimator == "corrected"
            alpha = unbiased if corrected else slope
            bar = slope_error_bar(slope, unbiased, curves.widening, table, corrected=corrected)
        targets = fit.alpha_stderr, fit.alpha_low, fit.alpha_high, fit.fit_p_value
        for target, values in zip(targets, [*bar, misfit_p_value(model)], strict=True):
            # The truth may lie anywhere above a saturated slope.
            target[cells] = np.where(saturated, np.nan, values)
    fit.alpha[cells] = alpha
    level = np.einsum("cs->c", curves.log_sigma) / len(log_scales)
    fit.intercept[cells] = level - alpha * log_scales.mean()
    fit.fit_low[cells], fit.fit_high[cells] = curves.scales[[0, -1]]
    fit.flag[cells[saturated]] |= FLAG_DTYPE(Flag.SATURATED)

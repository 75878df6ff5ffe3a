"""The power law σ(n) ∝ n^α, with its error bar.

The errors of ln σ at neighbouring scales are nearly the same, so the usual standard error of a
regression would be far too small. They come from `sigma_model` instead.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, get_args

import numpy as np

from xdma.errors import OptionError, require_choice
from xdma.kernels.contract import Detrending
from xdma.kernels.diagnostics import trend_degree
from xdma.spelling import option
from xdma.stats.ar1 import ar1_coefficient
from xdma.stats.curves import Curves, cohorts_of_curves
from xdma.stats.flags import (
    NOT_POWER_LAW_LEVEL,
    Flag,
    Flags,
    Treatment,
    Treatments,
    fit_flags,
    flag_where,
    is_saturated,
)
from xdma.stats.scales import End
from xdma.stats.sigma_model import estimates
from xdma.stats.sigma_model.curve import has_model
from xdma.stats.sigma_model.short_memory import AR1_NODES
from xdma.stats.sigma_model.tables import ModelTable
from xdma.typing import Auto, Booleans, Floats, Integers

Estimator = Literal["ols", "corrected", "gls"]

_FROM_THE_MODEL = ("alpha_stderr", "alpha_low", "alpha_high", "fit_p_value")

# Dividing by the local scale pulls α towards 0.5. These pairs are a standardized α and the true one
# less it, measured on 400 records of fGn of 2,000 values at each exponent.
_LOCAL_SHIFTS = np.array(
    [
        (0.305, -0.005),
        (0.404, -0.004),
        (0.5, 0),
        (0.593, 0.007),
        (0.681, 0.019),
        (0.761, 0.039),
        (0.833, 0.067),
    ]
).T


class PowerLaw(NamedTuple):
    """One value for each cell; ln σ = intercept + alpha ln n from fit_low to fit_high."""

    alpha: Floats
    alpha_ols: Floats
    """The plain slope, whatever the estimator."""
    intercept: Floats
    fit_low: Floats
    fit_high: Floats
    alpha_stderr: Floats
    alpha_low: Floats
    alpha_high: Floats
    fit_p_value: Floats
    alpha_ar1: Floats
    """The mean `alpha` of AR(1) noise with the cell's lag-1 correlation, if that was given."""
    flag: Flags


def choose_estimator(estimator: Estimator | Auto, detrending: Detrending) -> Estimator:
    """For "auto", the corrected slope wherever the method has a model to correct it by."""
    require_choice("estimator", estimator, ("auto", *get_args(Estimator)))
    if estimator == "auto":
        return "corrected" if has_model(detrending) else "ols"
    return estimator


def check_estimator(estimator: Estimator, detrending: Detrending) -> None:
    """Refuse an estimator that is unknown, or that needs a model which the method lacks."""
    require_choice("estimator", estimator, get_args(Estimator))
    if estimator != "ols" and not has_model(detrending):
        raise OptionError(
            f"{option('estimator', estimator)} cannot be used with {detrending.as_options}, whose "
            f"σ depends on the mean of the series. Use {option('estimator', 'ols')}, "
            f"{option('method', 'centered')}, or an order from 1 up."
        )


def fit_power_law(
    sigma: Floats,
    scales: Integers,
    sample_count: Integers,
    flag: Flags,
    detrending: Detrending,
    *,
    low: End,
    high: End,
    estimator: Estimator,
    treatment: Treatments,
    period: int | None = None,
    confidence: float = 0.95,
    lag1_correlation: Floats | None = None,
) -> PowerLaw:
    """Fit each row of `sigma` (cells, scales) between `low` and `high` samples, inclusive.

    None stands for each cell's default at that end. `flag` gets its `FIT_FLAGS` anew.
    """
    check_estimator(estimator, detrending)
    found = {name: np.full(len(sigma), np.nan) for name in PowerLaw._fields[:-1]}
    for curves in cohorts_of_curves(
        sigma, scales, sample_count, detrending, treatment, period, (low, high), least_scales=2
    ):
        for name, values in _fit_cohort(curves, estimator, confidence).items():
            found[name][curves.cells] = values
        if lag1_correlation is not None and curves.table is not None:
            cells, degree = curves.cells, trend_degree(detrending)
            phi = ar1_coefficient(lag1_correlation[cells], sample_count[cells] - 1, degree)
            by_node = _alpha_of_ar1(curves.table, estimator)
            found["alpha_ar1"][cells] = np.interp(np.arctanh(phi), AR1_NODES, by_node)
    found["alpha_low"], found["alpha_high"] = widened_by_local_shift(
        found["alpha_low"], found["alpha_high"], treatment & Treatment.LOCAL_SCALE > 0
    )
    slope = found["alpha_ols"]
    # The truth may lie anywhere above a saturated slope.
    saturated = np.flatnonzero(is_saturated(slope, detrending))
    for name in _FROM_THE_MODEL:
        found[name][saturated] = np.nan
    flag = fit_flags(slope, sigma, scales, sample_count, flag, detrending)
    flag |= flag_where(found["fit_p_value"] < NOT_POWER_LAW_LEVEL, Flag.NOT_POWER_LAW)
    return PowerLaw(**found, flag=flag)


def widened_by_local_shift(
    low: Floats, high: Floats, share: Floats | Booleans
) -> tuple[Floats, Floats]:
    """The interval of an exponent, if this `share` of its series were divided by their local scale.

    The shift depends a little on the noise, so it only ever moves an end outwards.
    """
    below, above = (share * np.interp(end, *_LOCAL_SHIFTS) for end in (low, high))
    return low + np.minimum(below, 0), high + np.maximum(above, 0)


def _alpha_of_ar1(table: ModelTable, estimator: Estimator) -> Floats:
    """What the `estimator` makes of the mean curve of AR(1) noise, at each of the `AR1_NODES`."""
    if estimator == "gls":
        return estimates.ar1_model_alpha(table)
    slope = table.ar1_slope
    return estimates.unbiased_alpha(slope, table) if estimator == "corrected" else slope


def _fit_cohort(curves: Curves, estimator: Estimator, confidence: float) -> dict[str, Floats]:
    slope = curves.slope()
    found = {"alpha_ols": slope, "alpha": slope}
    if curves.table is not None:
        found |= _under_the_model(curves, curves.table, slope, estimator, confidence)
    # Whatever the estimator, the line goes through the centre of the points.
    level = np.einsum("cs->c", curves.log_sigma) / len(curves.scales)
    found["intercept"] = level - found["alpha"] * np.log(curves.scales).mean()
    found["fit_low"], found["fit_high"] = curves.scales[[0, -1]]
    return found


def _under_the_model(
    curves: Curves, table: ModelTable, slope: Floats, estimator: Estimator, confidence: float
) -> dict[str, Floats]:
    unbiased = estimates.unbiased_alpha(slope, table)
    model = estimates.fit_model(curves.log_sigma, unbiased, curves.widening, table)
    p_value, widening = estimates.misfit_p_value(model), curves.widening
    if curves.rough.any():
        # Their misfit measures the added noise, and so cannot test the power law as well.
        widening = widening * np.where(curves.rough, estimates.excess_scatter(model.misfit), 1)
        p_value[curves.rough] = np.nan
    if estimator == "gls":
        alpha = model.alpha
        bar = estimates.model_error_bar(alpha, widening, table, confidence)
    else:
        corrected = estimator == "corrected"
        alpha = unbiased if corrected else slope
        bar = estimates.slope_error_bar(
            slope, unbiased, widening, table, confidence, corrected=corrected
        )
    return {"alpha": alpha, **dict(zip(_FROM_THE_MODEL, [*bar, p_value], strict=True))}

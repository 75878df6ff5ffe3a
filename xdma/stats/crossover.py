"""Segmented regression of ln σ on ln n with one break, and its test against a single power law.

The model is ln σ = a + b ln n + c max(ln n - k, 0), with the knot k found as in Hudson, J. Am.
Stat. Assoc. 61, 1097 (1966).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.stats.curves import Curves, cohorts_of_curves
from xdma.stats.flags import Flags, Treatments, fit_flags, is_saturated
from xdma.stats.scales import End
from xdma.stats.sigma_model.estimates import fit_model, unbiased_alpha
from xdma.stats.sigma_model.tables import ModelTable, spread_evenly
from xdma.typing import Floats, Integers

MIN_SCALES = 5
"""Three on either side, which share the one at the break."""
_MAX_KNOTS = 64  # Of more scales than this, an even sample serves as knots.


class Crossover(NamedTuple):
    """One value for each cell; below the break, ln σ = intercept + alpha_short ln n."""

    crossover_scale: Floats
    alpha_short: Floats
    alpha_long: Floats
    intercept: Floats
    p_value: Floats
    fit_low: Floats
    fit_high: Floats
    flag: Flags


def fit_crossover(
    sigma: Floats,
    scales: Integers,
    sample_count: Integers,
    flag: Flags,
    detrending: Detrending,
    *,
    low: End,
    high: End,
    treatment: Treatments,
    period: int | None = None,
) -> Crossover:
    """Fit a broken line to each row of `sigma`; the arguments are those of `fit_power_law`."""
    found = {name: np.full(len(sigma), np.nan) for name in Crossover._fields if name != "flag"}
    for curves in cohorts_of_curves(
        sigma, scales, sample_count, detrending, treatment, period, (low, high), MIN_SCALES
    ):
        line = _broken_line(curves.log_sigma, np.log(curves.scales))
        line["fit_low"], line["fit_high"] = curves.scales[[0, -1]]
        if curves.table is not None:
            line["p_value"] = _p_value(curves, curves.table, detrending)
        for name, values in line.items():
            found[name][curves.cells] = values
    steepest = np.maximum(found["alpha_short"], found["alpha_long"])
    return Crossover(
        **found, flag=fit_flags(steepest, sigma, scales, sample_count, flag, detrending)
    )


def _hinges(log_scales: Floats, knots: Floats) -> Floats:
    """(knots, scales): 0 up to each knot, and rising with slope 1 from there."""
    return np.maximum(log_scales - knots[:, None], 0)


def _broken_line(log_sigma: Floats, log_scales: Floats) -> dict[str, Floats]:
    """The best continuous broken line, by least squares with the weights 1/√n.

    With equal weights, the noise of the largest scales draws the break to them. With the inverse
    variances, 1/n, the smallest scales alone set both slopes of a gently bent curve.
    """
    last = len(log_scales) - 1
    knots = log_scales[np.unique(spread_evenly(log_scales, _MAX_KNOTS).clip(2, last - 2))]
    root_weights = np.exp((log_scales[0] - log_scales) / 4)
    design = np.stack([np.ones_like(log_scales), log_scales])
    to_line = np.linalg.pinv(design.T * root_weights[:, None]) * root_weights
    hinges = _hinges(log_scales, knots)
    hinge_lines = hinges @ to_line.T
    # What each hinge adds to a straight line.
    bends = (hinges - hinge_lines @ design) * root_weights
    scores = np.einsum("cs,ks->ck", log_sigma, bends * root_weights)
    sizes = _best_sizes(scores, bends @ bends.T)

    change = sizes.sum(axis=1)
    # A line without any bend has its break anywhere; it gets the first knot.
    shift = np.einsum("ck,k->c", sizes, knots - knots[0]) / np.where(change == 0, 1, change)
    line = np.einsum("cs,ps->pc", log_sigma, to_line) - np.einsum("ck,kp->pc", sizes, hinge_lines)
    return {
        "crossover_scale": np.exp(knots[0] + shift),
        "alpha_short": line[1],
        "alpha_long": line[1] + change,
        "intercept": line[0],
    }


def _best_sizes(scores: Floats, products: Floats) -> Floats:
    """The change of slope at each knot, where only one knot or two neighbours may have one.

    A break between two knots is a sum of their hinges, both of one sign (Hudson's method).
    """
    squares, cross = np.diagonal(products), np.diagonal(products, 1)
    alone = scores / squares
    determinant = squares[:-1] * squares[1:] - cross**2
    lower = (scores[:, :-1] * squares[1:] - scores[:, 1:] * cross) / determinant
    upper = (scores[:, 1:] * squares[:-1] - scores[:, :-1] * cross) / determinant
    between = np.where(lower * upper > 0, lower * scores[:, :-1] + upper * scores[:, 1:], -1)
    best = np.concatenate([alone * scores, between], axis=1).argmax(axis=1)[:, None]

    knots = np.arange(len(squares))
    chosen = best - len(knots) == knots[:-1]
    sizes = np.where(best == knots, alone, 0)
    sizes[:, :-1] += chosen * lower
    sizes[:, 1:] += chosen * upper
    return sizes


def _p_value(curves: Curves, table: ModelTable, detrending: Detrending) -> Floats:
    """The p-value of max |z_k| over the knots k, where z_k is the score of a hinge at k.

    Under one power law each z_k is a standard normal. For neighbours with the correlation cos θ,
    P(|z_k| <= z < |z_k+1|) is about 4 T(z, tan(θ / 2)), with Owen's T function.
    """
    from scipy.special import erfc, owens_t

    tested = np.log(curves.scales[table.tested])
    if len(tested) < 3:
        return np.full(len(curves.cells), np.nan)
    slope = curves.slope()
    model = fit_model(curves.log_sigma, unbiased_alpha(slope, table), curves.widening, table)
    directions = table.misfit @ _hinges(tested, tested[1:-1]).T
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    bends = np.einsum("cm,cmk->ck", model.misfit, directions.take(model.row, axis=0))
    clearest = np.abs(bends).max(axis=1)

    # The bends are standard normals, each correlated with the next. Taken as a Markov chain, all
    # stay within a bound if the first does and none of the steps leaves.
    outside = erfc(clearest / np.sqrt(2))
    inside = np.maximum(1 - outside, 1e-9)
    correlation = np.abs(np.einsum("amk,amk->ak", directions[..., 1:], directions[..., :-1]))
    half_angles = np.arccos(np.minimum(correlation, 1)) / 2
    leaving = 4 * owens_t(clearest[:, None], np.tan(half_angles)[model.row]) / inside[:, None]
    risks = np.column_stack([outside, leaving]).clip(0, 1 - 1e-15)
    p_value = -np.expm1(np.log1p(-risks).sum(axis=1))
    return np.where(curves.rough | is_saturated(slope, detrending), np.nan, p_value)

"""The test of ρ, and the intervals of ρ and β.

Each treats the residuals as k independent pairs with mean zero, where 1/k is a variance from
`sampling`. Every series that is held fixed (`given`) takes one from k.
"""

from __future__ import annotations

import functools

import numpy as np

from xdma.analysis.cross.partial import MIN_UNEXPLAINED
from xdma.analysis.cross.products import Products
from xdma.typing import Floats

NULL_CONFIDENCE = 0.95
# Where a crash rules a record, the variance itself rests on a few days. So much of the leverage
# is added to 1/freedom for an interval's quantile. It was set on simulated and on real volatility.
LEVERAGE_WEIGHT = 0.5
# Student's quantile is tabulated at this many values of 1/freedom, which leaves it 7 digits.
QUANTILE_NODES = 4096


def assess_correlation(products: Products, given: int, confidence: float) -> dict[str, Floats]:
    """ρ with its two-sided p-value, its band in unrelated series, and its interval.

    Without correlation, ρ √((k − 1)/(1 − ρ²)) follows Student's t with k − 1 degrees of freedom.
    Fisher's z = artanh ρ has the standard error 1/√(k − 1), on which the same t is put.
    """
    from scipy import special

    rho = products.rho
    with np.errstate(divide="ignore", invalid="ignore"):
        freedom = _freedom(products.variances.null + products.variances.shocks, given)
        p_value = 2 * special.stdtr(freedom, -np.abs(rho) * np.sqrt(freedom / (1 - rho**2)))
        edge = 1 / np.sqrt(1 + freedom / student_quantile(freedom, NULL_CONFIDENCE) ** 2)
        freedom = _freedom(products.variances.fisher, given)
        # This is tanh(z ± w) by the addition theorem, which needs no z of ±∞.
        quantile = _quantile(freedom, products.variances.fisher_leverage, confidence)
        width = np.tanh(quantile / np.sqrt(freedom))
        width = np.minimum(width, np.nextafter(1, 0))
        return {
            "rho": rho,
            "rho_low": (rho - width) / (1 - rho * width),
            "rho_high": (rho + width) / (1 + rho * width),
            "covariance": products.covariance,
            "p_value": p_value,
            "null_low": -edge,
            "null_high": edge,
        }


def assess_slope(products: Products, given: int, confidence: float) -> dict[str, Floats]:
    """β = ρ σ_x/σ_y, with the standard error (σ_x/σ_y) √((1 − ρ²)/(k − 1)) of a regression."""
    rho, ratio = products.rho, products.size_ratio
    with np.errstate(divide="ignore", invalid="ignore"):
        freedom = _freedom(products.variances.slope, given)
        left = 1 - rho**2
        stderr = ratio * np.sqrt(np.where(left < MIN_UNEXPLAINED**2, 0, left) / freedom)
        beta = rho * ratio
        width = stderr * _quantile(freedom, products.variances.slope_leverage, confidence)
        return {
            "beta": beta,
            "beta_stderr": stderr,
            "beta_low": beta - width,
            "beta_high": beta + width,
        }


def _quantile(freedom: Floats, leverage: Floats, confidence: float) -> Floats:
    """Student's quantile at Satterthwaite's degrees of freedom, of which at least one is left."""
    return student_quantile(
        np.maximum(1 / (1 / freedom + LEVERAGE_WEIGHT * leverage), 1), confidence
    )


def student_quantile(freedom: Floats, confidence: float) -> Floats:
    """The t that |T| stays below with this `confidence`; from a table, as a matrix needs millions.

    >>> student_quantile(np.array([0.5, 8.0, 1e9]), 0.95).round(3)
    array([164.558,   2.306,   1.96 ])
    """
    from scipy import special

    table = _log_quantiles(confidence)
    place = QUANTILE_NODES / np.fmax(freedom, 1)
    node = place.astype(np.intp)
    below = table[node]
    quantile = np.asarray(np.exp(below + (place - node) * (table[node + 1] - below)))
    beyond = ~(freedom >= 1)
    quantile[beyond] = special.stdtrit(freedom[beyond], (1 + confidence) / 2)
    return quantile


@functools.lru_cache(maxsize=8)
def _log_quantiles(confidence: float) -> Floats:
    from scipy import special

    freedom = QUANTILE_NODES / np.maximum(np.arange(QUANTILE_NODES + 2), 1e-6)
    return np.log(special.stdtrit(freedom, (1 + confidence) / 2))


def _freedom(variance: Floats, given: int) -> Floats:
    """k − 1 − `given`; NaN where that leaves none."""
    freedom = 1 / variance - 1 - given
    return np.where(freedom > 0, freedom, np.nan)

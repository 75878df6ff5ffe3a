"""The errors of a coefficient: for white noise, for AR(1) noise, and for unknown memory."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xdma.stats.noise.likelihood import Array, Fit
from xdma.typing import Floats

# With no degrees of freedom left, the p-value tends to 1.
_MIN_FREEDOM = 1e-9
_BISECTIONS = 32


class StandardError(NamedTuple):
    """An estimate's error is `size` times Student's t with `freedom` degrees of freedom."""

    size: Floats
    freedom: Floats

    def p_value(self, estimate: Floats) -> Floats:
        """Two-sided, against zero."""
        from scipy.special import stdtr

        return 2 * stdtr(self.freedom, -np.abs(estimate) / self.size)

    def margin(self, confidence: float) -> Floats:
        """Half the width of the interval."""
        from scipy.special import stdtrit

        return self.size * stdtrit(self.freedom, (1 + confidence) / 2)


def white_noise_error(squares: Floats, freedom: Floats, weight_squares: Floats) -> StandardError:
    """The textbook error √(Σw² Σe² / ν) of the estimate Σ w y, whose residuals are e."""
    return StandardError(np.sqrt(weight_squares * squares / freedom), freedom)


def ar1_freedom(correlation: Floats, freedom: Floats, parameter_count: int) -> Floats:
    """The degrees of freedom for an effective sample size of N (1 - r) / (1 + r), at most N.

    r is the lag-1 `correlation` of the residuals. Santer et al. (2000), J. Geophys. Res. 105, 7337.
    """
    correlation = np.maximum(correlation, 0)
    effective_count = (freedom + parameter_count) * (1 - correlation) / (1 + correlation)
    return np.maximum(effective_count - parameter_count, _MIN_FREEDOM)


def model_average_error(
    fit: Fit, variances: Floats, weights: Array, tempering: Floats
) -> StandardError:
    """One error for each contrast, from its `variances` (designs, contrasts, models).

    `weights` is the posterior of the `fit`. Under one model, the variance is known up to the
    noise's amplitude, which has F degrees of freedom: it is its mean times (F - 2) / χ²_F.
    """
    relative, common = fit.log_amplitude()
    logs = np.log(variances, dtype=relative.dtype).swapaxes(0, 1)
    mean, spread = np.stack([_moments(relative + one[:, None], weights) for one in logs], axis=-1)
    level = mean + common + np.log(fit.freedom - 2)
    return matched_student(level, spread, fit.freedom, tempering[:, None])


def _moments(values: Array, weights: Array) -> tuple[Floats, Floats]:
    """The posterior mean and variance of `values`, which are overwritten."""
    mean = posterior_mean(values, weights)
    values -= mean.astype(values.dtype)[:, None, None]
    return mean, posterior_mean(np.square(values, out=values), weights)


def posterior_mean(values: Array, weights: Array) -> Floats:
    """Over the sizes and the models."""
    return np.vecdot(values, weights).sum(axis=-1, dtype=np.float64)


def matched_student(
    mean: Floats, spread: Floats, freedom: Floats | int, tempering: Floats | float = 1.0
) -> StandardError:
    """One Student's t for a mixture of variances V / χ²_F, where F is `freedom`.

    Over the mixture, ln V has this `mean` and the variance `spread`. The t is the one whose log
    variance has the same mean and variance as the mixture's.
    """
    from scipy.special import digamma, zeta

    # ln χ²_ν has the mean ψ(ν/2) + ln 2, and the variance ψ'(ν/2) = ζ(2, ν/2) ≈ 2 / (ν - 1).
    matched = 1 + 2 / (spread + zeta(2, freedom / 2 * tempering))
    log_variance = mean - np.log(matched) + digamma(matched / 2) - digamma(freedom / 2)
    return StandardError(np.exp(log_variance / 2), matched)


def conditional_error(
    fit: Fit, direction: Floats, weights: Array, tempering: Floats
) -> tuple[StandardError, Floats]:
    """The error of a least-squares estimate, given the residuals: a Student's t and its offset.

    Under noise with memory, the residuals show part of the error of ordinary least squares. It is
    the distance to the generalized estimate, and what remains is that estimate's own error.
    `direction` (designs, terms) is the contrast in the fit's terms.
    """
    shift, variance = fit.effect(direction)
    offset = posterior_mean(shift, weights)
    mean, spread = _moments(np.log(variance + (shift - offset[:, None, None]) ** 2), weights)
    freedom = fit.freedom[:, 0]
    return matched_student(mean + np.log(freedom - 2), spread, freedom, tempering), offset


def offset_p_value(estimate: Floats, error: StandardError, offset: Floats) -> Floats:
    """The chance that `offset` plus `error` is at least as far from 0 as `estimate` is."""
    from scipy.special import stdtr

    above, below = ((side * offset - np.abs(estimate)) / error.size for side in (1, -1))
    return stdtr(error.freedom, above) + stdtr(error.freedom, below)


def offset_margin(confidence: float, error: StandardError, offset: Floats) -> Floats:
    """The estimate at which `offset_p_value` is 1 - `confidence`."""
    widest = np.abs(offset) + error.margin(confidence)
    return where_p_falls_to(1 - confidence, lambda at: offset_p_value(at, error, offset), widest)


def where_p_falls_to(level: float, p_value: Callable[[Floats], Floats], most: Floats) -> Floats:
    """Where a falling `p_value` reaches `level`, between 0 and `most`, by bisection."""
    low, width = np.zeros_like(most), most
    for _ in range(_BISECTIONS):
        width = width / 2
        low += width * (p_value(low + width) > level)
    return low + width / 2


def power_law_correlations(weights: Floats, hurst: float) -> Floats:
    """The correlations of the estimates Σ w y, for `weights` (estimates, time) that sum to 0.

    The noise is taken to give cosine k the variance k^(1 - 2H).
    """
    from scipy.fft import dct

    scaled = dct(weights)[:, 1:] * np.arange(1, weights.shape[1]) ** (0.5 - hurst)
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True)
    return scaled @ scaled.T

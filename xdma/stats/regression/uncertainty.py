"""Three standard errors of a coefficient: for white noise, AR(1) noise, and unknown memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.kernels.contract import Floats
from xdma.stats.noise.likelihood import Fit

# With no degrees of freedom left, the p-value tends to 1.
_LEAST_FREEDOM = 1e-9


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
    return np.maximum(effective_count - parameter_count, _LEAST_FREEDOM)


def model_average_error(
    fit: Fit, weights: Floats, tempering: Floats, variances: Floats
) -> StandardError:
    """The error of each contrast, as (series, contrasts), averaged over the noise models.

    Under one model, a contrast's variance is V Q / χ²_F: V from `variances`, and the noise's
    amplitude from the weighted residual sum Q, which has F degrees of freedom. The mixture of these
    is replaced by the Student's t whose log variance has the same mean and variance.
    """
    from scipy.special import digamma, zeta

    logs = np.log(fit.amplitude()[:, None] * variances)
    mean = np.vecdot(logs, weights[:, None])
    spread = np.vecdot(np.square(logs, out=logs), weights[:, None]) - mean**2
    # ln χ²_ν has the mean ψ(ν/2) + ln 2, and the variance ψ'(ν/2) = ζ(2, ν/2) ≈ 2 / (ν - 1).
    half = fit.freedom / 2
    mean += np.log(fit.freedom - 2)  # The amplitude is Q / (F - 2).
    freedom = 1 + 2 / (spread + zeta(2, half * tempering[:, None]))
    log_variance = mean - digamma(half) + digamma(freedom / 2) - np.log(freedom)
    return StandardError(np.exp(log_variance / 2), freedom)


def power_law_correlations(weights: Floats, hurst: float) -> Floats:
    """The correlations of the estimates Σ w y, for `weights` (estimates, time) that sum to 0.

    The noise is taken to give cosine k the variance k^(1 - 2H).
    """
    from scipy.fft import dct

    scaled = dct(weights)[:, 1:] * np.arange(1, weights.shape[1]) ** (0.5 - hurst)
    scaled /= np.linalg.norm(scaled, axis=1, keepdims=True)
    return scaled @ scaled.T

"""The error of the least-squares slope of uneven samples, averaged over the noise models."""

from __future__ import annotations

import numpy as np

from xdma.stats.regression.uncertainty import StandardError
from xdma.stats.uneven.likelihood import HURST, ExactFit, Posterior

# Overlooking strong memory costs more than imagining it, so a model's weight grows as
# exp(_TILT H), up to the random walk.
_TILT, _WALK_HURST = 2.0, 1.5
LOG_PRIOR = _TILT * np.minimum(HURST, _WALK_HURST)


def slope_error(fit: ExactFit, posterior: Posterior) -> StandardError:
    """Under one model the slope's variance is V Q / χ²_F, with V from `fit.slope_variances`.

    The mixture of these is replaced by the Student's t whose log variance has the same mean and
    variance. ln χ²_ν has the mean ψ(ν/2) + ln 2, and the variance ζ(2, ν/2) ≈ 2 / (ν - 1).
    """
    from scipy.special import digamma, zeta

    logs = posterior.log_amplitudes + np.log(fit.slope_variances * fit.freedom)
    mean = np.sum(posterior.weights * logs, axis=(1, 2))
    spread = np.sum(posterior.weights * (logs - mean[:, None, None]) ** 2, axis=(1, 2))
    freedom = 1 + 2 / (spread + zeta(2, fit.freedom / 2))
    log_variance = mean - digamma(fit.freedom / 2) + digamma(freedom / 2) - np.log(freedom)
    return StandardError(np.exp(log_variance / 2), freedom)

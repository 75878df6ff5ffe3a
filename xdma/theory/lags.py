"""The mean of σ²(n), as a weighted sum of the autocovariance over lags."""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Detrending, Floats
from xdma.kernels.weights import orthonormal_polynomials, step_weights
from xdma.theory.moments import lag_sums


def lag_weights(scale: int, detrending: Detrending) -> Floats:
    """L(0), ..., L(n - 2), such that E σ²(n) = Σ L(k) g(k) for steps of autocovariance g."""
    if detrending.method != "dfa":
        return lag_sums(step_weights(scale, detrending))
    # A box keeps the power of its profile about its mean, less that of each higher polynomial.
    remaining = np.arange(scale - 1, 0, -1.0)
    about_mean = remaining * (remaining + 1) * (remaining + 2) / (3 * scale)
    about_mean[0] /= 2
    polynomials = orthonormal_polynomials(scale, detrending.degree)[1:]
    fitted = lag_sums(np.cumsum(polynomials[:, :-1], axis=-1)).sum(axis=0)
    return (about_mean - fitted) / scale

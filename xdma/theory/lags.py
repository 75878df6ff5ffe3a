"""The variance after a filter, and the mean of σ²(n), as weighted sums of the autocovariance."""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.kernels.weights import orthonormal_polynomials, step_weights
from xdma.typing import Floats


def lag_sums(filters: Floats) -> Floats:
    """Weights that turn an autocovariance at lags 0, 1, ... into the variance after each filter.

    >>> lag_sums(np.array([1.0, -1.0])).round(9)
    array([ 2., -2.])
    """
    taps = filters.shape[-1]
    period = 2 << (taps - 1).bit_length()  # next_fast_len would import scipy in each first call.
    sums = np.fft.irfft(np.abs(np.fft.rfft(filters, period)) ** 2, period)[..., :taps]
    sums[..., 1:] *= 2
    return sums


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

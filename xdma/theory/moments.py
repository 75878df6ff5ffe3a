"""The variance that a filter leaves of a stationary series."""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Floats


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

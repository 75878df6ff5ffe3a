"""The exact covariance of σ²(n), as DMA measures it on a stationary series."""

from itertools import combinations_with_replacement

import numpy as np
from scipy.fft import next_fast_len

from xdma.kernels.weights import step_weights


def variance_covariance(autocovariance, scales, length, detrending):
    """The covariance of σ² between scales, as (..., scales, scales), on a Gaussian record.

    `autocovariance` holds the lags 0, 1, 2, ... along its last axis; minus a semivariogram serves
    as well where the filter's weights sum to zero. Each pair of scales takes an FFT of twice the
    record's `length`, so error bars come from faster tables, which are tested against this.
    """
    steps = length - 1
    period = next_fast_len(2 * steps, real=True)
    circular = np.zeros((*autocovariance.shape[:-1], period))
    circular[..., :steps] = autocovariance[..., :steps]
    circular[..., period - steps + 1 :] = autocovariance[..., steps - 1 : 0 : -1]
    spectrum = np.fft.rfft(circular).real
    gains = [np.fft.rfft(step_weights(scale, detrending), period) for scale in scales]

    covariance = np.empty((*spectrum.shape[:-1], len(scales), len(scales)))
    for first, second in combinations_with_replacement(range(len(scales)), 2):
        windows, others = length - scales[first] + 1, length - scales[second] + 1
        # From the start of a window of the first scale to the start of one of the second.
        shifts = np.arange(1 - windows, others)
        pairs = np.minimum(windows, others - shifts) - np.maximum(0, -shifts)
        cross = np.fft.irfft(spectrum * (gains[first] * gains[second].conj()), period)
        total = 2 * cross[..., shifts] ** 2 @ (pairs / (windows * others))
        covariance[..., first, second] = covariance[..., second, first] = total
    return covariance

"""Exact moments of σ²(n), as DMA measures it on a stationary series."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from xdma.errors import OptionError
from xdma.kernels.contract import Detrending, Floats, Integers
from xdma.kernels.weights import step_weights


def lag_sums(filters: Floats) -> Floats:
    """Weights that turn an autocovariance at lags 0, 1, ... into the variance after each filter.

    >>> lag_sums(np.array([1.0, -1.0])).round(9)
    array([ 2., -2.])
    """
    taps = filters.shape[-1]
    period = _fft_length(2 * taps)
    sums = np.fft.irfft(np.abs(np.fft.rfft(filters, period)) ** 2, period)[..., :taps]
    sums[..., 1:] *= 2
    return sums


def variance_covariance(
    autocovariance: Floats, scales: Sequence[int] | Integers, length: int, detrending: Detrending
) -> Floats:
    """The covariance of σ² between scales, as (..., scales, scales), on a Gaussian record.

    `autocovariance` holds the lags 0, 1, 2, ... along its last axis; minus a semivariogram serves
    as well where the filter's weights sum to zero. Each pair of scales takes an FFT of twice the
    record's `length`, so error bars come from faster tables, which are tested against this.
    """
    steps = length - 1
    if (lags := autocovariance.shape[-1]) < steps:
        raise OptionError(f"The autocovariance has {lags} lags; give at least {steps}.")
    period = _fft_length(2 * steps)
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


def _fft_length(least: int) -> int:
    return 1 << int(least - 1).bit_length()

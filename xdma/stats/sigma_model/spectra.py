"""The spectrum of the model's profile, the power gain of the detrending, and the mean of σ²(n)."""

from __future__ import annotations

import functools
import math

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.kernels.weights import orthonormal_polynomials, reference_point, trend_weights
from xdma.stats.sigma_model.interpolation import interpolate
from xdma.theory.lags import lag_sums
from xdma.theory.limits import surviving_degree
from xdma.theory.spectra import alias_sum
from xdma.typing import Floats, Integers

LARGEST_EXACT_SCALE = 2047
"""A longer window is this one, stretched."""
SLOWEST_WAVE = 40
"""Waves longer than this many windows are left out of the covariance."""
BANDS_PER_OCTAVE = 32
"""Integrals over frequency are sums over bands of this width."""
LIMIT_MARGIN = 0.25
"""From this far below a method's largest exponent on, the variance of σ² no longer falls as 1/N."""
_ALIAS_NODES = 65  # The aliases vary slowly, and are interpolated between so many frequencies.
_MIN_GAIN = 1e-12  # A smaller power gain drowns in the rounding of its FFT.
_OVERSAMPLING = 16  # The FFT of a window is at least so many times as long as the window.
_LOG_REACH = 20.0  # In ln f: how far the gain's power law is continued below the FFT's frequencies.


def tabulated_alphas(detrending: Detrending) -> Floats:
    """The exponents of the tables. They avoid whole numbers, where |k|^2α is a polynomial."""
    smallest = np.geomspace(0.025, 0.23, 10)  # here the covariance changes fastest
    alphas = np.concatenate([smallest, np.arange(0.275, 2, 0.05), np.arange(2.125, 10, 0.2)])
    return alphas[alphas < surviving_degree(detrending) - LIMIT_MARGIN]


def profile_spectrum(frequencies: Floats, alphas: Floats) -> Floats:
    """The sum of |f + j|^-(2α + 1) over all whole j, as (alphas, frequencies), for 0 < f <= 1/2."""
    power = 2 * alphas[:, None] + 1
    coarse = np.linspace(0, 0.5, _ALIAS_NODES)
    aliases = alias_sum(coarse, power, rough=True)
    return frequencies**-power + interpolate(aliases, coarse, frequencies)


def band_edges(scale: int) -> Floats:
    """Frequency bands that fall from 1/2, the same for every scale, as far as `scale` sees."""
    count = math.ceil(BANDS_PER_OCTAVE * math.log2(SLOWEST_WAVE * scale / 2))
    return 0.5 * 2.0 ** (-np.arange(count + 1) / BANDS_PER_OCTAVE)


def band_centres(scale: int) -> Floats:
    edges = band_edges(scale)
    return np.sqrt(edges[1:] * edges[:-1])


@functools.lru_cache(maxsize=1024)
def expected_variances(scale: int, detrending: Detrending) -> Floats:
    """The mean of σ²(scale) at each tabulated exponent, in the units of `profile_spectrum`."""
    if scale > LARGEST_EXACT_SCALE:
        stretch = (scale / LARGEST_EXACT_SCALE) ** (2 * tabulated_alphas(detrending))
        return stretch * expected_variances(LARGEST_EXACT_SCALE, detrending)
    covariance = _profile_covariance(detrending)[:, :scale]
    return np.einsum("ak,k->a", covariance, _lag_weights(scale, detrending))


def power_gains(scale: int, detrending: Detrending) -> Floats:
    """G_n(f), the squared frequency response of the residual, at the scale's `band_centres`."""
    exact = min(scale, LARGEST_EXACT_SCALE)
    log_frequencies = np.log(band_centres(scale) * (scale / exact))
    return np.exp(np.interp(log_frequencies, *_log_gain_curve(exact, detrending)))


def gain_matrix(scales: Integers, detrending: Detrending) -> Floats:
    """(scales, bands): the `power_gains` of rising `scales`, in the bands of the largest."""
    gains = np.zeros((len(scales), len(band_edges(scales[-1])) - 1))
    for row, scale in zip(gains, scales, strict=True):
        seen = power_gains(int(scale), detrending)
        row[: len(seen)] = seen
    return gains


def residual_filter(scale: int, detrending: Detrending) -> Floats:
    """The weights that turn a window of the profile into DMA's residual."""
    weights = -trend_weights(scale, detrending)
    weights[reference_point(scale, detrending)] += 1
    return weights


@functools.cache
def _profile_covariance(detrending: Detrending) -> Floats:
    """The generalized covariance whose spectrum is `profile_spectrum`, as (alphas, lags).

    It is -(2π)^(2α + 1) |k|^2α / (2 Γ(2α + 1) sin πα), the Fourier transform of |f|^-(2α + 1).
    """
    power = 2 * tabulated_alphas(detrending)[:, None]
    gamma = np.vectorize(math.gamma)(power + 1)
    factor = -((2 * np.pi) ** (power + 1)) / (2 * gamma * np.sin(np.pi * power / 2))
    return factor * np.arange(LARGEST_EXACT_SCALE) ** power


@functools.lru_cache(maxsize=128)
def _lag_weights(scale: int, detrending: Detrending) -> Floats:
    """The weights that turn the profile's covariance at lags 0, 1, ... into the mean of σ²."""
    if detrending.method != "dfa":
        return lag_sums(residual_filter(scale, detrending))
    weights = -lag_sums(orthonormal_polynomials(scale, detrending.degree)).sum(axis=0) / scale
    weights[0] += 1
    return weights


@functools.lru_cache(maxsize=128)
def _log_gain_curve(scale: int, detrending: Detrending) -> tuple[Floats, Floats]:
    period = _OVERSAMPLING << scale.bit_length()
    gains = np.fft.rfft(_lag_weights(scale, detrending), period).real
    # Gains that drown in rounding are replaced by the power law that they follow.
    sound = np.flatnonzero(gains > _MIN_GAIN)
    log_frequencies, log_gains = np.log(sound / period), np.log(gains[sound])
    return (
        np.insert(log_frequencies, 0, log_frequencies[0] - _LOG_REACH),
        np.insert(log_gains, 0, log_gains[0] - 2 * surviving_degree(detrending) * _LOG_REACH),
    )

"""AR(1) noise, x(t) = φ x(t - 1) + e(t): the simplest memory that is short."""

from __future__ import annotations

import numpy as np

from xdma.typing import Floats, Integers

LARGEST_COEFFICIENT = 1 - 1e-6
"""Closer to ±1 than this, no record can tell the noise from one that is not stationary."""


def ar1_coefficient(correlation: Floats, count: Integers | int, degree: int) -> Floats:
    """φ from the lag-1 `correlation` r of `count` values less their polynomial of `degree`.

    r is too low by about (3φ + k (1 + φ)) / N after a fit of k = `degree` + 1 smooth terms. Of
    that, 2φ is the bias of least squares, and one φ comes of r having a product fewer than squares.
    Each term takes the power at frequency 0 with it. The bias is added back, with r for φ.

    >>> ar1_coefficient(np.array([0.0, 0.5]), 100, 0)
    array([0.01, 0.53])
    """
    bias = (3 * correlation + (degree + 1) * (1 + correlation)) / np.maximum(count, 1)
    return np.clip(correlation + bias, -LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)


def ar1_profile_spectrum(frequencies: Floats, coefficients: Floats) -> Floats:
    """The spectrum (coefficients, frequencies) of the summed noise, up to a factor.

    It is 1 / (4 sin²(πf) |1 - φ exp(2πif)|²).
    """
    phi, differencing = coefficients[:, None], 4 * np.sin(np.pi * frequencies) ** 2
    return 1 / (differencing * ((1 - phi) ** 2 + phi * differencing))


def ar1_noise(innovations: Floats, coefficient: float) -> Floats:
    """Stationary noise of unit variance, from independent standard normals (..., time)."""
    from scipy.signal import lfilter

    scaled = innovations * np.sqrt(1 - coefficient**2)
    scaled[..., 0] = innovations[..., 0]
    return lfilter([1.0], [1.0, -coefficient], scaled)

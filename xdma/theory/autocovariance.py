"""Autocovariances of the noise models, accurate at any lag.

Lags are whole numbers of either sign, and they broadcast against the model's parameter. The
callers check the parameter's range. `boxcox(x, p)` is (x^p - 1) / p, which stays finite at p = 0,
where H = 1.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from xdma.typing import Floats

# Differences of |k|^2H cancel to nothing at long lags; from here on their binomial series is used.
_FIRST_FAR_LAG = 8
_SERIES_TERMS = 15


def fgn_autocovariance(lags: ArrayLike, hurst: ArrayLike) -> Floats:
    """Autocovariance of fractional Gaussian noise of unit variance, for 0 < H < 1."""
    lag, power = np.abs(np.asarray(lags, dtype=float)), 2 * np.asarray(hurst, dtype=float)
    near = (np.abs(lag - 1) ** power - 2 * lag**power + (lag + 1) ** power) / 2
    far = np.maximum(lag, _FIRST_FAR_LAG)
    series = power * (power - 1) / 2 + (power - 2) * _series_tail(far, power, fourth=False)
    return np.where(lag < _FIRST_FAR_LAG, near, series * far ** (power - 2))


def continued_fgn_autocovariance(lags: ArrayLike, hurst: ArrayLike) -> Floats:
    """G(k) = (g(k) - g(0)) / (g(0) - g(1)) of the fGn autocovariance g, for 0 < H < 2.

    This is minus a semivariogram, with G(0) = 0 and G(1) = -1, and it is smooth through H = 1.
    It stands in for an autocovariance under any filter whose weights sum to zero.
    """
    from scipy.special import boxcox

    lag, power = np.abs(np.asarray(lags, dtype=float)), 2 * np.asarray(hurst, dtype=float)
    near = _central_difference(lag, power, (1, -2, 1)) / 2
    far = np.maximum(lag, _FIRST_FAR_LAG)
    series = (power + 1) / 2 + _series_tail(far, power, fourth=False)
    distant = boxcox(far, power - 2) + series * far ** (power - 2)
    return -np.where(lag < _FIRST_FAR_LAG, near, distant) / (2 * boxcox(2.0, power - 2))


def continued_fgn_increment_autocovariance(lags: ArrayLike, hurst: ArrayLike) -> Floats:
    """Autocovariance of the differences of continued fGn, which are stationary for 0 < H < 2."""
    from scipy.special import boxcox

    lag, power = np.abs(np.asarray(lags, dtype=float)), 2 * np.asarray(hurst, dtype=float)
    near = _central_difference(lag, power, (1, -4, 6, -4, 1)) / 2
    far = np.maximum(lag, _FIRST_FAR_LAG)
    distant = _series_tail(far, power, fourth=True) * far ** (power - 2)
    return np.where(lag < _FIRST_FAR_LAG, near, distant) / (2 * boxcox(2.0, power - 2))


def arfima_autocovariance(lags: ArrayLike, memory: ArrayLike) -> Floats:
    """Autocovariance of ARFIMA(0, d, 0) of unit variance, for d = `memory` in [-1/2, 1/2)."""
    from scipy.special import poch

    lag, memory = np.abs(np.asarray(lags, dtype=float)), np.asarray(memory, dtype=float)
    # The ratio of two rising factorials, regrouped so that neither overflows.
    shift = 2 * memory - 1
    ratio = poch(np.maximum(lag, 1) + 1 - memory, shift) / poch(2 - memory, shift)
    return np.where(lag == 0, 1.0, ratio * memory / (1 - memory))


def _central_difference(lag: Floats, power: Floats, stencil: tuple[int, ...]) -> Floats:
    """The difference of (|k|^power - k²) / (power - 2) at `lag`."""
    from scipy.special import boxcox

    total = np.zeros(np.broadcast_shapes(lag.shape, power.shape))
    for offset, weight in enumerate(stencil, start=-(len(stencil) // 2)):
        distance = np.abs(lag + offset)
        total += weight * distance**2 * boxcox(np.where(distance == 0, 1, distance), power - 2)
    return total


def _series_tail(lag: Floats, power: Floats, *, fourth: bool) -> Floats:
    """Half the second or fourth difference of k^power, over (power - 2) k^(power - 2).

    The term in binom(power, 2), the only one without the factor power - 2, is left out.
    """
    inverse_square = lag**-2.0
    total = np.zeros(np.broadcast_shapes(lag.shape, power.shape))
    for term, binomial in reversed(list(_reduced_binomials(power))):
        total += binomial * (4**term - 4 if fourth else 1)
        total *= inverse_square
    return total


def _reduced_binomials(power: Floats) -> Iterator[tuple[int, Floats]]:
    """Each j from 2 on, with binom(power, 2j) / (power - 2)."""
    binomial = power * (power - 1) * (power - 3) / 24
    for term in range(2, _SERIES_TERMS):
        yield term, binomial
        binomial = binomial * (power - 2 * term) * (power - 2 * term - 1)
        binomial = binomial / ((2 * term + 1) * (2 * term + 2))

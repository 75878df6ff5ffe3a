"""The error of a mean of exponents whose series are correlated.

An exponent's error is a weighted sum of the squares of the series' cosines, so the errors of two
exponents correlate as ρ², where ρ is the series' correlation at the periods that were fitted.
With a = weight × standard error, the mean then has the variance Σ a_i a_j ρ_ij².

No ρ is needed for that. If each series' cosines z have the variance 1, the matrix
G = Σ a_i z_i z_iᵀ has just that mean square off its diagonal. G is a sum over the series, and is
small: the cost grows with their number, and not with its square.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.pairwise import remove_polynomial_around_gaps
from xdma.kernels.weights import remove_polynomial
from xdma.typing import Floats, Integers

MAX_COSINES = 64
TREND_DEGREE = 2
# The slope's error comes from the largest scales. A window of n samples passes most of the cosine
# number 4 N / n, and these shares of that number bound the cosines that count.
_LOWEST, _HIGHEST = 0.2, 3.0
# The width, in the logarithm of the frequency, over which a series' own spectrum is averaged.
_SMOOTHING = 0.7


def cosine_numbers(length: int, largest_scale: float | None) -> Integers:
    """The cosines of a record that decide a fit up to that scale; without one, of all scales."""
    peak = length if largest_scale is None else 4 * length / largest_scale
    lowest = TREND_DEGREE + 1 if largest_scale is None else max(_LOWEST * peak, TREND_DEGREE + 1)
    highest = min(_HIGHEST * peak, length - 1)
    return np.unique(np.linspace(min(lowest, highest / 2), highest, MAX_COSINES).astype(np.int64))


class Cosines:
    """Takes series of one `length` to their cosines of these `numbers`, each of variance 1."""

    def __init__(self, length: int, numbers: Integers) -> None:
        waves = np.cos(np.pi / length * np.outer(numbers, np.arange(length) + 0.5))
        self._waves = remove_polynomial(waves, TREND_DEGREE).T
        self.count, logs = len(numbers), np.log(numbers)
        kernel = np.exp(-0.5 * ((logs[:, None] - logs) / _SMOOTHING) ** 2)
        self._smoother = kernel / kernel.sum(axis=0)

    def __call__(self, noise: Floats) -> NDArray[np.float32]:
        """(series, cosines), from `noise` (series, time) with NaN in its gaps. NaN without any."""
        cosines = noise @ self._waves
        gappy = np.flatnonzero(np.isnan(cosines[:, 0]))
        gappy = gappy[~np.isnan(noise[gappy]).all(axis=-1)]
        if gappy.size:
            filled = remove_polynomial_around_gaps(noise[gappy], TREND_DEGREE)
            cosines[gappy] = filled @ self._waves
        with np.errstate(divide="ignore", invalid="ignore"):
            cosines /= np.sqrt(cosines**2 @ self._smoother)
            cosines /= np.sqrt(np.mean(cosines**2, axis=-1, keepdims=True))
        return cosines.astype(np.float32)


def variance_of_sum(errors: Floats, cosines: NDArray[Any]) -> float:
    """Of a sum of exponents with these standard `errors`, from their `cosines` (series, cosines).

    It lies between that of independent series and that of identical ones.
    """
    count, squares = cosines.shape[-1], cosines.astype(np.float64) ** 2
    gram = (cosines.T * errors) @ cosines
    off_diagonal = np.sum(gram**2) - np.sum(gram.diagonal() ** 2)
    # The same sum for one series and itself falls short of count (count - 1), by its normalization.
    of_one = np.sum(squares, axis=-1) ** 2 - np.einsum("sk,sk->s", squares, squares)
    variance = off_diagonal * errors.sum() / (errors @ of_one) if count > 1 else np.inf
    return float(np.clip(variance, errors @ errors, errors.sum() ** 2))

"""σ(n) of series with gaps, from the pairs of values that are present.

For weights w that sum to zero, the expected square of a residual is V = -Σ A(lag) D(lag), where A
is the autocorrelation of w and D the mean squared difference of steps `lag` apart. With z the
record with zeros in its gaps,

    σ² = DMA(z) + V(present pairs) - V(z),

which costs O(N log N) and is exactly DMA when nothing is missing.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Detrending
from xdma.kernels.weights import orthonormal_polynomials, step_weights
from xdma.typing import Booleans, Floats, Integers


def pairwise_variance(
    steps: Floats,
    scales: Integers,
    detrending: Detrending,
    complete_variance: Callable[[Floats, Integers, Floats], Floats],
) -> Floats:
    """σ² (series, scales) of `steps` with NaN in their gaps; `complete_variance` gives DMA(z).

    It is NaN where the estimate is negative, or where a lag within the window has no pair.
    """
    variance = np.full((len(steps), len(scales)), np.nan)
    present = ~np.isnan(steps)
    rows = np.flatnonzero(np.count_nonzero(present, axis=-1) > detrending.blind_degree + 1)
    if rows.size == 0:
        return variance
    starts = present[rows].argmax(axis=-1)
    spans = steps.shape[-1] - present[rows, ::-1].argmax(axis=-1) - starts
    trimmed = steps[rows]
    for row in np.flatnonzero(starts).tolist():
        trimmed[row] = np.roll(trimmed[row], -starts[row])
    filled = np.zeros(trimmed.shape)
    # Polynomials that are orthogonal over a little more than a span serve it as well.
    grains = 1 << np.maximum(np.frexp(spans)[1] - 4, 0)
    widths = np.minimum(-(-spans // grains) * grains, steps.shape[-1])
    for width in np.unique(widths):
        filled[widths == width, :width] = remove_polynomial_around_gaps(
            trimmed[widths == width, :width], detrending.blind_degree
        )
    variance[rows] = complete_variance(filled, spans, np.ptp(filled, axis=-1))
    fitting = np.flatnonzero(scales <= spans.max() + 1)
    if fitting.size:
        reach = int(scales[fitting].max()) - 1
        excess = _excess_differences(filled, ~np.isnan(trimmed), spans, reach)
        for column in fitting:
            overlap = _overlap(int(scales[column]), detrending)
            variance[rows, column] -= np.einsum("sl,l->s", excess[:, 1 : len(overlap)], overlap[1:])
    return np.where(variance < 0, np.nan, variance)


def remove_polynomial_around_gaps(series: Floats, degree: int, *, fits: int = 2) -> Floats:
    """`series` less the polynomial fitted to its values that are not NaN; zero in the gaps.

    A second fit restores the digits that normal equations lose.
    """
    basis, left = orthonormal_polynomials(series.shape[-1], degree), series.copy()
    gaps = np.flatnonzero(is_gap := np.isnan(left))
    inverse = np.tile(np.eye(len(basis)), (len(left), 1, 1))
    if (gappy := is_gap.any(axis=-1)).any():
        first, second = np.triu_indices(len(basis))
        sums = np.einsum("st,kt->sk", 1.0 - is_gap[gappy], basis[first] * basis[second])
        products = inverse[gappy]
        products[:, first, second] = products[:, second, first] = sums
        inverse[gappy] = np.linalg.pinv(products, hermitian=True)
    left.put(gaps, 0.0)
    for _ in range(fits):
        coefficients = np.einsum("skl,sl->sk", inverse, np.einsum("st,kt->sk", left, basis))
        left -= np.einsum("sk,kt->st", coefficients, basis)
        left.put(gaps, 0.0)
    return left


def _excess_differences(filled: Floats, present: Booleans, spans: Integers, lags: int) -> Floats:
    """D(lag) over the present pairs, less D(lag) over all pairs of the zero-filled record."""
    from scipy import fft

    size, squares = fft.next_fast_len(filled.shape[-1] + lags, real=True), filled**2
    of_values, of_squares, of_mask = (
        fft.rfft(one, size) for one in (filled, squares, 1.0 * present)
    )
    cross = 2 * _lagged_sums(of_values, of_values, size, lags)
    pairs = np.round(_lagged_sums(of_mask, of_mask, size, lags))
    over_present = 2 * _lagged_sums(of_squares, of_mask, size, lags) - cross
    # Of all pairs, the first and the last `lag` values are in one, and the others in two.
    all_pairs = spans[:, None] - np.arange(lags)
    ends = squares[:, :lags] + squares.take(
        np.arange(len(spans))[:, None] * squares.shape[-1] + np.maximum(all_pairs - 1, 0)
    )
    over_all = 2 * squares.sum(axis=-1, keepdims=True) - (ends.cumsum(axis=-1) - ends) - cross
    over_present /= np.where(pairs > 0, pairs, np.nan)
    return over_present - over_all / np.maximum(all_pairs, 1)


@lru_cache(maxsize=64)
def _overlap(scale: int, detrending: Detrending) -> Floats:
    """A(lag), the autocorrelation of the weights."""
    from scipy import fft

    weights = step_weights(scale, detrending)
    spectrum = fft.rfft(weights, size := fft.next_fast_len(2 * len(weights), real=True))
    return _lagged_sums(spectrum, spectrum, size, len(weights)).copy()


def _lagged_sums(first: NDArray[Any], second: NDArray[Any], size: int, lags: int) -> Floats:
    """Σ a(t) b(t + lag), averaged with its mirror image, from their transforms of one `size`."""
    from scipy import fft

    product = first.conj()
    product *= second
    product.imag = 0
    return fft.irfft(product, size)[..., :lags]

"""σ(n) of series with gaps, from the pairs of values that are present.

For weights w that sum to zero, the expected square of a residual is V = -Σ A(lag) D(lag), where A
is the autocorrelation of w and D the mean squared difference of steps `lag` apart. With z the
record with zeros in its gaps,

    σ² = DMA(z) + V(present pairs) - V(z),

which costs O(N log N) and is exactly DMA when nothing is missing.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.kernels.weights import orthonormal_polynomials, step_weights
from xdma.typing import Floats, Integers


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
    trimmed = np.full((len(rows), spans.max()), np.nan)
    filled = np.zeros(trimmed.shape)
    for target, row, start, span in zip(trimmed, rows, starts, spans, strict=True):
        target[:span] = steps[row, start : start + span]
    for span in np.unique(spans):
        filled[spans == span, :span] = remove_polynomial_around_gaps(
            trimmed[spans == span, :span], detrending.blind_degree
        )
    variance[rows] = complete_variance(filled, spans, np.ptp(filled, axis=-1))
    fitting = np.flatnonzero(scales <= spans.max() + 1)
    if fitting.size:
        reach = int(scales[fitting].max()) - 1
        excess = _excess_differences(filled, ~np.isnan(trimmed), spans, reach)
        for column in fitting:
            weights = step_weights(int(scales[column]), detrending)
            overlap = _lagged_sums(weights, weights, len(weights))
            variance[rows, column] -= np.einsum("sl,l->s", excess[:, 1 : len(weights)], overlap[1:])
    return np.where(variance < 0, np.nan, variance)


def remove_polynomial_around_gaps(series: Floats, degree: int) -> Floats:
    """`series` less the polynomial fitted to its values that are not NaN; zero in the gaps."""
    present = ~np.isnan(series)
    basis = orthonormal_polynomials(series.shape[-1], degree)
    products = np.einsum("st,klt->skl", present.astype(float), basis[:, None] * basis)
    inverse = np.linalg.pinv(products, hermitian=True)
    left = np.where(present, series, 0.0)
    for _ in range(2):  # The second fit restores the digits that normal equations lose.
        coefficients = np.einsum("skl,sl->sk", inverse, np.einsum("st,kt->sk", left, basis))
        left -= present * np.einsum("sk,kt->st", coefficients, basis)
    return left


def _excess_differences(filled: Floats, present: np.ndarray, spans: Integers, lags: int) -> Floats:
    """D(lag) over the present pairs, less D(lag) over all pairs of the zero-filled record."""
    cross = 2 * _lagged_sums(filled, filled, lags)
    squares = filled**2

    def mean_squared_difference(mask: Floats) -> Floats:
        pairs = np.round(_lagged_sums(mask, mask, lags))
        total = 2 * _lagged_sums(squares, mask, lags) - cross
        return total / np.where(pairs > 0, pairs, np.nan)

    inside = np.arange(filled.shape[-1]) < spans[:, None]
    over_present = mean_squared_difference(present.astype(np.float64))
    return over_present - mean_squared_difference(inside.astype(np.float64))


def _lagged_sums(first: Floats, second: Floats, lags: int) -> Floats:
    """Σ first(t) second(t + lag), averaged with its mirror image, for each lag below `lags`."""
    from scipy import fft

    size = fft.next_fast_len(int(first.shape[-1] + lags), real=True)
    spectrum = fft.rfft(first, size)
    other = spectrum if second is first else fft.rfft(second, size)
    return fft.irfft((spectrum.conj() * other).real, size)[..., :lags]

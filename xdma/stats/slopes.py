"""Plain least-squares slopes, for curves that the model behind the error bars does not describe."""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.stats.scales import End, fit_window
from xdma.typing import Booleans, Floats, Integers


def in_fit_range(
    scales: Integers,
    sample_count: Integers,
    detrending: Detrending,
    low: End,
    high: End,
) -> Booleans:
    """(cells, scales): whether each scale lies in each cell's `fit_window`."""
    start, stop = fit_window(scales, sample_count, detrending, low=low, high=high)
    columns = np.arange(len(scales))
    return (columns >= start[..., None]) & (columns < stop[..., None])


def masked_slope(logarithms: Floats, scales: Integers, used: Booleans) -> Floats:
    """The slope of `logarithms` (..., scales) on ln n over the `used` scales.

    It is NaN with fewer than two of them, or if the curve is not finite at one.

    >>> masked_slope(np.log([1.0, 4.0, 5.0]), np.array([3, 6, 9]), np.array([1, 1, 0], bool))
    array(2.)
    """
    count = np.count_nonzero(used, axis=-1, keepdims=True)
    positions = np.where(used, np.log(scales), 0.0)
    offsets = used * (positions - positions.sum(axis=-1, keepdims=True) / np.maximum(count, 1))
    finite = np.isfinite(logarithms)
    rise = np.einsum("...s,...s->...", np.where(finite, logarithms, 0.0), offsets)
    sound = (finite | ~used).all(axis=-1) & (count[..., 0] > 1)
    return np.where(sound, rise / np.where(sound, (offsets**2).sum(axis=-1), 1.0), np.nan)


def fitted_ends(scales: Integers, used: Booleans) -> dict[str, Floats]:
    """The least and the greatest of the `used` scales, or NaN where they give no slope."""
    enough = np.count_nonzero(used, axis=-1, keepdims=True) > 1
    chosen = np.where(used & enough, scales, np.nan)
    return {"fit_low": np.fmin.reduce(chosen, axis=-1), "fit_high": np.fmax.reduce(chosen, axis=-1)}


def local_slopes(sigma: Floats, scales: Integers) -> Floats:
    """d ln σ / d ln n by central differences; NaN beside a scale whose σ is NaN or 0."""
    return np.gradient(np.log(np.where(sigma > 0, sigma, np.nan)), np.log(scales), axis=-1)

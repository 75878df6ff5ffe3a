"""σ(n) of a field in two or three dimensions (Carbone 2007).

The moving average over a square or a cube is the one-dimensional one, taken along each axis in
turn. So is the least-squares polynomial that has the given degree in each coordinate.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.bundles import bundle_slices
from xdma.kernels.contract import Detrending, Engine
from xdma.kernels.local_trend import local_trend
from xdma.kernels.magnitude import resolution, to_unit_size
from xdma.kernels.weights import reference_point
from xdma.typing import Floats, Integers

# What the filter's own rounding may leave of a field whose values span 1.
FILTER_ROUNDING = 1e-12


def field_sigma(
    fields: NDArray[Any], scales: Integers, detrending: Detrending, engine: Engine
) -> tuple[Floats, Integers]:
    """σ (fields, scales) over the windows that are wholly valid, and the counts of those.

    σ is NaN without any, and exactly 0 where the trend leaves only rounding at every scale.
    """
    sigma = np.full((len(fields), len(scales)), np.nan)
    counts = np.zeros(sigma.shape, dtype=np.int64)
    for bundle in bundle_slices(len(fields), fields[0].size):
        part = fields[bundle]
        flat = part.reshape(len(part), -1)
        levels, exponents = to_unit_size(_without_offset(flat))
        for column, scale in enumerate(scales.tolist()):
            residuals = _residuals(levels.reshape(part.shape), scale, detrending, engine)
            absent = np.isnan(residuals)
            count = counts[bundle, column] = absent.shape[-1] - absent.sum(axis=-1)
            if not count.any():  # Then no larger window is whole either.
                break
            residuals[absent] = 0
            squares = np.einsum("fw,fw->f", residuals, residuals)
            sigma[bundle, column] = np.sqrt(squares / np.where(count, count, np.nan))
        floor = np.ldexp(resolution(flat, "walk"), -exponents) + FILTER_ROUNDING
        varies = (sigma[bundle] > floor[:, None]).any(axis=-1, keepdims=True)
        sigma[bundle] = np.ldexp(sigma[bundle] * varies, exponents[:, None])
    return sigma, counts


def _without_offset(flat: NDArray[Any]) -> Floats:
    """Each row less its first finite value, which is exact where the offset dwarfs the rest."""
    finite = np.isfinite(flat)
    levels = np.where(finite, flat.astype(np.float64), np.nan)
    return levels - np.take_along_axis(levels, finite.argmax(axis=-1, keepdims=True), axis=-1)


def _residuals(fields: Floats, scale: int, detrending: Detrending, engine: Engine) -> Floats:
    """(fields, windows); NaN for a window that holds a missing value."""
    first = reference_point(scale, detrending)
    covered = [slice(first, first + side - scale + 1) for side in fields.shape[1:]]
    trend = fields
    for inner in reversed(covered):
        lines = trend.reshape(-1, trend.shape[-1])
        smooth = np.empty((len(lines), inner.stop - inner.start))
        for bundle in bundle_slices(*lines.shape):
            smooth[bundle] = local_trend(lines[bundle], scale, detrending, engine)[:, inner]
        # After one such turn for each axis, they are back in their order.
        trend = np.moveaxis(smooth.reshape(*trend.shape[:-1], -1), -1, 1)
    return (fields[:, *covered] - trend).reshape(len(fields), -1)

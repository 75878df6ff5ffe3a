"""The q-th order fluctuation function, from the residuals cut into segments (Gu and Zhou 2010)."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Detrending, Engine, Floats, Integers, Kind, Preparation
from xdma.kernels.magnitude import resolution, to_unit_size
from xdma.kernels.pipeline import tile_slices
from xdma.kernels.prepare import increments, profile_steps, stitched_groups

# A segment this far below the roughest one holds nothing but the filter's own rounding.
VANISHING_SHARE = 1e-11
# Closer to zero than this, a power mean equals the geometric mean in every digit.
LEAST_MOMENT = 1e-20


class SegmentMeans(NamedTuple):
    """Each is (series, moments, scales), and NaN where not one segment fits."""

    log_sigma: Floats
    """ln F_q(n); minus infinity for q <= 0 if a segment has no residual."""
    tilted: Floats
    """The derivative of q ln F_q(n) by q: the mean of the segments' ln F, weighted by F^q."""


def segment_means(
    values: NDArray[Any],
    scales: Integers,
    moments: Floats,
    detrending: Detrending,
    preparation: Preparation,
    engine: Engine,
) -> SegmentMeans:
    """The power means of each series (series, time), with its gaps closed up."""
    found = np.full((2, len(values), len(moments), len(scales)), np.nan)
    for tile in tile_slices(*values.shape):
        steps, exponents = to_unit_size(profile_steps(values[tile], preparation))
        rounding = np.ldexp(resolution(values[tile], preparation.kind), -exponents)
        for rows, group in stitched_groups(steps):
            fitting = detrending.residual_count(group.shape[-1] + 1, scales) >= scales
            for column in np.flatnonzero(fitting):
                scale = int(scales[column])
                # The rounding of noise adds up along its profile.
                floor = rounding[rows] * (scale**0.5 if preparation.kind == "noise" else 1)
                logs = _log_sizes(engine.residuals(group, scale, detrending), scale, floor / 2)
                found[:, tile.start + rows, :, column] = power_means(logs, moments)
        found[:, tile] += np.log(2) * exponents[:, None, None]
    return SegmentMeans(*found)


def power_means(logs: Floats, moments: Floats) -> Floats:
    """(series, 2, moments): both `SegmentMeans`, from each segment's ln F (series, segments).

    Powers are taken relative to the segment that dominates, so none overflows.

    >>> np.exp(power_means(np.log([[1.0, 4.0]]), np.array([-1.0, 0.0, 1.0]))[0, 0])
    array([1.6, 2. , 2.5])
    """
    means = np.empty((len(logs), 2, len(moments)))
    least, greatest = logs.min(axis=-1), logs.max(axis=-1)
    finite = np.where(np.isfinite(logs), logs, 0.0)
    with np.errstate(invalid="ignore", over="ignore"):
        for column, moment in enumerate(moments):
            if abs(moment) < LEAST_MOMENT:
                means[:, :, column] = logs.mean(axis=-1, keepdims=True)
                continue
            pivot = greatest if moment > 0 else least
            excess = np.expm1(moment * (logs - pivot[:, None]))
            mean = excess.mean(axis=-1)
            means[:, 0, column] = np.where(np.isinf(pivot), pivot, pivot + np.log1p(mean) / moment)
            means[:, 1, column] = ((1 + excess) * finite).mean(axis=-1) / (1 + mean)
    return means


def longest_straight_run(values: NDArray[Any], kind: Kind) -> Integers:
    """The most increments in a row that repeat or lie on a line, as filled-in ones do.

    Any two do, so that is the least.

    >>> longest_straight_run(np.array([[3.0, 1, 1, np.nan, 1, 1, 7, 2]]), "noise")
    array([4])
    """
    longest = np.zeros(len(values), dtype=np.int64)
    for tile in tile_slices(*values.shape):
        rounding = 4 * resolution(values[tile], kind)
        for rows, noise in stitched_groups(increments(values[tile], kind)):
            bent = np.abs(np.diff(noise, 2)) > rounding[rows, None]
            places = np.arange(1, bent.shape[-1] + 1)
            runs = places - np.maximum.accumulate(bent * places, axis=-1)
            longest[tile.start + rows] = runs.max(axis=-1, initial=0)
    return longest + 2


def _log_sizes(residuals: Floats, scale: int, floor: Floats) -> Floats:
    """ln of the root mean square of each whole segment; minus infinity if it is only rounding."""
    count = residuals.shape[-1] // scale
    segments = residuals[:, : count * scale].reshape(len(residuals), count, scale)
    sizes = np.sqrt(np.einsum("svt,svt->sv", segments, segments) / scale)
    real = sizes > np.maximum(floor, VANISHING_SHARE * sizes.max(axis=-1))[:, None]
    return np.log(sizes, where=real, out=np.full(sizes.shape, -np.inf))

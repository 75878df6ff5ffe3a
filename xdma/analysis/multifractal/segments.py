"""The q-th order fluctuation function, from the residuals cut into segments (Gu and Zhou 2010)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.bundles import bundle_slices
from xdma.kernels.contract import Detrending, Engine, Preparation
from xdma.kernels.magnitude import resolution, to_unit_size
from xdma.kernels.prepare import close_gaps, increments, steps_of_noise, stitched_groups
from xdma.stats.cohorts import cohorts_by_key
from xdma.typing import Floats, Integers, Kind

# A segment this far below the roughest one holds nothing but the filter's own rounding.
VANISHING_SHARE = 1e-11
# Closer to zero than this, a power mean equals the geometric mean in every digit.
MIN_MOMENT = 1e-20


class SegmentMeans(NamedTuple):
    """Each is (series, moments, scales), and NaN where not one segment fits."""

    log_sigma: Floats
    """ln F_q(n); minus infinity for q <= 0 if a segment has no residual."""
    tilted: Floats
    """The derivative of q ln F_q(n) by q: the mean of the segments' ln F, weighted by F^q."""
    rho: Floats
    """For two series, `signed_correlation`; else NaN."""


def segment_means(
    members: Sequence[NDArray[Any]],
    scales: Integers,
    moments: Floats,
    detrending: Detrending,
    preparation: Preparation,
    engine: Engine,
) -> SegmentMeans:
    """The power means of each series (series, time), with its gaps closed up.

    With two `members`, which miss the same values, a segment's F is the root of the mean size of
    the product of their residuals (Zhou 2008).
    """
    series, length = members[0].shape
    found = np.full((len(SegmentMeans._fields), series, len(moments), len(scales)), np.nan)
    for bundle in bundle_slices(series, length):
        noises = (engine.prepare(member[bundle], preparation) for member in members)
        scaled = [to_unit_size(steps_of_noise(noise, preparation.kind)) for noise in noises]
        roundings = [
            np.ldexp(resolution(member[bundle], preparation.kind), -exponents)
            for member, (_, exponents) in zip(members, scaled, strict=True)
        ]
        closed = [close_gaps(steps) for steps, _ in scaled]
        counts = closed[0][1]
        # Series of like lengths go together, padded. Boxes from the end need the true length.
        padded = counts if detrending.boxes == "both" else 2 ** np.frexp(counts)[1]
        for rows in cohorts_by_key(padded):
            points = counts[rows] + 1
            own = [steps[rows, : padded[rows[0]]] for steps, _ in closed]
            for column, scale in enumerate(scales.tolist()):
                whole = detrending.residual_count(points, scale) // scale
                if not whole.any():
                    continue
                segments = [_cut(engine.residuals(one, scale, detrending), scale) for one in own]
                for one in segments:
                    one[np.arange(one.shape[1]) >= whole[:, None]] = np.nan
                # The rounding of noise adds up along its profile.
                growth = scale**0.5 if preparation.kind == "noise" else 1
                logs = [
                    _log_sizes(one, rounding[rows] * growth / 2)
                    for one, rounding in zip(segments, roundings, strict=True)
                ]
                means = (
                    _of_pair(segments, logs, moments) if logs[1:] else power_means(logs[0], moments)
                )
                found[: means.shape[1], bundle.start + rows, :, column] = means
        mean_exponents = np.mean([exponents for _, exponents in scaled], axis=0)
        found[:2, bundle] += np.log(2) * mean_exponents[:, None, None]
    return SegmentMeans(*found)


def _of_pair(segments: Sequence[Floats], logs: Sequence[Floats], moments: Floats) -> Floats:
    """(series, 3, moments): a pair's `SegmentMeans`, from the segments and ln F of each."""
    products = segments[0] * segments[1]
    products[np.isinf(logs[0] + logs[1])] = 0
    with np.errstate(divide="ignore"):
        means = power_means(np.log(np.abs(products).mean(axis=-1)) / 2, moments)
    rho = signed_correlation(products.mean(axis=-1), logs[0], logs[1], moments)
    return np.concatenate([means, rho[:, None]], axis=1)


def signed_correlation(
    covariances: Floats, first: Floats, second: Floats, moments: Floats
) -> Floats:
    """ρ_q (series, moments) of Kwapień, Oświęcimka and Drożdż (2015); NaN for q <= 0.

    It is the mean of sign(c) |c|^(q/2) over the segments' `covariances` c, divided by the root of
    mean(F^q) of each series. `first` and `second` hold their ln F. For q <= 0 it has no bound.

    >>> logs = np.log([[1.0, 3.0]])
    >>> signed_correlation(np.array([[-1.0, 9.0]]), logs, logs, np.array([0.0, 2.0])).round(3)
    array([[nan, 0.8]])
    """
    rho, positive = np.full((len(first), len(moments)), np.nan), np.flatnonzero(moments > 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        own = np.mean([power_means(logs, moments[positive])[:, 0] for logs in (first, second)], 0)
        halves, signs = np.log(np.abs(covariances)) / 2, np.sign(covariances)
        present = ~np.isnan(covariances)
        for place, column in enumerate(positive):
            powers = np.exp(moments[column] * (halves - own[:, place, None]))
            rho[:, column] = np.sum(signs * powers, axis=-1, where=present) / present.sum(axis=-1)
    return np.clip(rho, -1, 1)


def power_means(logs: Floats, moments: Floats) -> Floats:
    """(series, 2, moments): the first two `SegmentMeans`, from ln F (series, segments).

    Powers are taken relative to the segment that dominates, so none overflows. NaN stands for a
    segment that the series is too short to have.

    >>> np.exp(power_means(np.log([[1.0, 4.0]]), np.array([-1.0, 0.0, 1.0]))[0, 0])
    array([1.6, 2. , 2.5])
    """
    means = np.empty((len(logs), 2, len(moments)))
    present = ~np.isnan(logs)
    counts, finite = present.sum(axis=-1), np.where(np.isfinite(logs), logs, 0.0)
    total = finite.sum(axis=-1)
    with np.errstate(invalid="ignore", over="ignore"):
        is_zero = np.abs(moments) < MIN_MOMENT
        means[..., is_zero] = (logs.sum(axis=-1, where=present) / counts)[:, None, None]
        for sign, extreme in ((1, np.fmax), (-1, np.fmin)):
            chosen = np.flatnonzero(~is_zero & (sign * moments > 0))
            pivot = extreme.reduce(logs, axis=-1, keepdims=True)
            relative = np.where(present, logs - pivot, 0)[:, None]
            for columns in (chosen[part] for part in bundle_slices(len(chosen), logs.size)):
                excess = moments[columns, None] * relative
                mean = np.expm1(excess, out=excess).sum(axis=-1) / counts[:, None]
                rise = np.log1p(mean) / moments[columns]
                tilted = total[:, None] + np.einsum("sqv,sv->sq", excess, finite)
                means[:, 0, columns] = np.where(np.isinf(pivot), pivot, pivot + rise)
                means[:, 1, columns] = tilted / counts[:, None] / (1 + mean)
    return means


def longest_straight_run(values: NDArray[Any], kind: Kind) -> Integers:
    """The most increments in a row that repeat or lie on a line, as filled-in ones do.

    Any two do, so that is the least.

    >>> longest_straight_run(np.array([[3.0, 1, 1, np.nan, 1, 1, 7, 2]]), "noise")
    array([4])
    """
    longest = np.zeros(len(values), dtype=np.int64)
    for bundle in bundle_slices(*values.shape):
        rounding = 4 * resolution(values[bundle], kind)
        for rows, noise in stitched_groups(increments(values[bundle], kind)):
            bent = np.abs(np.diff(noise, 2)) > rounding[rows, None]
            places = np.arange(1, bent.shape[-1] + 1)
            runs = places - np.maximum.accumulate(bent * places, axis=-1)
            longest[bundle.start + rows] = runs.max(axis=-1, initial=0)
    return longest + 2


def _cut(residuals: Floats, scale: int) -> Floats:
    """(series, segments, scale): the whole segments."""
    count = residuals.shape[-1] // scale
    return residuals[:, : count * scale].reshape(len(residuals), count, scale)


def _log_sizes(segments: Floats, floor: Floats) -> Floats:
    """ln of the root mean square of each segment; minus infinity if it is only rounding."""
    sizes = np.sqrt(np.einsum("svt,svt->sv", segments, segments) / segments.shape[-1])
    limit = np.fmax(floor, VANISHING_SHARE * np.fmax.reduce(sizes, axis=-1))
    return np.log(sizes, where=~(sizes <= limit[:, None]), out=np.full(sizes.shape, -np.inf))

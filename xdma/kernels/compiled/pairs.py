"""The loop that fills `PairSums` for moving windows, a pair of rows at a time."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from xdma.kernels.compiled.jit import inlined, kernel
from xdma.kernels.compiled.lanes import (
    LANES,
    Lanes,
    LanesArray,
    lane_numbers,
    load,
    load_until,
    registers,
    sum_lanes,
    where,
)
from xdma.kernels.pair_sums import PairSums
from xdma.typing import Floats, Integers

_SUM: Any = PairSums._make(range(len(PairSums._fields)))
X2, Y2, XY, X2Y2, X3Y, XY3, X4, Y4, X6, Y6, X_ROUGH, Y_ROUGH, JOLTS = range(13)
CHANCE, MIXED_XY, MIXED_YX, CHANCE_XX, CHANCE_YY = range(13, 18)


@cache
def pair_kernel(slope_only: bool) -> Callable[..., None]:
    """The loop that fills `fields` (pairs, scales, fields of `PairSums`), or those that β needs.

    The residuals are (series × scales, time): each pair has the series at its places, and so many
    residuals as `sizes` says. Their waves hold real and imaginary parts in turn, and `weights`
    (1, parts) has zeros for the latter.
    """

    @kernel(_SUM, slope_only)
    def sum_pairs(
        x: Floats,
        x_waves: Floats,
        x_places: Integers,
        y: Floats,
        y_waves: Floats,
        y_places: Integers,
        sizes: Integers,
        weights: Floats,
        fields: Floats,
    ) -> None:
        pairs, scales = sizes.shape
        for column in range(scales):
            for pair in range(pairs):
                ours, theirs = x_places[pair] * scales + column, y_places[pair] * scales + column
                size, sums = sizes[pair, column], registers()
                whole = max(size - 2, 0) // LANES * LANES
                for time in range(0, whole, LANES):
                    _add_moments(sums, _terms(x, ours, time), _terms(y, theirs, time))
                for time in range(whole, size, LANES):
                    _add_moments(
                        sums, _last_terms(x, ours, time, size), _last_terms(y, theirs, time, size)
                    )
                parts = weights.shape[1]
                for part in range(0, parts, LANES):
                    a, b = (
                        load_until(x_waves, ours, part, parts, 0.0),
                        load_until(y_waves, theirs, part, parts, 0.0),
                    )
                    ai = load_until(x_waves, ours, part + 1, parts, 0.0)
                    bi = load_until(y_waves, theirs, part + 1, parts, 0.0)
                    weight = load_until(weights, 0, part, parts, 0.0)
                    x_power, y_power, shared = a * a + ai * ai, b * b + bi * bi, a * b + ai * bi
                    sums[CHANCE] += x_power * (y_power * weight)
                    sums[MIXED_XY] += shared * (y_power * weight)
                    sums[MIXED_YX] += shared * (x_power * weight)
                    sums[CHANCE_XX] += x_power * (x_power * weight)
                    sums[CHANCE_YY] += y_power * (y_power * weight)
                _at_unit_length(sums, size, fields[pair, column], slope_only)

    return sum_pairs


@inlined
def _terms(values: Floats, row: int, time: int) -> tuple[Lanes, Lanes, Lanes]:
    """x, (Δx)² and Δ(Δx)², from `time` on."""
    here, near = load(values, row, time), load(values, row, time + 1)
    first, second = near - here, load(values, row, time + 2) - near
    return here, first * first, second * second - first * first


@inlined
def _last_terms(values: Floats, row: int, time: int, size: int) -> tuple[Lanes, Lanes, Lanes]:
    """The same with zeros where a row of `size` values has ended."""
    here = load_until(values, row, time, size, 0.0)
    near = load_until(values, row, time + 1, size, 0.0)
    first, second = near - here, load_until(values, row, time + 2, size, 0.0) - near
    left, jolt = size - time - lane_numbers(), second * second - first * first
    return here, where(left > 1, first * first, 0), where(left > 2, jolt, 0)


@inlined
def _add_moments(sums: LanesArray, ours: tuple[Lanes, ...], theirs: tuple[Lanes, ...]) -> None:
    x2, y2, xy = ours[0] * ours[0], theirs[0] * theirs[0], ours[0] * theirs[0]
    sums[X2] += x2
    sums[Y2] += y2
    sums[XY] += xy
    sums[X2Y2] += xy * xy
    sums[X3Y] += xy * x2
    sums[XY3] += xy * y2
    sums[X4] += x2 * x2
    sums[Y4] += y2 * y2
    sums[X6] += x2 * x2 * x2
    sums[Y6] += y2 * y2 * y2
    sums[X_ROUGH] += ours[1]
    sums[Y_ROUGH] += theirs[1]
    sums[JOLTS] += ours[2] * theirs[2]


@inlined
def _at_unit_length(sums: LanesArray, size: int, found: Floats, slope_only: bool) -> None:
    x2, y2, xy = sum_lanes(sums[X2]), sum_lanes(sums[Y2]), sum_lanes(sums[XY])
    # What divides a sum by two lengths: of x, of y, and one of each.
    p, q, r, share = 1 / x2, 1 / y2, 1 / np.sqrt(x2 * y2), 1 / size
    found[_SUM.covariance] = xy * share
    found[_SUM.x_variance] = x2 * share
    found[_SUM.y_variance] = y2 * share
    found[_SUM.size] = size
    found[_SUM.gaussian] = share
    found[_SUM.xy] = xy * r
    found[_SUM.x2y2] = sum_lanes(sums[X2Y2]) * p * q
    found[_SUM.xy3] = sum_lanes(sums[XY3]) * q * r
    found[_SUM.y4] = sum_lanes(sums[Y4]) * q * q
    found[_SUM.y6] = sum_lanes(sums[Y6]) * q * q * q
    found[_SUM.chance] = sum_lanes(sums[CHANCE]) * p * q * share
    found[_SUM.mixed_xy] = sum_lanes(sums[MIXED_XY]) * q * r * share
    found[_SUM.chance_yy] = sum_lanes(sums[CHANCE_YY]) * q * q * share
    if not slope_only:  # The compiler drops the sums that are not written.
        found[_SUM.x3y] = sum_lanes(sums[X3Y]) * p * r
        found[_SUM.x4] = sum_lanes(sums[X4]) * p * p
        found[_SUM.x6] = sum_lanes(sums[X6]) * p * p * p
        found[_SUM.x_roughness] = sum_lanes(sums[X_ROUGH]) * p
        found[_SUM.y_roughness] = sum_lanes(sums[Y_ROUGH]) * q
        found[_SUM.jolts] = sum_lanes(sums[JOLTS]) * p * q
        found[_SUM.mixed_yx] = sum_lanes(sums[MIXED_YX]) * p * r * share
        found[_SUM.chance_xx] = sum_lanes(sums[CHANCE_XX]) * p * p * share

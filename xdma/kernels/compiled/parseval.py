"""Centered DMA at many scales from one power spectrum.

The residuals are the steps passed through a filter. By Parseval's theorem, their squares sum to
the steps' power spectrum weighted by the filter's gain, if the windows that hang over either end
of the series are counted too. Those are few, so they are computed directly and taken off again.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from xdma.kernels.compiled.buffers import Buffer, read_only
from xdma.kernels.compiled.fourier import BAND, Transform, power_spectra
from xdma.kernels.compiled.jit import has_wide_registers, inlined, kernel
from xdma.kernels.compiled.lanes import (
    LANES,
    REGISTER_COUNT,
    LanesArray,
    as_lanes,
    lane_numbers,
    load,
    prefetch,
    registers,
    splat,
    sum_lanes,
    transpose,
    where,
)
from xdma.kernels.contract import Detrending
from xdma.kernels.weights import step_weights
from xdma.typing import Floats, Integers

# With fewer scales or steps, sliding windows are as quick. With more, the table of gains is large.
MIN_SCALES = 12
MIN_STEPS = 500
MAX_GAINS = 2**21
# Taking off the ends loses digits where they hold this many times the squares of the rest, as
# under a steep trend. Such a series is left to the sliding windows. Higher degrees lose more.
MAX_OVERHANG = 1000
MAX_DEGREE = 4
# Spectra are weighed in blocks whose sums fit into the registers.
ROWS_AT_ONCE = 4
SCALES_AT_ONCE = REGISTER_COUNT // ROWS_AT_ONCE if has_wide_registers() else 1
BANDS_AT_ONCE = 4
SERIES_IN_LANES = LANES // 2
# The moments of so many windows stay in the first-level cache while all scales use them.
TIMES_AT_ONCE = 64


class Gains(NamedTuple):
    transform: Transform
    table: Floats
    """The squared gain of each scale, laid out as by `power_spectra`, with Parseval's factor."""


def pays_off(scales: Integers, detrending: Detrending, steps: int) -> bool:
    """Whether to use the spectrum for ascending `scales` in rows of so many `steps`."""
    return bool(
        detrending.method == "centered"
        and detrending.degree <= MAX_DEGREE
        and len(scales) >= MIN_SCALES
        and steps >= max(MIN_STEPS, 2 * scales[-1])
        and len(scales) * (steps + scales[-1]) // 2 <= MAX_GAINS
    )


@lru_cache(maxsize=3)
def gains_of(scales: tuple[int, ...], detrending: Detrending, length: int) -> Gains:
    """For a transform of this `length`."""
    transform = Transform.of(length)
    weights = np.zeros((len(scales), scales[-1] - 1))
    for row, scale in zip(weights, scales, strict=True):
        row[: scale - 1] = step_weights(scale, detrending)
    table = Buffer().shaped(transform.bands, len(scales) * BAND * LANES)
    rows, counts = np.arange(len(scales), dtype=np.int64), np.array(scales, dtype=np.int64) - 1
    power_spectra(read_only(weights), rows, counts, *transform, Buffer().shaped(3, length), table)
    table *= 2 / length
    return Gains(transform, table)


@kernel(SCALES_AT_ONCE)
def weigh_spectra(powers: Floats, gains: Floats, workspace: Floats, totals: Floats) -> None:
    """Fill `totals` (rows, scales). `powers` has room for whole `ROWS_AT_ONCE`.

    `workspace` has a vector for each of those rows at each scale, and at `SCALES_AT_ONCE` more.
    """
    rows, scales = totals.shape
    partial, room = as_lanes(workspace), powers.shape[1] // (BAND * LANES)
    for place in range(len(workspace) // LANES):
        partial[place] = splat(0)
    for start in range(0, len(powers), BANDS_AT_ONCE):
        stop = min(start + BANDS_AT_ONCE, len(powers))
        for row in range(0, rows, ROWS_AT_ONCE):
            for scale in range(0, scales, SCALES_AT_ONCE):
                sums = _weigh_bands(powers, gains, start, stop, row, scale, scales - 1)
                for place in range(SCALES_AT_ONCE * ROWS_AT_ONCE):
                    target = (scale + place // ROWS_AT_ONCE) * room + row + place % ROWS_AT_ONCE
                    partial[target] += sums[place]
    for row in range(rows):
        for scale in range(scales):
            totals[row, scale] = sum_lanes(partial[scale * room + row])


@inlined
def _weigh_bands(
    powers: Floats, gains: Floats, start: int, stop: int, row: int, scale: int, last_scale: int
) -> LanesArray:
    """The sums (`SCALES_AT_ONCE`, `ROWS_AT_ONCE`) from this `scale` and this `row` on."""
    sums = registers()
    for band in range(start, stop):
        for place in range(BAND):
            for next_scale in range(SCALES_AT_ONCE):
                gain = load(
                    gains, band, (min(scale + next_scale, last_scale) * BAND + place) * LANES
                )
                for next_row in range(ROWS_AT_ONCE):
                    power = load(powers, band, ((row + next_row) * BAND + place) * LANES)
                    sums[next_scale * ROWS_AT_ONCE + next_row] += gain * power
    return sums


@cache
def overhang_kernel(terms: int) -> Callable[..., None]:
    """The loop that sums the squared residuals of the windows that hang over either end.

    No value has yet left such a window, so all scales share its moments. The filter is symmetric,
    so the far end is the near end of the reversed series. The lanes hold both ends of four series.
    """

    @kernel(terms)
    def sum_overhangs(
        steps: Floats,
        rows: Integers,
        counts: Integers,
        scales: Integers,
        factors: Floats,
        workspace: Floats,
        overhangs: Floats,
    ) -> None:
        """`workspace` is (`overhang_room`, LANES)."""
        largest = scales[-1]
        moments = as_lanes(workspace)
        squares = as_lanes(workspace[terms * TIMES_AT_ONCE :])
        # The profile follows zeros, which stand for the time before the series.
        profile, origin = as_lanes(workspace[terms * TIMES_AT_ONCE + len(scales) :]), largest // 2
        for time in range(origin):
            profile[time] = splat(0)
        for first in range(0, len(rows), SERIES_IN_LANES):
            for index in range(len(scales)):
                squares[index] = splat(0)
            sums = registers()  # The profile, and then its moments.
            for start in range(0, largest - 2, TIMES_AT_ONCE):
                for time in range(start, min(start + TIMES_AT_ONCE, largest - 2), LANES):
                    inward = _steps_from_the_ends(steps, rows, first, counts, time)
                    for offset in range(LANES):
                        sums[0] += inward[offset]
                        profile[origin + time + offset] = sums[0]
                        # Downward, since each moment adds the earlier value of the one below.
                        for term in range(terms - 1, -1, -1):
                            sums[term + 1] += sums[term]
                            moments[(time - start + offset) * terms + term] = sums[term + 1]
                for index in range(len(scales)):
                    windows = min(scales[index] - 2 - start, TIMES_AT_ONCE)
                    if windows <= 0:
                        continue
                    centre = origin + start - scales[index] // 2
                    in_trend, total = registers(), splat(0)
                    for term in range(terms):
                        in_trend[term] = splat(factors[index, 0, term])
                    for time in range(windows):
                        residual = profile[centre + time]
                        for term in range(terms):
                            residual = residual - in_trend[term] * moments[time * terms + term]
                        total += residual * residual
                    squares[index] += total
            for slot in range(min(SERIES_IN_LANES, len(rows) - first)):
                for index in range(len(scales)):
                    place = terms * TIMES_AT_ONCE + index
                    overhangs[first + slot, index] = (
                        workspace[place, slot] + workspace[place, SERIES_IN_LANES + slot]
                    )

    return sum_overhangs


def overhang_room(terms: int, scales: Integers) -> int:
    """The vectors that hold the moments, the sums of squares and the profile."""
    zeros, times = int(scales[-1]) // 2, int(scales[-1]) + LANES
    return terms * TIMES_AT_ONCE + len(scales) + zeros + times


@inlined
def _steps_from_the_ends(
    steps: Floats, rows: Integers, first: int, counts: Integers, time: int
) -> LanesArray:
    """The next eight steps inward, `time` from the starts and the ends of the `rows` at `first`."""
    block, inward = registers(), registers()
    for slot in range(SERIES_IN_LANES):
        row = rows[min(first + slot, len(rows) - 1)]
        block[slot] = load(steps, row, time)
        block[SERIES_IN_LANES + slot] = load(steps, row, counts[row] - LANES - time)
        prefetch(steps, row, time + TIMES_AT_ONCE)
        prefetch(steps, row, counts[row] - LANES - time - TIMES_AT_ONCE)
    transpose(block)
    for offset in range(LANES):
        inward[offset] = where(
            lane_numbers() < SERIES_IN_LANES, block[offset], block[LANES - 1 - offset]
        )
    return inward

"""The power spectrum of a zero-padded series, with the frequencies in an order of its own.

SciPy's transform would leave little gain over the sliding windows that it is to replace. This one
is a few times as quick, as it fills all eight lanes from one series and never sorts its result.

Its frequencies are the odd multiples of half a cycle per padded length, which spares the special
cases of a real series. They are split three times, as in any fast Fourier transform: among the
lanes, among a few `groups`, and within each group by steps of four.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.kernels.compiled.buffers import aligned_copy
from xdma.kernels.compiled.jit import inlined, kernel
from xdma.kernels.compiled.lanes import (
    LANES,
    Lanes,
    LanesArray,
    as_lanes,
    load_until,
    prefetch,
    registers,
    splat,
    store,
)
from xdma.typing import Floats, Integers

# A real series is cut into twice as many parts as there are lanes of complex numbers.
PARTS = 2 * LANES
MAX_GROUPS = 7
# Spectra are stored in bands of so many vectors, those of all series side by side.
BAND = 16
_AT_ONCE = 4


class Transform(NamedTuple):
    """Powers of the roots of unity. Each table has a vector of real, then of imaginary parts."""

    of_parts: Floats
    of_groups: Floats
    of_points: Floats
    twiddles: Floats
    """(points of a group, 2): the roots of unity themselves, which all lanes share."""
    groups: int

    @classmethod
    def of(cls, length: int) -> Transform:
        """For a `padded_length`."""
        points = _points_of_a_group(length)
        groups = length // (PARTS * points)
        # The lowest frequency of each group and lane, in half cycles per padded length.
        lowest = 1 + 2 * (np.arange(LANES) + PARTS * np.arange(groups)[:, None, None])

        def turned(frequencies: Integers, times: Integers) -> Floats:
            angles = np.pi / length * (frequencies * times[:, None] % (2 * length))
            return aligned_copy(np.stack([np.cos(angles), np.sin(angles)], axis=-2).ravel())

        angles = 2 * np.pi / points * np.arange(points)
        return cls(
            turned(lowest[0], np.arange(PARTS) * groups * points),
            turned(lowest, np.arange(groups) * points),
            turned(lowest, np.arange(points)),
            np.stack([np.cos(angles), np.sin(angles)], axis=-1),
            groups,
        )

    @property
    def length(self) -> int:
        return PARTS * self.groups * len(self.twiddles)

    @property
    def bands(self) -> int:
        return self.length // (2 * BAND * LANES)


def padded_length(least: int) -> int:
    """The length of the shortest transform of at least so many points.

    >>> padded_length(1), padded_length(18_261)
    (256, 20480)
    """
    unit = PARTS * _points_of_a_group(least)
    return -(-least // unit) * unit


def _points_of_a_group(length: int) -> int:
    points = BAND
    while PARTS * MAX_GROUPS * points < length:
        points *= 4
    return points


@inlined
def _store_turned(
    target: LanesArray, place: int, real: Lanes, imaginary: Lanes, cosine: Lanes, sine: Lanes
) -> None:
    target[place] = real * cosine - imaginary * sine
    target[place + 1] = real * sine + imaginary * cosine


@inlined
def _split_among_lanes(
    padded: Floats, count: int, part_length: int, of_parts: LanesArray, folded: LanesArray
) -> None:
    parts = (count + part_length - 1) // part_length
    for time in range(0, part_length, _AT_ONCE):
        sums = registers()
        for part in range(parts):
            cosine, sine = of_parts[2 * part], of_parts[2 * part + 1]
            first = np.uint64(part * part_length + time)  # Unsigned, to spare a test of its sign.
            for offset in range(_AT_ONCE):
                value = splat(padded[0, first + np.uint64(offset)])
                sums[2 * offset] += value * cosine
                sums[2 * offset + 1] += value * sine
        for place in range(2 * _AT_ONCE):
            folded[2 * time + place] = sums[place]


@inlined
def _take_group(
    folded: LanesArray,
    group: int,
    groups: int,
    points: int,
    of_groups: LanesArray,
    of_points: LanesArray,
    values: LanesArray,
) -> None:
    for time in range(0, points, 2):
        sums = registers()
        for term in range(groups):
            factor = 2 * (group * groups + term)
            cosine, sine = of_groups[factor], of_groups[factor + 1]
            for place in range(0, 4, 2):
                source = 2 * (term * points + time) + place
                real, imaginary = folded[source], folded[source + 1]
                sums[place] = sums[place] + real * cosine - imaginary * sine
                sums[place + 1] = sums[place + 1] + real * sine + imaginary * cosine
        for place in range(0, 4, 2):
            factor = 2 * (group * points + time) + place
            _store_turned(
                values, 2 * time + place, sums[place], sums[place + 1],
                of_points[factor], of_points[factor + 1],
            )  # fmt: skip


@inlined
def _butterfly(values: LanesArray, first: int, stride: int) -> LanesArray:
    """The transform of four complex numbers, `stride` apart."""
    found = registers()
    for part in range(2):
        at = first + part
        even, odd = (
            values[at] + values[at + 2 * stride],
            values[at + stride] + values[at + 3 * stride],
        )
        found[part], found[4 + part] = even + odd, even - odd
    real = values[first] - values[first + 2 * stride]
    imaginary = values[first + 1] - values[first + 2 * stride + 1]
    odd_real = values[first + stride] - values[first + 3 * stride]
    odd_imaginary = values[first + stride + 1] - values[first + 3 * stride + 1]
    found[2], found[3] = real - odd_imaginary, imaginary + odd_real
    found[6], found[7] = real + odd_imaginary, imaginary - odd_real
    return found


@inlined
def _split_by_fours(values: LanesArray, twiddles: Floats) -> None:
    """All steps of a group's transform but the last, which needs no twiddles."""
    points = len(twiddles)
    span, blocks = points // 4, 1
    while span > 1:
        for block in range(blocks):
            for time in range(span):
                first = 2 * (4 * span * block + time)
                found = _butterfly(values, first, 2 * span)
                values[first], values[first + 1] = found[0], found[1]
                for term in range(1, 4):
                    root = np.uint64(term * time * blocks)
                    _store_turned(
                        values, first + 2 * span * term, found[2 * term], found[2 * term + 1],
                        splat(twiddles[root, 0]), splat(twiddles[root, 1]),
                    )  # fmt: skip
        span, blocks = span // 4, blocks * 4


@kernel()
def power_spectra(
    series: Floats,
    rows: Integers,
    counts: Integers,
    of_parts: Floats,
    of_groups: Floats,
    of_points: Floats,
    twiddles: Floats,
    groups: int,
    workspace: Floats,
    powers: Floats,
) -> None:
    """Write |X|² of the first `counts` values of `rows` to `powers` (bands, rows × BAND × LANES).

    It gives one of each pair of opposite frequencies. `workspace` is (3, length of the transform).
    """
    points = len(twiddles)
    part_length = groups * points
    folded, values = as_lanes(workspace[1]), as_lanes(workspace[2])
    for slot in range(len(rows)):
        row = rows[slot]
        count = counts[row]
        for time in range(0, min(count + part_length, PARTS * part_length), LANES):
            store(workspace, 0, time, load_until(series, row, time, count, 0.0))
        _split_among_lanes(workspace, count, part_length, as_lanes(of_parts), folded)
        for group in range(groups):
            _take_group(
                folded, group, groups, points, as_lanes(of_groups), as_lanes(of_points), values
            )
            _split_by_fours(values, twiddles)
            for point in range(0, points, 4):
                found = _butterfly(values, 2 * point, 2)
                band, place = (group * points + point) // BAND, slot * BAND + point % BAND
                for term in range(4):
                    # What the next series will read and write is fetched meanwhile.
                    prefetch(powers, band, (place + BAND + term) * LANES)
                    prefetch(series, row + 1, (group * points + point + term) * PARTS)
                    prefetch(series, row + 1, (group * points + point + term) * PARTS + LANES)
                    real, imaginary = found[2 * term], found[2 * term + 1]
                    store(powers, band, (place + term) * LANES, real * real + imaginary * imaginary)

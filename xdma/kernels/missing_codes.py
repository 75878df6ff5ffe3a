"""Numbers that stand for a missing value, such as -999, where nothing says so."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Booleans, Floats

_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999)
# What was once in single precision holds -99.9 as -99.90000153.
USUAL_CODES = np.unique([*_NINES, *np.array(_NINES, np.float32).tolist(), 8888, 32767, 32768])
_FILL_MAGNITUDE = 1e20
_CACHED_VALUES = 2**16


def find_code(values: Floats) -> int | None:
    """The first place in a series of a well-known code that stands apart from the data.

    >>> find_code(np.array([3.0, -999, 4])), find_code(np.array([1003.0, 999, 1001]))
    (1, None)
    """
    size = np.abs(values)
    suspect = size >= USUAL_CODES.min()
    if suspect.any():
        suspect[suspect] = is_code(size[suspect])
    if not suspect.any():
        return None
    others = values[~suspect & np.isfinite(values)]
    low, high = (others.min(), others.max()) if others.size else (0.0, 0.0)
    codes, counts = np.unique(values[suspect], return_counts=True)
    if np.sum(np.abs(codes) >= _FILL_MAGNITUDE) > 2:
        return None  # The data themselves are that large.
    for code, count in zip(codes, counts, strict=True):
        if code > 0:
            stands_apart = code - high > high - low
        else:
            stands_apart = low >= 0 or low - code > (high - low) / 4
        piles_up = abs(code) >= 999 and count >= 5 and count > 3 * _commonest_count(others)
        if stands_apart or piles_up:
            return int(np.argmax(values == code))
    return None


def coded_series(values: NDArray[Any]) -> Iterator[tuple[int, int]]:
    """The row and the place of a code, for each row of `values` that varies and ends in one."""
    if not values.size:
        return
    for row in np.flatnonzero(ends_in_code(*_extremes(values))).tolist():
        if (place := find_code(values[row].astype(np.float64))) is not None:
            yield row, place


def ends_in_code(low: NDArray[Any], high: NDArray[Any]) -> Booleans:
    """Which series vary, and have a well-known code as their least or their greatest value."""
    return is_code(np.abs([low, high], dtype=np.float64)).any(axis=0) & (low < high)


def code_in_block(block: NDArray[Any]) -> float | None:
    """A code at either end of a part of a record. So few values may well end in a real 99."""
    if not block.size:
        return None
    ends = np.array([np.fmin.reduce(block, None), np.fmax.reduce(block, None)], np.float64)
    if not (is_code(np.abs(ends)) & ((ends < 0) | (ends >= 999))).any():
        return None
    place = find_code(np.ravel(block).astype(np.float64))
    return None if place is None else block.flat[place]


def is_code(sizes: Floats) -> Booleans:
    """Which of these absolute values are those of a well-known code."""
    nearest = USUAL_CODES.take(np.searchsorted(USUAL_CODES, sizes), mode="clip")
    return (nearest == sizes) | ((sizes >= _FILL_MAGNITUDE) & (sizes < np.inf))


def _extremes(values: NDArray[Any]) -> NDArray[Any]:
    """(2, series), apart from NaN. Rows that lie end to end are read again from the cache."""
    is_by_row = values.strides[-1] == values.itemsize
    height = max(_CACHED_VALUES // values.shape[-1], 1) if is_by_row else len(values)
    ends = np.empty((2, len(values)), values.dtype)
    for start in range(0, len(values), height):
        rows = slice(start, start + height)
        np.fmin.reduce(values[rows], axis=-1, out=ends[0, rows])
        np.fmax.reduce(values[rows], axis=-1, out=ends[1, rows])
    return ends


def _commonest_count(values: Floats) -> int:
    return int(np.unique(values[values != 0], return_counts=True)[1].max(initial=0))

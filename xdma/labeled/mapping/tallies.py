"""Exact counts and percentiles of a result's variable, which may be too large for the memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

# A lazy variable of up to so many values is loaded whole, which is quicker.
MAX_LOADED_VALUES = 2**20
_DIGIT_BITS = 16
_SIGN = np.uint64(1 << 63)


@dataclass(frozen=True)
class _Sink:
    """What dask stores in this is handed to `take`."""

    take: Callable[[NDArray[Any]], object]

    def __setitem__(self, region: object, block: NDArray[Any]) -> None:
        self.take(block)


def _is_large(variable: xr.Variable) -> bool:
    return variable.chunks is not None and variable.size > MAX_LOADED_VALUES


def _for_each_block(variable: xr.Variable, take: Callable[[NDArray[Any]], object]) -> None:
    if not _is_large(variable):
        take(variable.values)
        return
    import dask.array

    # In this thread, since a cluster's worker would hand its blocks to a copy of `take`.
    sink: Any = _Sink(take)
    dask.array.store(variable.data, sink, lock=False, scheduler=dask.get)


def value_counts(variable: xr.Variable) -> Counter[int]:
    """How often each value occurs in a variable of a few different whole numbers."""
    counts = Counter[int]()

    def count(block: NDArray[Any]) -> None:
        values, repeats = np.unique(block, return_counts=True)
        counts.update(dict(zip(values.tolist(), repeats.tolist(), strict=True)))

    _for_each_block(variable, count)
    return counts


def finite_percentiles(variable: xr.Variable, percents: Sequence[float]) -> list[float]:
    """As `np.percentile` of the finite values. The list is empty if there are none."""
    if not _is_large(variable):
        values = variable.values
        values = values[np.isfinite(values)]
        return np.percentile(values, percents).tolist() if values.size else []
    sizes: list[Any] = []
    _for_each_block(variable, lambda block: sizes.append(np.count_nonzero(np.isfinite(block))))
    if not sum(sizes):
        return []
    places = (sum(sizes) - 1) * np.asarray(percents) / 100
    ranks = np.array([np.floor(places), np.ceil(places)], np.int64)
    below, above = _values_of_rank(variable, ranks.ravel()).reshape(ranks.shape)
    return list((below + (above - below) * (places - ranks[0])).tolist())


def _values_of_rank(variable: xr.Variable, ranks: NDArray[np.int64]) -> NDArray[np.float64]:
    """Radix selection: each pass over the values settles 16 more bits of those that are sought."""
    keys, ranks = np.zeros(len(ranks), np.uint64), ranks.copy()
    for shift in range(64 - _DIGIT_BITS, -1, -_DIGIT_BITS):
        counts = _next_digit_counts(variable, set(keys.tolist()), shift)
        for place, key in enumerate(keys.tolist()):
            digit = int(np.searchsorted(counts[key].cumsum(), ranks[place], side="right"))
            ranks[place] -= counts[key][:digit].sum()
            keys[place] = key << _DIGIT_BITS | digit
    return np.where(keys & _SIGN, keys ^ _SIGN, ~keys).view(np.float64)


def _next_digit_counts(
    variable: xr.Variable, beginnings: set[int], shift: int
) -> dict[int, NDArray[np.int64]]:
    """Among the keys with each of the `beginnings`, how often each digit follows at bit `shift`."""
    counts = {beginning: np.zeros(2**_DIGIT_BITS, np.int64) for beginning in beginnings}

    def count(block: NDArray[Any]) -> None:
        bits = block[np.isfinite(block)].astype(np.float64).view(np.uint64)
        # With these bits flipped, the whole numbers sort as the floats do.
        keys = np.where(bits & _SIGN, ~bits, bits | _SIGN) >> np.uint64(shift)
        leading, digits = keys >> np.uint64(_DIGIT_BITS), keys.astype(np.uint16)
        for beginning, total in counts.items():
            total += np.bincount(digits[leading == beginning], minlength=total.size)

    _for_each_block(variable, count)
    return counts

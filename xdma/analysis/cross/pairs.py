"""Which rows of two arrays are compared: row by row, or each with each.

Every statistic of a pair is a sum over time of products of one series' values with the other's.
So the formulas are written once, on `Pairs.dot`, which is a matrix product for all pairs.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Integers


class Pairs(Protocol):
    @property
    def shape(self) -> tuple[int, ...]:
        """That of an array with one value for each pair."""

    def dot(self, first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        """For each pair, the sum of products over the last axis of (..., rows, time)."""

    def of_first(self, values: NDArray[Any]) -> NDArray[Any]:
        """`values` (..., rows) of the first array's rows, ready to broadcast over the pairs."""

    def of_second(self, values: NDArray[Any]) -> NDArray[Any]:
        """The same for the second array's rows."""


@dataclass(frozen=True)
class EachWithEach:
    shape: tuple[int, int]

    def dot(self, first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        return first @ second.swapaxes(-1, -2)

    def of_first(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[..., :, None]

    def of_second(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[..., None, :]


@dataclass(frozen=True)
class RowByRow:
    """Pair p is row `first[p]` with row `second[p]`, so a series of many pairs is held once."""

    first: Integers
    second: Integers

    @property
    def shape(self) -> tuple[int]:
        return (len(self.first),)

    def dot(self, first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
        return row_dot(_for_pairs(first, self.first), _for_pairs(second, self.second))

    def of_first(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[..., self.first]

    def of_second(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[..., self.second]


def _for_pairs(rows: NDArray[Any], index: Integers) -> NDArray[Any]:
    """The `rows` (..., rows, time) at an `index` of `distinct_rows`, without a needless copy."""
    if rows.shape[-2] in (1, len(index)):
        return np.broadcast_to(rows, (*rows.shape[:-2], len(index), rows.shape[-1]))
    return rows[..., index, :]


def row_dot(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    return np.einsum("...t,...t->...", first, second)

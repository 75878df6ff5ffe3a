"""Which rows of two arrays are compared: row by row, or each with each.

Every statistic of a pair is a sum over time of products of one series' values with the other's.
So the formulas are written once, on `Pairs.dot`, which is a matrix product for all pairs.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from xdma.stats.cohorts import distinct_rows
from xdma.typing import Booleans, Integers


class Rows(NamedTuple):
    """One member of many pairs. Pair p has `values[places[p]]`, so that an index is held once."""

    values: NDArray[Any]
    places: Integers

    @classmethod
    def of(cls, values: NDArray[Any]) -> Rows:
        """From a row for each pair, which may be one row that was broadcast."""
        if values.strides[0] == 0:
            return cls(values[:1], np.zeros(len(values), np.int64))
        return cls(values, np.arange(len(values)))

    def for_each_pair(self) -> NDArray[Any]:
        return _for_pairs(self.values, self.places)

    def of_pairs(self, chosen: Integers) -> Rows:
        """With no row that the `chosen` pairs do not have."""
        kept, places = np.unique(self.places[chosen], return_inverse=True)
        return Rows(self.values[kept], places)

    def repeats(self, other: Rows) -> bool:
        """Whether this is the `other` again, as an index is from bundle to bundle."""
        return len(self.values) < len(self.places) and all(
            np.array_equal(*both, equal_nan=True) for both in zip(self, other, strict=True)
        )

    def apart(self) -> Rows:
        """With a row of its own for each pair."""
        return Rows(self.for_each_pair(), np.arange(len(self.places)))


def on_shared_times(members: Sequence[Rows]) -> list[Rows]:
    """The `members`, with NaN wherever another of the same pair has no value."""
    present = [one._replace(values=np.isfinite(one.values)) for one in members]
    shared: Booleans = functools.reduce(np.logical_and, (one.for_each_pair() for one in present))
    if shared.all():
        return list(members)
    masked = []
    for values, places in members:
        if len(values) < len(places):
            keys = np.hstack([places[:, None].view(np.uint8), np.packbits(shared, axis=-1)])
            kept, own = distinct_rows(keys)
            values, places = np.where(shared[kept], values[places[kept]], np.nan), own
        elif not (shared | np.isnan(values)).all():
            values = np.where(shared, values, np.nan)
        masked.append(Rows(values, places))
    return masked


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

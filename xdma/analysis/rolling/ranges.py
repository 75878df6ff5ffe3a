"""Statistics of many overlapping ranges of one array, without a pass over each range."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Floats, Integers


def counts_before(marks: NDArray[Any]) -> Integers:
    """How many of the flattened `marks` are set before each place, and before the end."""
    counts = np.zeros(marks.size + 1, dtype=np.int64)
    np.cumsum(marks, out=counts[1:])
    return counts


@dataclass(frozen=True)
class Ranges:
    """The ranges `values[first:stop]` of finite values. They may be empty."""

    values: Floats
    first: Integers
    stop: Integers

    @property
    def sizes(self) -> Integers:
        return self.stop - self.first

    def select(self, chosen: Integers | slice) -> Ranges:
        return Ranges(self.values, self.first[chosen], self.stop[chosen])

    def extremes(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The least value, the next different one, and the same from above; infinite if none.

        >>> Ranges(np.array([3.0, 1, 1, 5]), np.array([0, 1]), np.array([4, 3])).extremes()
        (array([1., 1.]), array([ 3., inf]), array([5., 1.]), array([  3., -inf]))
        """
        low, next_low = self._two_least(self.values)
        high, next_high = self._two_least(-self.values)
        return low, next_low, -high, -next_high

    def occurrences(self, wanted: Floats, *, least: int) -> Integers:
        """How often each range holds its `wanted` value; may be 0 where that is below `least`."""
        common = self._common_values(least)
        counts = np.zeros(len(wanted), dtype=np.int64)
        asked = np.flatnonzero(np.isin(wanted, common))
        if asked.size:
            # Sorted by value and then by place, the occurrences in one range are neighbours.
            stride = len(self.values) + 1
            places = np.flatnonzero(np.isin(self.values, common))
            keys = np.sort(np.searchsorted(common, self.values[places]) * stride + places)
            offsets = np.searchsorted(common, wanted[asked]) * stride
            ends = np.searchsorted(keys, offsets + np.stack([self.first, self.stop])[:, asked])
            counts[asked] = ends[1] - ends[0]
        return counts

    def majority(self) -> Floats:
        """The value that fills over half of each range, where one does; else any value."""
        distinct, labels = np.unique(self.values, return_inverse=True)
        # Such a value wins the vote on each bit of its label.
        winner = np.zeros(len(self.first), dtype=np.int64)
        for bit in range((len(distinct) - 1).bit_length()):
            votes = counts_before(labels >> bit & 1)
            winner += (2 * (votes[self.stop] - votes[self.first]) > self.sizes) * (1 << bit)
        return distinct.take(winner, mode="clip")

    def _common_values(self, least: int) -> Floats:
        ordered = np.sort(self.values)
        later = ordered[least - 1 :]
        return np.unique(later[later == ordered[: len(later)]])

    def _two_least(self, values: Floats) -> Floats:
        """Double a table's reach until two of its entries, which may overlap, cover the range."""
        found = np.full((2, len(self.first)), np.inf)
        levels = np.frexp(self.sizes)[1] - 1
        table = np.stack([values, np.full(len(values), np.inf)])
        for level, count in enumerate(np.bincount(levels + 1)[1:]):
            reach = 1 << level
            if level:
                table = _merge(table[:, : -reach // 2], table[:, reach // 2 :])
            if count:
                chosen = slice(None) if count == len(levels) else np.flatnonzero(levels == level)
                ends = (self.first[chosen], self.stop[chosen] - reach)
                found[:, chosen] = _merge(*(table.take(end, axis=1) for end in ends))
        return found


def _merge(one: Floats, other: Floats) -> Floats:
    """The least and the next different value (2, sets) of the unions of two sets."""
    merged = np.minimum(one, other)
    loser = np.maximum(one[0], other[0])
    loser[loser == merged[0]] = np.inf
    np.minimum(merged[1], loser, out=merged[1])
    return merged

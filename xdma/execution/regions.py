"""Rectangular parts of arrays, and grids of them."""

from __future__ import annotations

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

Chunks = tuple[tuple[int, ...], ...]
Region = tuple[slice, ...]
Index = tuple[int, ...]


@dataclass(frozen=True)
class Grid:
    """An array cut into regions along each axis."""

    edges: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, chunks: Sequence[Sequence[int]]) -> Grid:
        return cls(tuple((0, *itertools.accumulate(sizes)) for sizes in chunks))

    @property
    def chunks(self) -> Chunks:
        return tuple(
            tuple(stop - start for start, stop in itertools.pairwise(edges)) for edges in self.edges
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    @property
    def largest(self) -> tuple[int, ...]:
        """The shape of the largest region."""
        return tuple(map(max, self.chunks))

    def indices(self) -> Iterator[Index]:
        return itertools.product(*map(range, self.shape))

    def region(self, index: Index) -> Region:
        return tuple(slice(*edges[i : i + 2]) for edges, i in zip(self.edges, index, strict=True))

    def meeting(self, region: Region) -> Iterator[Index]:
        """The indices of the regions that share values with `region`, in C order."""
        return itertools.product(
            *(
                range(bisect.bisect(edges, run.start) - 1, bisect.bisect_left(edges, run.stop))
                for edges, run in zip(self.edges, region, strict=True)
            )
        )

    def split(self, most: Sequence[int]) -> Grid:
        """Each region cut evenly into as few as have at most the shape `most`."""
        axes = []
        for edges, longest in zip(self.edges, most, strict=True):
            cuts = [0]
            for start, stop in itertools.pairwise(edges):
                parts = math.ceil((stop - start) / longest)
                cuts += [start + (stop - start) * part // parts for part in range(1, parts + 1)]
            axes.append(tuple(cuts))
        return Grid(tuple(axes))


def shape_of(region: Region) -> tuple[int, ...]:
    return tuple(run.stop - run.start for run in region)


def within(part: Region, whole: Region) -> Region:
    """`part`, counted from the corner of `whole`."""
    return tuple(
        slice(run.start - origin.start, run.stop - origin.start)
        for run, origin in zip(part, whole, strict=True)
    )


def grown(shape: Sequence[int], unit: Sequence[int], max_values: int) -> list[int]:
    """A multiple of `unit` that cuts `shape` evenly, grown from the last axis to `max_values`."""
    size = list(unit)
    for axis in reversed(range(len(shape))):
        units = math.ceil(shape[axis] / unit[axis])
        parts = math.ceil(units / max(max_values // math.prod(size), 1))
        size[axis] = min(math.ceil(units / parts) * unit[axis], shape[axis])
    return size


def cut(shape: Sequence[int], unit: Sequence[int], max_values: int) -> Chunks:
    """Cut `shape` into multiples of `unit` of at most `max_values`, or of one unit."""
    return tuple(
        tuple(min(edge, size - start) for start in range(0, size, edge))
        for edge, size in zip(grown(shape, unit, max_values), shape, strict=True)
    )

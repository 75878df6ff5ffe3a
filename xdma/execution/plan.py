"""Plan the passes that turn slabs of time into tiles of whole series.

In one pass every tile takes a part of every slab, so the number of reads grows with the square of
the record while each read shrinks. Like an external merge sort, a plan therefore adds levels in
between, whose regions are ever longer in time and narrower in space. It adds as few as keep the
mean read at `MIN_READ_BYTES`, so a record of B bytes in p passes takes at most
p B / MIN_READ_BYTES reads, and p grows with the logarithm of B.

Every level has time as its first axis. Its cuts in time are among those of the level before, and
its cuts in space include them. So each region is made from one column of the level before.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection
from dataclasses import dataclass

from xdma.execution.regions import Grid, grown

# A read costs about 0.1 ms on a solid-state or network disk, in which 100 kB could be moved. So
# below this size the reads of a pass cost more than moving its bytes once more would.
MIN_READ_BYTES = 2**17
# So few reads take seconds, whatever their size, which a further pass would not save.
FEW_READS = 100_000


@dataclass(frozen=True)
class Plan:
    """The grids of the slabs, of any levels in between, and of the tiles."""

    levels: tuple[Grid, ...]

    @classmethod
    def of(
        cls,
        slabs: Grid,
        itemsize: int,
        *,
        tile_values: int,
        merged_values: int,
        whole_axes: Collection[int] = (),
    ) -> Plan:
        """The plan of fewest passes whose reads are large enough, or else that of fewest reads.

        A tile holds at most `tile_values` and a region in between `merged_values`, unless one
        series is larger. The `whole_axes` are not cut any further.
        """
        size = itemsize * math.prod(edges[-1] for edges in slabs.edges)
        merged_values = max(merged_values, tile_values)
        best = cls._in_passes(1, slabs, tile_values, merged_values, whole_axes)
        # Each pass joins at least two regions in time.
        for passes in range(2, math.ceil(math.log2(slabs.shape[0])) + 1):
            if best.reads <= max(FEW_READS, best.passes * size // MIN_READ_BYTES):
                break
            plan = cls._in_passes(passes, slabs, tile_values, merged_values, whole_axes)
            if plan.reads < best.reads:
                best = plan
        return best

    @classmethod
    def _in_passes(
        cls,
        passes: int,
        slabs: Grid,
        tile_values: int,
        merged_values: int,
        whole_axes: Collection[int],
    ) -> Plan:
        spans = slabs.shape[0]
        # The total is least when each pass takes as many reads. A pass that joins k regions into
        # each of M takes k M, and the last one, into T tiles, takes T spans / k^(passes - 1).
        joined = (spans * merged_values / tile_values) ** (1 / passes)
        levels = [slabs]
        for _ in range(passes - 1):
            if levels[-1].shape[0] > math.ceil(joined):
                levels.append(_next_level(levels[-1], math.ceil(joined), merged_values, whole_axes))
        return cls((*levels, _next_level(levels[-1], spans, tile_values, whole_axes)))

    @property
    def passes(self) -> int:
        return len(self.levels) - 1

    @property
    def reads(self) -> int:
        """How many parts of scratch files are read, if every tile is."""
        return sum(
            earlier.shape[0] * math.prod(later.shape[1:])
            for earlier, later in itertools.pairwise(self.levels)
        )

    def in_one_pass(self) -> Plan:
        return Plan((self.levels[0], self.levels[-1]))


def _next_level(grid: Grid, joined: int, max_values: int, whole_axes: Collection[int]) -> Grid:
    """Join up to `joined` regions in time, and cut them in space to hold `max_values`."""
    spans = grid.shape[0]
    groups = math.ceil(spans / joined)
    times = tuple(grid.edges[0][spans * group // groups] for group in range(groups + 1))
    longer = Grid((times, *grid.edges[1:]))
    unit = [
        size if not axis or axis in whole_axes else 1 for axis, size in enumerate(longer.largest)
    ]
    return longer.split(grown(longer.largest, unit, max_values))

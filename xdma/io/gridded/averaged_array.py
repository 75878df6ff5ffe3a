"""Take means over periods and areas while reading, so that only the means are staged."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.execution.budget import Budget
from xdma.execution.graph import read_directly, staged
from xdma.execution.regions import Grid, Region, shape_of
from xdma.execution.staging import Stage
from xdma.execution.workspace import NoScratchError, Workspace
from xdma.io.gridded.lazy_array import plan_for, refuse_large_chunks, refuse_long_series, slabs_of
from xdma.io.gridded.stored_array import StoredArray
from xdma.labeled.inputs.refusals import free_of_codes
from xdma.labeled.means.aggregation import Aggregation
from xdma.labeled.means.area_means import AreaMeans
from xdma.timeaxis.means import PeriodMeans

# While means are taken, the sums and the weights of each take this many bytes, with their copies.
BYTES_PER_MEAN = 48
# A stored chunk that spans the end of a task is unpacked twice, so a task spans several of them.
STORED_CHUNKS_PER_TASK = 8


def averaged_series(
    stored: StoredArray, aggregation: Aggregation, budget: Budget, workspace: Workspace
) -> Any:
    """A dask array of the means, along the `flat_dims` of `aggregation`, with time in one chunk."""
    refuse_large_chunks(stored, budget)
    # Half of the memory is for the values that are read, and half for their sums.
    for_reading = Budget(budget.shared, budget.per_thread // 2, budget.threads)
    slabs = slabs_of(stored, stored.dtype.itemsize, for_reading)
    cell_dims = [dim for dim in stored.sizes if dim != stored.dim]
    edges = dict(zip([stored.dim, *cell_dims], slabs.edges, strict=True))
    area, periods = aggregation.area, aggregation.periods
    most_means = for_reading.per_thread // BYTES_PER_MEAN
    if area is None:
        assert periods is not None
        source = _PeriodMeansArray(
            stored, edges[stored.dim], periods, aggregation.dtype, aggregation.refuses_codes
        )
        times = _cut_periods(stored, periods, slabs, most_means)
        return _whole_series(source, Grid((times, *slabs.edges[1:])), budget, workspace)

    sums = _AreaSumsArray(stored, area, aggregation.flat_dims, edges, aggregation.refuses_codes)
    grid = Grid((*(edges[dim] for dim in aggregation.flat_dims), (0, 2)))
    series = _whole_series(sums, grid, budget, workspace, whole_axes=(len(grid.edges) - 1,))
    steps = len(series) if periods is None else periods.count
    return series.map_blocks(
        _finish_area_means,
        area,
        periods,
        drop_axis=series.ndim - 1,
        chunks=((steps,), *series.chunks[1:-1]),
        meta=np.empty((0,) * (series.ndim - 1), aggregation.dtype),
        name=f"means-{series.name}",
    )


@dataclass(frozen=True, eq=False)
class _PeriodMeansArray:
    """Indexing reads the steps of some periods, a slab at a time, and gives their means."""

    stored: StoredArray
    slab_edges: tuple[int, ...]
    periods: PeriodMeans
    dtype: np.dtype[Any]
    refuses_codes: bool

    @property
    def shape(self) -> tuple[int, ...]:
        sizes = {**self.stored.sizes}
        del sizes[self.stored.dim]
        return (self.periods.count, *sizes.values())

    def __getitem__(self, region: Region) -> NDArray[Any]:
        periods = self.periods.part(region[0])
        dims = [self.stored.dim, *(dim for dim in self.stored.sizes if dim != self.stored.dim)]
        sums, weights = np.zeros((2, *shape_of(region)))
        for steps in self._slabs_in(periods):
            slab = _read(
                self.stored, dict(zip(dims, (steps, *region[1:]), strict=True)), self.refuses_codes
            )
            met, more_sums, more_weights = periods.partial_sums(slab, steps.start)
            sums[met] += more_sums
            weights[met] += more_weights
        return periods.finish(slice(None), sums, weights).astype(self.dtype, copy=False)

    def _slabs_in(self, periods: PeriodMeans) -> Iterator[slice]:
        """The parts of slabs that the periods need: of one season, the others are not read."""
        edges = np.array(self.slab_edges)
        first = max(int(edges.searchsorted(periods.starts.min(), side="right")) - 1, 0)
        last = int(edges.searchsorted(periods.stops.max()))
        stored_steps = self.stored.pieces[0].source.stored_chunks.get(self.stored.dim, 1)
        for start, stop in itertools.pairwise(self.slab_edges[first : last + 1]):
            lows, highs = np.maximum(periods.starts, start), np.minimum(periods.stops, stop)
            runs: list[list[int]] = []
            for low, high in sorted(np.stack([lows, highs], axis=1)[lows < highs].tolist()):
                if runs and low - runs[-1][1] < stored_steps:
                    runs[-1][1] = max(runs[-1][1], high)
                else:
                    runs.append([low, high])
            yield from itertools.starmap(slice, runs)


@dataclass(frozen=True, eq=False)
class _AreaSumsArray:
    """Indexing gives the weighted sums over the area and their weights, along a last axis."""

    stored: StoredArray
    area: AreaMeans
    dims: tuple[Hashable, ...]
    slab_edges: Mapping[Hashable, tuple[int, ...]]
    refuses_codes: bool
    dtype: np.dtype[Any] = np.dtype(np.float64)  # noqa: RUF009

    @property
    def shape(self) -> tuple[int, ...]:
        return (*(self.stored.sizes[dim] for dim in self.dims), 2)

    def __getitem__(self, region: Region) -> NDArray[Any]:
        totals = np.zeros((2, *shape_of(region[:-1])))
        parts = Grid(tuple(self.slab_edges[dim] for dim in self.area.dims))
        for cells in map(parts.region, parts.indices()):
            wanted = zip((*self.dims, *self.area.dims), (*region[:-1], *cells), strict=True)
            totals += self.area.partial_sums(
                _read(self.stored, dict(wanted), self.refuses_codes), cells
            )
        return np.moveaxis(totals, 0, -1)


def _read(
    stored: StoredArray, region: Mapping[Hashable, slice], refuses_codes: bool
) -> NDArray[Any]:
    """The values in a region, with axes in its order."""
    values = free_of_codes(stored.read(region)) if refuses_codes else stored.read(region)
    return values.transpose([list(stored.sizes).index(dim) for dim in region])


def _finish_area_means(
    totals: NDArray[Any], area: AreaMeans, periods: PeriodMeans | None
) -> NDArray[Any]:
    means = area.finish(totals[..., 0], totals[..., 1])
    return means if periods is None else periods.means(means)


def _cut_periods(
    stored: StoredArray, periods: PeriodMeans, slabs: Grid, most_means: int
) -> tuple[int, ...]:
    """Runs of periods, each of which reads about one slab's steps, or else one period's."""
    stored_steps = stored.pieces[0].source.stored_chunks.get(stored.dim, 1)
    steps = max(slabs.largest[0], STORED_CHUNKS_PER_TASK * stored_steps if stored_steps > 1 else 1)
    most_periods = max(most_means // math.prod(slabs.largest[1:]), 1)
    read_before = np.append(0, np.cumsum(periods.stops - periods.starts))
    cuts = [0]
    while (first := cuts[-1]) < periods.count:
        reach = int(read_before.searchsorted(read_before[first] + steps, side="right")) - 1
        cuts.append(min(max(reach, first + 1), first + most_periods))
    return tuple(cuts)


def _whole_series(
    source: Any, slabs: Grid, budget: Budget, workspace: Workspace, whole_axes: tuple[int, ...] = ()
) -> Any:
    """Even a few means are staged, so that a second computation need not read the files again."""
    refuse_long_series(source.shape[0], math.prod(source.shape[1:]), budget)
    plan = plan_for(slabs, source.dtype.itemsize, budget, whole_axes)
    if slabs.count == 1 and workspace.kept is None:
        return read_directly(source, slabs.chunks).rechunk(plan.levels[-1].chunks, method="tasks")
    size = math.prod(source.shape)
    try:
        scratch, plan = workspace.open(plan, size * source.dtype.itemsize)
    except NoScratchError:
        if not budget.can_join(size):
            raise
        return read_directly(source, slabs.chunks).rechunk(plan.levels[-1].chunks, method="tasks")
    return staged(source, Stage(plan, 0, source.dtype, scratch))

"""Means over the horizontal dimensions, for the whole field or for each of several regions."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, starmap
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, warn
from xdma.execution.budget import Budget
from xdma.labeled.means.area import Areas, cell_areas
from xdma.labeled.means.baseline import Members, Sums, common_means
from xdma.labeled.means.coverage import AreaCoverage
from xdma.labeled.means.dropped import DroppedMeans
from xdma.labeled.means.folding import fold
from xdma.labeled.means.regions import REGION, Regions, region_masks
from xdma.spelling import option
from xdma.timeaxis import calendars
from xdma.timeaxis.calendars import DAY
from xdma.typing import Floats, Integers

MAX_BASELINES = 2**23
"""The levels of all series at all phases are held in memory, so a huge field gets fewer phases."""

# By the series' place among the other dimensions, the region and the phase.
Totals = dict[tuple[tuple[int, ...], int, int], Sums]


@dataclass(frozen=True, eq=False)
class AreaMeans:
    """For values whose first axis is time, and whose last are `dims`. Regions become the last."""

    areas: Areas
    masks: xr.DataArray | None
    phases: Integers
    """The steps of one phase share a baseline."""
    coverage: AreaCoverage

    @classmethod
    def of(
        cls, da: xr.DataArray, dim: Hashable, regions: Regions | None, coverage: AreaCoverage
    ) -> AreaMeans:
        """From the labels of `da`, whose time dimension is `dim`."""
        if da.ndim == 1:
            asked = option("area_mean" if regions is None else "regions")
            raise XdmaError(
                f"The data are one series already, with no area to average. Leave out {asked}."
            )
        areas = cell_areas(da, [name for name in da.dims if name != dim])
        masks = None if regions is None else _masks(regions, da, areas.values.dims)
        return cls(
            areas, masks, _phases(da[dim].values, da.size // max(da.sizes[dim], 1)), coverage
        )

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return self.areas.values.dims

    def means(self, values: Any, budget: Budget | None) -> Any:
        """Of a NumPy array, or of a dask array in which stations are in one chunk."""
        kept = values.ndim - len(self.dims)
        if isinstance(values, np.ndarray):
            members = self._members((slice(None),) * len(self.dims))
            totals = _totals(self.phases, 0, kept, members, values)
            report = DroppedMeans("area means", self.coverage.text, 1)
            means = _finish(values.shape[:kept], self.coverage, report, (), [members], [totals])
        else:
            means = self._lazy_means(values, kept, budget or Budget.of(None))
        return means[..., 0] if self.masks is None else means

    def _members(self, cells: tuple[slice, ...]) -> list[Members]:
        areas, boxes = self.areas.values.values[cells].ravel(), self.areas.boxes
        inside = [True] if self.masks is None else [one[cells].ravel() for one in self.masks.values]
        found = []
        for is_inside in inside:
            is_member = is_inside & (areas > 0)
            index: Any = slice(None) if is_member.all() else np.flatnonzero(is_member)
            found.append(Members(index, areas[index], None if boxes is None else boxes[index]))
        return found

    def _lazy_means(self, array: Any, kept: int, budget: Budget) -> Any:
        import dask.array
        from dask.base import tokenize
        from dask.highlevelgraph import HighLevelGraph
        from dask.task_spec import DataNode, List, Task, TaskRef

        token = tokenize(array, self.areas, self.masks, self.phases, self.coverage, budget)
        name, adding = f"area-means-{token}", f"area-sums-{token}"
        runs = [list(starmap(slice, pairwise(np.cumsum([0, *sizes])))) for sizes in array.chunks]
        graph: dict[Any, Any] = {}
        members = {}
        for column in np.ndindex(*array.numblocks[kept:]):
            cells = tuple(axis[at] for axis, at in zip(runs[kept:], column, strict=True))
            key: Any = (f"members-{token}", *column)
            graph[key], members[column] = DataNode(key, self._members(cells)), TaskRef(key)
        others = list(np.ndindex(*array.numblocks[1:kept]))
        report = DroppedMeans("area means", self.coverage.text, len(others))
        sum_bytes = 8 * np.unique(self.phases).size * math.prod(array.shape[1:])
        levels = budget.per_thread * budget.threads // max(4 * sum_bytes, 1)
        for other in others:
            totals = []
            for column, own in members.items():
                keys = [(adding, block, *other, *column) for block in range(len(runs[0]))]
                for key, steps in zip(keys, runs[0], strict=True):
                    add = partial(_totals, self.phases[steps], steps.start, kept)
                    graph[key] = Task(key, add, own, TaskRef((array.name, *key[1:])))
                totals.append(TaskRef(fold(graph, _joined, keys, levels)))
            sizes = (axis[at] for axis, at in zip(array.chunks[1:], other, strict=False))
            finish = partial(_finish, (len(array), *sizes), self.coverage, report, other)
            key = (name, 0, *other, 0)
            graph[key] = Task(key, finish, List(*members.values()), List(*totals))
        count = 1 if self.masks is None else len(self.masks)
        chunks = ((len(array),), *array.chunks[1:kept], (count,))
        layers = HighLevelGraph.from_collections(name, graph, dependencies=[array])
        return dask.array.Array(layers, name, chunks, meta=np.empty((0,) * (kept + 1)))


def _masks(regions: Regions, da: xr.DataArray, dims: tuple[Hashable, ...]) -> xr.DataArray:
    masks = region_masks(regions, da)
    if further := [dim for dim in masks.dims[1:] if dim not in dims]:
        raise OptionError(
            f"The mask of {option('regions')} runs along {further[0]!r}, which is not horizontal. "
            "Pick one map of it."
        )
    if empty := masks[REGION].values[~masks.any(masks.dims[1:])].tolist():
        warn(f"No cell of the data lies in {', '.join(map(repr, empty))}, which gets no means.")
    lacking = {dim: da.sizes[dim] for dim in dims if dim not in masks.dims}
    return masks.expand_dims(lacking).transpose(REGION, *dims)


def _phases(times: NDArray[Any], series: int) -> Integers:
    """The month and the quarter of the day, as far as the record repeats them."""
    phases = np.zeros(times.size, np.int64)
    if times.size < 2 or not calendars.holds_dates(times):
        return phases
    ticks, calendar = calendars.to_ticks(times)
    gaps = np.diff(np.sort(ticks)).astype(np.float64) / DAY
    step, span = np.median(gaps), gaps.sum()
    room = MAX_BASELINES // max(series, 1)
    if step < 270 and span + step > 715:
        months = (calendars.split_days(ticks // DAY, calendar)[0] + 1) % 12  # from December
        count = next(count for count in (12, 4, 1) if count <= max(room, 1))
        phases, room = months * count // 12, room // count
    if step < 0.75 and span >= 2 and room >= 4:
        phases = 4 * phases + ticks % DAY * 4 // DAY
    return phases


def _totals(
    phases: Integers, start: int, kept: int, regions: Sequence[Members], block: Any
) -> Totals:
    block, totals = np.asarray(block), {}
    steps = {phase: np.flatnonzero(phases == phase) for phase in np.unique(phases).tolist()}
    for other in np.ndindex(*block.shape[1:kept]) if block.size else ():
        values = block[:, *other].reshape(len(block), -1)
        for region, members in enumerate(regions):
            for phase, rows in steps.items() if members.areas.size else ():
                totals[other, region, phase] = Sums.of(values, rows, start, members)
    return totals


def _joined(first: Totals, second: Totals) -> Totals:
    return first | second | {key: first[key].joined(second[key]) for key in first.keys() & second}


def _finish(
    shape: tuple[int, ...],
    coverage: AreaCoverage,
    report: DroppedMeans,
    block: object,
    members: Sequence[Sequence[Members]],
    totals: Sequence[Totals],
) -> Floats:
    means, weights = np.zeros((2, *shape, len(members[0])))
    for key in {key for column in totals for key, sums in column.items() if sums.pieces}:
        other, region, _ = key
        columns = [
            (own[region], sums[key])
            for own, sums in zip(members, totals, strict=True)
            if key in sums
        ]
        steps, *found = common_means(columns)
        means[steps, *other, region], weights[steps, *other, region] = found
    is_kept = coverage.is_met(weights)
    total = int(np.count_nonzero(weights))
    report.add(block, total - int(is_kept.sum()), total)
    return np.where(is_kept, means, np.nan)

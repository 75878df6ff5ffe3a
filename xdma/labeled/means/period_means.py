"""Means over periods, from the means of their parts. No period is needed whole in memory."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.labeled.means.dropped import DroppedMeans
from xdma.labeled.means.folding import fold
from xdma.timeaxis.means import BUNDLE_VALUES, PeriodSums, is_covered, ratio
from xdma.timeaxis.parts import Parts
from xdma.typing import Floats, Integers

# Each round cuts the error of the fitted cycle to at most the share that a period may lack.
_ROUNDS = 6


@dataclass(frozen=True, eq=False)
class PeriodMeans:
    """Two passes over arrays with time first: `summarize` any chunks, then `finish` whole series.

    A summary has two rows for each part, its mean and its weight; or the mean alone, if no part
    has several steps.
    """

    parts: Parts
    min_coverage: float
    dtype: np.dtype[Any]

    @cached_property
    def rows_per_part(self) -> int:
        sums = self.parts.sums
        return 1 if (sums.stops - sums.starts).max() <= 1 else 2

    def summarize(self, values: Any) -> Any:
        """Of a NumPy array, or of a dask array, which is not rechunked."""
        plan = self.parts.sums
        finish = partial(_summary, self.rows_per_part, self.dtype)
        if not isinstance(values, np.ndarray):
            return _lazy_summary(plan, values, finish, self.rows_per_part, self.dtype)
        if self.rows_per_part == 2:
            return finish(_sums(plan, values.shape[1:], [0], values))
        summary = values.take(plan.starts, axis=0, mode="clip").astype(self.dtype, copy=False)
        summary[plan.stops <= plan.starts] = np.nan
        return summary

    def finish(self, summary: Any) -> Any:
        """The means of the periods, from a summary whose time is in one chunk."""
        if isinstance(summary, np.ndarray):
            return self._finish_block(summary, self._report(1))
        from dask.base import tokenize

        token = tokenize(summary, self.parts.periods, self.parts.phases, self.min_coverage)
        report = self._report(summary.npartitions)
        return summary.map_blocks(
            partial(self._finish_block, report=report),
            chunks=((self.parts.period_count,), *summary.chunks[1:]),
            meta=np.empty((0,) * summary.ndim, self.dtype),
            name=f"period-means-{token}",
        )

    def _report(self, blocks: int) -> DroppedMeans:
        needed = f"{100 * self.min_coverage:g}% of the period"
        return DroppedMeans("means over periods", needed, blocks)

    def _finish_block(
        self, summary: NDArray[Any], report: DroppedMeans, block_id: object = None
    ) -> NDArray[Any]:
        parts, rows = self.parts, summary.reshape(len(summary), -1)
        by_period, held = _grouping(parts.periods), parts.sums.held()[:, None]
        whole = by_period @ parts.sums.whole[:, None]
        # A period that the record itself cuts short is missing as a matter of course.
        is_due = is_covered(by_period @ held, self.min_coverage * whole)
        result = np.empty((parts.period_count, rows.shape[1]), self.dtype)
        dropped = total = 0
        width = max(BUNDLE_VALUES // len(rows), 16)
        for first in range(0, rows.shape[1], width):
            bundle = rows[:, first : first + width].astype(np.float64)
            sums = bundle[:: self.rows_per_part]
            # Weights that all cells share stay one column.
            weights = bundle[1::2] if self.rows_per_part == 2 else held
            if (absent := ~np.isfinite(sums)).any():
                sums[absent], weights = 0, weights * ~absent
            sums *= weights
            present = np.broadcast_to(by_period @ weights, (len(whole), sums.shape[1]))
            is_kept = is_covered(present, self.min_coverage * whole)
            means = ratio(by_period @ sums, present)
            is_partial = is_kept & ~is_covered(present, whole)
            if parts.are_split and (cells := np.flatnonzero(is_partial.any(axis=0))).size:
                is_used = is_kept[:, cells][parts.periods]
                own = np.broadcast_to(weights, sums.shape)[:, cells]
                filled = _with_cycle(parts, sums[:, cells] * is_used, own * is_used)
                means[:, cells] = np.where(is_partial[:, cells], filled, means[:, cells])
            result[:, first : first + width] = np.where(is_kept, means, np.nan)
            dropped += int(np.sum(is_due & (present > 0) & ~is_kept))
            total += int(np.sum(is_due & (present > 0)))
        report.add(block_id, dropped, total)
        return result.reshape(parts.period_count, *summary.shape[1:])


def _with_cycle(parts: Parts, sums: Floats, weights: Floats) -> Floats:
    """Each period's mean anomaly, plus the cycle's mean over all of the period.

    The cycle is fitted together with a level for each period, so that a trend does not enter it.
    """
    by_period, by_phase = _grouping(parts.periods), _grouping(parts.phases)
    of_periods, in_periods = by_period @ sums, by_period @ weights
    of_phases, in_phases = by_phase @ sums, by_phase @ weights
    levels = ratio(of_periods, in_periods)
    for _ in range(_ROUNDS):
        cycle = ratio(of_phases - by_phase @ (weights * levels[parts.periods]), in_phases)
        levels = ratio(of_periods - by_period @ (weights * cycle[parts.phases]), in_periods)
    known = parts.sums.whole[:, None] * (in_phases > 0)[parts.phases]
    return levels + ratio(by_period @ (known * cycle[parts.phases]), by_period @ known)


def _grouping(groups: Integers) -> Any:
    """The matrix that adds the rows of each group."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(groups.size), (groups, np.arange(groups.size))))


def _lazy_summary(plan: PeriodSums, array: Any, finish: Any, rows: int, dtype: Any) -> Any:
    """The parts that begin in one block of the input form one block of the result."""
    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph
    from dask.task_spec import Task, TaskRef

    edges = np.append(0, np.cumsum(array.chunks[0]))
    earliest = np.minimum.accumulate(plan.starts[::-1])[::-1]  # Seasons come in any order.
    beginnings = np.searchsorted(edges[1:-1], earliest, "right")
    cuts = [0, *np.flatnonzero(np.diff(beginnings)) + 1, plan.count]
    token = tokenize(array, plan.starts, plan.stops, plan.weights, plan.whole)
    name, adding = f"part-means-{token}", f"part-sums-{token}"
    graph: dict[Any, Any] = {}
    for number, (first, stop) in enumerate(pairwise(cuts)):
        part = plan.part(slice(first, stop))
        blocks = _blocks_needed(part, edges)
        for cells in np.ndindex(*array.numblocks[1:]):
            shape = tuple(sizes[at] for sizes, at in zip(array.chunks[1:], cells, strict=True))
            sums = []
            # The last part mostly reaches into the next block, so a task takes two.
            for at in range(0, max(len(blocks), 1), 2):
                pair, key = blocks[at : at + 2], (adding, number, at, *cells)
                add = partial(_sums, part, shape, edges[pair].tolist())
                graph[key] = Task(key, add, *(TaskRef((array.name, one, *cells)) for one in pair))
                sums.append(key)
            last = (name, number, *cells)
            graph[last] = Task(last, finish, TaskRef(fold(graph, np.add, sums)))
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[array])
    chunks = (tuple((rows * np.diff(cuts)).tolist()), *array.chunks[1:])
    return dask.array.Array(layers, name, chunks, meta=np.empty((0,) * array.ndim, dtype))


def _blocks_needed(plan: PeriodSums, edges: NDArray[Any]) -> list[int]:
    used = plan.stops > plan.starts
    firsts = np.searchsorted(edges, plan.starts[used], side="right") - 1
    stops = np.searchsorted(edges, plan.stops[used])
    runs = set(zip(firsts.tolist(), stops.tolist(), strict=True))
    return sorted({block for first, stop in runs for block in range(first, stop)})


def _sums(plan: PeriodSums, shape: tuple[int, ...], starts: list[int], *blocks: Any) -> Floats:
    total = np.zeros((2, plan.count, *shape))
    for start, block in zip(starts, blocks, strict=True):
        plan.add(np.asarray(block), start, *total)
    return total


def _summary(rows: int, dtype: np.dtype[Any], total: Floats) -> NDArray[Any]:
    sums, weights = total
    summary = np.full((rows * len(sums), *sums.shape[1:]), np.nan, dtype)
    np.divide(sums, weights, out=summary[::rows], where=weights > 0)
    if rows == 2:
        summary[1::2] = weights
    return summary

"""Means over periods and areas of a dask array, block by block and without rechunking it."""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from xdma.labeled.means.area_means import AreaMeans
from xdma.timeaxis.means import PeriodMeans
from xdma.typing import Floats


def lazy_period_means(plan: PeriodMeans, array: Any, dtype: DTypeLike, seasons: int = 1) -> Any:
    """`plan.means` of a dask array whose first axis is time. Blocks hold whole years of `seasons`.

    The periods that begin in one block of the input form one block of the result. Their sums are
    handed from block to block, so that a period of many blocks needs no more memory than one.
    """
    import dask.array
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    edges = np.append(0, np.cumsum(array.chunks[0]))
    beginnings = np.searchsorted(edges[1:-1], plan.starts.reshape(-1, seasons).min(axis=1), "right")
    cuts = [0, *(np.flatnonzero(np.diff(beginnings)) + 1) * seasons, plan.count]
    token = tokenize(array, plan.starts, plan.stops, plan.weights, plan.whole, plan.min_coverage)
    name, adding = f"period-means-{token}", f"period-sums-{token}"
    graph: dict[Any, Any] = {}
    for number, (first, stop) in enumerate(pairwise(cuts)):
        part = plan.part(slice(first, stop))
        blocks = _blocks_needed(part, edges)
        for cells in np.ndindex(*array.numblocks[1:]):
            so_far = None
            for block in blocks:
                key = (adding, number, block, *cells)
                add = partial(_add_block, part, int(edges[block]))
                graph[key], so_far = (add, (array.name, block, *cells), so_far), key
            shape = tuple(sizes[at] for sizes, at in zip(array.chunks[1:], cells, strict=True))
            graph[(name, number, *cells)] = (partial(_finish, part, shape, dtype), so_far)
    layers = HighLevelGraph.from_collections(name, graph, dependencies=[array])
    chunks = (tuple(np.diff(cuts).tolist()), *array.chunks[1:])
    return dask.array.Array(layers, name, chunks, meta=np.empty((0,) * array.ndim, dtype))


def lazy_area_means(area: AreaMeans, array: Any) -> Any:
    """The area means of a dask array whose first axis is time, and whose last are `area.dims`."""
    import dask.array

    kept = array.ndim - len(area.dims)
    axes = tuple(range(array.ndim))
    weights = dask.array.from_array(area.weights, chunks=array.chunks[kept:])
    sums = dask.array.blockwise(
        partial(_sum_region, area.dims),
        (-1, *axes),
        *(array, axes, weights, axes[kept:]),
        new_axes={-1: 2},
        adjust_chunks=dict.fromkeys(axes[kept:], 1),
        token="area-sums",
        meta=np.empty((0,) * (array.ndim + 1)),
    )
    whole = sums.sum(axis=tuple(axis + 1 for axis in axes[kept:])).rechunk({1: -1})
    finish = partial(_finish_area, AreaMeans(area.dims, np.empty(0), area.min_coverage))
    return whole.map_blocks(finish, drop_axis=0, token="area-means", meta=np.empty((0,) * kept))


def _blocks_needed(plan: PeriodMeans, edges: NDArray[Any]) -> list[int]:
    used = plan.stops > plan.starts
    firsts = np.searchsorted(edges, plan.starts[used], side="right") - 1
    stops = np.searchsorted(edges, plan.stops[used])
    runs = set(zip(firsts.tolist(), stops.tolist(), strict=True))
    return sorted({block for first, stop in runs for block in range(first, stop)})


def _add_block(plan: PeriodMeans, start: int, block: Any, so_far: Floats | None) -> Floats:
    periods, sums, weights = plan.partial_sums(np.asarray(block), start)
    total = np.zeros((2, plan.count, *block.shape[1:])) if so_far is None else so_far.copy()
    total[0, periods] += sums
    total[1, periods] += weights
    return total


def _finish(
    plan: PeriodMeans, shape: tuple[int, ...], dtype: DTypeLike, total: Floats | None
) -> NDArray[Any]:
    if total is None:
        return np.full((plan.count, *shape), np.nan, dtype)
    return plan.finish(slice(None), *total).astype(dtype, copy=False)


def _sum_region(dims: tuple[Any, ...], block: Any, weights: Floats) -> Floats:
    found = np.stack(AreaMeans(dims, weights, 0).partial_sums(np.asarray(block)))
    return found.reshape(found.shape + (1,) * len(dims))


def _finish_area(area: AreaMeans, total: Floats) -> Floats:
    return area.finish(*total)

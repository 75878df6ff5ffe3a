"""Give any dask array blocks of whole series, without holding the record in memory."""

from __future__ import annotations

import math
import weakref
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from xdma.errors import warn
from xdma.execution.budget import COPIES_WHILE_READING, Budget, active_client, format_size
from xdma.execution.graph import staged
from xdma.execution.plan import Plan
from xdma.execution.regions import Grid, grown
from xdma.execution.staging import Stage
from xdma.execution.workspace import NoScratchError, Workspace
from xdma.spelling import either

# Enough blocks to keep the threads busy to the end, but none so small that overhead shows.
BLOCKS_PER_THREAD = 4
MIN_BLOCK_VALUES = 2**20

# Analyses of one array that are computed together share its staging.
_stages: weakref.WeakValueDictionary[Any, Stage] = weakref.WeakValueDictionary()


def balanced_block(size: int, budget: Budget) -> int:
    return max(size // (BLOCKS_PER_THREAD * budget.threads), MIN_BLOCK_VALUES)


def with_whole_axes(
    array: Any, axes: Sequence[int], budget: Budget, workspace: Workspace | None = None
) -> Any:
    """`array` with each of `axes` in one chunk.

    dask's own rechunking holds all the blocks that a new one takes a part of. Where those are too
    many, the array goes through scratch files. In a `workspace` it is staged once and for all;
    without one it is read again by each computation, like any other dask array.
    """
    if not array.size:
        return array.rechunk(dict.fromkeys(axes, -1))
    array = array.rechunk(tuple(tuple(filter(None, chunks)) for chunks in array.chunks))
    for done, axis in enumerate(axes):
        if array.numblocks[axis] > 1:
            array = _with_whole_axis(array, axis, axes[:done], budget, workspace)
    return array


def _with_whole_axis(
    array: Any, axis: int, whole_axes: Collection[int], budget: Budget, workspace: Workspace | None
) -> Any:
    import dask
    from dask.array.utils import meta_from_array
    from dask.utils import parse_bytes

    itemsize, usual_bytes = array.dtype.itemsize, parse_bytes(dask.config.get("array.chunk-size"))
    column = [*array.chunksize[:axis], array.shape[axis], *array.chunksize[axis + 1 :]]
    column_bytes = math.prod(column) * itemsize
    if column_bytes <= min(usual_bytes, budget.per_thread // COPIES_WHILE_READING):
        return array.rechunk({axis: -1})

    # The cap makes the memory that is used the same for any large record.
    most = min(usual_bytes // (2 * itemsize), balanced_block(array.size, budget))
    tile_values = min(budget.values_to_analyse, most)
    unit = [size if i == axis or i in whole_axes else 1 for i, size in enumerate(column)]
    tiles = dict(enumerate(grown(column, unit, tile_values)))
    is_plain = type(meta_from_array(array)) is np.ndarray and array.dtype.kind in "biuf"
    if not is_plain or math.prod(unit) == math.prod(column):
        return array.rechunk(tiles)

    cells = [chunks for i, chunks in enumerate(array.chunks) if i != axis]
    slab_values = min(budget.values_to_read(itemsize), most)
    steps = _joined(array.chunks[axis], slab_values // math.prod(map(max, cells)))
    plan = Plan.of(
        Grid.of([steps, *cells]),
        itemsize,
        tile_values=tile_values,
        merged_values=min(budget.values_to_merge(itemsize), 2 * most),
        whole_axes=[i + 1 if i < axis else i for i in whole_axes],
    )
    key = (array.name, axis, plan, id(active_client()))
    stage = _stages.get(key) if workspace is None else None
    if stage is None or not stage.scratch.path.exists():
        try:
            _require_workers()
            scratch, plan = (workspace or Workspace()).open(plan, array.nbytes)
        except NoScratchError as error:
            if workspace is not None and workspace.parent is not None:
                raise  # The user has named that folder, and will want to know.
            _warn_of_no_scratch(error, column_bytes)
            whole = dict.fromkeys([axis, *whole_axes], -1)
            return array.rechunk(dict.fromkeys(range(array.ndim), "auto") | whole)
        stage = Stage(plan, axis, array.dtype, scratch, reuse=workspace is not None)
        if workspace is None:
            _stages[key] = stage
    return staged(array, stage)


def _joined(chunks: Sequence[int], most: int) -> list[int]:
    """Neighbouring chunks joined up to the length `most`."""
    joined = [0]
    for length in chunks:
        if joined[-1] and joined[-1] + length > most:
            joined.append(0)
        joined[-1] += length
    return joined


def _require_workers() -> None:
    if (client := active_client()) is not None and not client.nthreads():
        raise NoScratchError(
            "The cluster has no workers yet, so it is not known whether they will see the scratch "
            "folder. Call client.wait_for_workers(1) first."
        )


def _warn_of_no_scratch(error: NoScratchError, column_bytes: int) -> None:
    where = either(
        " That is an option of open_record, which takes a lazy array too; the default is dask's "
        "setting 'temporary-directory'.",
        "",
    )
    warn(
        f"To make whole series, dask may hold {format_size(2 * column_bytes)} in memory, because "
        f"the data cannot be staged on disk. {error}{where if 'scratch' in str(error) else ''}"
    )

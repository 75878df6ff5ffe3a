"""The dask graph that carries out staging."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.execution.regions import Chunks, Index
from xdma.execution.staging import Readable, Stage

SLAB_TASK, MERGE_TASK = "slab", "merge"


def read_directly(source: Readable, chunks: Chunks) -> Any:
    """A dask array whose every computation reads its blocks from `source`."""
    import dask.array

    # A fresh name each time, since the files may have changed under the same paths.
    meta = np.empty((0,) * len(chunks), source.dtype)
    return dask.array.from_array(source, chunks, name=False, fancy=False, meta=meta)


def staged(source: Any, stage: Stage) -> Any:
    """A dask array in tiles, of a `Readable` or of a dask array whose blocks make up the slabs."""
    import dask.array
    from dask.highlevelgraph import HighLevelGraph
    from dask.task_spec import DataNode, Task, TaskRef

    token, tiles = stage.scratch.token, stage.plan.levels[-1]
    own, tickets = TaskRef(f"stage-{token}"), f"ticket-{token}"
    is_lazy = isinstance(source, dask.array.Array)
    graph: dict[Any, Any] = {own.key: DataNode(own.key, stage)}
    graph |= _taking_tasks(source, stage, own) if is_lazy else _reading_tasks(source, stage, own)
    graph |= _merging_tasks(stage, own)

    def in_array_order(items: Any) -> tuple[Any, ...]:
        return (*items[1 : stage.axis + 1], items[0], *items[stage.axis + 1 :])

    last = stage.plan.passes
    for index in tiles.indices():
        key = (tickets, *in_array_order(index))
        written = TaskRef(_barrier(token, last - 1, stage.group_behind(last, index)))
        graph[key] = Task(key, _ticket, own, index, written)
    layer = _layer_type()(graph, stage if is_lazy and stage.reuse else None)
    layers = HighLevelGraph.from_collections(tickets, layer, [source] if is_lazy else [])
    chunks, axes = in_array_order(tiles.chunks), tuple(range(len(tiles.edges)))
    meta = np.empty((0,) * len(axes), stage.unpack.dtype if stage.unpack else stage.dtype)
    # A ticket only says how to read a tile. dask fuses the reading with whatever follows it block
    # by block, so that no tile waits in memory or travels between workers.
    waiting = dask.array.Array(layers, tickets, chunks, meta=meta)
    return dask.array.blockwise(operator.call, axes, waiting, axes, name=f"tile-{token}", meta=meta)


def _reading_tasks(source: Readable, stage: Stage, own: Any) -> dict[Any, Any]:
    from dask.task_spec import DataNode, Task, TaskRef

    files = TaskRef(f"source-{stage.scratch.token}")
    graph: dict[Any, Any] = {files.key: DataNode(files.key, source)}
    for index in stage.plan.levels[0].indices():
        key = _writer(stage.scratch.token, 0, index)
        graph[key] = Task(key, Stage.read_slab, own, files, index)
    return graph


def _taking_tasks(source: Any, stage: Stage, own: Any) -> dict[Any, Any]:
    from dask.task_spec import List, Task, TaskRef

    starts = np.cumsum([0, *source.chunks[stage.axis]])
    firsts = np.searchsorted(starts, stage.plan.levels[0].edges[0]).tolist()
    graph = {}
    for index in stage.plan.levels[0].indices():
        span, *column = index
        blocks = [
            TaskRef((source.name, *column[: stage.axis], number, *column[stage.axis :]))
            for number in range(firsts[span], firsts[span + 1])
        ]
        key = _writer(stage.scratch.token, 0, index)
        graph[key] = Task(key, Stage.take_slab, own, List(*blocks), index)
    return graph


def _merging_tasks(stage: Stage, own: Any) -> dict[Any, Any]:
    """The levels in between, and a barrier for each group, so that the graph has few edges."""
    from dask.task_spec import List, Task, TaskRef

    token, graph = stage.scratch.token, dict[Any, Any]()
    earlier_groups: dict[Index, list[Index]] = {}
    for level, grid in enumerate(stage.plan.levels[:-1]):
        groups: dict[Index, list[Index]] = {}
        users: dict[Index, list[Any]] = {}
        waits_for: dict[Index, Any] = {}
        for index in grid.indices():
            groups.setdefault(stage.group_of(level, index), []).append(index)
            waits_for[index] = key = _writer(token, level, index)
            if level:
                behind = stage.group_behind(level, index)
                written = TaskRef(_barrier(token, level - 1, behind))
                graph[key] = Task(key, Stage.merge, own, level, index, written)
                users.setdefault(behind, []).append(TaskRef(key))
                waits_for[index] = (f"free{level}-{token}", *behind)
        for group, members in earlier_groups.items():
            key = (f"free{level}-{token}", *group)
            graph[key] = Task(
                key, Stage.use_up, own, level - 1, group, members, List(*users[group])
            )
        for group, members in groups.items():
            key = _barrier(token, level, group)
            graph[key] = Task(key, len, List(*(TaskRef(waits_for[index]) for index in members)))
        earlier_groups = groups
    return graph


@functools.cache
def _layer_type() -> Callable[..., Any]:
    """Defined on first use, so that importing xdma does not import dask."""
    from dask.highlevelgraph import MaterializedLayer
    from dask.task_spec import DataNode

    class StagingLayer(MaterializedLayer):
        """Before each computation, cuts the slabs that are staged off from their dask array."""

        def __init__(self, graph: Any, stage: Stage | None = None, **options: Any) -> None:
            super().__init__(graph, **options)
            self.stage = stage

        def cull(self, keys: Any, all_hlg_keys: Any) -> Any:
            graph, stage = dict(self.mapping), getattr(self, "stage", None)
            for index in stage.plan.levels[0].indices() if stage else ():
                if stage and stage.has(0, index):
                    key = _writer(stage.scratch.token, 0, index)
                    graph[key] = DataNode(key, None)
            return MaterializedLayer(graph).cull(keys, all_hlg_keys)

        def __reduce__(self) -> tuple[Any, ...]:
            return _layer, (self.mapping, self.stage)

    return StagingLayer


def _layer(graph: Any, stage: Stage | None) -> Any:
    return _layer_type()(graph, stage)


def is_staging_task(name: object) -> bool:
    """Whether a task, or a group of tasks, of this name writes scratch files."""
    return str(name).startswith((f"{SLAB_TASK}-", f"{MERGE_TASK}-"))


def _writer(token: str, level: int, index: Index) -> tuple[Any, ...]:
    return (f"{MERGE_TASK}-{token}", level, *index) if level else (f"{SLAB_TASK}-{token}", *index)


def _barrier(token: str, level: int, group: Index) -> tuple[Any, ...]:
    return (f"written{level}-{token}", *group)


def _ticket(stage: Stage, index: Index, after: object) -> Callable[[], NDArray[Any]]:
    return functools.partial(stage.read_tile, index)

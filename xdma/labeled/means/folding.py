"""Adding up the results of many tasks in a dask graph, with few of them in memory at once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

MAX_LEVELS = 5


def fold(
    graph: dict[Any, Any],
    add: Callable[[Any, Any], Any],
    keys: Sequence[Any],
    levels: int = MAX_LEVELS,
) -> Any:
    """Put the tasks into `graph` that `add` the results of `keys` in order; return the last key.

    So many `levels` of pairs come first, since many threads would outrun one chain, and their
    results would pile up. A chain joins the rest, since each level holds a sum in memory.
    """
    from dask.task_spec import Task, TaskRef

    def joined(run: Sequence[Any]) -> Any:
        if len(run) == 1:
            return run[0]
        return link(joined(run[: len(run) // 2]), joined(run[len(run) // 2 :]))

    def link(first: Any, second: Any) -> Any:
        key = (f"added-{keys[0][0]}", len(graph))
        graph[key] = Task(key, add, TaskRef(first), TaskRef(second))
        return key

    size = 2 ** min(max(levels, 0), MAX_LEVELS)
    return reduce(link, (joined(keys[at : at + size]) for at in range(0, len(keys), size)))

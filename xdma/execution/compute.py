"""Compute a lazy result on local threads or on a cluster, within the budget."""

from __future__ import annotations

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.execution.budget import (
    MIN_BYTES_PER_THREAD,
    Budget,
    active_client,
    affordable_threads,
    memory_limit,
)
from xdma.execution.graph import is_staging_task
from xdma.execution.workspace import open_scratch, scratch_failure
from xdma.spelling import option

Progress = Callable[[float], object]

CONNECTION_SECONDS = 10
POLL_SECONDS = 0.1
# Joining the blocks of a result, and writing it, each take a copy.
RESULT_COPIES = 6


@contextlib.contextmanager
def executor(
    *, workers: int | None, scheduler: str | None, memory: int | str | None
) -> Iterator[None]:
    """Make dask compute on the cluster at `scheduler`, or else on `workers` local threads."""
    import dask

    if scheduler is None:
        threads = workers or affordable_threads(memory)
        with (
            dask.config.set(scheduler="threads", num_workers=threads),
            memory_limit(memory),
        ):
            yield
        return
    import distributed

    try:
        client = distributed.Client(scheduler, timeout=CONNECTION_SECONDS)
    except (OSError, ValueError) as error:
        raise XdmaError(
            f"No dask scheduler answers at {scheduler}. Check the address and that the cluster "
            f"runs, or leave out {option('scheduler')} to work on this machine."
        ) from error
    with client, memory_limit(memory):
        yield


def fits_in_memory(result: xr.Dataset, memory: int | str | None) -> bool:
    size = result.nbytes * RESULT_COPIES
    return size <= MIN_BYTES_PER_THREAD or size <= Budget.of(memory).shared


@contextlib.contextmanager
def computed(
    result: xr.Dataset, memory: int | str | None, scratch: Path | None, progress: Progress
) -> Iterator[xr.Dataset]:
    """The finished result: in memory if it fits, else in scratch files that it reads lazily."""
    lazy = {
        name: variable.data
        for name, variable in result.variables.items()
        if variable.chunks is not None
    }
    if not lazy:
        yield result
        return
    import dask.array

    if fits_in_memory(result, memory):
        blocks = _compute(list(lazy.values()), progress)
        yield _with_data(result, dict(zip(lazy, blocks, strict=True)))
        return
    with open_scratch(scratch, result.nbytes) as folder:
        stems = [folder / str(number) for number in range(len(lazy))]
        writes = [
            array.map_blocks(_save_block, stem, chunks=(1,) * array.ndim, meta=np.empty(0, bool))
            for array, stem in zip(lazy.values(), stems, strict=True)
        ]
        _compute(writes, progress)
        reads = [
            dask.array.map_blocks(
                _load_block, stem, chunks=array.chunks, meta=np.empty(0, array.dtype)
            )
            for array, stem in zip(lazy.values(), stems, strict=True)
        ]
        with dask.config.set(scheduler=dask.get):
            yield _with_data(result, dict(zip(lazy, reads, strict=True)))


def _with_data(result: xr.Dataset, data: dict[Any, Any]) -> xr.Dataset:
    result = result.copy()
    for name, values in data.items():
        result.variables[name].data = values
    return result


def _block_path(stem: Path, block_id: tuple[int, ...]) -> Path:
    return stem.with_name(f"{stem.name}-{'-'.join(map(str, block_id))}.npy")


def _save_block(block: NDArray[Any], stem: Path, block_id: tuple[int, ...] = ()) -> NDArray[Any]:
    try:
        np.save(_block_path(stem, block_id), block)
    except OSError as error:
        raise scratch_failure(stem.parent, error) from error
    return np.ones((1,) * block.ndim, dtype=bool)


def _load_block(stem: Path, block_id: tuple[int, ...] = ()) -> NDArray[Any]:
    return np.load(_block_path(stem, block_id))


def _compute(arrays: list[Any], progress: Progress) -> tuple[Any, ...]:
    client = active_client()
    progress(0)
    values = _on_cluster(client, arrays, progress) if client else _on_threads(arrays, progress)
    progress(1)
    return values


def _on_threads(arrays: list[Any], progress: Progress) -> tuple[Any, ...]:
    import dask
    from dask.callbacks import Callback

    # Staging has few tasks and takes about half of the time, so it counts as half of the work.
    planned: Counter[bool] = Counter()
    done: Counter[bool] = Counter()

    def stages(key: Any) -> bool:
        return isinstance(key, tuple) and is_staging_task(key[0])

    def at_start(graph: Any, state: dict[str, Any]) -> None:
        planned.update(map(stages, [*state["ready"], *state["waiting"]]))

    def after_task(key: Any, value: Any, graph: Any, state: dict[str, Any], worker: Any) -> None:
        done[stages(key)] += 1
        if done != planned:
            progress(sum(done[part] / planned[part] for part in planned) / len(planned))

    with Callback(start_state=at_start, posttask=after_task):
        return tuple(dask.compute(*arrays))


def _on_cluster(client: Any, arrays: list[Any], progress: Progress) -> tuple[Any, ...]:
    import dask
    from distributed import KilledWorker, futures_of

    persisted = client.persist(arrays)
    futures = futures_of(persisted)
    try:
        while (done := sum(future.done() for future in futures)) < len(futures):
            if failed := next((future for future in futures if future.status == "error"), None):
                failed.result()
            progress(done / len(futures))
            time.sleep(POLL_SECONDS)
        return tuple(dask.compute(*persisted))
    except KilledWorker as error:
        raise XdmaError(
            "The cluster's workers died again and again on the same task, most likely for lack of "
            "memory. Give each worker more memory, or fewer threads."
        ) from error

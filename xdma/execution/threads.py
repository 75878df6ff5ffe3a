"""Run dask's tasks on local threads, so that no core waits for the disk or for the scheduler."""

from __future__ import annotations

import contextlib
import contextvars
import threading
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from xdma.execution.recycling import start_recycling

# A spare thread holds only one slab or tile, for which the budget of two others has room.
CORES_FOR_A_SPARE_THREAD = 2
# Handing a task to a thread and hearing back from it takes about this long.
BRIEF_SECONDS = 3e-4

_own = threading.local()


class TaskPool(ThreadPoolExecutor):
    """A pool for dask's threaded scheduler, with `announce` as its callback before each task.

    Spare threads go on while others wait for scratch files, but at most `cores` are `on_a_core`.
    More would hold each other up at the GIL, and would each need memory to compute in.

    A task runs in the scheduler's own thread if the last of the same name was brief, as is taking
    one variable from the results of a block.
    """

    def __init__(self, cores: int, *, spare_threads: bool) -> None:
        threads = cores + (cores // CORES_FOR_A_SPARE_THREAD if spare_threads else 0)
        free_cores = threading.Semaphore(cores)
        super().__init__(threads, initializer=_start_thread, initargs=(free_cores,))
        self._announced: deque[Hashable] = deque()
        self._is_brief: dict[Hashable, bool] = {}

    def announce(self, key: Hashable, *_: object) -> None:
        self._announced.append(key[0] if isinstance(key, tuple) else key)

    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        name = self._announced.popleft()

        def timed() -> Any:
            started = time.perf_counter()
            value = task(*args, **kwargs)
            self._is_brief[name] = time.perf_counter() - started < BRIEF_SECONDS
            return value

        if not self._is_brief.get(name):
            return super().submit(contextvars.copy_context().run, timed)
        finished = Future[Any]()
        finished.set_result(timed())
        return finished


def _start_thread(free_cores: threading.Semaphore) -> None:
    _own.free_cores = free_cores
    start_recycling()


@contextlib.contextmanager
def on_a_core() -> Iterator[None]:
    """Wait for a free core, and hold it for this block. In other threads it does nothing."""
    free_cores, _own.free_cores = getattr(_own, "free_cores", None), None  # So that blocks nest.
    try:
        with free_cores or contextlib.nullcontext():
            yield
    finally:
        _own.free_cores = free_cores

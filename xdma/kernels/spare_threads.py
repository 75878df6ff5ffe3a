"""The threads that a caller cannot fill with series, and lends to the work on each."""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar

_threads = ContextVar("threads", default=1)


@contextlib.contextmanager
def lending(threads: int) -> Iterator[None]:
    token = _threads.set(threads)
    try:
        yield
    finally:
        _threads.reset(token)


def has_spare_threads() -> bool:
    return _threads.get() > 1


def run_together(tasks: Sequence[Callable[[], object]]) -> None:
    with ThreadPoolExecutor(_threads.get()) as pool:
        list(pool.map(operator.call, tasks))

"""A cache for tables that many threads ask for at the same moment."""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Hashable
from typing import TypeVar

Table = TypeVar("Table")


def built_once(build: Callable[..., Table]) -> Callable[..., Table]:
    """Like `lru_cache`, but threads that miss together wait for one of them to build."""
    cached = functools.lru_cache(maxsize=512)(build)
    lock = threading.Lock()

    @functools.wraps(build)
    def look_up(*key: Hashable) -> Table:
        with lock:
            return cached(*key)

    return look_up

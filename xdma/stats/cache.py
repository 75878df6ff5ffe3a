"""A cache for tables that many threads ask for at the same moment."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable, Hashable
from typing import TypeVar

Table = TypeVar("Table")


def built_once(size: int) -> Callable[[Callable[..., Table]], Callable[..., Table]]:
    """Like `lru_cache`, but threads that miss together wait for one of them to build."""

    def decorate(build: Callable[..., Table]) -> Callable[..., Table]:
        cached = functools.lru_cache(maxsize=size)(build)
        # Each process has a lock of its own, since a fork could inherit a held one.
        locks: dict[int, threading.Lock] = {}

        @functools.wraps(build)
        def look_up(*key: Hashable) -> Table:
            with locks.setdefault(os.getpid(), threading.Lock()):
                return cached(*key)

        return look_up

    return decorate

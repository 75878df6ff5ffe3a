"""A cache for tables that many threads ask for at the same moment."""

from __future__ import annotations

import functools
import os
import threading
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Table = TypeVar("Table")


def built_once(
    size: int, size_of: Callable[[Any], int] = lambda _: 1
) -> Callable[[Callable[..., Table]], Callable[..., Table]]:
    """Like `lru_cache`, but threads that miss together wait for one of them to build.

    The tables that are kept have this `size` in all, or are the latest one alone.
    """

    def decorate(build: Callable[..., Table]) -> Callable[..., Table]:
        kept: dict[Hashable, Table] = {}
        # Each process has a lock of its own, since a fork could inherit a held one.
        locks: dict[int, threading.Lock] = {}

        @functools.wraps(build)
        def look_up(*key: Hashable) -> Table:
            with locks.setdefault(os.getpid(), threading.Lock()):
                if key in kept:
                    kept[key] = kept.pop(key)
                else:
                    kept[key] = build(*key)
                    while len(kept) > 1 and sum(map(size_of, kept.values())) > size:
                        del kept[next(iter(kept))]
                return kept[key]

        return look_up

    return decorate

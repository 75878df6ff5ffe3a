"""Keep matrix products on the thread that asks for them."""

from __future__ import annotations

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

_lock = threading.Lock()
_limit = contextlib.ExitStack()
_users = 0

if hasattr(os, "register_at_fork"):  # A child must not inherit the lock while it is held.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread, for as long as any thread is inside this block.

    Its own threads would compete with ours, and their number would change the last digits.
    """
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_libraries().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()


@functools.cache
def _libraries() -> Any:
    """Looking for them takes milliseconds. The one that counts, NumPy's, is loaded by now."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()

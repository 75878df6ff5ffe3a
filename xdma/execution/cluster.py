"""Keep scratch files for as long as a `distributed` cluster may use them."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
import weakref
from collections.abc import Callable
from typing import Any

from xdma.execution.budget import active_client

SECONDS_BETWEEN_LOOKS = 1.0


def close_when_unused(holder: object, token: str, close: Callable[[], None]) -> None:
    """Call `close` once `holder` is gone and no cluster has tasks whose names contain `token`.

    `persist` returns at once, and its caller may drop the lazy array while the cluster works on.
    """

    def when_gone() -> None:
        if (client := active_client()) is None:
            close()
        else:  # The garbage collector may call this in any thread, where nothing may wait.
            arguments = (client, list(client.futures), token, close)
            threading.Thread(target=_close_after_tasks, args=arguments, daemon=True).start()

    weakref.finalize(holder, when_gone).atexit = False


def is_on_worker() -> bool:
    if (distributed := sys.modules.get("distributed")) is None:
        return False
    try:
        return distributed.get_worker() is not None
    except ValueError:
        return False


def _close_after_tasks(client: Any, keys: list[Any], token: str, close: Callable[[], None]) -> None:
    def is_needed() -> bool:
        # The scheduler may not yet know the tasks of a future that was only just made.
        states = (client.futures.get(key) for key in keys)
        is_pending = any(state is not None and state.status == "pending" for state in states)
        return is_pending or client.run_on_scheduler(_has_tasks, token)

    with contextlib.suppress(Exception):  # A closed client raises errors of several kinds.
        while client.status == "running" and is_needed():
            time.sleep(SECONDS_BETWEEN_LOOKS)
    close()


def _has_tasks(token: str, dask_scheduler: Any) -> bool:
    return any(token in name for name in dask_scheduler.task_groups)

"""Share work on data in memory among the cores."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from xdma.execution.budget import local_threads
from xdma.kernels.spare_threads import lending

MIN_VALUES_FOR_A_THREAD = 2**17


def run_in_bundles(
    run: Callable[[slice], None], cells: int, values_per_cell: int, max_values: int, parallel: bool
) -> None:
    """Call `run` with slices that cover the `cells`, each of about `max_values` at most."""
    if cells == 0:
        return
    values = cells * max(values_per_cell, 1)
    wanted = values // MIN_VALUES_FOR_A_THREAD
    free = min(wanted, _free_threads()) if parallel and wanted > 1 else 1
    threads = min(free, cells)
    bundle_count = threads * math.ceil(values / max_values / threads)
    width = math.ceil(cells / bundle_count)
    bundles = [slice(start, min(start + width, cells)) for start in range(0, cells, width)]
    if threads == 1:
        with lending(free):  # To a lone series.
            for bundle in bundles:
                run(bundle)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(run, bundles))


def _free_threads() -> int:
    """All that we may use, unless the caller's own pool already runs us in parallel."""
    import multiprocessing

    is_main = threading.current_thread() is threading.main_thread()
    return local_threads() if is_main and multiprocessing.parent_process() is None else 1

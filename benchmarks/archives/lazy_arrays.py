"""Analyses of `open_mfdataset`: on workers of 1 GB, and their peak memory on threads."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from pathlib import Path
from typing import Any

import dask
import dask.array
import numpy as np
import xarray as xr

import xdma
from benchmarks.archives.commands import timed
from benchmarks.archives.generate import GRIDS, archive
from benchmarks.measured import write_table

WORKERS = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1GB"}
HELD_BYTES = 200_000_000
ON_THREADS = """
import sys, xarray, xdma
xarray.open_mfdataset(f"{sys.argv[1]}/*.nc").tas.dma.fluctuation(standardize=None).compute()
"""


def analyses(tas: xr.DataArray) -> list[xr.Dataset]:
    return [analysis(tas) for analysis in (xdma.fluctuation, xdma.trend, xdma.long_memory)]


def require_same(found: list[xr.Dataset], expected: list[xr.Dataset]) -> str:
    """The largest difference in any variable, as a share of its largest value."""
    largest = 0.0
    for ours, theirs in zip(found, expected, strict=True):
        xr.testing.assert_allclose(ours, theirs, rtol=1e-6)
        for name, variable in theirs.data_vars.items():
            if variable.dtype.kind == "f" and (is_finite := np.isfinite(variable.values)).any():
                one, other = ours[name].values[is_finite], variable.values[is_finite]
                largest = max(largest, abs(one - other).max() / (abs(other).max() or 1))
    return f"{largest:.0e}"


def keep_few_files_open() -> None:
    """As the manual advises for `open_mfdataset`: the netCDF library caches much of each file."""
    xr.set_options(file_cache_maxsize=4)


def kill_halfway(scheduler: Any, process: int) -> None:
    """Kill a worker once half of the blocks of α are done."""
    while not any(
        name.startswith("alpha-") and 0 < len(group) <= 2 * group.states["memory"]
        for name, group in list(scheduler.task_groups.items())
    ):
        time.sleep(0.1)
    os.kill(process, signal.SIGKILL)


def measure_cluster(root: Path, results: Path) -> None:
    from distributed import Client, LocalCluster, wait

    files = sorted(archive(root, "1 GB").glob("*.nc"))
    expected = analyses(xr.concat([xr.load_dataarray(file) for file in files], "time"))
    dask.config.set({"temporary-directory": str(results)})
    rows, loopback = [], {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**WORKERS, **loopback) as cluster, Client(cluster) as client:
        client.register_worker_callbacks(keep_few_files_open)
        for label in ("fresh", "after that, and holding 200 MB", "one killed while analysing"):
            workers = {nanny.pid for nanny in cluster.workers.values()}
            held = None
            if "holding" in label:
                held = dask.array.random.default_rng(0).random(HELD_BYTES // 8, chunks=10**6)
                wait(held := held.persist())
            with xr.open_mfdataset(files) as dataset:
                if "killed" in label:
                    arguments = (cluster.scheduler, min(workers))
                    threading.Thread(target=kill_halfway, args=arguments, daemon=True).start()
                lazy = {str(number): one for number, one in enumerate(analyses(dataset.tas))}
                tree = xr.DataTree.from_dict(lazy).compute()
                found = [tree[name].to_dataset() for name in lazy]
                del lazy
            lost = len(workers - {nanny.pid for nanny in cluster.workers.values()})
            rows.append([label, str(lost), require_same(found, expected)])
            print(rows[-1], flush=True)
    write_table("cluster", [["workers", "workers lost", "largest difference"], *rows])


def measure_peak(root: Path, results: Path) -> None:
    runs = {
        label: timed([sys.executable, "-c", ON_THREADS, str(archive(root, label))])
        for label in GRIDS
    }
    rows = [
        [label, f"{seconds:.0f}", f"{peak / 1e6:.0f}", f"{peak / runs['1 GB'].peak_bytes:.2f}"]
        for label, (seconds, _, peak) in runs.items()
    ]
    write_table("lazy peak", [["record", "time (s)", "peak (MB)", "× the peak of 1 GB"], *rows])

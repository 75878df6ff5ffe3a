"""The reads that staging takes: by the planner's count, and counted in a real run."""

from __future__ import annotations

import math
from pathlib import Path
from unittest import mock

import dask
import netCDF4

from benchmarks.archives.generate import archive
from benchmarks.measured import write_table
from xdma.execution import staging
from xdma.execution.budget import Budget, format_size
from xdma.execution.plan import Plan
from xdma.execution.workspace import Workspace
from xdma.io.gridded.lazy_array import plan_for, slabs_of, whole_series
from xdma.io.gridded.read_metadata import read_metadata
from xdma.io.gridded.stored_array import StoredArray

RECORDS = {
    "daily ERA5": ((30_000, 721, 1440), "2GB", 16),
    "ten times as long": ((300_000, 721, 1440), "2GB", 16),
    "ten times as many cells": ((30_000, 7210, 1440), "2GB", 16),
    "daily ERA5, 2 threads": ((30_000, 721, 1440), "2GB", 2),
    "hourly ERA5": ((754_000, 721, 1440), "64GB", 16),
}
TINY_BUDGET = Budget(10**8, 8 * 10**6, 2)


def stored_in(files: list[Path]) -> StoredArray:
    return read_metadata(files, Budget.of("2GB"), names=["tas"])[0].stored


def empty_record(path: Path, shape: tuple[int, int, int]) -> StoredArray:
    """A file of this shape, with one map of ERA5 in each chunk and none of them written."""
    with netCDF4.Dataset(path, "w") as file:
        for dim, size in zip(("time", "y", "x"), shape, strict=True):
            file.createDimension(dim, size)
        file.createVariable("tas", "f4", ("time", "y", "x"), chunksizes=(1, 721, 1440))
    return stored_in([path])


def plan_of(stored: StoredArray, budget: Budget) -> Plan:
    return plan_for(slabs_of(stored, stored.dtype.itemsize, budget), stored.dtype.itemsize, budget)


def measure(root: Path, results: Path) -> None:
    rows = []
    for number, (label, (shape, memory, threads)) in enumerate(RECORDS.items()):
        with dask.config.set(num_workers=threads):
            plan = plan_of(empty_record(results / f"{number}.nc", shape), Budget.of(memory))
        mean_read = format_size(4 * math.prod(shape) * plan.passes / plan.reads)
        counts = [f"{count:,}" for count in (plan.in_one_pass().reads, plan.passes, plan.reads)]
        sizes = " × ".join(f"{size:,}" for size in shape)
        rows.append([label, sizes, f"{memory}, {threads}", *counts, mean_read])

    stored = stored_in(sorted(archive(root, "1 GB").glob("*.nc")))
    plan, calls, read = plan_of(stored, TINY_BUDGET), [], staging.read_part
    with mock.patch.object(staging, "read_part", lambda *part: calls.append(read(*part))):
        whole_series(stored, TINY_BUDGET, Workspace(results)).max().compute()
    caption = (
        f"The 1 GB archive with {format_size(TINY_BUDGET.per_thread)} a thread: the planner counts "
        f"{plan.reads:,} reads in {plan.passes} passes, and a real run made {len(calls):,}."
    )
    header = ["record", "values", "memory, threads", "reads in one pass", "passes", "reads"]
    write_table("reads", [[*header, "mean read"], *rows], caption)

"""Time and memory of `long_memory` on uneven times, each case in a new process.

Run as ``python -m benchmarks.uneven_cost``; it writes docs/validation/uneven-records.md.
"""

from __future__ import annotations

import multiprocessing
import resource
import time

import numpy as np

import xdma
from benchmarks import uneven_records as records
from benchmarks.measured import write_table


def measure(factor: int, samples: str) -> tuple[int, float, float]:
    """The samples, the seconds and the peak megabytes, with `factor` samples in each of EDC's."""
    record = records.real_record("EDC").dropna("age")
    places = np.linspace(0, record.size - 1, factor * record.size)
    ages, values = (np.interp(places, np.arange(record.size), one) for one in (record.age, record))
    if factor > 1:
        values += np.random.default_rng(0).normal(size=values.size)
    data = records.thin().labeled(values[None], 1950 - ages)
    start = time.perf_counter()
    xdma.long_memory(data, samples=samples)
    seconds = time.perf_counter() - start
    return values.size, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    rows = [["samples", "taken as", "seconds", "peak memory of the process, MB"]]
    for factor, samples in ((1, "means"), (10, "means"), (10, "1mo")):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            count, seconds, megabytes = pool.apply(measure, (factor, samples))
        rows.append([f"{count:,}", f"`{samples}`", f"{seconds:.1f}", f"{megabytes:.0f}"])
    write_table("uneven, cost", rows)


if __name__ == "__main__":
    main()

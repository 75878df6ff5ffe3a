"""Time the public call beside its peers, and write the manual's table and plot of speed."""

from __future__ import annotations

import argparse
import sys
import time

from threadpoolctl import threadpool_limits

from benchmarks.speed import processes, report, throughput
from benchmarks.speed.timing import Stopwatch

# A child process starts with its parent's peak memory, so that row comes before the large arrays.
GROUPS = {
    "memory": processes.memory,
    "dma2": throughput.dma2,
    "small": throughput.small,
    "variants": throughput.variants,
    "long": throughput.long,
    "orders": throughput.orders,
    "dfa": throughput.dfa,
    "numpy": throughput.numpy_engine,
    "cores": throughput.cores,
    "startup": processes.startup,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GROUPS, help="only print these groups of rows")
    parser.add_argument("--cpu-time", action="store_true", help="for a machine that is busy")
    arguments = parser.parse_args()
    watch = Stopwatch(time.process_time if arguments.cpu_time else time.perf_counter)
    rows = {}
    for name, group in GROUPS.items():
        if name in (arguments.only or GROUPS):
            with threadpool_limits(1):
                rows[name] = list(group(watch))
            for row in rows[name]:
                print(" | ".join(report.cells(row)), flush=True)
    ordered = [row for name in sorted(rows, key="memory".__eq__) for row in rows[name]]
    if not arguments.only:
        report.write(ordered, "CPU time" if arguments.cpu_time else "wall time")
    return 0 if all(row.met for row in ordered) else 1


if __name__ == "__main__":
    sys.exit(main())

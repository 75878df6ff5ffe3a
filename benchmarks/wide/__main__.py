"""Time every analysis through every interface, and write the manual's table, worst first."""

from __future__ import annotations

import argparse
import multiprocessing
from functools import partial
from pathlib import Path

from benchmarks.measured import write_table
from benchmarks.speed.report import machine
from benchmarks.wide.cases import CASES, GRIDS, REAL
from benchmarks.wide.timing import INTERFACES, measure


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.wide", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real records")
    parser.add_argument("--only", nargs="+", choices=CASES, help="only print these analyses")
    parser.add_argument("--stretch", type=float, default=1.0, help="only print, for other lengths")
    parser.add_argument("--processes", type=int, default=1, help="rows that are timed at once")
    arguments = parser.parse_args()
    jobs = [(name, one) for name in arguments.only or CASES for one in (*GRIDS, REAL)]
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["benchmarks.wide.timing", "dask.array", "distributed"])
    with context.Pool(arguments.processes, maxtasksperchild=1) as pool:
        work = partial(measure, data=arguments.data, stretch=arguments.stretch)
        found = pool.starmap(work, jobs, chunksize=1)
    # Whatever is behind a peer comes first, and then the dearest.
    ranked = sorted(
        zip(jobs, found, strict=True),
        key=lambda one: (-max(one[1].get("over peer", 0), 1), -one[1]["array"]),
    )
    table = [["analysis", "record", "first call", *INTERFACES, "fastest peer", "over that"]]
    for (name, record_name), row in ranked:
        cells = [row.get(key, "") for key in ("first", *INTERFACES, "peer", "over peer")]
        table.append(
            [
                name,
                record_name,
                *(one if isinstance(one, str) else f"{float(f'{one:.2g}'):g}" for one in cells),
            ]
        )
    if arguments.only or arguments.stretch != 1:
        print("\n".join(map(" | ".join, table)))
    else:
        write_table("wide", table, f"Measured in CPU time on {machine()}.")


if __name__ == "__main__":
    main()

"""The time and the memory that `long_memory` takes, beside the local Whittle estimate of pyelw.

OMP_NUM_THREADS=1 DASK_NUM_WORKERS=1 python -m benchmarks.long_memory_cost
"""

from __future__ import annotations

from functools import partial

import numpy as np
import pyelw
import xarray as xr

import xdma
from benchmarks.cost import cpu_seconds, peak_megabytes
from benchmarks.measured import write_table
from xdma.analysis.long_memory import estimator
from xdma.typing import Floats

LENGTH, CELLS = 684, 2048
RUNS = 3


def analyse(values: Floats, **options: str) -> xr.Dataset:
    months = xr.date_range("1960", periods=LENGTH, freq="MS")
    data = xr.DataArray(values, {"time": months}, ["cell", "time"])
    return xdma.long_memory(data, standardize=None, **options)  # type: ignore[arg-type]


def per_cell() -> None:
    values = xdma.synthetic.fgn(LENGTH, 0.7, size=CELLS, seed=0)
    gappy = np.where(np.random.default_rng(0).random(values.shape) < 0.05, np.nan, values)
    few = values[:128]
    peer = cpu_seconds(lambda: [pyelw.LW().fit(one) for one in few], RUNS) / len(few)
    cases = {
        "`long_memory`": partial(analyse, values),
        "each cell with its own gaps, 5% of it": partial(analyse, gappy),
        '`noise="fgn"`': partial(analyse, values, noise="fgn"),
        '`noise="fgn_ar1"`': partial(analyse, values, noise="fgn_ar1"),
    }
    times = {name: cpu_seconds(work, RUNS) / CELLS for name, work in cases.items()}
    rows = [["a cell of 684 months", "µs", "over pyelw"]]
    for name, each in (times | {"pyelw's local Whittle": peer}).items():
        rows.append([name, f"{each * 1e6:.0f}", f"{each / peer:.2f}"])
    write_table("long memory, time", rows)


def tables() -> None:
    def build(length: int) -> None:
        estimator.ModelAverage(length, length, None)

    rows = [["values in the record", "seconds", "peak MB"]]
    for length in (684, 1740, estimator.MAX_VALUES):
        work = partial(build, length)
        rows.append(
            [f"{length:,}", f"{cpu_seconds(work, RUNS):.2f}", f"{peak_megabytes(work):.0f}"]
        )
    write_table("long memory, tables", rows)


def memory() -> None:
    rows = [["cells", "peak MB, beyond the data and the result"]]
    for cells in (12_000, 48_000):
        values = np.random.default_rng(0).standard_normal((cells, LENGTH), dtype=np.float32)
        result = analyse(values[:1]).nbytes * cells / 1e6
        rows.append([f"{cells:,}", f"{peak_megabytes(partial(analyse, values)) - result:.0f}"])
    write_table("long memory, memory", rows)


if __name__ == "__main__":
    per_cell()
    tables()
    memory()

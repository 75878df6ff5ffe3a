"""The rows that need a fresh process: memory, imports and the first call."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.speed.timing import Row, Stopwatch

RUNS = 12
GRID_BYTES = 2 * 10**9

MONTHLY_GRID = """
import numpy as np, xarray as xr, xdma
values = np.empty((1740, {cells}), dtype=np.float32)
np.random.default_rng(0).random(dtype=np.float32, out=values)
months = xr.date_range("1880", periods=1740, freq="MS")
grid = xr.DataArray(values, dims=["time", "cell"], coords={{"time": months}})
"""
PEAK_MEMORY = """
import resource, sys
from benchmarks.speed.timing import scales_for
def peak():
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
xdma.fluctuation(grid[:, :16], scales=scales_for(1740), deseasonalize=False)
before = peak()
result = xdma.fluctuation(grid, scales=scales_for(1740), deseasonalize=False)
print(peak() - before - result.nbytes)
"""
HELP = """
import contextlib, io, sys
from xdma.cli import main
sys.argv = ["xdma", "--help"]
with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
    main()
"""


def memory(watch: Stopwatch) -> Iterator[Row]:
    extra = _run(MONTHLY_GRID.format(cells=GRID_BYTES // (4 * 1740)) + PEAK_MEMORY)
    case = "peak memory beyond the input and the result, all cores"
    yield Row(case, max(extra, 0) / 1e6, "the input", GRID_BYTES / 1e6, "MB", "cost", 0.1)


def startup(watch: Stopwatch) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def seconds(setup: str, work: str, cache: str = "kept") -> float:
            clock = f"time.{watch.clock.__name__}()"
            code = f"import time\n{setup}\nstart = {clock}\n{work}\nprint({clock} - start)"
            # Bytecode is cached, as after an ordinary installation.
            return _run(
                code,
                NUMBA_CACHE_DIR=str(folder / cache),
                PYTHONPYCACHEPREFIX=str(folder / "bytecode"),
                PYTHONDONTWRITEBYTECODE="",
            )

        ready, call = (
            MONTHLY_GRID.format(cells=16) + "import numba",
            "xdma.fluctuation(grid, deseasonalize=False)",
        )
        seconds(ready, call)
        runs = [
            (
                seconds("", "import xarray"),
                seconds("", "import xdma"),
                seconds("", HELP),
                seconds("", "import numba"),
                seconds(ready, call, cache=f"empty{run}"),
                seconds(ready, call),
            )
            for run in range(RUNS)
        ]
    xarray, package, usage, numba, first, cached = map(min, zip(*runs, strict=True))
    yield Row("`import xdma`", package, "`import xarray`", xarray, "s", "cost", 1.3)
    yield Row("`xdma --help`", usage, "`import xarray`", xarray, "s", "cost", 1.3)
    yield Row(
        "the first call ever, which compiles", first, "`import numba`", numba, "s", "cost", 10
    )
    yield Row("the first call of a later process", cached, "`import numba`", numba, "s", "cost")


def _run(code: str, **environment: str) -> float:
    finished = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        check=True,
    )
    return float(finished.stdout)

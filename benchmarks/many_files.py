"""Time the whole `xdma hurst` command on many files of one step, against netCDF4's read of them.

Run it as ``python -m benchmarks.many_files [FILES]``.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.measured import write_table

SHAPE = (30, 60)


def write_day(folder: Path, day: int) -> None:
    with netCDF4.Dataset(folder / f"{day:05}.nc", "w") as file:
        file.createDimension("time", None)
        file.createVariable("time", "f8", "time").units = "days since 1990-01-01"
        file["time"][:] = [day]
        for name, units, size in zip(("lat", "lon"), ("north", "east"), SHAPE, strict=True):
            file.createDimension(name, size)
            file.createVariable(name, "f4", name).units = f"degrees_{units}"
            file[name][:] = np.arange(size)
        file.createVariable("sst", "f4", ("time", "lat", "lon"), zlib=True).units = "K"
        file["sst"][0] = np.random.default_rng(day).standard_normal(SHAPE)


def seconds_for_netcdf4(folder: Path) -> float:
    start = time.perf_counter()
    for path in sorted(folder.iterdir()):
        with netCDF4.Dataset(path) as file:
            file["sst"][:]
    return time.perf_counter() - start


def seconds_for_xdma(inputs: Path, output: Path) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "xdma", "hurst", str(inputs), "-o", str(output)]
    subprocess.run([*command, "--no-deseasonalize"], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main(count: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        folder, few = root / "days", root / "few"
        folder.mkdir()
        few.mkdir()
        with ProcessPoolExecutor() as pool:
            list(pool.map(write_day, [folder] * count, range(count), chunksize=100))
        for path in sorted(folder.iterdir())[:200]:
            shutil.copy(path, few)
        seconds_for_xdma(few, root / "warm.nc")  # Fills numba's cache.
        plain, ours = seconds_for_netcdf4(folder), seconds_for_xdma(folder, root / "result.nc")
    write_table(
        "many files",
        [
            ["Files", "netCDF4 reads them", "`xdma hurst`", "Ratio"],
            [f"{count:,}", f"{plain:.1f} s", f"{ours:.1f} s", f"{ours / plain:.2f}"],
        ],
        f"One run on {os.cpu_count()} cores.",
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 10_000)

"""Time and peak memory of `xdma hurst` on archives larger than its memory limit.

    python -m benchmarks.archives FOLDER

It writes two archives of 40 yearly zlib files into FOLDER (1 GB and 10 GB unpacked; they are kept
for the next run), needs another 11 GB of scratch space, and runs on Linux or macOS.
"""

from __future__ import annotations

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measured import write_table

YEARS = range(1981, 2021)
GRIDS = {"1 GB": (90, 190), "10 GB": (285, 600)}
RUNS = {"1 GB": 5, "10 GB": 1}
MEMORY, WORKER_MEMORY = "1GB", "600MB"
# The peak that the system reports for a child starts at its parent's size, so a bare Python
# stands between this large process and the one that is measured.
LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def write_archive(folder: Path, shape: tuple[int, int]) -> None:
    """Daily temperatures with a seasonal cycle, one chunk a day, as data centres write them."""
    folder.mkdir(parents=True, exist_ok=True)
    for year in YEARS:
        path = folder / f"tas_{year}.nc"
        if path.exists():
            continue
        days = pd.date_range(str(year), f"{year}-12-31")
        values = 3 * np.random.default_rng(year).standard_normal((len(days), *shape), np.float32)
        values += 288 + 10 * np.sin(2 * np.pi * days.day_of_year.to_numpy()[:, None, None] / 365)
        coords = {
            "time": days,
            "lat": np.linspace(-89, 89, shape[0]),
            "lon": np.linspace(0, 360, shape[1], endpoint=False),
        }
        encoding = {"zlib": True, "complevel": 1, "chunksizes": (1, *shape)}
        draft = path.with_suffix(".draft")
        xr.DataArray(values.round(2), coords, name="tas").to_netcdf(
            draft, encoding={"tas": encoding}
        )
        draft.rename(path)


def seconds_to_read(folder: Path) -> float:
    started = time.perf_counter()
    for path in folder.glob("*.nc"):
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            file["tas"][:]
    return time.perf_counter() - started


def start(folder: Path, output: Path, *flags: str) -> subprocess.Popen[str]:
    command = [sys.executable, "-m", "xdma", "hurst", str(folder), "--deseasonalize"]
    command += ["--memory", MEMORY, "-o", str(output), "--overwrite", *flags]
    return subprocess.Popen(
        [sys.executable, "-c", LAUNCHER, *command], stdout=subprocess.PIPE, text=True
    )


def finish(process: subprocess.Popen[str], started: float) -> tuple[float, int]:
    """Seconds taken, and peak resident bytes."""
    peak = int(process.communicate()[0]) * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - started, peak


def timed(folder: Path, output: Path, *flags: str) -> tuple[float, int]:
    started = time.perf_counter()
    return finish(start(folder, output, *flags), started)


def largest_difference(one: Path, other: Path) -> float:
    with xr.open_dataset(one) as first, xr.open_dataset(other) as second:
        return float(abs(first.sigma / second.sigma - 1).max(skipna=False))


def run_on_cluster(folder: Path, results: Path, expected: Path) -> list[list[str]]:
    from distributed import LocalCluster

    rows, seconds = [], 0.0
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": WORKER_MEMORY}
    for label, kill_at in {"undisturbed": None, "one killed at 35%": 0.35, "at 75%": 0.75}.items():
        with LocalCluster(**options, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
            workers = {nanny.pid for nanny in cluster.workers.values()}
            started = time.perf_counter()
            process = start(
                folder, results / "cluster.nc", "--scheduler", cluster.scheduler_address
            )
            if kill_at is not None:
                time.sleep(kill_at * seconds)
                if process.poll() is not None:
                    raise SystemExit("The run ended before a worker could be killed; try again.")
                os.kill(min(workers), signal.SIGKILL)
            taken, _ = finish(process, started)
            lost = len(workers - {nanny.pid for nanny in cluster.workers.values()})
        seconds = seconds or taken
        difference = largest_difference(results / "cluster.nc", expected)
        rows.append([label, f"{taken:.1f}", str(lost), f"{difference:.0e}"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    root = parser.parse_args().folder
    folders = {label: root / label.replace(" ", "") for label in GRIDS}
    for label, folder in folders.items():
        write_archive(folder, GRIDS[label])
    os.sync()  # Or the system would still be writing them during the first run.
    with tempfile.TemporaryDirectory() as temporary:
        results = Path(temporary)
        small, expected = folders["1 GB"], results / "expected.nc"
        # Also fills numba's cache and the system's, for the reading as much as for xdma.
        timed(small, expected, "--memory", "20GB")
        rows, times = [], []
        for label, folder in folders.items():
            runs = [
                (seconds_to_read(folder), *timed(folder, results / f"{folder.name}.nc"))
                for _ in range(RUNS[label])
            ]
            reading, seconds, _ = np.median(runs, axis=0)
            peak = max(run[-1] for run in runs)
            times.append(seconds)
            rows.append(
                [
                    *(label, f"{reading:.1f}", f"{seconds:.1f}", f"{seconds / reading:.2f}"),
                    *(f"{seconds / times[0]:.1f}", f"{peak / 1e6:.0f}"),
                ]
            )
        if largest_difference(results / "1GB.nc", expected) > 1e-9:
            raise SystemExit("The staged result differs from the one computed in memory.")
        header = [
            "record",
            "reading it (s)",
            "xdma (s)",
            "× reading",
            "× the time of 1 GB",
            "peak (MB)",
        ]
        write_table("archives", [header, *rows])
        header = ["workers", "time (s)", "workers lost", "largest relative difference in σ"]
        write_table("cluster", [header, *run_on_cluster(small, results, expected)])


if __name__ == "__main__":
    main()

"""The whole `xdma hurst` command, against one pass of netCDF4 over the same files."""

from __future__ import annotations

import os
import shutil
import subprocess
import time
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr

from benchmarks.archives.commands import PLAIN, XDMA, hurst, timed
from benchmarks.archives.generate import archive
from benchmarks.measured import write_table

RUNS = {"1 GB": 5, "10 GB": 1}


def seconds_to_read(folder: Path) -> float:
    started = time.perf_counter()
    for path in folder.glob("*.nc"):
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            file["tas"][:]
    return time.perf_counter() - started


def seconds_of_cdo(folder: Path, results: Path) -> float | None:
    if shutil.which("cdo") is None:
        return None
    files = ["[", *map(str, sorted(folder.glob("*.nc"))), "]"]
    outputs = [str(results / name) for name in ("intercept.nc", "slope.nc")]
    return timed(["cdo", "-s", "-O", "-P", "2", "trend", "-cat", *files, *outputs])[0]


def measure(root: Path, results: Path) -> None:
    folders = {label: archive(root, label) for label in RUNS}
    os.sync()  # Or the system would still be writing them during the first run.
    # This also fills numba's cache.
    timed([*XDMA, *hurst(folders["1 GB"], results / "expected.nc", "--memory", "20GB")])
    rows = []
    for label, folder in folders.items():
        for path in folder.glob("*.nc"):  # Into the system's cache, for all readers alike.
            path.read_bytes()
        command = [*XDMA, *hurst(folder, results / f"{folder.name}.nc")]
        runs = [(seconds_to_read(folder), *timed(command)) for _ in range(RUNS[label])]
        reading, seconds, *_ = np.median(runs, axis=0)
        peak, cdo = max(run[-1] for run in runs), seconds_of_cdo(folder, results)
        row = [label, f"{reading:.1f}", f"{seconds:.1f}", f"{seconds / reading:.2f}"]
        of_cdo = [] if cdo is None else [f"{cdo:.1f}", f"{cdo / reading:.2f}"]
        rows.append([*row, f"{peak / 1e6:.0f}", *of_cdo])
    staged, expected = (xr.load_dataset(results / name) for name in ("1GB.nc", "expected.nc"))
    xr.testing.assert_allclose(staged, expected, rtol=1e-9)
    header = ["record", "netCDF4 reads it (s)", "`xdma hurst` (s)", "× reading", "peak (MB)"]
    write_table("archives", [[*header, "`cdo trend` (s)", "× reading"][: len(rows[0])], *rows])


def compare(root: Path, results: Path, checkout: Path) -> None:
    """This xdma and that of `checkout` take turns on the 1 GB archive, and must agree."""
    folder, places = archive(root, "1 GB"), {"this": None, "other": checkout}
    commands = {name: [*XDMA, *hurst(folder, results / f"{name}.nc")] for name in places}
    if b"--no-deseasonalize" not in subprocess.check_output(
        [*XDMA, "hurst", "--help"], cwd=checkout
    ):
        # It makes no automatic choices, and so has no flags to switch them off.
        commands["other"] = [word for word in commands["other"] if word not in PLAIN]
    rounds = [
        [timed(commands[name], place) for name, place in places.items()]
        for _ in range(1 + RUNS["1 GB"])
    ]
    costs = np.array(rounds[1:])  # The first round fills numba's cache and the system's.
    for name, own in zip(places, costs.swapaxes(0, 1), strict=True):
        seconds, cpu, _ = np.median(own, axis=0)
        print(f"{name}: {seconds:.1f} s, {cpu:.1f} s of CPU, peak {own[:, 2].max() / 1e6:.0f} MB")
    seconds, cpu, _ = np.median(costs[:, 0] / costs[:, 1], axis=0)
    print(f"median ratio of a round: {seconds:.2f} in time, {cpu:.2f} in CPU time")
    ours, theirs = (xr.load_dataset(results / f"{name}.nc") for name in places)
    for name in ("sigma", "alpha"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-6)

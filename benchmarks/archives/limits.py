"""The peak memory of commands whose results or pictures are large, under a small limit."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.archives.commands import XDMA, timed
from benchmarks.measured import write_table

LIMIT = "500MB"


def measure(root: Path, results: Path) -> None:
    noise = np.random.default_rng(0)
    hours = {"time": pd.date_range("1940", periods=750_000, freq="h")}
    years = {
        "time": pd.date_range("1981", periods=30, freq="YS"),
        "lat": np.linspace(90, -90, 721),
        "lon": np.arange(1440) / 4,
    }
    for name, coords in (("hours", hours), ("maps", years)):
        values = noise.standard_normal([len(along) for along in coords.values()], np.float32)
        if name == "maps":  # The result and its picture are as large, and come far sooner.
            values[:, np.arange(721) % 16 > 0] = np.nan
        xr.DataArray(values, coords, name="tas").to_netcdf(results / f"{name}.nc")
    commands = {
        "`hurst --rolling 1y`, one series of 750,000 hours": (
            "hurst",
            "hours",
            "--rolling",
            "1y",
            "--no-deseasonalize",
        ),
        "`trend --plot`, 30 × 721 × 1440, mostly empty": (
            "trend",
            "maps",
            "--plot",
            str(results / "map.png"),
        ),
        "`anomalies`, 750,000 hours": ("anomalies", "hours"),
    }
    rows = []
    for label, (command, name, *flags) in commands.items():
        files = [str(results / f"{name}.nc"), "-o", str(results / "result.nc"), "--overwrite"]
        peak = timed([*XDMA, command, *files, *flags, "--memory", LIMIT]).peak_bytes
        rows.append([label, f"{peak / 1e6:.0f}"])
    write_table("limits", [["command", f"peak under `--memory {LIMIT}` (MB)"], *rows])

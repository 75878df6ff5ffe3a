"""What `xdma.trend` costs beside `xdma.fluctuation`, and what it finds in ERSST.

Run as ``python -m benchmarks.trend_cost DATA_FOLDER``. Times are CPU times, the least of a few.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import xarray as xr

import xdma
from benchmarks.fit_cost import cpu_seconds
from benchmarks.measured import write_table

RUNS = 3
ICE_FREE = -1.7  # °C


def first_and_later_seconds(data: xr.DataArray) -> tuple[float, float, float]:
    """In a new process: a warm `fluctuation`, the first `trend`, and a later one."""
    fluctuation = partial(xdma.fluctuation, data, deseasonalize=True)
    trend = partial(xdma.trend, data, deseasonalize=True)
    baseline = min(cpu_seconds(fluctuation) for _ in range(RUNS))
    return baseline, cpu_seconds(trend), cpu_seconds(trend)


def noise_grid(cells: int, length: int, step: str, *, missing: float = 0) -> xr.DataArray:
    rng = np.random.default_rng(0)
    values = rng.standard_normal((length, cells), dtype=np.float32)
    values[rng.random(values.shape) < missing * rng.random(cells)] = np.nan
    time = xr.date_range("1900", periods=length, freq=step)
    return xr.DataArray(values, {"time": time}, ["time", "cell"])


def costs(sst: xr.DataArray) -> Iterator[list[str]]:
    yield ["data", "`fluctuation`, s", "first `trend`, s", "later, s", "first / `fluctuation`"]
    cases = {
        "ERSST: 10,988 cells, 684 months": sst,
        "1,000 cells, 40 years daily": noise_grid(1000, 14_610, "D"),
        "1 series, 100 years hourly": noise_grid(1, 876_600, "h"),
        "2,000 cells, 684 months, each with its own gaps": noise_grid(2000, 684, "MS", missing=0.5),
        "500 cells, 40 years daily, each with its own gaps": noise_grid(
            500, 14_610, "D", missing=0.5
        ),
    }
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for name, data in cases.items():
            seconds = np.min(list(fresh.map(first_and_later_seconds, [data] * RUNS)), axis=0)
            yield [name, *(f"{each:.2f}" for each in seconds), f"{seconds[1] / seconds[0]:.0f}"]


def findings(sst: xr.DataArray) -> Iterator[list[str]]:
    sst = sst.where(sst.min("time") > ICE_FREE)
    area = np.cos(np.deg2rad(sst.lat))
    cells = xdma.trend(sst, deseasonalize=True)
    mean = xdma.trend(sst.weighted(area).mean(["lat", "lon"]), deseasonalize=True)
    interval = f"{mean.trend:.3f} K per decade, {mean.trend_low:.3f} to {mean.trend_high:.3f}"
    yield ["test", "area with p < 0.05", f"p of the area mean ({interval})"]
    for name in ("p_value_ols", "p_value_ar1", "p_value"):
        share = (cells[name] < 0.05).where(cells[name].notnull()).weighted(area).mean()
        yield [f"`{name}`", f"{share:.0%}", f"{mean[name]:.0e}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds grids/")
    arguments = parser.parse_args()
    sst = xr.load_dataset(arguments.data / "grids" / "ersst_v3b_1960-2016.nc").sst
    write_table("trend_ersst", findings(sst))
    write_table("trend_cost", costs(sst))


if __name__ == "__main__":
    main()

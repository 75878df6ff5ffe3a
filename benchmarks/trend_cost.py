"""What the regressions cost: beside `xdma.fluctuation`, with gaps, and beside pymannkendall.

Run as ``python -m benchmarks.trend_cost DATA_FOLDER``. Times are CPU times, the least of a few.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import xdma
from benchmarks.bare_call.cases import PLAIN
from benchmarks.cost import cpu_seconds, peak_megabytes
from benchmarks.measured import Rows, write_table
from xdma.stats.regression.mann_kendall import sen_and_kendall

RUNS = 2
PEER_CELLS = 500


def seconds(call: Callable[[], object]) -> float:
    return cpu_seconds(call, RUNS)


def noise_grid(cells: int, length: int, step: str, *, missing: float = 0) -> xr.DataArray:
    rng = np.random.default_rng(0)
    values = rng.standard_normal((length, cells), dtype=np.float32)
    values[rng.random(values.shape) < missing * rng.random(cells)] = np.nan
    time = xr.date_range("1900", periods=length, freq=step)
    return xr.DataArray(values, {"time": time}, ["time", "cell"])


def by_analysis(sst: xr.DataArray) -> Rows:
    yield ["call", "µs a cell", "over `fluctuation`"]
    forcing = np.exp(3 * np.linspace(0, 1, sst.sizes["time"]))
    calls: dict[str, Callable[..., object]] = {
        "fluctuation()": partial(xdma.fluctuation, **PLAIN),
        "trend()": xdma.trend,
        "trend(shared_noise=True)": partial(xdma.trend, shared_noise=True),
        "regress(on=forcing)": partial(xdma.regress, on=forcing),
        'trend_change(at="1990")': partial(xdma.trend_change, at="1990"),
        "trend_change()": xdma.trend_change,
    }
    times = {name: seconds(partial(call, sst, deseasonalize=True)) for name, call in calls.items()}
    cells = int(sst.notnull().any("time").sum())
    for name, taken in times.items():
        yield [f"`{name}`", f"{1e6 * taken / cells:.0f}", f"{taken / times['fluctuation()']:.0f}"]


def by_gaps() -> Rows:
    yield ["`trend` of", "complete, µs a cell", "each with its own gaps", "ratio"]
    cases = {"684 months": (2000, 684, "MS"), "40 years of days": (500, 14_610, "D")}
    for name, (cells, *axis) in cases.items():
        grids = (noise_grid(cells, *axis, missing=share) for share in (0, 0.5))  # type: ignore[arg-type]
        whole, gappy = (seconds(partial(xdma.trend, grid, deseasonalize=True)) for grid in grids)
        each = (f"{1e6 * taken / cells:.0f}" for taken in (whole, gappy))
        yield [f"{cells:,} cells, {name}", *each, f"{gappy / whole:.1f}"]


def beside_pymannkendall(julys: xr.DataArray) -> Rows:
    import pymannkendall

    rows = julys.transpose(..., "time").values.reshape(-1, julys.sizes["time"]).astype(float)
    some = np.linspace(0, len(rows) - 1, PEER_CELLS).astype(int)
    theirs = [pymannkendall.original_test(row) for row in rows[some]]
    ours = xdma.trend(julys, per="year", mann_kendall=True)
    apart = [
        np.abs(ours[name].values.ravel()[some] - [getattr(one, field) for one in theirs]).max()
        for name, field in (("trend_sen", "slope"), ("p_value_mk", "p"))
    ]
    peer = seconds(lambda: [pymannkendall.original_test(row) for row in rows[some]]) / len(some)
    ranks = seconds(partial(sen_and_kendall, rows, np.arange(rows.shape[1], dtype=float)))
    whole = seconds(partial(xdma.trend, julys, mann_kendall=True))
    yield ["", "µs a cell", "times as fast"]
    yield ["pymannkendall's `original_test`", f"{1e6 * peer:.0f}", "1"]
    for name, taken in (
        ("Sen's slope and Mann–Kendall", ranks),
        ("all of `trend`, with them", whole),
    ):
        yield [name, f"{1e6 * taken / len(rows):.0f}", f"{peer * len(rows) / taken:.0f}"]
    yield [f"largest differences: slope {apart[0]:.0e} K a year, p {apart[1]:.0e}", "", ""]


def long_ranks() -> Rows:
    yield ["values", "s", "peak memory, MB"]
    for length in (10_000, 100_000, 1_000_000):
        values, times = np.random.default_rng(0).standard_normal((1, length)), np.arange(length)
        call = partial(sen_and_kendall, values, times.astype(float))
        yield [f"{length:,}", f"{seconds(call):.3f}", f"{peak_megabytes(call):.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds grids/")
    grids = parser.parse_args().data / "grids"
    sst = xr.load_dataset(grids / "ersst_v3b_1960-2016.nc").sst[:, ::2]
    write_table("trend_cost", by_analysis(sst))
    write_table("trend_gap_cost", by_gaps())
    julys = xr.load_dataset(grids / "era5_july_global_1958-2022.nc").t2m
    write_table("trend_rank_cost", beside_pymannkendall(julys))
    write_table("trend_long_ranks", long_ranks())


if __name__ == "__main__":
    main()

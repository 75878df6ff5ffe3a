"""How often the intervals of pooled regions hold the truth, and what pooling costs."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdma
from benchmarks.measured import Rows, write_table
from benchmarks.speed.timing import Stopwatch
from xdma.typing import Floats

Field = Callable[[float, int], xr.DataArray]
"""From an exponent and a seed."""

EXPONENTS = (0.5, 0.8)
GAP_SHARE = 0.2
MONTHS = xr.date_range("1960", periods=684, freq="MS")
INDEPENDENT_CELLS = (200, 2000)


def basins(cells: xr.DataArray) -> dict[str, xr.DataArray]:
    lat, lon = cells["lat"], cells["lon"]
    return {
        "60°S to 60°N": abs(lat) <= 60,
        "North Atlantic": (lat > 0) & (lat < 60) & (lon > 280),
        "tropical Pacific": (abs(lat) < 15) & (lon > 160) & (lon < 280),
    }


def mixed(loadings: Floats, hurst: float, length: int, seed: int) -> Floats:
    """(series, time): fGn whose covariance between the series is loadings × loadingsᵀ."""
    return loadings @ xdma.synthetic.fgn(length, hurst, size=loadings.shape[1], seed=seed)


def like_ersst(data: Path) -> Field:
    """Every third row and column, with the covariance of their detrended anomalies."""
    sst = xr.load_dataset(data / "grids/ersst_v3b_1960-2016.nc")["sst"][:, ::3, ::3]
    anomalies = sst.dma.anomalies().transpose(..., "time")
    rows = anomalies.values.reshape(-1, len(MONTHS)).astype(float)
    sea = rows.std(axis=-1) > 0.05
    line = np.linalg.qr(np.vander(np.linspace(-1, 1, len(MONTHS)), 3))[0]
    loadings = rows[sea] - rows[sea] @ line @ line.T

    def field(hurst: float, seed: int) -> xr.DataArray:
        values = np.full(rows.shape, np.nan)
        values[sea] = mixed(loadings, hurst, len(MONTHS), seed) / len(MONTHS)
        return anomalies.copy(data=values.reshape(anomalies.shape))

    return field


def on_a_row(count: int, copies: int = 1) -> Field:
    def field(hurst: float, seed: int) -> xr.DataArray:
        values = xdma.synthetic.fgn(len(MONTHS), hurst, size=count, seed=seed).repeat(copies, 0)
        return xr.DataArray(values, {"time": MONTHS}, ["cell", "time"])

    return field


def like_stocks(data: Path) -> Field:
    """Ten years of prices, whose returns have the correlation of 20 real stocks."""
    prices = pd.read_csv(data / "finance/stocks_1989-2023.csv", index_col=0, parse_dates=True)
    loadings = np.linalg.cholesky(np.log(prices).diff().dropna().corr().to_numpy())
    days = pd.bdate_range("2010", periods=2520)

    def field(hurst: float, seed: int) -> xr.DataArray:
        levels = np.exp(0.01 * mixed(loadings, hurst, len(days), seed).cumsum(axis=-1))
        return xr.DataArray(levels, {"ticker": prices.columns, "time": days}, ["ticker", "time"])

    return field


def pooled(field: xr.DataArray, gaps: float, seed: int) -> xr.Dataset:
    field = field.where(np.random.default_rng([1, seed]).random(field.shape) >= gaps)
    result = field.dma.fluctuation(kind="price" if "ticker" in field.dims else "noise")
    if "lat" in field.dims:
        return result.dma.pool(data=field, regions=basins(field))
    return result.dma.pool(data=field).expand_dims(region=[""])


def coverage(data: Path, runs: int) -> Rows:
    cases = {
        "ERSST's covariance": like_ersst(data),
        **{f"{count:,} independent cells": on_a_row(count) for count in INDEPENDENT_CELLS},
        "one series in 50 cells": on_a_row(1, 50),
        "20 stocks": like_stocks(data),
    }
    yield ["case", "gaps", "H", "effective count", "bias", "spread", "error", "covered", "differ"]
    for name, field in cases.items():
        for gaps in (0, GAP_SHARE):
            for hurst in EXPONENTS:
                found = [pooled(field(hurst, seed), gaps, seed) for seed in range(runs)]
                found = xr.concat(found, "draw", data_vars="all")
                # Each draw's regions against those of the next, which is independent.
                other = found.roll(draw=1)
                differ = xdma.compare(found, other)["p_value"] < 0.05
                for region in found["region"].values:
                    one = found.sel(region=region)
                    covered = (one["alpha_low"] <= hurst) & (hurst <= one["alpha_high"])
                    yield [
                        f"{name}, {region}".removesuffix(", "),
                        f"{gaps:.0%}",
                        f"{hurst}",
                        f"{one['effective_count'].median():.1f}",
                        f"{one['alpha'].mean() - hurst:+.4f}",
                        f"{one['alpha'].std():.4f}",
                        f"{one['alpha_stderr'].mean():.4f}",
                        f"{covered.mean():.1%}",
                        f"{differ.sel(region=region).mean():.1%}",
                    ]


def cost(data: Path) -> Rows:
    sst = xr.load_dataset(data / "grids/ersst_v3b_1960-2016.nc")["sst"]
    days = {
        "time": xr.date_range("1990", periods=10_957),
        "lat": np.arange(30.0),
        "lon": np.arange(40.0),
    }
    noise = np.random.default_rng(0).standard_normal((10_957, 30, 40), np.float32)
    maps = {
        "ERSST, three regions": sst,
        "the same in dask": sst.chunk(time=-1, lat=23),
        "ERSST with 20% gaps": sst.where(np.random.default_rng(0).random(sst.shape) > GAP_SHARE),
        "30 years of days, 1,200 cells": xr.DataArray(noise, days),
    }
    yield ["map", "`pool` over `fluctuation`"]
    for name, field in maps.items():
        result, regions = field.dma.fluctuation().compute(), basins(field)
        works = field.dma.fluctuation, partial(result.dma.pool, data=field, regions=regions)
        first, second = Stopwatch(repeats=5).best(
            *(lambda work=work: work().compute() for work in works)
        )
        yield [name, f"{second / first:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.regions", description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real records")
    parser.add_argument("--runs", type=int, default=300)
    parser.add_argument("--only", choices=["coverage", "cost"])
    arguments = parser.parse_args()
    if arguments.only != "cost":
        caption = f"{arguments.runs} fields for each row."
        write_table("regional coverage", coverage(arguments.data, arguments.runs), caption)
    if arguments.only != "coverage":
        write_table("regional cost", cost(arguments.data))


if __name__ == "__main__":
    main()

"""Means with parts missing, and area means on every kind of grid, against known answers.

Run as ``python -m benchmarks.means DATA_FOLDER``. It writes docs/validation/means.md.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdma
from benchmarks.measured import Rows, write_table
from tests.analysis.networks import GRIDS, cut_stations, slope, squared_sine, without_winters


def anomalies(da: xr.DataArray) -> xr.DataArray:
    return da.groupby("time.month") - da.groupby("time.month").mean()


def trend_of(months: xr.DataArray) -> float:
    return slope(anomalies(months))


def networks(folder: Path) -> Rows:
    sst = xdma.open_record(folder / "grids" / "ersst_v3b_1960-2016.nc").compute()
    sst = sst.sel(lat=slice(-60, 60))
    truth = trend_of(xdma.aggregate(sst, area_mean=True))
    yield ["stations cut from ERSST", "plain mean", "each less its own mean", "`aggregate`"]
    for count in (1000, 3000):
        errors = []
        for seed in range(10):
            stations = cut_stations(sst, count, seed)
            means = (
                stations.mean("station"),
                anomalies(stations).mean("station"),
                xdma.aggregate(stations, area_mean=True, min_coverage=0),
            )
            errors.append([100 * (trend_of(mean) / truth - 1) for mean in means])
        cells = (f"{one.mean():+.1f} ({np.abs(one).max():.1f})" for one in np.transpose(errors))
        yield [f"{count:,} and a cluster of as many", *cells]


def real_networks(folder: Path) -> Rows:
    colorado = xr.load_dataset(folder / "grids" / "colorado_stations_1895-1997.nc")
    crutem = xr.load_dataset(folder / "grids" / "crutem3_stations_1850-2010.nc").tas
    grid = xr.load_dataset(folder / "grids" / "crutem3_like_5x5_1850-2010.nc").tas
    years = {"time": slice("1901", "2009")}
    records = {
        "Colorado's minima, 1895–1997": colorado.tmin,
        "Colorado's maxima, 1895–1997": colorado.tmax,
        "Colorado's minima, 1960–1997": colorado.tmin.sel(time=slice("1960", None)),
        "CRUTEM3's stations, 1901–2009": crutem.sel(years),
        "a 5° grid of their anomalies": grid.sel(years),
    }
    yield ["K a decade", "mean by the cosine of latitude", "`aggregate`"]
    for name, da in records.items():
        plain = da.weighted(np.cos(np.radians(da.lat)).fillna(0)).mean(set(da.dims) - {"time"})
        mean = xdma.aggregate(da, area_mean=True, min_coverage=0)
        yield [name, f"{trend_of(plain):+.3f}", f"{trend_of(mean):+.3f}"]


def gaps() -> Rows:
    yield ["bias, in standard deviations of the noise", "plain mean", "`aggregate`"]
    for name, step in (("months", "MS"), ("days", "D")):
        whole, holed = without_winters(pd.date_range("1991", "2020-12-31", freq=step), 500)
        truth, lacks = xdma.aggregate(whole, average="1y"), holed.isnull().resample(time="YS").any()
        means = (holed.resample(time="YS").mean(), xdma.aggregate(holed, average="1y"))
        biases = (float((mean - truth).where(lacks).mean()) for mean in means)
        yield [f"a year of {name} without its winter", *(f"{bias:+.3f}" for bias in biases)]


def grids() -> Rows:
    yield ["grid", "cells", "mean of sin²(latitude)", "weighted by"]
    for name, make in GRIDS.items():
        record = xdma.open_record(make())
        mean = xdma.aggregate(squared_sine(record), area_mean=True)
        yield [name, f"{record[0].size:,}", f"{mean[0].item():.4f}", mean.attrs["xdma_weights"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real records")
    folder = parser.parse_args().data
    write_table("means_networks", networks(folder))
    write_table("means_real", real_networks(folder))
    write_table("means_gaps", gaps())
    write_table("means_grids", grids())


if __name__ == "__main__":
    main()

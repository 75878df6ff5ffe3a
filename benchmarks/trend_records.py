"""The regressions on real records: climate noise without a trend, and warming that is known.

Run as ``python -m benchmarks.trend_records DATA_FOLDER``. It writes docs/validation/trends.md.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdma
from benchmarks.forced_warming import END, control_runs, cut, forcings
from benchmarks.measured import Rows, write_table
from benchmarks.trend_calibration import percent_below, percent_flagged, power
from xdma.stats.flags import Flag
from xdma.typing import Floats

CUT_YEARS = (50, 100)
ICE_FREE = -1.7  # °C


def control_rates(runs: Floats, years: int, forcing: pd.DataFrame) -> dict[str, str]:
    records, errors = cut(runs, END + 1 - years)
    line = xdma.trend(records, per="year", mann_kendall=True)
    fit, at = xdma.regress(records, on=forcing), END + 1 - 2 * years // 5
    p_values = {
        "line, for white noise": line.p_value_ols,
        "line, Mann–Kendall": line.p_value_mk,
        "line, for AR(1) noise": line.p_value_ar1,
        "**`trend`**": line.p_value,
        "**`regress`**, anthropogenic forcing": fit.p_value.sel(predictor="anthropogenic"),
        "**`regress`**, natural forcing": fit.p_value.sel(predictor="natural"),
        "**`trend_change`**, time given": xdma.trend_change(records, at=at).p_value,
        "**`trend_change`**, searched for": xdma.trend_change(records).p_value,
        "jump, time given": xdma.trend_change(records, at=at, jump=True).p_value,
        "jump, searched for": xdma.trend_change(records, jump=True).p_value,
    }
    return {name: f"{percent_below(p_value):.1f}%" for name, p_value in p_values.items()} | {
        "flagged `curved`": f"{percent_flagged(line, Flag.CURVED):.1f}%",
        "power of `trend` at three true standard errors": f"{power(line, error=errors):.1f}%",
    }


def on_control_runs(folder: Path) -> Rows:
    runs = control_runs(folder)
    columns = [control_rates(runs, years, forcings(folder)) for years in CUT_YEARS]
    yield [
        "p < 0.05 by",
        *(f"{runs.size // years:,} records of {years} years" for years in CUT_YEARS),
    ]
    for name in columns[0]:
        yield [name, *(column[name] for column in columns)]


def interval_text(result: xr.Dataset, name: str) -> str:
    return f"{result[name]:.3f} ± {result[f'{name}_high'] - result[name]:.3f}"


def warming(folder: Path) -> Rows:
    observed = pd.read_csv(folder / "csv" / "hadcrut5_global_annual.csv", index_col=0).iloc[:, 0]
    tas = xr.load_dataset(folder / "awkward" / "cmip5_tas_global_mon.nc").tas
    runs = tas.sel(scen="historical").dropna("time", how="all")
    tests = {
        "line, K a decade": ("trend", xdma.trend),
        "anthropogenic forcing, beside the natural, K per W/m²": (
            "coefficient",
            lambda data: xdma.regress(data, on=forcings(folder)).sel(predictor="anthropogenic"),
        ),
        "change of slope in 1970, K a decade": (
            "change",
            lambda data: xdma.trend_change(data, at="1970"),
        ),
        "change of slope, searched for": ("change", xdma.trend_change),
    }
    yield ["tested", "HadCRUT5 from 1850", "p", "flags", "CMIP5 historical runs with p < 0.05"]
    for label, (name, test) in tests.items():
        result, p_values = test(observed), test(runs).p_value
        flags = ", ".join(f"`{str(bit.name).lower()}`" for bit in Flag(int(result.flag)))
        found = f"{int((p_values < 0.05).sum())} of {int(p_values.count())}"
        yield [label, interval_text(result, name), f"{result.p_value:.2g}", flags, found]


def ice_free_sst(folder: Path) -> xr.DataArray:
    sst = xr.load_dataset(folder / "grids" / "ersst_v3b_1960-2016.nc").sst
    return sst.where(sst.min("time") > ICE_FREE)


def ocean(sst: xr.DataArray) -> Rows:
    area = np.cos(np.deg2rad(sst.lat))
    cells = xdma.trend(sst, deseasonalize=True)
    mean = xdma.trend(xdma.aggregate(sst, area_mean=True), deseasonalize=True)
    interval = f"{interval_text(mean, 'trend')} K a decade"
    yield ["test", "area with p < 0.05", f"p of the area mean ({interval})"]
    for name in ("p_value_ols", "p_value_ar1", "p_value"):
        share = (cells[name] < 0.05).where(cells[name].notnull()).weighted(area).mean()
        yield [f"`{name}`", f"{share:.0%}", f"{mean[name]:.0e}"]


def months_or_years(folder: Path, sst: xr.DataArray) -> Rows:
    gistemp = xdma.open_record(folder / "csv" / "gistemp_GLB.Ts+dSST.csv").compute()
    records = {
        "GISTEMP, 1979–2010": gistemp.sel(time=slice("1979", "2010")),
        "GISTEMP, 1960–2016": gistemp.sel(time=slice("1960", "2016")),
        "ERSST cells, 1979–2010 (median)": sst.sel(time=slice("1979", "2010"))[:, ::2, ::2],
        "ERSST cells, 1960–2016 (median)": sst[:, ::2, ::2],
    }
    yield ["half the interval, K a decade", "from months", "from yearly means"]
    for name, months in records.items():
        results = [
            xdma.trend(months, deseasonalize=True),
            xdma.trend(xdma.aggregate(months, average="1y")),
        ]
        yield [name, *(f"{(one.trend_high - one.trend).median():.3f}" for one in results)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real records")
    folder = parser.parse_args().data
    sst = ice_free_sst(folder)
    write_table("trend_warming", warming(folder))
    write_table("trend_months", months_or_years(folder, sst))
    write_table("trend_ersst", ocean(sst))
    write_table("trend_control", on_control_runs(folder))


if __name__ == "__main__":
    main()

"""Whether warming is found where it is known to be: real climate noise plus the real forced signal.

Run as ``python -m benchmarks.forced_warming DATA [TABLE ...]``, for docs/validation/.
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import detrend

import xdma
from benchmarks import long_memory_noises as memory
from benchmarks.long_memory_calibration import analysed, monthly, records
from benchmarks.measured import Rows, percent, write_table
from xdma.synthetic import fgn
from xdma.typing import Floats

STARTS, END = (1850, 1900, 1950, 1979), 2023
GAP_SHARE = 0.2
SIGNAL = 3
"""The trend that a control is to help find, in true standard errors."""
MEMORY_LENGTHS = (684, 2088, 14_610)
MONTHLY_SPREAD = 0.15
"""In kelvin: about that of the global mean's monthly noise."""


def forcings(folder: Path) -> pd.DataFrame:
    table = pd.read_csv(folder / "csv" / "forcing_1750-2023.csv", index_col=0)
    return table[["anthropogenic", "natural"]]


def forced_signal(folder: Path) -> pd.Series:
    """In kelvin, by year: the response of the global mean to the known forcings."""
    return forcings(folder) @ [0.49, 0.11]


def control_runs(folder: Path) -> Floats:
    """(runs, years): each region of each model, less its drift."""
    tas = xr.load_dataset(folder / "series" / "cmip6_control_regions.nc").tas
    return detrend(tas.values.reshape(-1, tas.sizes["year"]).astype(float))


def cut(runs: Floats, start: int) -> tuple[xr.DataArray, xr.DataArray]:
    """The runs cut into records from `start`; and the true standard error of each one's slope.

    That is the root mean square of the slopes in all windows of this length in the same run.
    """
    years = np.arange(start, END + 1)
    time, count = years - years.mean(), runs.shape[1] // len(years)
    windows = np.lib.stride_tricks.sliding_window_view(runs, len(years), axis=1)
    errors = np.sqrt(np.mean((windows @ time / (time @ time)) ** 2, axis=1))
    values = runs[:, : count * len(years)].reshape(-1, len(years))
    records = xr.DataArray(values, {"year": years}, ["record", "year"])
    return records, xr.DataArray(errors.repeat(count), dims="record")


def on_test_bed(folder: Path) -> Rows:
    yield [
        *("period", "gaps", "false alarms, unforced", "warming found", "with the true error"),
        *("interval over the true one", "`curved`, unforced", "`curved`, forced"),
    ]
    runs, signal, rng = control_runs(folder), forced_signal(folder), np.random.default_rng(1)
    for share in (0, GAP_SHARE):
        for start in STARTS:
            noise, errors = cut(runs, start)
            noise = noise.where(rng.random(noise.shape) >= share)
            unforced = xdma.trend(noise, per="year")
            forced = xdma.trend(noise + signal.loc[start:END].to_numpy(), per="year")
            margins = (forced.trend_high - forced.trend) / (1.96 * errors)
            tested = forced.p_value.notnull()  # A few series lack too much of the period.
            yield [
                *(f"{start}–{END}", f"{share:.0%}"),
                *(percent(one.p_value[tested] < 0.05) for one in (unforced, forced)),
                percent((forced.trend > 1.96 * errors)[tested]),
                f"{float(margins.median()):.2f}",
                *(percent(one.flag[tested] & xdma.Flag.CURVED > 0) for one in (unforced, forced)),
            ]


def with_control(folder: Path) -> Rows:
    """Each century of a run is a record, and its other four centuries are the control."""
    yield ["noise from", "false alarms", "power", "interval over the true one"]
    runs = control_runs(folder)
    records, errors = cut(runs, END - 99)
    centuries = runs.reshape(len(runs), 5, 100)
    others = np.stack([np.delete(centuries, one, axis=1) for one in range(5)], axis=1)
    control = xr.DataArray(others.reshape(-1, 400), dims=["record", "year"])
    for label, given in (
        ("the record alone", None),
        ("the control", control),
        ("a control of half the variance", control / np.sqrt(2)),
        ("a control of half the amplitude", control / 2),
    ):
        result = xdma.trend(records, per="year", control=given)
        margin = result.trend_high - result.trend
        yield [
            label,
            percent(result.p_value < 0.05),
            percent(abs(result.trend + SIGNAL * errors) > margin),
            f"{float((margin / (1.96 * errors)).median()):.2f}",
        ]


def with_persistent_control(_: Path) -> Rows:
    """False alarms on centuries of fGn, by the number of centuries in the control."""
    counts, dims = (1, 2, 4, 8), ["record", "year"]
    yield ["noise", *(f"a control of {100 * count} years" for count in counts)]
    for hurst in (0.5, 0.7, 0.9):
        centuries = xr.DataArray(fgn(100, hurst, size=2000, seed=1), dims=dims)
        runs = (fgn(100 * count, hurst, size=2000, seed=2) for count in counts)
        found = (
            xdma.trend(centuries, "year", per="step", control=xr.DataArray(run, dims=dims))
            for run in runs
        )
        yield [f"fGn {hurst}", *(percent(one.p_value < 0.05) for one in found)]


def _real_records(folder: Path) -> dict[str, xr.DataArray]:
    def opened(path: str, **options: Any) -> xr.DataArray:
        return xdma.open_record(folder / path, **options).load()

    runs = sorted((folder / "grids" / "ipsl").glob("*r1i1p1f1*.nc"))
    ipsl = xr.concat([xr.load_dataset(path).tas for path in runs], "time")
    cmip5 = xr.load_dataset(folder / "awkward" / "cmip5_tas_global_mon.nc").tas
    cmip5 = cmip5.sel(scen="historical", time=slice("1901", "2004"))
    land = opened("grids/crutem3_like_5x5_1850-2010.nc", sel={"time": "1901:2009"})
    months = opened("series/hadcrut5_global_monthly.nc", var="tas_mean", sel={"time": "1880:2012"})
    years = opened(
        "csv/hadcrut5_global_annual.csv", var="Anomaly (deg C)", sel={"time": "1880:2012"}
    )
    return {
        "IPSL, 1850–2100": ipsl,
        "GISTEMP, 1951–2018": opened("grids/gistemp_annual_1951-2018.nc"),
        "CMIP5's global means, 1901–2004": cmip5,
        "HadCRUT5, 1880–2012, years": years,
        "HadCRUT5, 1880–2012, months": months,
        "the land grid, 1901–2009, years": land.dma.aggregate(average="1y"),
        "the land grid, 1901–2009, months": land,
    }


def on_real_records(folder: Path) -> Rows:
    calls: dict[str, dict[str, Any]] = {
        "`significant`": {},
        "`shared_noise`": {"shared_noise": True},
        '`"stationary"`': {"noise": "stationary"},
        '`"ar1"`': {"noise": "ar1"},
    }
    yield ["record", "series with a trend", *calls]
    for label, data in _real_records(folder).items():
        results = [xdma.trend(data, **options) for options in calls.values()]
        count = int(results[0].trend.count())
        if count == 1:
            cells = [
                f"{'yes' if one.significant else 'no'}, p = {one.p_value.item():.1g}"
                for one in results
            ]
        else:
            cells = [f"{100 * int(one.significant.sum()) / count:.1f}" for one in results]
        yield [label, f"{count:,}", *cells]


def memory_beside_signals(folder: Path) -> Rows:
    """How often `long_memory` calls each record long, at the 5% level."""
    signal = forced_signal(folder).loc[1850:].to_numpy()

    def warming(length: int, *_: object) -> Floats:
        return np.interp(np.linspace(0, len(signal) - 1, length), np.arange(len(signal)), signal)

    weather = MONTHLY_SPREAD * (1 - 0.75**2) ** 0.5 * memory.ar1(0.75)
    noises = {
        "AR 0.75 + the forced signal": weather.plus(warming),
        "AR 0.75 + five times the forced signal": (0.2 * weather).plus(warming),
        "AR 0.5 + a jump of 1 sd": memory.BEYOND_REACH["AR 0.5 + a jump of 1 sd"],
        "fGn 0.7": memory.fgn(0.7),
        "fGn 0.7 + the forced signal": (MONTHLY_SPREAD * memory.fgn(0.7)).plus(warming),
    }
    yield ["record", *(f"N = {length:,}" for length in MEMORY_LENGTHS)]
    for name, noise in noises.items():
        found = (analysed(monthly(n), records(name, noise, n)) for n in MEMORY_LENGTHS)
        yield [name, *(percent(one["p_value"] < 0.05) for one in found)]


TABLES = {
    "test_bed": on_test_bed,
    "control": with_control,
    "persistent": with_persistent_control,
    "warming": on_real_records,
    "memory": memory_beside_signals,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real records")
    parser.add_argument("tables", nargs="*", help=f"some of {', '.join(TABLES)} (default: all)")
    arguments = parser.parse_args()
    for name in arguments.tables or TABLES:
        write_table(f"forced_{name}", TABLES[name](arguments.data))


if __name__ == "__main__":
    main()

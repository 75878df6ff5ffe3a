import ast
import re
import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests.timeaxis.test_sessions import bars, series
from xdma import XdmaError, XdmaWarning
from xdma.cli import main
from xdma.timeaxis import regularize


def dates(start, count, step):
    return pd.date_range(start, periods=count, freq=step)


MIXED = {
    "months, days": dates("1990", 120, "MS").append(dates("2000", 3650, "D")),
    "a year of months, a century of days": dates("1899", 12, "MS").append(
        dates("1900", 36500, "D")
    ),
    "days, months": dates("1990", 3652, "D").append(dates("2000-01-31", 60, "ME")),
    "months, trading days": dates("1990", 40, "BMS").append(dates("1993-05-03", 1500, "B")),
    "weeks, trading days": dates("1990", 100, "W-FRI").append(dates("1991-12-02", 1500, "B")),
    "years, months": dates("1900", 50, "YS").append(dates("1950", 600, "MS")),
    "3 hours, hours": dates("2000", 800, "3h").append(dates("2000-04-10", 2000, "h")),
    "days, bars": bars(10, "16:00", 1, start="2024-02-12").append(bars()),
    "5 minutes, minutes": bars(10, "09:35", 78, 5, start="2024-02-12").append(bars()),
    "numbers": np.r_[0:1000:10, 1000:2000],
}


@pytest.mark.parametrize("times", MIXED.values(), ids=MIXED)
def test_a_change_of_step_is_refused_with_advice_that_works(times):
    da = series(times)
    with pytest.raises(XdmaError, match=r"step along 'time' changes.*irregular='steps'") as refusal:
        xdma.fluctuation(da)
    sel = ast.literal_eval(re.search(r"sel=(\{.*\})", str(refusal.value))[1])
    part, axis = regularize(xdma.open_record(da, sel=sel), "time")
    assert part.size > 0.7 * da.size
    assert not axis.absent_steps
    with pytest.warns(XdmaWarning):
        accepted = regularize(xdma.open_record(da, irregular="steps"), "time")[0]
    assert accepted.count() == da.size


@pytest.mark.parametrize("length", [60, 400, 20_000])
@pytest.mark.parametrize("share", [0.1, 0.35])
@pytest.mark.filterwarnings("ignore:.*absent")
def test_scattered_gaps_are_no_change_of_step(length, share):
    random, days = np.random.default_rng(0), dates("1950", length, "D")
    for _ in range(30):
        kept = np.sort(random.permutation(length)[int(share * length) :])
        assert regularize(series(days[kept]), "time")[0].count() == kept.size


@pytest.mark.parametrize(
    "kept",
    [
        lambda days: days.month.isin([12, 1, 2]),
        lambda days: (days.year < 1993) | (days.year > 2001),
        lambda days: (days.year != 1995) | (days.month > 2) | (days.day_of_week == 0),
    ],
    ids=["winters", "a long outage", "a few weekly readings"],
)
def test_blocks_of_gaps_are_no_change_of_step(kept):
    days = dates("1990", 7000, "D")
    with pytest.warns(XdmaWarning, match="absent"):
        regularize(series(days[kept(days)]), "time")


UNEVEN_AGES = np.cumsum(np.random.default_rng(0).uniform(5, 40, 600)).round(1)


@pytest.mark.parametrize("suffix", [".csv", ".nc"])
@pytest.mark.parametrize("ages", [UNEVEN_AGES, np.r_[0:4000:10, 4000:8000:20]])
def test_uneven_ages_from_a_file_are_refused_as_in_memory(tmp_path, suffix, ages):
    core = series(ages).rename(time="Age (yr BP)").rename("x")
    path = tmp_path / f"core{suffix}"
    core.to_series().to_csv(path) if suffix == ".csv" else core.to_netcdf(path)
    opened = xdma.open_record(path)
    for analysis in (xdma.fluctuation, xdma.trend):
        with pytest.raises(XdmaError, match=r"(uneven|changes).*irregular='steps'"):
            analysis(opened)
    assert np.isfinite(xdma.fluctuation(xdma.aggregate(opened, average="40y")).alpha)
    with pytest.warns(XdmaWarning):
        assert np.isfinite(xdma.fluctuation(xdma.open_record(path, irregular="steps")).alpha)


@pytest.mark.filterwarnings("ignore::xdma.errors.XdmaWarning")
@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Age (yr BP)", UNEVEN_AGES),
        ("Age (yr BP)", np.r_[0:4000:10, 4000:8000:20]),
        ("date", MIXED["months, trading days"]),
    ],
)
def test_the_advice_works_in_the_shell(tmp_path, capsys, name, times):
    path = str(tmp_path / "x.csv")
    xr.DataArray(series(times).values, {name: times}, name="x").to_series().to_csv(path)
    assert main(["hurst", path]) == 1
    message = " ".join(capsys.readouterr().err.split())
    ways = re.findall(r"--(?:sel|average|irregular) [\w=:.-]*\w", message)
    assert len(ways) == 2
    for way in ways:
        assert main(["hurst", path, *shlex.split(way)]) == 0
    assert main(["inspect", path]) == 0

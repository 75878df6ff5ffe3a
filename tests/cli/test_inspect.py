import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr


@pytest.fixture
def inspect(command):
    """The report's lines by label, and the words of its suggestion once those have run."""

    def run(*words):
        status, out, err = command("inspect", *words)
        assert (status, err) == (0, "")
        report, _, suggestion = out.partition("Suggested command:")
        lines = {line[:16].strip(" :"): line[16:] for line in report.splitlines()}
        suggested = shlex.split(suggestion)
        if suggested:
            engine = ["--engine", "numpy"] if suggested[1] == "hurst" else []
            assert command("", *suggested[1:], *engine).status == 0
            assert Path(suggested[-1]).exists()
        return lines, " ".join(suggested)

    return run


def test_a_grid(inspect, sst):
    lines, suggested = inspect("sst.nc")
    assert lines["Variables"] == "sst(time 480, lat 3, lon 4)  degC"
    assert lines["Time"] == "time, 480 steps, from 1970-01-01 to 2009-12-01"
    assert (lines["Step"], lines["Calendar"]) == ("monthly", "Gregorian")
    assert lines["Cells"] == "12: 1 empty, 1 constant, 0 with missing values"
    assert lines["Seasonal cycle"] == "yes, in 10 of 10 sampled series"
    assert suggested == "xdma hurst sst.nc --var sst -o hurst.nc"
    assert inspect("sst.nc", "--sel", "lat=10")[1].endswith("lat=10 -o hurst-2.nc")


def test_files_that_hurst_refuses(command, inspect, sst):
    dataset = xr.Dataset({"it's $HOME; a": sst, "other": sst})
    Path("my data").mkdir()
    dataset.isel(time=slice(100)).to_netcdf("my data/a.nc")
    dataset.isel(time=[99, *range(103, 480)]).to_netcdf("my data/b.nc")
    assert command("hurst", "my data/*.nc").status == 2
    lines, suggested = inspect("my data/*.nc")
    assert lines["Gaps"] == "3 of 480 monthly steps are absent (1978-05-01 to 1978-07-01)"
    assert lines["Duplicates"] == "1 (1978-04-01)"
    assert "Note" not in lines
    assert "--var it's $HOME; a --duplicates first" in suggested


def test_an_irregular_axis_without_a_cycle(inspect):
    random = np.random.default_rng(0)
    days = pd.Timestamp("2000") + pd.to_timedelta(random.integers(1, 20, 480).cumsum(), "D")
    xr.DataArray(random.normal(size=480), {"time": days}, name="v").to_netcdf("-v.nc")
    lines, suggested = inspect("--", "-v.nc")
    assert (lines["Step"], lines["Seasonal cycle"]) == ("irregular steps", "none found")
    assert suggested == "xdma hurst ./-v.nc --var v --irregular steps -o hurst.nc"


def test_prices(inspect):
    close = np.exp(np.random.default_rng(0).normal(0, 0.01, 480).cumsum())
    close[9] = -9999
    days = pd.bdate_range("2020", periods=480, name="Date")
    pd.DataFrame({"Volume": np.arange(480) % 7, "Close": close}, days).to_csv("p.csv")
    lines, suggested = inspect("p.csv", "--missing=-9999")
    assert lines["Step"] == "trading days"
    assert suggested == ("xdma hurst p.csv --var Close --missing=-9999 --kind price -o hurst.csv")


def test_a_repeated_row_of_a_stacked_station(inspect):
    months = np.tile(pd.date_range("1970", periods=480, freq="MS"), 2)
    values = np.random.default_rng(0).normal(size=960)
    frame = pd.DataFrame({"station": np.repeat(["a", "b"], 480), "date": months, "v": values})
    pd.concat([frame, frame[-1:]]).to_csv("s.csv", index=False)
    lines, suggested = inspect("s.csv")
    assert lines["Duplicates"].startswith("yes")
    assert "--duplicates first" in suggested


@pytest.mark.parametrize(
    ("part", "problem"),
    [({"time": slice(3)}, "too short"), ({"lat": 0, "lon": 0}, "empty or constant")],
)
def test_no_command_is_suggested_that_cannot_work(inspect, sst, part, problem):
    sst.isel(part).assign_attrs(long_name="\x1b[2J").to_netcdf("part.nc")
    lines, suggested = inspect("part.nc")
    assert problem in lines["Problem"]
    assert not suggested
    assert "\x1b" not in lines["Variables"]


def test_files_that_cannot_be_joined_are_still_listed(command, sst):
    sst[:, :2].to_netcdf("tiny.nc")
    status, out, err = command("inspect *.nc")
    assert status == 1
    assert "sst(time 480" in out
    assert "different grids" in err


@pytest.mark.parametrize("var", ["*", "a,b"])
@pytest.mark.parametrize("name", ["two.nc", "two.csv"])
def test_several_variables_at_once(inspect, sst, name, var):
    two = xr.Dataset(
        {"a": sst.isel(lat=1, lon=1, drop=True), "b": sst.isel(lat=2, lon=2, drop=True)}
    )
    two.to_netcdf("two.nc")
    two.to_dataframe().to_csv("two.csv")
    lines, suggested = inspect(name, "--var", var)
    assert lines["Duplicates"] == "none"
    assert f"--var {var} -o" in suggested


def test_files_of_different_runs(inspect, sst):
    for name, part in (("A", sst[:240]), ("B", sst[240:])):
        part.to_dataset().assign_attrs(source_id=name).to_netcdf(f"run_{name}.nc")
    lines, suggested = inspect("run_*.nc")
    assert "source_id" in lines["Note"]
    assert suggested.endswith("--group-by source_id --out-dir hurst-runs")


def test_how_a_table_was_understood(inspect):
    values = np.random.default_rng(0).normal(size=240).round(2)
    rows = [f"{2001 + i // 12} {i % 12 + 1} {2001 + i / 12:.3f} {x}" for i, x in enumerate(values)]
    Path("gas.data").write_text("\n".join(["# Means of the gas", *rows, "Made up"]))
    lines, suggested = inspect("gas.data")
    assert lines["Header"].startswith("none")
    assert lines["Data"] == "lines 2 to 241"
    assert lines["Skipped"] == "line 1 (comment); line 242 (note)"
    assert lines["First value"] == f"{values[0]} at time 2001-01-01"
    assert lines["Last value"] == f"{values[-1]} at time 2020-12-01"
    assert "--var column_4" in suggested


def test_uneven_ages(inspect):
    random = np.random.default_rng(0)
    ages = random.integers(1, 30, 300).cumsum()
    core = {"Depth (m)": np.arange(300) / 2, "d18O": random.normal(size=300), "Age (yr BP)": ages}
    pd.DataFrame(core).to_csv("core.csv", index=False)
    lines, suggested = inspect("core.csv")
    assert lines["Header"] == "line 1"
    assert lines["Step"].startswith("uneven ages: from 1 to 29 years")
    assert lines["First value"].endswith(f"at age {ages[-1]}.0 yr BP")
    assert suggested == "xdma long-memory core.csv --var d18O --samples means -o long-memory.csv"


@pytest.mark.parametrize("files", [["all.nc"], ["months.nc", "days.nc"], ["all.csv"]], ids=str)
def test_a_change_of_step_is_left_out_of_the_suggestion(command, inspect, files):
    times = pd.date_range("1990", periods=60, freq="MS").append(pd.date_range("1995", "1997"))
    values = np.random.default_rng(0).normal(size=len(times))
    record = xr.DataArray(values, {"time": times}, name="x")
    for name, part in {"all": record, "months": record[:60], "days": record[60:]}.items():
        part.to_netcdf(f"{name}.nc")
    record.to_series().to_csv("all.csv")
    assert command("hurst", *files).status == 1
    assert "--sel time=1995-01-01:1997-01-01 -o" in inspect(*files)[1]
    assert "--sel time=1995-01-01:1996-12-31 -o" in inspect(*files, "--sel", "time=1992:1996")[1]


def test_files_whose_steps_differ_for_too_short_a_time_to_select(inspect):
    parts = pd.date_range("1990", periods=12, freq="2D"), pd.date_range("1990-01-25", periods=900)
    for name, times in zip("ab", parts, strict=True):
        values = np.random.default_rng(0).normal(size=len(times))
        xr.DataArray(values, {"time": times}, name="x").to_netcdf(f"{name}.nc")
    assert "--irregular steps" in inspect("a.nc", "b.nc")[1]

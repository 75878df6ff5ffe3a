import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma

YEARS = np.cumsum(np.random.default_rng(0).choice([1, 1, 2, 3, 5], 90))[::-1]
VALUES = xdma.synthetic.fgn(90, 0.8, seed=0)


@pytest.mark.parametrize(("name", "main"), [("long-memory", "hurst"), ("trend", "trend")])
def test_uneven_years_with_a_repeat_go_to_every_output(command, tmp_path, name, main):
    table = pd.DataFrame({"d18O": VALUES, "year": 1500 + YEARS})
    table.iloc[np.r_[:5, 4:90]].to_csv("cave.csv", index=False)
    assert "--duplicates mean" in command(f"{name} cave.csv --samples means").err
    outcome = command(
        f"{name} cave.csv --samples means --duplicates mean --average 3y --methods",
        *("-o", "found.csv", "--plot", "found.png", "--report", "found.html"),
    )
    assert (outcome.status, outcome.err) == (0, "")
    assert "Time scales:" in outcome.out
    assert "Nothing was interpolated" in outcome.out
    assert "the record" in (tmp_path / "found.html").read_text(encoding="utf-8")
    analysis = getattr(xdma, name.replace("-", "_"))
    expected = analysis(table.set_index("year").d18O, samples="means", average="3y")
    assert pd.read_csv("found.csv")[main].item() == pytest.approx(float(expected[main]), rel=0.02)


def test_the_bounds_of_a_netcdf_file_are_used(command):
    ages = ("age", 10.0 * YEARS, {"units": "yr BP", "bounds": "age_bounds"})
    bounds = 10.0 * YEARS[:, None] + [-1, 1]
    core = xr.Dataset({"d": ("age", VALUES), "age_bounds": (("age", "end"), bounds)}, {"age": ages})
    core.to_netcdf("core.nc")
    outcome = command("long-memory core.nc --samples bounds -o found.nc")
    assert "between their bounds" in outcome.out, outcome.err
    expected = xdma.long_memory(core.d, samples="2y").hurst
    assert xr.load_dataset("found.nc").hurst == pytest.approx(float(expected))


def test_average_without_samples_still_takes_calendar_means(command, sst):
    assert command("trend sst.nc --average 1y -o found.nc").status == 0
    assert xr.load_dataset("found.nc").sample_count.max() == 40


def test_the_bounds_of_dates_are_used_across_files(command):
    days = 365.0 * YEARS[::-1]
    units = {"units": "days since 1500-01-01", "calendar": "noleap", "bounds": "time_bnds"}
    bounds = ("time", "end"), days[:, None] + [-36.5, 36.5]
    core = xr.Dataset({"d": ("time", VALUES), "time_bnds": bounds}, {"time": ("time", days, units)})
    core.isel(time=slice(40)).to_netcdf("b.nc")
    core.isel(time=slice(40, None)).to_netcdf("a.nc")
    outcome = command("long-memory a.nc b.nc --samples means -o found.nc")
    assert "between their bounds" in outcome.out, outcome.err
    expected = xdma.long_memory(core.d, samples="0.2y").hurst
    assert xr.load_dataset("found.nc").hurst == pytest.approx(float(expected))

import pickle
import subprocess
import sys

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from scipy.stats import false_discovery_control

import xdma
from tests.checks import assert_follows_cf, refuse_to_compute
from xdma.analysis.trend import study
from xdma.analysis.trend.trend import TREND
from xdma.errors import OptionError
from xdma.labeled.inputs.times import period_text
from xdma.labeled.results.summary import summarize
from xdma.stats.flags import Flag

MONTHS = xr.date_range("1980", periods=360, freq="MS")
YEARS = (MONTHS - MONTHS[0]).days.to_numpy() / 365.25
CYCLE = 8 * np.sin(2 * np.pi * np.arange(360) / 12)


@pytest.fixture
def grid():
    """Warming by 0.2 K a year in the first row; an empty, a constant and a gappy cell below."""
    values = 288 + xdma.synthetic.fgn(360, 0.7, size=(3, 4), seed=0) + CYCLE
    values[0] += 0.2 * YEARS
    values[1, 0], values[1, 1], values[1, 2, 100:200] = np.nan, 271.35, np.nan
    coords = {
        "lat": ("lat", [0.0, 10.0, 20.0], {"units": "degrees_north"}),
        "lon": ("lon", [0.0, 10.0, 20.0, 30.0], {"units": "degrees_east"}),
        "time": MONTHS,
    }
    data = xr.DataArray(values, coords, list(coords), "sst", {"units": "K", "comment": "raw"})
    return data.astype(np.float32).transpose("time", ...)


def test_a_map_of_trends(grid):
    before = grid.copy()
    result = grid.dma.trend(deseasonalize=True)
    xr.testing.assert_identical(grid, before)
    np.testing.assert_allclose(result.trend[0], 2, atol=0.5)
    assert result.significant.values.tolist() == [[True] * 4, [False] * 4, [False] * 4]
    assert result.flag[1].values.tolist() == [Flag.NO_DATA, Flag.CONSTANT, Flag.GAPPY, 0]
    assert result.sample_count[1].values.tolist() == [0, 360, 260, 360]
    tested = result.p_value.notnull().values
    expected = false_discovery_control(result.p_value.values[tested])
    np.testing.assert_allclose(result.q_value.values[tested], expected)
    assert result.q_value.notnull().sum() == 10
    loose = grid.dma.trend(deseasonalize=True, fdr=0.999, confidence=0.001)
    assert loose.significant.sum() == (expected <= 0.999).sum() > 4


@pytest.mark.parametrize("chunks", [{}, {"time": 50}, {"time": 100, "lat": 1, "lon": 3}])
def test_lazy_in_any_chunking(grid, chunks):
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = grid.chunk(chunks).dma.trend(deseasonalize=True)
    assert all(variable.chunks == lazy.trend.chunks for variable in lazy.values())
    xr.testing.assert_allclose(lazy.compute(), grid.dma.trend(deseasonalize=True), rtol=1e-9)


def test_a_lazy_single_series_and_an_empty_map(grid):
    result = grid[:, 0, 0].chunk(50).dma.trend(deseasonalize=True)
    assert result.q_value.chunks is not None
    assert float(result.q_value) == float(result.p_value)
    assert grid[:, :0].dma.trend(deseasonalize=True).q_value.shape == (0, 4)


def test_a_lazy_result_can_travel_to_other_processes(grid):
    found = pickle.loads(pickle.dumps(grid.chunk(lat=1).dma.trend(deseasonalize=True))).compute()
    xr.testing.assert_allclose(found, grid.dma.trend(deseasonalize=True))


@pytest.mark.parametrize(
    ("per", "slope", "units"),
    [
        ("year", 0.5, "K/year"),
        ("decade", 5, "K/(10 year)"),
        ("century", 50, "K/(100 year)"),
        ("step", 0.5 / 12, "K"),
    ],
)
def test_units_of_time(per, slope, units):
    series = xr.DataArray(0.5 * YEARS, {"time": MONTHS}, attrs={"units": "K"})
    found = series.dma.trend(per=per).trend
    assert float(found) == pytest.approx(slope, rel=1e-4)
    assert found.attrs["units"] == units


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 360), ("noleap", 365)])
def test_a_year_is_the_calendars_own(calendar, days):
    time = xr.date_range("2000", periods=4 * days, freq="D", calendar=calendar, use_cftime=True)
    series = xr.DataArray(np.arange(4.0 * days), {"time": time})
    assert float(series.dma.trend(per="year", deseasonalize=True).trend) == pytest.approx(days)


def test_the_cycle_takes_none_of_the_trend():
    series = pd.Series(YEARS + CYCLE, MONTHS)[:36]
    assert float(xdma.trend(series, deseasonalize=True, per="year").trend) == pytest.approx(1, 1e-3)
    of_anomalies = xdma.anomalies(series).dma.trend(per="year", deseasonalize=False)
    assert float(of_anomalies.trend) == pytest.approx(1, 1e-3)
    by_plain_means = series - series.groupby(series.index.month).transform("mean")
    assert xdma.trend(by_plain_means, per="year", deseasonalize=False).trend < 0.9


def test_absent_dates_stay_in_place():
    series = pd.Series(YEARS + xdma.synthetic.fgn(360, 0.7, seed=1), MONTHS)
    series.iloc[100:220] = np.nan
    with pytest.warns(xdma.XdmaWarning, match="absent"):
        found = xdma.trend(series.dropna()[::-1])
    xr.testing.assert_allclose(found, xdma.trend(series))
    assert float(found.trend) == pytest.approx(10, abs=0.5)


def test_irregular_and_repeated_dates_need_a_rule():
    days = np.random.default_rng(0).uniform(1, 60, 80).cumsum()
    series = pd.Series(days / 365.25, pd.Timestamp("2000") + pd.to_timedelta(days, "D"))
    repeated = pd.concat([series, series[:1]])
    with pytest.raises(xdma.XdmaError, match="duplicates='first'"):
        xdma.trend(repeated)
    with pytest.raises(xdma.XdmaError, match="irregular='steps'"):
        xdma.trend(series)
    found = xdma.trend(repeated, duplicates="first", irregular="steps")
    assert float(found.trend) == pytest.approx(10)


def test_a_cycle_is_fitted_or_else_flagged(grid):
    for data in (grid, grid.chunk()):
        xr.testing.assert_allclose(data.dma.trend(), grid.dma.trend(deseasonalize=True))
    kept = grid.dma.trend(deseasonalize=False)
    assert (kept.flag[2] & Flag.SEASONAL_CYCLE).all()
    xr.testing.assert_equal(grid.dma.trend(deseasonalize=None), kept)


@pytest.mark.parametrize("code", [-999.0, 1e20])
def test_an_undeclared_fill_value_gives_no_trend(grid, code):
    grid[7, 2, 0] = code
    with pytest.warns(xdma.XdmaWarning, match="code for a missing value"):
        result = grid.dma.trend()
    assert result.flag[2, 0] == Flag.MISSING_CODE
    assert result.trend[2, 0].isnull()


@pytest.mark.parametrize("bad", [-987.0, np.inf])
def test_a_wild_value_is_flagged(grid, bad):
    grid[7, 2, 0] = bad
    assert grid.dma.trend().flag[2, 0] & Flag.OUTLIER


def test_datasets_tables_and_arrays(grid):
    tree = xr.Dataset({"a": grid, "b": -grid}).dma.trend(deseasonalize=True)
    np.testing.assert_allclose(tree["a"].trend, -tree["b"].trend)
    table = grid[:, 0].to_pandas()
    np.testing.assert_allclose(xdma.trend(table, deseasonalize=True).trend, tree["a"].trend[0])
    counts = np.random.default_rng(0).integers(0, 200, 100, dtype=np.uint8)
    expected = np.polyfit(np.arange(100), counts, 1)[0]
    assert float(xdma.trend(counts, per="step").trend) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"per": "month"}, "per='month'"),
        ({}, "per='step'"),
        *(({"per": "step", "fdr": fdr}, "fdr=") for fdr in (0, 1, 10, np.nan, "0.1", None, True)),
        ({"per": "step", "deseasonalize": "yes"}, "deseasonalize='yes'"),
    ],
)
def test_wrong_calls(options, message):
    with pytest.raises(OptionError, match=message):
        xdma.trend(np.arange(50.0), **options)


def test_unusable_data(grid):
    with pytest.raises(xdma.XdmaError, match=r"9 steps.*at least 10"):
        grid[:9].dma.trend()
    with pytest.raises(xdma.XdmaError, match=r"has 24 steps.*at least 25"):
        xdma.trend(grid[:24], deseasonalize=True, covariates=dict(enumerate(np.eye(24)[:4])))
    with pytest.warns(xdma.XdmaWarning, match="now 'trend_in'"):
        grid.rename(lat="trend").dma.trend(deseasonalize=True)


def test_the_file_follows_cf(grid, tmp_path):
    result = grid.dma.trend(deseasonalize=True)
    assert "comment" not in result.trend.attrs
    assert_follows_cf(result, tmp_path)


def test_the_ocean_warms_though_few_cells_can_show_it_alone(real_data):
    sst = xr.load_dataset(real_data / "grids" / "ersst_v3b_1960-2016.nc").sst
    mean = sst.weighted(np.cos(np.deg2rad(sst.lat))).mean(["lat", "lon"])
    overall = mean.dma.trend(deseasonalize=True)
    assert 0.08 < overall.trend < 0.11
    assert overall.p_value < 0.01
    cells = sst[:, ::2, ::2].dma.trend(deseasonalize=True)
    assert 0 < (cells.p_value < 0.05).sum() < (cells.p_value_ols < 0.05).sum() / 2


def test_an_empty_lazy_selection_gives_an_empty_map(grid):
    result = grid.chunk().isel(lat=[]).dma.trend(deseasonalize=True).compute()
    assert result.q_value.shape == result.trend.shape == (0, grid.sizes["lon"])


def test_covariates_are_fitted_jointly_with_the_line():
    index = pd.Series(xdma.synthetic.fgn(360, 0.9, seed=1), MONTHS, name="enso")
    series = 0.01 * YEARS + index.shift(3) + 0.2 * xdma.synthetic.fgn(360, 0.6, seed=2)
    result = xdma.trend(series, covariates=index, lags={"enso": 3}, per="year", deseasonalize=False)
    design = np.column_stack([np.ones(357), YEARS[3:] - YEARS[3], index[:-3]])
    found = [result.intercept, result.trend, result.coefficient.sel(predictor="enso")]
    np.testing.assert_allclose(found, np.linalg.lstsq(design, series[3:])[0])
    assert result.coefficient_p_value < 1e-6
    assert result.trend_stderr < xdma.trend(series, per="year").trend_stderr / 3


def test_the_interval_is_student_s_t_at_any_confidence(grid):
    result = grid[:, 2].dma.trend(deseasonalize=True, confidence=0.8)
    margin = result.trend_stderr * stats.t.ppf(0.9, result.dof)
    np.testing.assert_allclose(result.trend_high, result.trend + margin)
    assert "80%" in result.trend_low.long_name


def test_the_noise_exponent_follows_the_noise():
    noise = xdma.synthetic.fgn(1000, np.repeat([[0.5], [0.9]], 20, axis=1), seed=0)
    found = xdma.trend(xr.DataArray(noise, dims=["kind", "record", "time"]), per="step")
    np.testing.assert_allclose(found.noise_hurst.mean("record"), [0.5, 0.9], atol=0.08)


def test_a_bend_is_flagged_and_advised_on():
    series = pd.Series(xdma.synthetic.fgn(360, 0.6, seed=0) + (YEARS / 15) ** 3, MONTHS)
    result = xdma.trend(series)
    assert result.flag == Flag.CURVED
    assert "so the trend is its mean rate" in summarize(result, TREND).text


def test_values_in_a_small_part_of_the_period_are_flagged(grid):
    grid[:181, 2, 0] = grid[:180, 2, 1] = np.nan
    flag = grid.dma.trend(deseasonalize=True, completeness=0).flag
    assert (flag[2] & Flag.PARTIAL_PERIOD > 0).values.tolist() == [True, False, False, False]


def test_distrusted_cells_do_not_decide_the_others(grid):
    grid[:, 0] = grid[:, 0].clip(min=292)  # As under sea ice.
    result = grid.dma.trend(deseasonalize=True)
    assert (result.flag[0] & Flag.MANY_TIES).all()
    assert result.p_value[0].notnull().all()
    assert result.q_value[0].isnull().all()
    xr.testing.assert_allclose(
        result.q_value[1:], grid[:, 1:].dma.trend(deseasonalize=True).q_value
    )
    text = summarize(result, TREND).text
    # No rate would help where no interval excludes zero.
    assert result.p_value[1:].min() > 0.05
    assert "the first would be at" not in text
    assert "without 4 flagged many_ties" in text


def test_a_lone_trend_is_not_significant_while_its_interval_holds_zero():
    noise = xdma.synthetic.fgn(200, 0.7, seed=0)
    low = float(xdma.trend(noise, per="step", confidence=0.92).trend_low)
    series = noise - low * np.arange(200)
    result = xdma.trend(series, per="step")
    assert float(result.q_value) == pytest.approx(0.08)
    assert not result.significant
    assert xdma.trend(series, per="step", confidence=0.9).significant


def test_seasons_form_one_family_with_the_map(grid):
    seasons = grid[:, ::2].dma.aggregate(season=["DJF", "JJA"]).dma.trend()
    expected = false_discovery_control(seasons.p_value.values.ravel())
    np.testing.assert_allclose(seasons.q_value.values.ravel(), expected)


def test_uneven_numbers_are_the_regressor_not_the_row():
    depth = np.arange(50.0) ** 2
    found = xr.DataArray(3 * depth, {"depth": depth}).dma.trend(per="step", irregular="steps")
    assert float(found.trend) == pytest.approx(3 * np.diff(depth).mean())
    assert found.flag & Flag.CONSTANT  # Against the row number, it would be a parabola.


def test_ages_run_towards_the_present():
    age = np.arange(60.0)
    series = xr.DataArray(-2 * age, {"age": ("age", age, {"units": "ka BP"})}, attrs={"units": "K"})
    found = series.dma.trend(per="ka").trend
    assert (float(found), found.units) == (pytest.approx(2), "K/(1000 year)")


def test_mann_kendall_beside_ours(grid):
    peer = pytest.importorskip("pymannkendall")
    result = grid.dma.trend(deseasonalize=True, mann_kendall=True, per="year")
    expected = peer.seasonal_test(grid[:, 1, 2].values.astype(float))
    assert float(result.trend_sen[1, 2]) == pytest.approx(expected.slope)
    assert float(result.p_value_mk[1, 2]) == pytest.approx(expected.p)
    assert result.trend_sen[1, 0].isnull()


def test_shared_noise_is_lazy_and_the_same_in_any_layout(grid, monkeypatch):
    monkeypatch.setattr(study, "_MAX_CELLS_TO_LEARN_FROM", 9)
    options = {"deseasonalize": True, "shared_noise": True}
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = grid.T.chunk(time=100, lon=3).dma.trend(**options)
    shared = grid.dma.trend(**options)
    xr.testing.assert_allclose(lazy.transpose("lat", "lon").compute(), shared, rtol=1e-8)
    assert not np.allclose(shared.dof[0], grid.dma.trend(deseasonalize=True).dof[0], rtol=0.01)


def test_numba_is_not_loaded():
    code = "import sys, xdma; xdma.trend([1, 4, 2] * 9, per='step'); "
    subprocess.run([sys.executable, "-c", code + "sys.exit('numba' in sys.modules)"], check=True)


def test_the_period_that_is_printed_leaves_out_steps_that_are_empty_in_all_series():
    values = np.random.default_rng(0).normal(size=(2, 480))
    values[1, :100] = np.nan
    months = xr.DataArray(
        values, {"time": pd.date_range("1950", periods=480, freq="MS")}, ["s", "time"]
    )
    winters = months.dma.aggregate(season="DJF").dma.trend()
    assert winters.first_time.values.tolist() == [1951, 1959]
    assert period_text(winters) == "1951 to 1989"
    assert "from 1951 to 1989" in TREND.method(winters)
    assert period_text(months.dma.trend()) == "1950-01 to 1989-12"
    assert period_text(months[1].dma.trend()) == "1958-05 to 1989-12"
    ages = xr.DataArray(values[1], {"yr BP": np.arange(480)})
    assert period_text(ages.dma.trend()) == "479 to 100"


@pytest.mark.parametrize(
    ("freq", "calendar", "expected"),
    [
        ("D", "standard", "2000-02-04 to 2000-05-08"),
        ("D", "360_day", "2000-02-04 to 2000-05-08"),
        ("D", "noleap", "2000-02-04 to 2000-05-09"),
        ("7min", "standard", "2000-02-01 00:21:00 to 2000-02-01 11:19:00"),
    ],
)
def test_the_period_that_is_printed_is_exact_to_the_step(freq, calendar, expected):
    times = xr.date_range("2000-02-01", periods=100, freq=freq, calendar=calendar)
    series = xr.DataArray(np.random.default_rng(0).normal(size=100), {"time": times})
    series[:3] = series[-2:] = np.nan
    assert period_text(series.dma.trend(deseasonalize=False)) == expected


def test_the_methods_of_one_series_claim_no_false_discovery_rate():
    values = xr.DataArray(np.random.default_rng(0).normal(size=(2, 50)), dims=["s", "time"])
    assert "false-discovery" in TREND.method(values.dma.trend(per="step"))
    assert "false-discovery" not in TREND.method(values[0].dma.trend(per="step"))

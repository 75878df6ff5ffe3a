"""Pairing by calendar period, seen through the predictors that a result keeps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import xdma
from xdma.errors import OptionError
from xdma.labeled.descriptions.shared_options import parse_lags


def series(start, periods, freq, seed=0, **options):
    time = xr.date_range(start, periods=periods, freq=freq, **options)
    return xr.DataArray(np.random.default_rng(seed).standard_normal(periods), {"time": time})


MONTHLY = series("1980", 360, "MS", seed=1)
INDEX = series("1975", 480, "MS", seed=2)


def fit(record, predictor, **options):
    return record.dma.regress(on={"x": predictor}, deseasonalize=False, **options)


def paired(record, predictor, **options):
    return fit(record, predictor, **options).predictor_values.squeeze("predictor")


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("stamp", ["MS", "ME"])
def test_months_pair_whatever_their_stamps_and_calendars(stamp, calendar):
    index = series("1975", 480, stamp, seed=2, calendar=calendar, use_cftime=True)
    record = MONTHLY.assign_coords(time=MONTHLY.time + np.timedelta64(15, "D"))
    np.testing.assert_array_equal(paired(record, index), INDEX[60:420])


def test_days_pair_by_their_dates_across_calendars():
    record, index = series("2003-11", 300, "D"), series("2003", 900, "D", calendar="noleap")
    dates = record.indexes["time"].strftime("%Y-%m-%d").str.replace("02-29", "02-28")
    by_date = pd.Series(index.values, index.indexes["time"].strftime("%Y-%m-%d"))
    np.testing.assert_allclose(paired(record, index), by_date[dates])


def test_hours_pair_by_the_moment_whatever_their_zones():
    hours = pd.date_range("2020-03-25", periods=200, freq="h", tz="Europe/Berlin")
    record, index = (pd.Series(values.values[:200], hours) for values in (MONTHLY, INDEX))
    result = xdma.regress(record, on=index.tz_convert("Asia/Tokyo"), deseasonalize=False)
    np.testing.assert_array_equal(result.predictor_values[0], index)


def test_a_code_in_a_predictor_is_refused_and_another_wild_value_is_warned_of():
    with pytest.raises(xdma.XdmaError, match=r"-99\.99 of 'x' at 2009-01-01"):
        fit(MONTHLY, INDEX.where(INDEX.time.dt.year != 2009, -99.99))
    with pytest.warns(xdma.XdmaWarning, match=r"'x' runs from -98\.76"):
        fit(MONTHLY, INDEX.where(INDEX.time.dt.year != 2009, -98.76))


def test_a_finer_predictor_is_averaged_over_whole_periods():
    days = series("1980-01-10", 1500, "D")
    with pytest.warns(xdma.XdmaWarning, match="only 1980-02 to 1984-01 of the record's 1980-01"):
        result = fit(MONTHLY, days)
    np.testing.assert_allclose(result.predictor_values[0], days.resample(time="MS").mean()[1:-1])
    assert (result.period_start, result.period_end) == ("1980-02", "1984-01")
    assert (result.pairing, int(result.sample_count)) == ("x: daily, averaged", 48)


def test_a_coarser_predictor_is_interpolated_between_the_middles_of_its_steps():
    years = pd.Series(np.arange(1970, 2020) + 0.5, pd.RangeIndex(1970, 2020))
    np.testing.assert_allclose(paired(MONTHLY, years), 1980 + (np.arange(360) + 0.5) / 12)
    assert fit(MONTHLY, years).pairing == "x: yearly, interpolated"


def test_each_season_meets_the_predictor_in_its_own_months():
    winters_and_summers = MONTHLY.dma.aggregate(season=["DJF", "JJA"])
    expected = INDEX.dma.aggregate(season=["DJF", "JJA"]).sel(time=winters_and_summers.time)
    for index in (INDEX, expected.fillna(0)):
        found = paired(winters_and_summers, index)
        np.testing.assert_allclose(found, expected.transpose("season", "time"))
    winters = winters_and_summers.sel(season="DJF")
    np.testing.assert_allclose(paired(winters, INDEX), expected.sel(season="DJF"))


@settings(max_examples=10)
@given(st.integers(-50, 50))
def test_a_lag_reaches_back_before_the_record(lag):
    expected = INDEX[60 - lag : 420 - lag]
    for spelled in (lag, f"{lag}mo"):
        np.testing.assert_allclose(paired(MONTHLY, INDEX, lags={"x": spelled}), expected)


def test_a_lag_in_days_shortens_the_period():
    record, index = series("2000", 100, "D"), series("2000", 100, "D", seed=3)
    result = fit(record, index, lags={"x": "2d"})
    np.testing.assert_allclose(result.predictor_values[0], index[:-2])
    assert result.period_start == "2000-01-03"


def test_without_times_the_pairing_is_by_position_in_the_order_given():
    index = INDEX.values[:360]
    np.testing.assert_array_equal(paired(MONTHLY[::-1], index), index[::-1])
    np.testing.assert_array_equal(paired(MONTHLY, pd.Series(index)), index)
    plain = xdma.regress(MONTHLY.values, on=index)
    assert plain.coefficient.item() == pytest.approx(np.polyfit(index, MONTHLY, 1)[0])


def test_numbers_pair_by_value():
    depth = np.arange(100) * 0.1
    record = xr.DataArray(MONTHLY.values[:95], {"depth": depth[5:]})
    index = xr.DataArray(INDEX.values[:100], {"depth": depth.astype(np.float32)})
    np.testing.assert_allclose(paired(record, index[::-1]), index[5:])


def test_uneven_dates_that_both_share_pair_exactly():
    steps = np.sort(np.random.default_rng(0).choice(3000, 80, replace=False))
    record, index = (series("2000", 3000, "D", seed)[steps] for seed in (1, 2))
    np.testing.assert_allclose(paired(record, index, irregular="steps"), index)


def test_holes_are_named_unless_the_record_lacks_those_steps_too():
    holed = INDEX.copy()
    holed[[3, 100, 101, 200]] = np.nan
    with pytest.raises(xdma.XdmaError, match=r"'x' lacks .* 3 .*\(1983-05 to 1983-06, 1991-09\)"):
        fit(MONTHLY, holed)
    with pytest.warns(xdma.XdmaWarning, match="absent"):
        found = fit(MONTHLY.drop_isel(time=[40, 41, 140]), holed)
    expected = fit(MONTHLY.where(holed.notnull()), INDEX)
    np.testing.assert_allclose(found.coefficient, expected.coefficient)


@pytest.mark.parametrize(
    ("covariates", "message"),
    [
        ({"a": INDEX, "flat": 0 * INDEX + 3.3}, "'flat' is constant from 1980-01 to 2009-12"),
        ({"month": INDEX.time.dt.month}, "'month' is constant .* apart from the seasonal cycle"),
        ({"a": INDEX, "b": INDEX**2, "c": 2 * INDEX + 1}, "'a' and 'c' are collinear"),
        ({"a": INDEX, "t": (INDEX.time - INDEX.time[0]).dt.days}, "'t' and time are collinear"),
        ({"old": series("1900", 100, "MS")}, r"'old' \(1900-01 to 1908-04\) has no values"),
        ({"none": INDEX * np.nan}, "'none' has no valid value"),
        ({"short": np.arange(5.0)}, "5 values for 360 steps"),
        ({"map": INDEX.expand_dims(lat=2)}, "'map' has a dimension 'lat' that the data lack"),
        ({"plain": xr.DataArray(np.arange(9.0), {"x": np.arange(9) / 2})}, "'plain' has none"),
        ({"twice": INDEX[[0, 0, 1]]}, "'twice' cannot be used.*repeated"),
    ],
)
def test_unusable_predictors_are_named(covariates, message):
    with pytest.raises(xdma.XdmaError, match=message):
        MONTHLY.dma.trend(covariates=covariates, deseasonalize=True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": "enso"}, "takes series by name"),
        ({"covariates": {}}, "holds 0 predictors"),
        ({"lags": {"x": 1}}, "Give covariates too"),
        ({"covariates": {"x": INDEX}, "lags": {"y": 1}}, "names 'y'"),
        ({"covariates": {"x": INDEX}, "lags": {"x": 10**30}}, "at most 1,000,000 steps"),
        ({"covariates": {"x": INDEX}, "lags": 3}, "by name"),
        ({"covariates": {"x": INDEX}, "lags": {"x": "soon"}}, "lags for 'x'"),
    ],
)
def test_wrong_calls(options, message):
    with pytest.raises(OptionError, match=message):
        MONTHLY.dma.trend(**options)


def dated(freq, count=60):
    values = np.random.default_rng(count).normal(size=count)
    return pd.Series(values, pd.date_range("1950", periods=count, freq=freq))


@pytest.mark.parametrize(("own", "other"), [("W-FRI", "W-SUN"), ("QS-DEC", "QS")])
def test_steps_that_are_out_of_line_are_not_blended_in_silence(own, other):
    with pytest.warns(UserWarning, match="blend of two"):
        result = xdma.regress(dated(own), on={"x": dated(other)}, deseasonalize=False)
    assert "averaged over the steps that overlap" in result.pairing


@pytest.mark.parametrize("lag", [0.4, 1.5, "6h"])
def test_a_lag_that_would_be_rounded_away_is_refused(lag):
    with pytest.raises(xdma.XdmaError, match="whole steps"):
        xdma.regress(dated("D"), on={"x": dated("D")}, lags={"x": lag})


def test_julys_are_warned_of_getting_the_predictor_of_the_whole_year():
    with pytest.warns(xdma.XdmaWarning, match="record has one step a year, from 1950-07-01"):
        result = xdma.regress(dated("YS-JUL"), on={"x": dated("MS", 720)})
    assert result.pairing == "x: monthly, averaged over the calendar year"
    with pytest.warns(xdma.XdmaWarning, match="predictor 'x' has one step a year"):
        xdma.regress(dated("MS", 720), on={"x": dated("YS-JUL")}, deseasonalize=False)


def test_both_ways_out_of_that_warning_pair_what_they_say():
    index = dated("MS", 720)
    julys = xdma.regress(xdma.aggregate(2 * index, season="Jul"), on={"x": index})
    np.testing.assert_allclose(julys.predictor_values[0], index[6::12])
    years = xdma.regress(xdma.aggregate(dated("YS-JUL"), average="1y"), on={"x": index})
    np.testing.assert_allclose(years.predictor_values[0], xdma.aggregate(index, average="1y"))


@pytest.mark.parametrize(("freq", "days"), [("YS", 0), ("YE", 0), ("YS-JUL", 1)])
def test_means_of_calendar_years_are_paired_in_silence(freq, days):
    result = xdma.regress(dated(freq).shift(days, freq="D"), on={"x": dated("MS", 720)})
    assert result.pairing == "x: monthly, averaged over the calendar year"


def test_weeks_are_said_to_start_at_their_stamps():
    result = xdma.regress(dated("W-FRI"), on={"x": dated("D", 450)}, deseasonalize=False)
    assert result.pairing == "x: daily, averaged from each stamp to the next"


@pytest.mark.parametrize(("lag", "bars"), [("30min", 30), ("-30min", -30), ("1d", 390)])
def test_a_lag_on_intraday_bars_counts_trading_time(lag, bars):
    opens = pd.bdate_range("2024-01-02", periods=12) + pd.Timedelta("9h31min")
    times = (opens.to_numpy()[:, None] + np.arange(390) * np.timedelta64(1, "m")).ravel()
    x, y = (pd.Series(one, times) for one in np.random.default_rng(0).normal(size=(2, len(times))))
    by_time, by_count = (
        xdma.regress(y, on={"x": x}, lags={"x": one}, deseasonalize=False) for one in (lag, bars)
    )
    xr.testing.assert_equal(by_time, by_count)


def test_the_columns_of_an_opened_table_are_predictors_each():
    other = series("1975", 480, "MS", seed=3)
    table = xr.concat([INDEX, other], pd.Index(["a", "b"], name="series"))
    expected = MONTHLY.dma.regress(on={"a": INDEX, "b": other})
    xr.testing.assert_equal(MONTHLY.dma.regress(on=table), expected)


@pytest.mark.parametrize(("lag", "spelled"), [(3, "3"), (-2, "-2"), ("2mo", "2mo"), (0.5, "0.5")])
def test_the_lags_that_a_result_records_repeat_it(lag, spelled):
    result = MONTHLY.dma.regress(on={"a": INDEX}, lags={"a": lag})
    assert result.attrs["lags"] == f"a={spelled}"
    again = MONTHLY.dma.regress(on={"a": INDEX}, lags=parse_lags(result.attrs["lags"]))
    xr.testing.assert_equal(again, result)
    assert "lags" not in MONTHLY.dma.regress(on={"a": INDEX}).attrs

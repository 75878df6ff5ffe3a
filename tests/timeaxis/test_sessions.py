import datetime
from importlib.metadata import version

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests import reference
from xdma import XdmaError, XdmaWarning
from xdma.labeled.inputs.record import Record
from xdma.timeaxis import StepLength, regularize
from xdma.timeaxis.periods import period_ends, step_periods
from xdma.timeaxis.zones import restore_zone


def bars(days=20, opens="09:31", count=390, minutes=1, start="2024-02-26"):
    offsets = pd.Timedelta(f"{opens}:00") + pd.to_timedelta(np.arange(count) * minutes, "min")
    dates = pd.bdate_range(start, periods=days).to_numpy()
    return pd.DatetimeIndex((dates[:, None] + offsets.to_numpy()).ravel())


def series(times):
    return xr.DataArray(np.random.default_rng(0).normal(size=len(times)), {"time": times})


def axis_of(times):
    return regularize(series(times), "time")[1]


def in_utc(times, zone):
    return times.tz_localize(zone).tz_convert(None)


# These weeks hold the change to summer time in New York.
MARKETS = {
    "local": bars(),
    "zoned": bars().tz_localize("America/New_York"),
    "utc": in_utc(bars(), "America/New_York"),
    "over midnight": in_utc(bars(), "Australia/Sydney"),
}


@pytest.mark.parametrize("market", MARKETS)
def test_durations_sessions_and_phases_go_by_the_market(market):
    record = Record.of(series(MARKETS[market]), None, "raise", "raise")
    stored = StepLength.from_attrs(record.options)
    lengths = ("390min", "1d", "6.5h", "2d", datetime.timedelta(days=1, hours=1))
    assert [stored.samples(length) for length in lengths] == [390, 390, 390, 780, 450]
    assert stored.samples("1w") == pytest.approx(5 * 390, rel=0.12)
    assert np.flatnonzero(record.axis.session_starts()).tolist() == list(range(0, 7800, 390))
    assert record.axis.phases(daily=True).tolist() == 20 * list(range(390))
    assert record.natural_cycle() == "day"


def test_lunch_half_days_and_bars_without_trades_start_no_session():
    times = bars(10, "09:00", 72, 5)
    times = times[(times.hour != 12) & ((times.day != 28) | (times.hour < 12))].delete([70, 71])
    axis = axis_of(times)
    assert (times[axis.session_starts()] == bars(10, "09:00", 1)).all()
    assert axis.step_length.samples("1d") == 60
    assert (axis.phases(daily=True) == pd.factorize(times.time)[0]).all()


def test_a_market_that_never_sleeps_closes_at_weekends():
    hours = pd.date_range("2024-01-07 22:00", periods=4 * 168, freq="h")
    axis = axis_of(hours[np.arange(hours.size) % 168 < 120])
    assert np.flatnonzero(axis.session_starts()).tolist() == [0, 120, 240, 360]
    assert axis.step_length.samples("1d") == 24


def test_daily_bars_keep_calendar_days():
    axis = axis_of(pd.bdate_range("2020", periods=501))
    assert axis.step_length.samples("7d") == pytest.approx(5)
    with pytest.raises(XdmaError, match="overnight=False needs bars within"):
        axis.session_starts()
    with pytest.raises(XdmaError, match=r"daily cycle.*trading days"):
        axis.phases(daily=True)


def test_the_daily_cycle_is_removed_from_a_few_weeks():
    da = series(bars(15))
    expected = reference.anomalies(da, np.arange(da.size) % 390)
    np.testing.assert_allclose(xdma.anomalies(da, deseasonalize="day"), expected)
    with pytest.raises(XdmaError, match="deseasonalize='day'"):
        xdma.anomalies(da)


def test_a_memoryless_u_shaped_day_has_no_memory_once_it_is_removed():
    noise = np.random.default_rng(0).normal(size=(20, 60 * 390))
    cycle = np.tile(3 * np.linspace(-1, 1, 390) ** 2, 60)
    da = xr.DataArray(noise + cycle, {"time": bars(60)}, ("series", "time"))
    assert xdma.fluctuation(da, deseasonalize=False).alpha.mean() > 0.6
    assert xdma.fluctuation(da).alpha.mean() == pytest.approx(0.5, abs=0.03)
    assert xdma.fluctuation(da, deseasonalize="day").alpha.mean() == pytest.approx(0.5, abs=0.03)


def test_dropped_values_are_counted():
    days = series(pd.bdate_range("2020", periods=530))
    with pytest.warns(XdmaWarning, match="of 530 values") as caught:
        dropped = int(xdma.anomalies(days).isnull().sum())
    assert f"drops {dropped} of" in str(caught[0].message)
    late = series(pd.date_range("2000", periods=120, freq="MS")).where(np.arange(120) >= 100)
    with pytest.warns(XdmaWarning, match="drops 4 of 20 values"):
        assert xdma.anomalies(late).count() == 16


@pytest.mark.parametrize(
    ("end", "rule"), [("month_end", "M"), ("quarter_end", "Q"), ("year_end", "Y")]
)
@pytest.mark.parametrize(
    "times",
    [
        pd.bdate_range("2021-01-04", "2023-01-10"),
        pd.date_range("2021", "2023-01-10", freq="12h"),
        pd.date_range("2021", "2023-02-01", freq="W-FRI"),
        bars(530, "10:00", 3, 60, "2021-01-04"),
    ],
    ids=["trading", "hours", "weeks", "bars"],
)
def test_period_ends_do_not_depend_on_the_future(times, end, rule):
    expected = np.flatnonzero(np.diff(times.to_period(rule).asi8))
    for stop in expected[-1] + np.arange(-1, 4):
        assert (
            period_ends(axis_of(times[:stop]), end).tolist() == expected[expected < stop].tolist()
        )


@pytest.mark.parametrize(
    ("stamps", "start", "end"),
    [
        (pd.date_range("2000-01-31", periods=5, freq="ME"), "2000-01-01", "2000-02-01"),
        (pd.date_range("2000-07-01", periods=5, freq="YS-JUL"), "2000-01-01", "2001-01-01"),
        (pd.date_range("2000-03-31", periods=5, freq="QE"), "2000-01-01", "2000-04-01"),
        (pd.date_range("2000-12-01", periods=5, freq="QS-DEC"), "2000-12-01", "2001-03-01"),
        (pd.date_range("2000-01-01 12:00", periods=5), "2000-01-01", "2000-01-02"),
    ],
)
def test_a_step_stands_for_its_calendar_period(stamps, start, end):
    first = [np.datetime64(int(ticks[0]), "us") for ticks in step_periods(axis_of(stamps))]
    assert first == [np.datetime64(start), np.datetime64(end)]


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "dateutil/America/New_York", "UTC", "-03:30"])
@pytest.mark.parametrize("freq", ["h", "D"])
def test_the_zone_can_be_restored(zone, freq):
    if "dateutil" in zone and version("pandas") < "3" and version("python-dateutil") >= "4":
        pytest.skip("pandas 2 cannot make stamps in a zone of dateutil 4")
    times = pd.date_range("2021-10-20 16:00", periods=600, freq=freq, tz=zone)
    record = Record.of(series(times), None, "raise", "raise")
    restored = restore_zone(record.data.indexes["time"], record.options)
    assert list(map(str, restored)) == list(map(str, times))
    assert Record.of(record.data, None, "raise", "raise").options == record.options


def test_thin_trading_is_warned_of():
    days = pd.bdate_range("1990", periods=1500)
    with pytest.warns(XdmaWarning, match="4 steps in a row"):
        axis_of(days[np.r_[:100, 110, 140, 147, 200:1500]])

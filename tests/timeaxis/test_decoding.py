import datetime

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma import XdmaWarning
from xdma.timeaxis import regularize
from xdma.timeaxis.calendars import format_stamp
from xdma.timeaxis.decoding import decode


def series(stamps, name="time", **attrs):
    return xr.DataArray(np.arange(len(stamps)), {name: (name, stamps, attrs)}, dims=name)


def decoded(da):
    regular, _ = regularize(da, da.dims[0])
    assert regularize(regular, da.dims[0])[0] is regular
    return [format_stamp(stamp) for stamp in regular[da.dims[0]].values]


@pytest.mark.parametrize("calendar", ["standard", "julian", "noleap", "all_leap", "360_day"])
@pytest.mark.parametrize(
    "units",
    [
        "days since 1850-1-1",
        "hours since 1-1-1 00:00:0.0",
        "Seconds since 1970-01-01T00:00:00Z",
        "minutes since 2000-02-03 04:05:06 UTC",
        "hours since 1990-01-01 00:00:00 -06:00",
    ],
)
def test_cf_units_agree_with_cftime(units, calendar):
    values = 100_000 + 1.5 * np.arange(4)
    expected = list(map(format_stamp, cftime.num2date(values, units, calendar)))
    assert decoded(series(values, units=units, calendar=calendar)) == expected


MONTHS = ["1899-12-01", "1900-01-01", "1900-02-01"]
DAYS = ["2000-02-28", "2000-02-29", "2000-03-01"]
YEARS = ["1948-01-01", "1949-01-01", "1950-01-01"]


@pytest.mark.parametrize(
    ("da", "expected"),
    [
        (series([11, 12, 13], units="months since jan 1899"), MONTHS),
        (series([-1, 0, 1], units="months since 1900-01"), MONTHS),
        (
            series([0, 1, 2], units="months since 2001-01-31"),
            ["2001-01-31", "2001-02-28", "2001-03-31"],
        ),
        (
            series([0.5, 1.5], units="months since 1960-01-01", calendar="360"),
            ["1960-01-16", "1960-02-16"],
        ),
        (series([48, 49, 50], units="years since 1900"), YEARS),
        (
            series([6113.0, 6144.0], units="days since 0000-00-00 00:00:00", calendar="365_days"),
            ["0016-10-01", "0016-11-01"],
        ),
        (
            series(np.arange(3) + 1 / 24, units="days since 2000-01-01"),
            [f"2000-01-0{day} 01:00:00" for day in (1, 2, 3)],
        ),
        (series([189912, 190001, 190002]), MONTHS),
        (series([189912, 190001, 190002], "n", units="YYYYMM"), MONTHS),
        (series(["189912", "190001", "190002"]), MONTHS),
        (series([20000228, 20000229, 20000301]), DAYS),
        (series([2000022800, 2000022900, 2000030100]), DAYS),
        (series([20000228.5], units="day as %Y%m%d.%f"), ["2000-02-28 12:00:00"]),
        (series([1948, 1949, 1950]), YEARS),
        (series(pd.Index([1948, 1949, 1950], dtype="Int64")), YEARS),
        (series([622, 623], "year"), ["0622-01-01", "0623-01-01"]),
        (series(1900 + np.arange(-1, 2) / 12), MONTHS),
        (series([1899.92, 1900.0, 1900.08]), MONTHS),
        (series(pd.period_range("1899-12", periods=3, freq="M")), MONTHS),
        (series([datetime.date.fromisoformat(day) for day in DAYS]), DAYS),
        (series(DAYS), DAYS),
        (series(np.array([f"{day}_00:00:00" for day in DAYS], dtype="S")), DAYS),
        (series(pd.DatetimeIndex(DAYS, tz="Asia/Tokyo")), DAYS),
    ],
)
def test_other_ways_to_write_time(da, expected):
    assert decoded(da) == expected


def test_hours_with_a_time_zone_run_through_clock_changes():
    hours = pd.date_range("2021-03-01", "2021-12-01", freq="h", tz="Europe/Rome")
    regular, axis = regularize(series(hours), "time")
    assert (axis.step_name, axis.source_positions) == ("hourly", None)
    assert regular.time.values[0] == np.datetime64("2021-02-28T23")


@pytest.mark.parametrize("own", [{}, {"units": "furlongs since 2000-01-01"}])
def test_an_auxiliary_coordinate_gives_the_dates(own):
    attrs = {"units": "days since 2015-01-01", "calendar": "360_day"}
    da = series([0, 0, 0], "time_counter", **own)
    da = da.assign_coords(time_centered=("time_counter", [15, 45, 75], attrs))
    assert decoded(da) == ["2015-01-16", "2015-02-16", "2015-03-16"]


@pytest.mark.parametrize(
    "da",
    [
        xr.DataArray(np.arange(3), dims="time"),
        series(np.arange(3000)),
        series(np.arange(100_000, 100_200)),
        series(np.arange(1900, 2000), "depth"),
        series(np.arange(1900, 2000), units="s"),
        series(np.arange(1000, dtype=np.float32) / 10),
        series(pd.to_timedelta(np.arange(5), "h")),
        series(["b", "a", "c"], "name"),
        series(np.array([], dtype="datetime64[ns]")),
    ],
)
def test_plain_steps_are_left_alone(da):
    regular, axis = regularize(da, da.dims[0])
    assert regular is da
    assert (axis.step_name, axis.step_days, axis.calendar) == ("plain steps", None, None)
    assert axis.elapsed_years() is None


@pytest.mark.parametrize(
    ("attrs", "cause"),
    [
        ({"units": "days since the start"}, "'the start'"),
        ({"units": "moons since 2000-01-01"}, "'moons since"),
        ({"units": "days since 2000-01-01", "calendar": "martian"}, "'martian'"),
        ({"units": "days since 2000-02-31"}, "not a date"),
        ({"units": "YYYYMM"}, "yyyymm"),
        ({"units": "years since 0001-01-01"}, "values reach"),
    ],
)
def test_undecodable_times_are_sorted_steps_and_warn_once(attrs, cause):
    with pytest.warns(XdmaWarning, match=f"{cause}.*plain steps"):
        regular, axis = regularize(series([900_031, 900_000, 900_059], **attrs), "time")
    assert regular.values.tolist() == [1, 0, 2]
    assert axis.step_days is None
    assert regularize(regular, "time")[0] is regular


@pytest.mark.parametrize("as_objects", [False, True])
def test_stamps_with_two_offsets_are_read_in_utc(as_objects):
    stamps = ["2000-03-26T00:00+01:00", "2000-03-26T01:00+01:00", "2000-03-26T03:00+02:00"]
    labels = np.array([pd.Timestamp(stamp) for stamp in stamps] if as_objects else stamps, object)
    found = decode(xr.Variable("time", labels, fastpath=True), "time")
    np.testing.assert_array_equal(found, pd.date_range("2000-03-25 23:00", periods=3, freq="h"))

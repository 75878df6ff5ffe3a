import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma import XdmaWarning
from xdma.timeaxis import find_dim, regularize
from xdma.timeaxis.calendars import format_stamp


def series(stamps, name="time", **attrs):
    return xr.DataArray(np.zeros(len(stamps)), {name: (name, stamps, attrs)}, dims=name)


def decoded(stamps, name="time", **attrs):
    regular, _ = regularize(series(stamps, name, **attrs), name, irregular="steps")
    return [format_stamp(stamp) for stamp in regular[name].values]


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ("days after 2000-01-01", "2000-01-02"),
        ("days from 2000-1-1", "2000-01-02"),
        ("day ref 2000-01-01", "2000-01-02"),
        ("d @ 2000-01-01", "2000-01-02"),
        ("DAYS  SINCE  2000/01/01", "2000-01-02"),
        ("days since 20000101", "2000-01-02"),
        ("days since 20000101T1230", "2000-01-02 12:30:00"),
        ("hours since 2000-01-01 12", "2000-01-01 13:00:00"),
        ("hrs since 2000-01-01T12", "2000-01-01 13:00:00"),
        ("hours since 2000-01-01_06:30", "2000-01-01 07:30:00"),
        ("hours since 2000-01-01 00:00:00 +01:00", "2000-01-01"),
        ("hours since 2000-01-01T00:00+0530", "1999-12-31 19:30:00"),
        ("hours since 2000-01-01 +01:00", "2000-01-01"),
        ("hours since 2000-01-01 00:00:00 -6", "2000-01-01 07:00:00"),
        ("hours since 2000-01-01 00:00:00 -10", "2000-01-01 11:00:00"),
        ("hours since 2000-01-01 00:00:00 0:00", "2000-01-01 01:00:00"),
        ("hours since 2000-01-01 00:00:00 UTC+02:00", "1999-12-31 23:00:00"),
        ("seconds since 1992-10-8 15:15:42.5 -6:00", "1992-10-08 21:15:43.500000"),
        ("days since 2000-01-01 00:00:00 local time", "2000-01-02"),
        ("3 hours since 2000-01-01", "2000-01-01 03:00:00"),
        ("fortnights since 2000-01-01", "2000-01-15"),
        ("months since 2000-01-01 00:00:00 +01:00", "2000-02-01"),
        ("calendar months since 2000-01-01", "2000-02-01"),
        ("common_years since 2000", "2001-01-01"),
    ],
)
def test_spellings_of_units_and_origins(units, expected):
    assert decoded([1], units=units) == [expected]


@pytest.mark.filterwarnings("ignore::cftime.CFWarning")
@pytest.mark.parametrize("calendar", ["standard", "proleptic_gregorian", "julian", "noleap"])
@pytest.mark.parametrize("origin", ["-4712-01-01 12:00:00", "-100-03-01", "1582-10-04"])
def test_early_origins_agree_with_cftime(origin, calendar):
    units, values = f"days since {origin}", 2_400_000 + np.arange(2)
    expected = list(map(format_stamp, cftime.num2date(values, units, calendar)))
    assert decoded(values, units=units, calendar=calendar) == expected


@pytest.mark.parametrize(
    ("name", "units"),
    [("t", "year A.D."), ("x", "decimal year"), ("decimal_year", ""), ("x", "Years (CE)")],
)
def test_decimal_years_in_months(name, units):
    da = series(np.round(850 + np.arange(0.5, 36) / 12, 3), name, units=units)
    assert find_dim(da.expand_dims(station=2), None) == name
    regular, axis = regularize(da, name)
    assert axis.step_name == "monthly"
    assert regular[name].dt.month.values.tolist() == 3 * list(range(1, 13))
    assert regular[name].dt.year.values[[0, -1]].tolist() == [850, 852]


@pytest.mark.parametrize("decimals", [3, 4, 12])
@pytest.mark.parametrize("within_day", [0, 0.5])
def test_decimal_years_in_days(decimals, within_day):
    days = pd.date_range("1999-06-01", "2005-06-01")
    years = days.year + (days.day_of_year - 1 + within_day) / (365 + days.is_leap_year)
    regular, _ = regularize(series(np.round(years, decimals), units="decimal year"), "time")
    assert (regular.time.values == days + pd.Timedelta(days=within_day)).all()


@pytest.mark.parametrize("year_days", [365.242198781, 365.25, 365])
def test_even_days_in_years_since(year_days):
    da = series(np.arange(4000) / year_days, units="years since 2000-01-01")
    regular, _ = regularize(da, "time")
    assert (regular.time.values == pd.date_range("2000-01-01", periods=4000)).all()


def test_years_run_through_zero():
    regular, axis = regularize(series(np.arange(-50, 50), "year"), "year")
    assert axis.step_name == "yearly"
    assert regular.year.dt.year.values.tolist() == list(range(-50, 50))
    assert axis.elapsed_years() == pytest.approx(np.arange(100), abs=0.01)


@pytest.mark.parametrize(
    ("lengths", "leap"),
    [
        ([34, 31, 32, 30, 29, 27, 28, 28, 28, 32, 32, 34], {}),
        ([34, 31, 32, 30, 29, 27, 28, 28, 28, 32, 32, 34], {"leap_year": 1, "leap_month": 6}),
        ([61, 66, 66, 65, 60, 54, 50, 46, 47, 47, 51, 56], {}),
    ],
)
def test_months_of_a_calendar_of_its_own(lengths, leap):
    days = np.tile(lengths, 40)
    if leap:
        days[5::48] += 1
    for stamps in (np.cumsum(days) - days, np.cumsum(days) - days / 2):
        attrs = {"units": "days since 1-1-1", "calendar": "126 kyr B.P.", "month_lengths": lengths}
        regular, axis = regularize(series(stamps, **attrs, **leap), "time")
        assert axis.step_name == "monthly"
        assert regular.time.dt.month.values.tolist() == 40 * list(range(1, 13))
        assert regular.time.dt.year.values[-1] == 40


def test_days_of_a_calendar_of_its_own():
    units = "days since 2000-01-01"
    assert decoded([59, 60], units=units, month_lengths=[30] * 12) == ["2000-02-30", "2000-03-01"]
    with pytest.warns(XdmaWarning, match="keeps its day of the year"):
        assert decoded([365, 366], units=units, month_lengths=[35] + [30] * 11)[0] == "2001-01-01"
    with pytest.warns(XdmaWarning, match="years of 600 days.*plain steps"):
        regularize(series([0, 1], units=units, month_lengths=[50] * 12), "time")


def test_other_fractions_of_months_and_years():
    assert decoded([0.3, 1.3], units="months since 2001-01-01") == [
        "2001-01-10 07:00:00",
        "2001-02-09 10:00:00",
    ]
    without_leap_days = series(np.round(1999 + np.arange(3650) / 365, 3), units="year")
    regular, axis = regularize(without_leap_days, "time")
    assert (axis.step_name, axis.calendar, axis.absent_steps) == ("daily", "noleap", 0)
    assert format_stamp(regular.time.values[-1]) == "2008-12-31"
    assert regularize(series(np.arange(99) * 1e-7, units="years"), "time")[1].length == 99

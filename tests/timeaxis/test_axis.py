import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma import XdmaError
from xdma.timeaxis import regularize

DAYS = pd.date_range("1999-03-10", "2009-12-31")


def axis_of(stamps, **options):
    da = xr.DataArray(np.zeros(len(stamps)), {"time": stamps}, dims="time")
    return regularize(da, "time", **options)[1]


def ranks(*fields):
    return np.unique(np.column_stack(fields), axis=0, return_inverse=True)[1].ravel()


@pytest.mark.parametrize("calendar", ["standard", "julian", "noleap", "all_leap", "360_day"])
@pytest.mark.parametrize(
    ("freq", "periods"), [("ME", 40), ("QS-DEC", 9), ("D", 2400), ("6h", 8000)]
)
def test_phases_follow_the_calendar(calendar, freq, periods):
    stamps = xr.date_range(
        "1899-03-10", periods=periods, freq=freq, calendar=calendar, use_cftime=True
    )
    if calendar == "standard":
        stamps = xr.date_range("1999-03-10", periods=periods, freq=freq)
    fields = [stamps.month] if freq in ("ME", "QS-DEC") else [stamps.month, stamps.day, stamps.hour]
    np.testing.assert_array_equal(axis_of(stamps).phases(), ranks(*fields))


@pytest.mark.parametrize("freq", ["D", "3h"])
def test_a_single_leap_day_shares_the_phase_of_the_day_before(freq):
    stamps = pd.date_range("2003", "2006", freq=freq)
    day = np.where((stamps.month == 2) & (stamps.day == 29), 28, stamps.day)
    np.testing.assert_array_equal(axis_of(stamps).phases(), ranks(stamps.month, day, stamps.hour))


@pytest.mark.parametrize(
    "stamps",
    [
        DAYS[(DAYS.month != 2) | (DAYS.day != 29)],
        DAYS[DAYS.day_of_week < 5],
        DAYS[DAYS.day.isin([1, 11, 21])],
        DAYS[DAYS.day.isin([1, 16])],
        DAYS[(DAYS.month != 2) | (DAYS.day != 29)][2::5],
    ],
)
def test_steps_on_the_same_date_share_a_phase(stamps):
    np.testing.assert_array_equal(axis_of(stamps).phases(), ranks(stamps.month, stamps.day))


@pytest.mark.parametrize("freq", ["D", "6h", "MS"])
def test_rounding_of_the_stamps_moves_no_phase(freq):
    exact = pd.date_range("1999", "2009", freq=freq)
    noise = pd.to_timedelta(np.random.default_rng(1).integers(-2, 3, exact.size), "us")
    np.testing.assert_array_equal(axis_of(exact + noise).phases(), axis_of(exact).phases())


def test_weeks_fall_into_52_narrow_bins():
    weeks = DAYS[::7]
    days = pd.Series(weeks.day_of_year).groupby(axis_of(weeks).phases())
    assert len(days) == 52
    assert (days.max() - days.min()).max() <= 8
    assert days.mean().is_monotonic_increasing


def test_irregular_steps_keep_their_season_and_true_time():
    stamps = DAYS[np.random.default_rng(2).integers(15, 46, 120).cumsum()]
    axis = axis_of(stamps, irregular="steps")
    assert np.abs(axis.phases() + 1 - stamps.month).max() <= 1
    np.testing.assert_allclose(axis.elapsed_years(), (stamps - stamps[0]).days / 365.25)


def test_elapsed_years_are_those_of_the_calendar():
    axis = axis_of(
        xr.date_range("2000", periods=25, freq="MS", calendar="360_day", use_cftime=True)
    )
    assert (axis.calendar, axis.year_days) == ("360_day", 360)
    np.testing.assert_allclose(axis.elapsed_years(), np.arange(25) / 12)


@pytest.mark.parametrize(("freq", "least"), [("MS", 24), ("D", 730), ("7D", 104), ("QS", 8)])
def test_two_full_cycles_are_needed(freq, least):
    stamps = pd.date_range("2001", periods=least, freq=freq)
    assert axis_of(stamps).phases().size == least
    short = axis_of(stamps[:-1])
    assert short.has_cycle
    assert short.optional_phases() is None
    with pytest.raises(XdmaError, match="fewer than two full cycles"):
        short.phases()


@pytest.mark.parametrize(
    ("stamps", "message"),
    [(np.arange(99), "no dates"), (pd.date_range("1900", periods=99, freq="YS"), "are yearly")],
)
def test_no_cycle(stamps, message):
    axis = axis_of(stamps)
    assert not axis.has_cycle
    assert axis.optional_phases() is None
    with pytest.raises(XdmaError, match=message):
        axis.phases()

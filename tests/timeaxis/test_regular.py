import pickle

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from xdma import XdmaError, XdmaWarning
from xdma.errors import OptionError
from xdma.timeaxis import regularize

DAYS = pd.date_range("1999-01-01", "2006-12-31")
HOURS = pd.date_range("2024-01-01", "2024-03-01", freq="h")
WEEKDAYS = DAYS[DAYS.day_of_week < 5]
NO_LEAP_DAYS = DAYS[~((DAYS.month == 2) & (DAYS.day == 29))]


def series(stamps):
    return xr.DataArray(np.arange(len(stamps), dtype=np.float32), {"time": stamps}, dims="time")


def dates(freq, calendar="standard", periods=100, start="1999"):
    cftime = calendar != "standard"
    return xr.date_range(start, periods=periods, freq=freq, calendar=calendar, use_cftime=cftime)


def bars(days):
    return (days.values[:, None] + pd.timedelta_range("9.5h", "16h", freq="5min").values).ravel()


@pytest.mark.parametrize(
    ("stamps", "name", "step_days"),
    [
        (DAYS, "daily", 1),
        (NO_LEAP_DAYS, "daily", 1),
        (dates("6h", "noleap"), "6-hourly", 0.25),
        (dates("15min"), "15-minute", 1 / 96),
        (dates("7D"), "weekly", 7),
        (dates("28D"), "4-weekly", 28),
        (dates("30D"), "30-daily", 30),
        (dates("MS"), "monthly", 365.25 / 12),
        (dates("ME", "julian"), "monthly", 365.25 / 12),
        (dates("MS", "360_day"), "monthly", 30),
        (dates("MS") + pd.Timedelta("14D12h"), "monthly", 365.25 / 12),
        (dates("MS")[:50].append(dates("MS")[50:] + pd.Timedelta("15D")), "monthly", 365.25 / 12),
        (pd.date_range("1999", periods=100, freq="BME"), "monthly", 365.25 / 12),
        (dates("730h30min"), "monthly", 365.25 / 12),
        (dates("QS-DEC", "noleap"), "seasonal", 365 / 4),
        (dates("YE"), "yearly", 365.25),
        (dates("10YS", "noleap"), "10-yearly", 3650),
        (dates("MS", periods=6000, start="1700").as_unit("ns"), "monthly", 365.25 / 12),
        (NO_LEAP_DAYS[2::5], "5-daily", 5),
        (DAYS[DAYS.day.isin([1, 11, 21])], "10-daily", 365.25 / 36),
        (DAYS[DAYS.day_of_year % 8 == 1], "8-daily", 365.25 / 46),
        (DAYS.tz_localize("Europe/London").tz_convert(None), "daily", 1),
        (WEEKDAYS, "trading days", 1.4),
        (WEEKDAYS.delete([0, 17, 300, *range(700, 790)]), "trading days", 1.466),
        (DAYS[~DAYS.day_of_week.isin([4, 5])], "trading days", 1.4),
        (
            DAYS[(DAYS.day_of_week < 5) | (DAYS.year < 2003) & (DAYS.day_of_week == 5)],
            "trading days",
            1.273,
        ),
        (WEEKDAYS[1:8], "trading days", 8 / 6),
        (bars(WEEKDAYS[:30]), "5-minute trading bars", 0.01742),
        (bars(WEEKDAYS[1:4]), "5-minute trading bars", 0.00962),
        (HOURS[HOURS.day_of_week < 5], "hourly trading bars", 0.05682),
    ],
)
def test_regular_axes_pass_untouched(stamps, name, step_days):
    da = series(stamps)
    regular, axis = regularize(da, "time")
    assert regular is da
    assert (axis.step_name, axis.length, axis.source_positions) == (name, len(stamps), None)
    assert axis.step_days == pytest.approx(step_days, rel=2e-3)


def test_hours_stored_as_float32_days_are_regular():
    days = (45_000 + np.arange(5000) / 24).astype(np.float32)
    da = series(np.delete(days, [70, 71, 900]))
    da.time.attrs["units"] = "days since 1870-01-01"
    with pytest.warns(XdmaWarning, match="3 of 5,000 hourly"):
        regular, _ = regularize(da, "time")
    assert np.flatnonzero(regular.isnull()).tolist() == [70, 71, 900]
    assert regularize(regular, "time")[0] is regular


@pytest.mark.parametrize(
    "stamps",
    [
        dates("D"),
        dates("h").as_unit("s"),
        dates("3h", "360_day"),
        dates("MS", "julian"),
        dates("ME"),
        dates("YS", "noleap"),
        NO_LEAP_DAYS[422:522],
        np.arange(100) * 3,
        np.arange(100) / 4,
    ],
)
@pytest.mark.filterwarnings("ignore:.*absent")
@given(st.sets(st.integers(1, 22).map(lambda n: 4 * n + n % 3), max_size=9), st.randoms())
def test_a_shuffled_record_with_holes_is_restored(stamps, holes, random):
    whole = series(stamps)
    kept = [index for index in range(100) if index not in holes]
    random.shuffle(kept)
    regular, axis = regularize(whole[kept], "time")
    xr.testing.assert_identical(regular, whole.where(whole.isin(kept)))
    assert regular.dtype == np.float32
    assert axis.absent_steps == len(holes)
    if axis.source_positions is not None:
        np.testing.assert_array_equal(np.append(kept, np.nan)[axis.source_positions], regular)
    again, same = regularize(regular, "time")
    assert again is regular
    assert same.step_days == pickle.loads(pickle.dumps(axis)).step_days


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (
            HOURS.delete(range(24, 72)),
            r"48 of 1,441 hourly.*2 days in all: 2024-01-02 to 2024-01-03 23",
        ),
        (
            DAYS.delete([5, 10, 20, 30, 40]),
            r"\(1999-01-06, 1999-01-11, 1999-01-21, and 2 more gaps",
        ),
        (DAYS[DAYS.month.isin([6, 7, 8])], "1,913 of 2,649 daily"),
        (DAYS[DAYS != "2004-02-29"], r"1 of 2,922 daily steps is absent \(2004-02-29\)"),
        (DAYS[:12].delete(1), "1 of 12 daily"),  # One absent Saturday does not make a market.
        (HOURS[(HOURS.hour > 5) & (HOURS.hour < 19)], "649 of 1,429 hourly"),
        (NO_LEAP_DAYS[2::5].delete([80, 81, 300]), "3 of 584 5-daily"),
    ],
)
def test_absent_steps_are_reported(stamps, message):
    with pytest.warns(XdmaWarning, match=message):
        regular, _ = regularize(series(stamps), "time")
    assert regularize(regular, "time")[0] is regular


def test_nothing_is_computed_and_labels_survive():
    def fail(*args, **kwargs):
        raise AssertionError("computed")

    da = series(DAYS[:50]).astype(np.int16).expand_dims(x=[1, 2]).assign_attrs(units="K")
    da = da.assign_coords(version=("time", ["a"] * 50), lead=("time", np.arange(50)))
    with dask.config.set(scheduler=fail), pytest.warns(XdmaWarning, match="absent"):
        regular, _ = regularize(da.drop_isel(time=7)[:, ::-1].chunk(time=9), "time")
    expected = da.drop_vars("version").drop_isel(time=7).reindex(time=DAYS[:50])
    xr.testing.assert_identical(regular.compute(), expected)


def test_a_reversed_record_is_not_copied():
    da = series(DAYS[::-1])
    regular, _ = regularize(da, "time")
    assert np.shares_memory(regular.values, da.values)
    np.testing.assert_array_equal(regular.time, DAYS)


def test_a_repeated_stamp_is_named_or_dropped():
    da = series(DAYS[[0, 1, 2, 3, 2, 4]])
    with pytest.raises(
        XdmaError, match=r"1999-01-03 is repeated.*2 and position 4.*duplicates=.first"
    ):
        regularize(da, "time")
    assert regularize(da, "time", duplicates="first")[0].values.tolist() == [0, 1, 2, 3, 5]


RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (DAYS[0] + pd.to_timedelta(RANDOM.exponential(size=300).cumsum(), "D"), "irregular"),
        (DAYS[0] + pd.to_timedelta(RANDOM.uniform(0.7, 1.3, 300).cumsum(), "D"), "irregular"),
        (DAYS[RANDOM.integers(1, 9, 300).cumsum()], "irregular"),
        (DAYS[RANDOM.integers(20, 60, 50).cumsum()], "irregular"),
        (dates("MS", periods=12).append(DAYS[400:408]), "irregular"),
        (
            np.sort(RANDOM.choice(bars(WEEKDAYS[:30]), 900, replace=False))
            + RANDOM.integers(0, 200, 900).astype("m8[s]"),
            "irregular",
        ),
        (HOURS[:50].as_unit("ns").insert(3, HOURS[2] + pd.Timedelta("1ns")), "irregular"),
        (np.array([0, 2, 4, 7, 9, 11]), "irregular"),
        (np.geomspace(1, 3, 100), "irregular"),
        (dates("s").append(pd.DatetimeIndex(["2200"])), "mostly gaps.*2200-01-01"),
    ],
)
def test_an_irregular_axis_needs_consent_once(stamps, message):
    da = series(stamps)
    with pytest.raises(XdmaError, match=f"{message}.*irregular='steps'"):
        regularize(da, "time")
    regular, axis = regularize(da, "time", irregular="steps")
    xr.testing.assert_equal(regular, da)
    assert axis.step_name == "irregular steps"
    assert regularize(regular, "time")[0] is regular
    assert not da.time.attrs


@pytest.mark.parametrize("stamps", [pd.DatetimeIndex(["2000", None, "2002"]), [0, np.nan, 2]])
def test_a_missing_stamp_is_named(stamps):
    with pytest.raises(XdmaError, match="missing, the first at position 1"):
        regularize(series(stamps), "time")


@pytest.mark.parametrize("option", ["duplicates", "irregular"])
def test_unknown_rules_are_refused(option):
    with pytest.raises(OptionError, match=f"{option}='last'"):
        regularize(series(DAYS), "time", **{option: "last"})

import cftime
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xdma import XdmaError
from xdma.timeaxis import calendars

EPOCH = "microseconds since 1970-01-01"


@pytest.mark.filterwarnings("ignore::cftime.CFWarning")
@pytest.mark.parametrize("calendar", calendars.YEAR_DAYS)
@given(st.lists(st.integers(-3000 * 365 * calendars.DAY, 2**57), min_size=1, max_size=5))
def test_ticks_agree_with_cftime(calendar, ticks):
    ticks = np.array(ticks)
    dates = cftime.num2date(ticks, EPOCH, calendar)
    found, named = calendars.to_ticks(dates)
    assert named == calendar
    np.testing.assert_array_equal(found, ticks)
    np.testing.assert_array_equal(calendars.to_cftime(ticks, calendar), dates)


def test_the_days_lost_in_1582_are_skipped():
    dates = cftime.num2date(np.arange(70), "days since 1582-09-20", "standard")
    ticks, _ = calendars.to_ticks(dates)
    assert (np.diff(ticks) == calendars.DAY).all()
    np.testing.assert_array_equal(calendars.to_dates(ticks, "standard"), dates)


@pytest.mark.parametrize("other", [cftime.Datetime360Day(2000, 1, 2), None])
def test_mixed_stamps_are_refused(other):
    with pytest.raises(XdmaError, match="one calendar"):
        calendars.to_ticks(np.array([cftime.DatetimeNoLeap(2000, 1, 1), other]))

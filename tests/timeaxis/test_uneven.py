import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from xdma import XdmaError
from xdma.labeled.inputs.uneven_record import UnevenRecord
from xdma.timeaxis.uneven import UnevenTimes

CORE = xr.DataArray([1.0, 2, 3], {"age": ("age", [0.1, 0.2, 0.6], {"units": "ka BP"})})


def test_touching_slices_meet_halfway():
    record = UnevenRecord.of(CORE.chunk(), None, "means", "raise")
    assert record.data.chunks is not None
    assert record.data.values.tolist() == [3, 2, 1]
    assert_allclose(record.times.starts, 1950 - np.array([800, 400, 150]))
    assert_allclose(record.times.ends, 1950 - np.array([400, 150, 50]))


def test_a_width_is_centred_on_each_sample():
    times = UnevenTimes.of(CORE, "age", "10y", "raise")
    assert_allclose([times.starts, times.ends], [[1345, 1745, 1845], [1355, 1755, 1855]])


@pytest.mark.parametrize("samples", [None, "means", "bounds"])
def test_bounds_in_the_data_are_used(samples):
    da = CORE.assign_coords(
        age_lower=("age", [0.09, 0.2, 0.5]), age_upper=("age", [0.11, 0.3, 0.7])
    )
    times = UnevenTimes.of(da, "age", samples, "raise")
    assert times.samples == "bounds"
    assert_allclose([times.starts, times.ends], [[1250, 1650, 1840], [1450, 1750, 1860]])
    with pytest.raises(XdmaError, match="do not enclose"):
        UnevenTimes.of(da.assign_coords(age_upper=da.age_lower / 2), "age", samples, "raise")


def test_calendar_years_and_dates_serve_too():
    years = xr.DataArray(np.zeros(3), {"year": [1935.0, 10.5, -90.0]})
    assert_allclose(
        UnevenTimes.of(years, "year", "1y", "raise").years, [-90, 10.5, 1935], atol=0.01
    )
    dates = xr.DataArray(np.zeros(3), {"time": pd.to_datetime(["2000", "2001", "2004"])})
    assert_allclose(UnevenTimes.of(dates, "time", "means", "raise").widths, [1, 2, 3], atol=0.01)


@pytest.mark.parametrize("samples", [None, "bounds", "points", 5, "0y"])
def test_the_error_says_how_to_choose(samples):
    with pytest.raises(XdmaError, match=r"samples='means' if.*touch.*thin.*samples='1y'"):
        UnevenTimes.of(CORE, "age", samples, "raise")


def test_faults_of_the_times_are_named():
    repeated = xr.DataArray(np.zeros(4), {"year": [1935, 1932, 1932, 1920]})
    with pytest.raises(XdmaError, match=r"repeat \(1932-01-01\).*duplicates='first'"):
        UnevenTimes.of(repeated, "year", "means", "raise")
    assert UnevenTimes.of(repeated, "year", "1y", "first").source_positions.tolist() == [3, 1, 0]
    with pytest.raises(XdmaError, match="neither dates nor ages"):
        UnevenTimes.of(CORE.drop_vars("age"), "age", "means", "raise")

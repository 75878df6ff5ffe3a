import warnings

import numpy as np
import pytest
import xarray as xr

import xdma
from tests import reference


def record(calendar, freq, years):
    time = xr.date_range("1896", str(1896 + years), freq=freq, calendar=calendar, inclusive="left")
    return xr.DataArray(np.random.default_rng(2).standard_normal(len(time)), {"time": time})


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day", "julian"])
@pytest.mark.parametrize("freq", ["MS", "D", "6h"])
def test_anomalies_are_departures_from_the_mean_of_the_same_date(calendar, freq):
    data = record(calendar, freq, years=9)
    expected = reference.anomalies(data, data.time.dt.strftime("%m-%d %H"))
    np.testing.assert_allclose(data.dma.anomalies(), expected, atol=1e-12)


def test_anomalies_come_back_on_the_labels_of_the_input():
    data = record("standard", "MS", years=5).expand_dims(x=[1, 2], axis=1).rename("v")
    shuffled = data.isel(time=np.random.default_rng(0).permutation(60)[:-1]).chunk(time=7)
    with pytest.warns(xdma.XdmaWarning, match="absent"):
        found = shuffled.dma.anomalies()
    gappy = shuffled.reindex_like(data).compute()
    columns = [reference.anomalies(column, data.time.dt.month) for column in gappy.T]
    xr.testing.assert_allclose(
        found, gappy.copy(data=np.transpose(columns)).sel(time=shuffled.time)
    )


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (record("noleap", "MS", years=2)[:-1], "fewer than two full cycles"),
        (record("noleap", "YS", years=30), "yearly"),
        (xr.DataArray(np.zeros(100), dims="time"), "no dates"),
    ],
)
def test_a_record_without_a_cycle_to_estimate_says_so(data, message):
    with pytest.raises(xdma.XdmaError, match=message):
        data.dma.anomalies()


@pytest.mark.parametrize("share", [0, 0.03, 0.2, 0.7])
def test_the_warning_counts_the_values_that_are_dropped(share):
    rng = np.random.default_rng(4)
    data = record("standard", "MS", years=3) * xr.DataArray(np.arange(1, 41), dims="cell")
    data = data.where(rng.random(data.shape) >= share)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        dropped = (data.count() - data.dma.anomalies().count()).item()
    told = [f"drops {dropped:,} of {data.count().item():,} " in str(one.message) for one in caught]
    assert told == [True] * (dropped > 0)


def test_a_grid_gives_what_each_series_does_alone():
    data = record("standard", "D", years=9) * xr.DataArray(np.arange(1, 31), dims="cell") + 280
    data[5, 3], data[100:500, 7] = np.inf, np.nan
    found = data.dma.anomalies()
    for cell in (0, 3, 7, 29):
        np.testing.assert_allclose(found[:, cell], data[:, cell].dma.anomalies(), atol=1e-11)

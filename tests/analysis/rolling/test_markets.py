import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xdma
from xdma.errors import OptionError
from xdma.stats.flags import Flag


def prices_at(times, volatility=1.0, seed=1):
    returns = volatility * np.random.default_rng(seed).standard_normal(len(times)) / 100
    return pd.Series(50 * np.exp(returns.cumsum()), times, name="close")


def bars(days, per_day):
    opens = pd.bdate_range("2024-01-02", periods=days) + pd.Timedelta("9h31min")
    return pd.DatetimeIndex(
        (opens.to_numpy()[:, None] + np.arange(per_day) * np.timedelta64(1, "m")).ravel()
    )


DAYS = pd.bdate_range("2015", "2020-04-17").drop(pd.to_datetime(["2018-03-30", "2019-12-31"]))
CLOSE = prices_at(DAYS, np.where(DAYS < "2020-03", 1, 5))


def test_windows_after_a_late_listing_are_flagged_or_left_out():
    late = CLOSE.where(DAYS >= DAYS[600])
    result = xdma.rolling(late, 200, step=3, kind="price")
    count = result.sample_count
    assert_array_equal(result.flag & Flag.PARTIAL_PERIOD > 0, (count > 0) & (count < 100))
    strict = xdma.rolling(late, 200, step=3, kind="price", min_periods=180)
    assert_allclose(strict.alpha, result.alpha.where(count >= 180))
    assert_array_equal(strict.flag & Flag.TOO_SHORT > 0, (count > 0) & (count < 180))
    assert_array_equal(strict.dma.fit(fit_range=(11, 41)).alpha.notnull(), count >= 180)


@pytest.mark.parametrize(("step", "period"), [("month", "M"), ("quarter", "Q"), ("year", "Y")])
@pytest.mark.parametrize("window", [100, 700])
def test_windows_end_on_the_last_trading_day_of_each_finished_period(step, period, window):
    result = xdma.rolling(CLOSE, window, step=f"{step}_end", kind="price")
    last_days = DAYS.to_series().groupby(DAYS.to_period(period)).max()[:-1]
    assert_array_equal(result.time, last_days[last_days >= DAYS[window - 1]])
    daily = xdma.rolling(CLOSE, window, kind="price")
    xr.testing.assert_allclose(result, daily.sel(time=result.time))


def test_durations_on_bars_count_trading_time():
    close = prices_at(bars(6, 390))
    for window in ("390min", "1d"):
        result = xdma.rolling(close, window, step="1d", kind="price")
        assert result.attrs["window"] == 390
        assert_array_equal(result.time, close.index[389::390])


@pytest.mark.parametrize(
    ("window", "options", "message"),
    [
        (100, {"min_periods": 101}, "min_periods=101.*100"),
        (100, {"min_periods": 0.9}, "whole number"),
        (100, {"step": "week_end"}, "'month_end'"),
        (len(DAYS) - 5, {"step": "year_end"}, "No window.*year end"),
    ],
)
def test_wrong_options_are_refused(window, options, message):
    with pytest.raises(OptionError, match=message):
        xdma.rolling(CLOSE, window, kind="price", **options)

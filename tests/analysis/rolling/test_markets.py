import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import xdma
from tests.plain import PLAIN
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
    late = CLOSE.where(DAYS[600] <= DAYS)
    result = xdma.rolling(late, 200, step=3, kind="price", min_periods=0)
    count = result.sample_count
    assert_array_equal(result.flag & Flag.PARTIAL_PERIOD > 0, (count > 0) & (count < 100))
    strict = xdma.rolling(late, 200, step=3, kind="price", min_periods=180)
    assert_allclose(strict.alpha, result.alpha.where(count >= 180))
    assert_array_equal(strict.flag & Flag.TOO_SHORT > 0, (count > 0) & (count < 180))
    assert_array_equal(strict.dma.fit(fit_range=(11, 41)).alpha.notnull(), count >= 180)
    bare = xdma.rolling(late, 200, step=3, kind="price")
    assert_allclose(bare.alpha, strict.alpha)
    assert_array_equal(bare.flag & Flag.PARTIAL_PERIOD > 0, (count > 0) & (count < 180))


@pytest.mark.parametrize(("step", "period"), [("month", "M"), ("quarter", "Q"), ("year", "Y")])
@pytest.mark.parametrize("window", [100, 700])
def test_windows_end_on_the_last_trading_day_of_each_finished_period(step, period, window):
    result = xdma.rolling(CLOSE, window, step=f"{step}_end", kind="price")
    last_days = DAYS.to_series().groupby(DAYS.to_period(period)).max()[:-1]
    assert_array_equal(result.time, last_days[last_days >= DAYS[window - 1]])
    daily = xdma.rolling(CLOSE, window, kind="price")
    xr.testing.assert_allclose(result, daily.sel(time=result.time))


@pytest.mark.parametrize(("window", "step"), [("2y", "1mo"), (300, "1y"), ("1y", 50)])
def test_later_data_do_not_change_what_a_duration_comes_to(window, step):
    close = CLOSE.drop(DAYS[900::6])  # The market later closes more often.
    early, whole = (
        xdma.rolling(prices, window, step=step, fit_range=("1mo", None), kind="price")
        for prices in (close[:800], close)
    )
    assert early.attrs["fit_range"] == whole.attrs["fit_range"]
    xr.testing.assert_allclose(early.alpha, whole.alpha[: early.sizes["time"]])


def test_a_duration_on_trading_days_is_what_the_first_window_holds():
    result = xdma.rolling(CLOSE, "2y", step=500, kind="price")
    assert result.attrs["window"] == (DAYS < "2017").sum()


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


def assert_each_is_its_window(result, series, **options):
    for end in result.time.values:
        alone = xdma.fluctuation(series[:end].iloc[-result.attrs["window"] :], **options)
        for name, found in result.sel(time=end).items():
            assert_allclose(found, alone[name], rtol=1e-8, err_msg=name)


def test_a_crash_is_flagged_and_standardizing_cures_it():
    sizes = np.log(CLOSE).diff().abs().fillna(0)[-502:]
    signs = np.random.default_rng(2).choice([-1, 1], (502, 300))
    prices = pd.DataFrame(np.exp((sizes.to_numpy()[:, None] * signs).cumsum(0)), sizes.index)
    plain = xdma.rolling(prices, 500, **PLAIN | {"kind": "price"})
    assert plain.alpha.mean() < 0.3
    assert (plain.flag & Flag.UNEVEN_VARIANCE).all()
    for standardize in ("auto", "local"):
        cured = xdma.rolling(prices, 500, kind="price", standardize=standardize)
        assert abs(cured.alpha.mean() - 0.5) < 0.03
        assert ((cured.alpha_low < 0.5) & (cured.alpha_high > 0.5)).mean() > 0.91


@pytest.mark.parametrize("standardize", [None, "local"])
@pytest.mark.parametrize("step", [1, 21, "month_end"])
@pytest.mark.parametrize("last", ["2018-03-29", "2020-02-28", "2020-03-11"])
def test_cutting_off_the_future_changes_nothing(standardize, step, last):
    options = {"window": 600, "step": step, "kind": "price", "standardize": standardize}
    whole, cut = (xdma.rolling(one, **options) for one in (CLOSE, CLOSE[:last]))
    for name, found in cut.items():
        assert_allclose(found, whole[name].sel(time=cut.time), rtol=1e-9, err_msg=name)


def test_a_window_is_standardized_by_its_own_values():
    options = {"kind": "price", "standardize": "local", "confidence": 0.8}
    result = xdma.rolling(CLOSE, 300, step=215, **options)
    assert result.sigma.units == "1"
    assert_each_is_its_window(result, CLOSE, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"overnight": False},
        {"deseasonalize": "day"},
        {"standardize": "seasonal", "overnight": False},
    ],
    ids=str,
)
def test_a_window_has_its_own_nights_and_daily_cycle(options):
    close = prices_at(bars(30, 40), np.tile([8, *np.linspace(3, 1, 39)], 30))
    result = xdma.rolling(close, "10d", step=100, kind="price", **options)
    assert_each_is_its_window(result, close, kind="price", **options)


def test_a_window_under_two_days_has_no_daily_cycle():
    with pytest.raises(OptionError, match="less than two days"):
        xdma.rolling(prices_at(bars(30, 40)), "1d", kind="price", deseasonalize="day")


def test_durations_allow_for_the_gaps_of_each_window():
    close = CLOSE[:500].where((np.arange(500) % 2 == 0) | (np.arange(500) < 250))
    close.iloc[300:330] = np.nan
    options = {"kind": "price", "fit_range": ("14d", "90d")}
    result = xdma.rolling(close, 200, step=5, min_periods=0, **options)
    assert result.sample_spacing[0] == 1 < 1.9 < result.sample_spacing[-1]
    assert result.fit_high[-1] < 0.6 * result.fit_high[0]


def test_a_persistent_series_is_warned_of():
    with pytest.warns(xdma.XdmaWarning, match="too persistent"):
        xdma.rolling(xdma.synthetic.fgn(2000, 0.9, seed=1), 500, step=100, standardize="local")


def test_a_zero_is_named_by_its_ticker_and_date():
    prices = pd.DataFrame({"A": CLOSE, "B": CLOSE.mask(DAYS == "2016-05-04", 0)})
    with pytest.raises(xdma.XdmaError, match="'B' at 2016-05-04"):
        xdma.rolling(prices, 100, kind="price")

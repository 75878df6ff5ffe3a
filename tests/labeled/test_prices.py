import numpy as np
import pandas as pd
import pytest

import xdma
from xdma.labeled.inputs.arrays import as_data_array
from xdma.labeled.inputs.prices import check_prices


@pytest.fixture
def prices():
    returns = np.random.default_rng(1).standard_t(4, (400, 3)) / 150
    days = pd.bdate_range("2020", periods=400)
    columns = pd.Index(["AAA", "BBB", "CCC"], name="ticker")
    return pd.DataFrame(50 * np.exp(returns.cumsum(0)), days, columns)


def check(prices):
    check_prices(as_data_array(prices), "time")


def test_a_zero_is_named_by_its_ticker_and_date(prices):
    prices.loc["2020-03-16", "BBB"] = 0
    with pytest.raises(xdma.XdmaError, match="price 0 of ticker 'BBB' at 2020-03-16 is"):
        check(prices)
    with pytest.raises(xdma.XdmaError, match="of 'BBB' at 2020-03-16"):
        check(prices.BBB)
    with pytest.raises(xdma.XdmaError, match="of the series at position 53"):
        check(prices.BBB.to_numpy())


@pytest.mark.parametrize("ratio", [1.5, 2, 7, 20, 1 / 10])
@pytest.mark.parametrize("day", [1, 200, 399])
def test_a_jump_that_lasts_is_one_return_among_many(prices, ratio, day):
    prices.iloc[199, 2] = np.nan
    before = xdma.fluctuation(prices, kind="price")
    prices.iloc[day:, 2] /= ratio
    after = xdma.fluctuation(prices, kind="price")
    assert before.alpha_low[2] < after.alpha[2] < before.alpha_high[2]


@pytest.mark.parametrize(("ratio", "size"), [(100, "100 times too large"), (0.1, "too small")])
@pytest.mark.parametrize("day", [1, 200, 398])
def test_a_spike_is_named_by_its_ticker_and_date(prices, ratio, size, day):
    prices.iloc[day, 2] = ratio * prices.iloc[day - 1, 2]
    cause = f"'CCC' at {prices.index[day].date()} seems .*{size}"
    with pytest.raises(xdma.XdmaError, match=cause):
        xdma.fluctuation(prices.CCC, kind="price")
    with pytest.warns(xdma.XdmaWarning, match=cause):
        result = xdma.fluctuation(prices, kind="price")
    assert result.alpha.isnull().values.tolist() == [False, False, True]
    assert result.flag[2] == xdma.Flag.PRICE_SPIKE


def test_crashes_small_ticks_and_wild_prices_are_no_spikes(prices):
    prices.iloc[100:, 0] *= 0.6
    prices.iloc[100, 1] *= 1.3
    prices["CCC"] = np.exp(np.random.default_rng(2).normal(0, 0.4, 400).cumsum())
    assert xdma.fluctuation(prices, kind="price").alpha.notnull().all()


def test_thirty_years_of_adjusted_prices_pass_with_their_crashes(real_data):
    stocks = pd.read_csv(
        real_data / "finance" / "stocks_1989-2023.csv", index_col=0, parse_dates=True
    )
    assert xdma.fluctuation(stocks, kind="price").alpha.notnull().all()

import numpy as np
import pandas as pd
import pytest

import xdma
from xdma.labeled.inputs import as_data_array
from xdma.labeled.prices import check_prices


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
def test_a_split_is_named_by_its_ticker_and_date(prices, ratio, day):
    prices.iloc[day:, 2] /= ratio
    prices.iloc[199, 2] = np.nan
    way = "falls" if ratio > 1 else "rises"
    with pytest.warns(xdma.XdmaWarning, match=f"split.*'CCC' at {prices.index[day].date()} {way}"):
        check(prices)


def test_crashes_wrong_ticks_and_wild_prices_are_no_splits(prices):
    prices.iloc[100:, 0] *= 0.6
    prices.iloc[100, 1] *= 2
    prices["CCC"] = np.exp(np.random.default_rng(2).normal(0, 0.4, 400).cumsum())
    check(prices)


def test_thirty_years_of_adjusted_prices_have_two_such_jumps(real_data):
    stocks = pd.read_csv(real_data / "finance" / "stocks_1989-2023.csv", index_col=0)
    with pytest.warns(xdma.XdmaWarning, match=r"'AAPL' at '2000-09-29'[^;]*; series 'RRC'[^;]*$"):
        check(stocks.rename_axis(None))

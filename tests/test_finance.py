"""The claims about markets, on real prices."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xdma
from tests.plain import PLAIN
from xdma.stats.flags import Flag


def read_close(path):
    return pd.read_csv(path, index_col="Date", parse_dates=True)["Close"].rename_axis("time")


@pytest.fixture(scope="module")
def sp500(real_data):
    return read_close(real_data / "csv" / "yahoo_GSPC_1927-2023.csv")


def test_returns_have_no_memory_and_their_sizes_have_much(sp500):
    returns = xdma.fluctuation(sp500, **PLAIN | {"kind": "price", "fit_range": (11, 501)})
    bare = xdma.fluctuation(sp500, kind="price", fit_range=(11, 501))
    assert bare.alpha_low < 0.5 < bare.alpha_high
    sizes = xdma.fluctuation(np.log(sp500).diff().abs(), fit_range=(11, 501))
    assert returns.alpha == pytest.approx(0.505, abs=0.015)
    assert sizes.alpha == pytest.approx(0.785, abs=0.03)


def test_sign_flips_spread_about_twice_as_wide_as_shuffles(sp500):
    options = PLAIN | {"kind": "price", "fit_range": (11, 501), "seed": 1}
    flipped, shuffled = (
        xdma.fluctuation(sp500, null=null, **options) for null in ("signflip", "shuffle")
    )
    widths = [result.null_high - result.null_low for result in (flipped, shuffled)]
    assert 1.5 < widths[0] / widths[1] < 2.6
    assert flipped.null_p_value > 0.05


def test_rolling_values_around_the_crash_of_1987_are_those_of_their_windows(sp500):
    result = xdma.rolling(sp500, 500, kind="price")
    for day in ["1987-10-16", "1987-10-19", "1989-10-06", "1989-10-11", "2023-06-01"]:
        alone = xdma.fluctuation(sp500[:day].iloc[-500:], kind="price")
        xr.testing.assert_allclose(
            result.sel(time=day, drop=True).drop_vars("scale_days"),
            alone.drop_vars(["scale_days", "alpha_ar1", "lag1_correlation"]),
            rtol=0,
            atol=1e-9,
        )


def test_a_portfolio_whose_assets_start_and_trade_on_different_days(sp500, real_data):
    nikkei = read_close(real_data / "csv" / "yahoo_N225_1990-2001.csv").dropna()
    assets = {"sp500": sp500["1985":"2003"], "nikkei": nikkei}
    portfolio = pd.DataFrame(assets)
    options = {"kind": "price", "fit_range": (11, 501), "scales": [11, 51, 251, 501]}
    whole, bare = (xdma.fluctuation(portfolio, **off | options) for off in (PLAIN, {}))
    for name, prices in assets.items():
        alone = xdma.fluctuation(prices, **PLAIN | options)
        assert whole.alpha.sel(series=name) == pytest.approx(float(alone.alpha), abs=1e-10)
        assert whole.sample_count.sel(series=name) == len(prices)
        # The local scale also fades over the days on which only the other market is open.
        evened = float(xdma.fluctuation(prices, **options).alpha)
        assert bare.alpha.sel(series=name) == pytest.approx(evened, abs=1e-3)

    through_time = xdma.rolling(portfolio, 500, kind="price").sel(series="nikkei")
    assert (through_time.flag.sel(time=slice("1989")) == Flag.NO_DATA).all()
    assert through_time.alpha.sel(time=slice("1990", "1991-08")).isnull().all()
    assert through_time.alpha.sel(time=slice("1991-10", "2001-06")).notnull().all()
    alone = xdma.fluctuation(portfolio["nikkei"][:"1995-06-01"].iloc[-500:], kind="price")
    assert through_time.alpha.sel(time="1995-06-01") == pytest.approx(float(alone.alpha), abs=1e-10)

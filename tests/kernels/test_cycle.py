import numpy as np
import pandas as pd
import pytest

from xdma.synthetic import fgn


@pytest.mark.parametrize(
    ("year", "years", "period"),
    [(4, 50, 4), (12, 30, 12), (12, 30, 6), (365, 2, 365), (365, 9.5, 365), (1440, 3, 4)],
)
def test_a_cycle_is_found_until_it_is_removed(year, years, period, measure, rng):
    time = np.arange(int(year * years)) + year // 3
    values = rng.normal(size=(20, len(time))) + 3 * np.sin(2 * np.pi * time / period + 1)
    values[10:, len(time) // 2 : len(time) * 2 // 3] = np.nan
    assert measure(values, phases=time % year).seasonal_cycle.all()
    assert not measure(values, phases=time % year, deseasonalize=True).seasonal_cycle.any()
    assert not measure(values).seasonal_cycle.any()


def test_a_cycle_in_the_returns_of_trading_days(measure, rng):
    days = pd.bdate_range("2001-03-01", "2020-12-31").day_of_year.to_numpy() - 1
    returns = rng.normal(size=len(days)) + np.outer([0, 0.5], np.cos(2 * np.pi * days / 365))
    found = measure(np.exp(returns.cumsum(-1) / 100), kind="price", phases=days)
    assert found.seasonal_cycle.tolist() == [False, True]


@pytest.mark.parametrize(("year", "years"), [(12, 5), (12, 57), (365, 4)])
def test_memory_and_trends_are_no_cycle(year, years, measure):
    time = np.arange(year * years)
    noise = fgn(len(time), np.linspace(0.3, 0.9, 600), seed=1)
    noise[::3] += 100 * time / len(time)
    assert measure(noise, phases=time % year).seasonal_cycle.mean() < 0.004

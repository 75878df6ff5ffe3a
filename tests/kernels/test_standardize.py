import numpy as np
import pytest

from tests import reference
from xdma.errors import OptionError
from xdma.kernels.contract import Preparation
from xdma.kernels.prepare import prepared_noise, raw_noise
from xdma.kernels.standardize import HALF_LIFE, by_local_scale

PHASES = np.arange(600) % 12


@pytest.mark.parametrize("length", [1, 7, 1000, 2300])
def test_the_local_scale_is_its_definition(rng, length):
    noise = 3 + rng.standard_t(3, (3, length)) * np.exp(np.sin(np.arange(length) / 50))
    noise[1, 2::5] = np.nan
    time = np.arange(length)
    for row, found in zip(noise, by_local_scale(noise), strict=True):
        centered = row - np.nanmean(row)
        weights = 0.5 ** (np.abs(time[:, None] - time) / HALF_LIFE) * ~np.isnan(row)
        scale = weights @ np.nan_to_num(np.abs(centered)) / weights.sum(axis=1)
        np.testing.assert_allclose(found, centered / np.where(scale > 0, scale, 1), rtol=1e-9)


def test_a_price_that_stands_still_does_not_become_a_run_of_large_steps(rng):
    returns = rng.normal(0.03, 1, (1, 6000))
    returns[:, 2000:4500] = 0.0
    assert np.abs(by_local_scale(returns)[0, 2000:4500]).max() < 0.2


def test_seasonal_gives_each_phase_unit_variance_and_leaves_a_dry_one_out(rng):
    noise = reference.without_parabolas(rng.normal(size=600), 12)
    values = noise[None] * PHASES + 0.1 * PHASES + 0.3
    preparation = Preparation(deseasonalize=True, phases=PHASES, standardize="seasonal")
    by_phase = prepared_noise(values, preparation).reshape(-1, 12)
    assert np.isnan(by_phase[:, 0]).all()
    np.testing.assert_allclose(by_phase[:, 1:].mean(axis=0), 0, atol=1e-12)
    np.testing.assert_allclose(by_phase[:, 1:].std(axis=0), 1)


def test_seasonal_needs_the_mean_cycle_removed():
    with pytest.raises(OptionError, match="divides anomalies, so it needs"):
        Preparation(phases=PHASES, standardize="seasonal")


@pytest.mark.parametrize("standardize", ["local", "seasonal"])
@pytest.mark.parametrize("gaps", ["stitch", "pairwise"])
def test_sigma_is_that_of_the_standardized_noise_in_any_unit(measure, rng, standardize, gaps):
    values = rng.normal(size=(2, 600)) * (1 + PHASES)
    values[1, 50:60] = np.nan
    options = {"deseasonalize": True, "phases": PHASES, "standardize": standardize}
    expected = measure(prepared_noise(values, Preparation(**options)), gaps=gaps).sigma
    for unit in (1, 1e-200, 1e200):
        np.testing.assert_allclose(measure(unit * values, gaps=gaps, **options).sigma, expected)


def test_the_engines_standardize_prices_alike(measure, rng):
    prices = np.exp(rng.normal(0.001, 0.01, (3, 3000)).cumsum(axis=1))
    prices[1, 500:2800], prices[2, :700], prices[2, ::9] = prices[1, 500], np.nan, np.nan
    steps = prepared_noise(prices, Preparation("price", standardize="local"))
    found = measure(prices, kind="price", standardize="local")
    for sigma, row in zip(found.sigma, steps, strict=True):
        walk = np.append(0, row[~np.isnan(row)]).cumsum()
        np.testing.assert_allclose(sigma, measure(walk, kind="walk").sigma[0])


@pytest.mark.parametrize("standardize", ["local", "seasonal"])
def test_rounding_is_not_blown_up_to_a_signal(measure, standardize):
    cycle = 280 + np.sin(2 * np.pi * np.arange(600) / 12)
    found = measure(cycle, deseasonalize=True, phases=PHASES, standardize=standardize)
    assert found.constant.all()
    assert (found.sigma == 0).all()


def test_a_return_over_missing_prices_is_left_out_if_it_spans_a_night():
    prices = np.exp([[0, 1, 3, np.nan, 10, 14, 20, np.nan, 25]])
    returns = raw_noise(prices, Preparation("price", sessions=np.arange(9) // 3))
    np.testing.assert_allclose(returns, [[np.nan, 1, 2, np.nan, np.nan, 4, np.nan, np.nan, 5]])


def test_sigma_without_overnight_returns_is_that_of_the_others(measure, rng):
    returns = rng.normal(size=600) * np.where(PHASES == 0, 1, 0.01)
    found = measure(np.exp(returns.cumsum()), kind="price", sessions=np.arange(600) // 12)
    expected = measure(np.append(0, returns[PHASES > 0]).cumsum(), kind="walk")
    np.testing.assert_allclose(found.sigma, expected.sigma)
    assert found.sample_count == 551
    assert found.gap_count == 0

import numpy as np
import pytest
from scipy.signal import lfilter

from xdma.kernels.contract import Detrending, Preparation
from xdma.kernels.engines import load_engine
from xdma.synthetic import fgn

SCALES = np.array([11])


def diagnose(engine, values, order=2, **preparation):
    return engine.diagnose(values, SCALES, Detrending(order=order), Preparation(**preparation))[1]


@pytest.mark.parametrize("length", [12, 17, 130, 131, 684])
def test_lag1_correlation_is_that_of_the_detrended_steps(engine, rng, length):
    values = lfilter([1], [1, -0.6], rng.normal(size=(3, length))) + 0.01 * np.arange(length) + 300
    values[2, 3::7] = np.nan
    for row, found in zip(values, diagnose(engine, values).lag1_correlation, strict=True):
        steps = row[~np.isnan(row)][1:]
        time = np.arange(len(steps))
        left = steps - np.polynomial.Polynomial.fit(time, steps, 2)(time)
        assert found == pytest.approx(left[1:] @ left[:-1] / (left @ left), abs=1e-9)


def test_order_zero_leaves_the_trend_in(rng):
    values = rng.normal(size=(1, 500)) + np.arange(500) / 100
    left = values[0, 1:] - values[0, 1:].mean()
    found = diagnose(load_engine("numpy"), values, order=0).lag1_correlation
    assert found == pytest.approx(left[1:] @ left[:-1] / (left @ left))


def test_series_without_sigma_have_no_diagnostics(engine, rng):
    values = np.array([np.ones(200), np.full(200, np.nan), 1.0 + np.arange(200), rng.random(200)])
    values[3, 5], values[3, 150:] = np.nan, 50 * values[3, 150:]
    found = diagnose(engine, values, gaps="propagate")
    assert np.isnan(found.lag1_correlation).all()
    assert not found.uneven_variance.any()


@pytest.mark.parametrize("unit", [1, 1e-150, 1e150])
def test_a_burst_is_uneven_and_heavy_tails_are_not(engine, rng, unit):
    burst = rng.normal(size=(200, 500)) * np.where(np.arange(500) < 450, 1, 4)
    assert diagnose(engine, unit * burst).uneven_variance.mean() > 0.97
    assert diagnose(engine, unit * rng.standard_t(4, (200, 500))).uneven_variance.mean() < 0.05
    assert not diagnose(engine, unit * rng.normal(size=(200, 500))).uneven_variance.any()


@pytest.mark.parametrize("deseasonalize", [False, True])
def test_a_seasonal_variance_counts_only_where_there_is_memory(engine, rng, deseasonalize):
    phases = np.arange(1200) % 12
    spread = np.exp(np.cos(2 * np.pi * phases / 12))
    persistent = np.asarray(fgn(1200, [0.9] * 40, seed=1))

    def share(values):
        found = diagnose(engine, values, phases=phases, deseasonalize=deseasonalize)
        return found.uneven_variance.mean()

    assert share(spread * persistent) > 0.9
    assert share(persistent) == 0
    assert share(persistent + 5 * spread) == 0
    assert share(spread * rng.normal(size=(40, 1200))) == 0


def test_they_need_no_scales(engine, rng):
    values = rng.normal(size=(5, 300)) * np.linspace(1, np.arange(1, 40, 8), 300).T
    values[0, 20:30] = np.nan
    without = engine.diagnose(values, SCALES[:0], Detrending(), Preparation(gaps="pairwise"))[1]
    np.testing.assert_array_equal(without, diagnose(engine, values))

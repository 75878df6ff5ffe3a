"""The call without options gives the true answer where the plain method would not."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

import xdma
from tests.plain import PLAIN, plain
from tests.records import dated, prices, wave, with_burst, with_gaps
from xdma.stats.flags import Flag, Treatment
from xdma.synthetic import fgn


def undated(values):
    return xr.DataArray(values, dims=["series", "time"])


noise = partial(fgn, size=200, seed=1)
# The true exponent, the record, and the options that it needs.
CASES = {
    "monthly cycle": (0.7, lambda: dated(noise(684, 0.7) + 5 * wave(684)), {}),
    "cycle in days": (0.7, lambda: dated(noise(7305, 0.7) + 5 * wave(7305, 365.25), "D"), {}),
    "under two years": (0.7, lambda: dated(noise(700, 0.7) + 9 * wave(700, 365.25), "D"), {}),
    "cycle in hours": (0.7, lambda: dated(noise(2400, 0.7) + 5 * wave(2400, 24), "h"), {}),
    "steep trend": (0.7, lambda: dated(noise(684, 0.7) + 5 * wave(684) + np.arange(684) / 4), {}),
    "seasonal variance": (0.9, lambda: dated(noise(720, 0.9) * np.exp(1.5 * wave(720))), {}),
    "weather": (0.65, lambda: dated(lfilter([1], [1, -0.7], noise(10957, 0.65)), "D"), {}),
    "short record": (0.5, lambda: undated(fgn(60, 0.5, size=1000, seed=1)), {}),
    "crash in prices": (0.5, lambda: prices(with_burst(noise(500, 0.5))), {"kind": "price"}),
    "crash in returns": (0.5, lambda: undated(with_burst(noise(500, 0.5))), {}),
    "scattered gaps": (0.3, lambda: undated(with_gaps(noise(2000, 0.3), 0.2)), {}),
}


def coverage(result, truth):
    return float(((result.alpha_low <= truth) & (truth <= result.alpha_high)).mean())


@pytest.mark.parametrize("case", CASES)
def test_the_exponent_is_right_where_the_plain_slope_is_not(case):
    truth, make, options = CASES[case]
    data = make()
    result = xdma.fluctuation(data, **options)
    assert result.alpha.mean() == pytest.approx(truth, abs=0.04)
    assert coverage(result, truth) >= (0.85 if "gaps" in case else 0.9)
    assert abs(xdma.fluctuation(data, **PLAIN | options).alpha.mean() - truth) > 0.05


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.7, 0.9])
@pytest.mark.parametrize("label", [undated, dated])
def test_plain_noise_comes_to_no_harm(hurst, label):
    result = xdma.fluctuation(label(fgn(684, hurst, size=1000, seed=2)))
    assert 0.93 <= coverage(result, hurst) <= 0.97
    assert (result.treatment > Treatment.CYCLE_REMOVED).mean() < 0.01


def test_blocks_of_gaps_are_stitched():
    values = noise(2000, 0.3)
    values[:, np.arange(2000) % 500 >= 400] = np.nan
    assert not xdma.fluctuation(undated(values)).treatment.any()


def test_the_sizes_of_returns_keep_their_volatility():
    assert not xdma.fluctuation(undated(abs(with_burst(noise(500, 0.5))))).treatment.any()


def test_a_trend_is_not_scaled_with_the_seasons_and_the_noise_is():
    even, time = noise(720, 0.9), np.linspace(0, 1, 720)
    uneven = dated(even * np.exp(1.5 * wave(720)))
    result, expected = xdma.fluctuation(uneven), float(xdma.fluctuation(dated(even)).alpha.mean())
    assert_allclose(xdma.fluctuation(uneven + 500 * time**2).sigma, result.sigma, rtol=1e-6)
    assert result.alpha.mean() == pytest.approx(expected, abs=0.01)


INDEX = dated(fgn(480, 0.6, seed=7) + 2 * wave(480), name="index")
ANALYSES = {
    "fluctuation": (xdma.fluctuation, {}),
    "rolling": (xdma.rolling, {"window": 240, "step": 120}),
    "cross": (xdma.cross, {"other": INDEX}),
    "multifractal": (xdma.multifractal, {}),
    "long_memory": (xdma.long_memory, {"noise": "fgn"}),
    "trend": (xdma.trend, {}),
    "trend_change": (xdma.trend_change, {"at": "1990"}),
    "regress": (xdma.regress, {"on": INDEX}),
}


@pytest.mark.parametrize("name", ANALYSES)
def test_a_cycle_changes_no_result_lazy_or_not(name):
    analysis, options = ANALYSES[name]
    data = dated(fgn(480, 0.7, size=3, seed=1))
    cyclic, expected = data + 5 * wave(480), analysis(data, **options)
    for given in (cyclic, cyclic.chunk(series=2, time=100)):
        found = analysis(given, **options)
        xr.testing.assert_allclose(
            *(one.drop_vars("intercept", errors="ignore") for one in (found, expected))
        )
    kept = analysis(cyclic, **plain(analysis) | options)
    assert (kept.flag & Flag.SEASONAL_CYCLE).all()


def test_tests_keep_their_level_under_a_shared_cycle():
    first, second = (dated(fgn(684, 0.7, size=600, seed=seed)) for seed in (1, 2))
    first, second = first + 5 * wave(684), second + 2 * wave(684)
    result = xdma.fluctuation(first)
    for test in (
        xdma.cross(first[:200], second[:200], scales=[11, 21, 45]),
        xdma.crossover(result),
        xdma.compare(result, xdma.fluctuation(second)),
    ):
        assert (test.p_value < 0.05).mean() <= 0.07


def test_crossover_keeps_its_level_under_volatility():
    result = xdma.fluctuation(prices(with_burst(fgn(1000, 0.5, size=500, seed=1))), kind="price")
    assert (xdma.crossover(result).p_value < 0.05).mean() <= 0.07


def test_only_the_default_fit_leaves_out_the_weather():
    days = dated(fgn(7305, 0.7, seed=1), "D")
    result, whole = xdma.fluctuation(days), xdma.fluctuation(days, fit_range=None)
    assert (whole.fit_low, result.dma.crossover().fit_low) == (21, 21)
    assert 183 <= result.fit_low < 220
    for found in (xdma.cross(days, days), xdma.multifractal(days), xdma.rolling(days, 7305)):
        assert (found.fit_low == result.fit_low).all()
    xr.testing.assert_allclose(result.dma.fit(), result)
    xr.testing.assert_allclose(whole.dma.fit(), whole)
    xr.testing.assert_allclose(whole.dma.fit(fit_range="auto"), result)
    assert xdma.fluctuation(days, scales=[11, 101, 1001]).fit_low == 11


def test_trading_days_have_no_annual_cycle_and_no_weather():
    result = xdma.fluctuation(dated(fgn(3000, 0.7, seed=1), "B"))
    assert (result.treatment, result.fit_low, result.attrs["deseasonalize"]) == (0, 21, 0)


def test_cross_and_multifractal_keep_the_volatility_that_they_measure():
    data = prices(with_burst(fgn(600, 0.5, size=2, seed=1)))
    for analysis in (xdma.cross, xdma.multifractal):
        xr.testing.assert_equal(
            analysis(data, kind="price"), analysis(data, kind="price", standardize=None)
        )


def test_the_plain_slope_stays_beside_the_corrected_one():
    values = fgn(60, 0.5, seed=1)
    assert xdma.fluctuation(values).alpha_ols == xdma.fluctuation(values, **PLAIN).alpha


def test_a_window_must_be_spanned_by_its_values_but_may_have_gaps():
    values = fgn(1000, 0.5, size=2, seed=1)
    values[0, :500], values[1, 1:-1:2] = np.nan, np.nan
    for data in (undated(values), undated(values).chunk(series=1)):
        result = xdma.rolling(data, 200, step=10)
        assert_array_equal(result.alpha.isel(series=0).notnull(), result.time >= 679)
        assert result.alpha.isel(series=1).notnull().all()


SHORT = {
    "26 months": (26, "MS"),
    "36 months": (36, "MS"),
    "just two years of days": (731, "D"),
    "49 hours": (49, "h"),
    "110 weeks": (110, "W"),
}


@pytest.mark.parametrize(("length", "step"), SHORT.values(), ids=SHORT)
@pytest.mark.parametrize("name", [name for name in ANALYSES if name != "trend_change"])
def test_a_short_record_keeps_every_result_that_the_plain_method_gives(name, length, step):
    data, other = (dated(one, step) for one in fgn(length, 0.6, size=2, seed=1))
    analysis, options = ANALYSES[name]
    options = {
        "rolling": {"window": length - 3, "order": 0},
        "cross": {"other": other, "order": 0},
        "regress": {"on": other.rename("index")},
        "fluctuation": {"order": 0},
        "multifractal": {"order": 0},
    }.get(name, options)
    try:
        expected = analysis(data, **plain(analysis) | options)
    except xdma.XdmaError:
        return
    found = analysis(data, **options)
    assert_array_equal(found.flag & Flag.TOO_SHORT, expected.flag & Flag.TOO_SHORT)
    assert_array_equal(found.sample_count, expected.sample_count)


def test_a_predictor_that_is_a_pure_cycle_is_fitted_in_place_of_the_cycle():
    data, cycle = dated(fgn(240, 0.6, seed=1) + 3 * wave(240)), dated(wave(240), name="sun")
    assert xdma.regress(data, on=cycle).coefficient.item() == pytest.approx(3, abs=0.3)
    assert xdma.trend(data, covariates=cycle).trend.notnull()


@pytest.mark.parametrize("days", [200, 500])
@pytest.mark.parametrize("name", ["fluctuation", "multifractal", "long_memory"])
def test_a_late_start_on_calendar_days_keeps_its_values(name, days):
    analysis, options = ANALYSES[name]
    values = fgn(1500, 0.6, size=2, seed=1)
    values[1, :-days] = np.nan
    result = analysis(dated(values, "D"), **options)
    assert result.sample_count.values.tolist() == [1500, days]
    assert not (result.flag & Flag.TOO_SHORT).any()


@pytest.mark.parametrize("name", ANALYSES)
@pytest.mark.parametrize("lazy", [False, True])
def test_no_series_and_no_values_are_no_error(name, lazy):
    analysis, options = ANALYSES[name]
    empty = dated(np.full((2, 480), np.nan), name="close")
    empty = empty.chunk() if lazy else empty
    assert (analysis(empty, **options).flag & Flag.NO_DATA).all()
    assert analysis(empty[:0], **options).compute().flag.size == 0

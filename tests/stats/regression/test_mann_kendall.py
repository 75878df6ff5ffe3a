import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from xdma.stats.regression.mann_kendall import sen_and_kendall

STEPS = np.arange(72.0)


def tied_and_gappy(seed):
    rng = np.random.default_rng(seed)
    values = np.round(rng.standard_normal((4, 72)) + rng.normal(0, 0.02, (4, 1)) * STEPS, 1)
    values[1], values[2] = values[1].round(), values[2] + 0.01 * rng.random(72)
    return np.where(rng.random(values.shape) < 0.1, np.nan, values)


@pytest.mark.parametrize("period", [1, 12])
@pytest.mark.parametrize("seed", range(3))
def test_they_equal_pymannkendall(seed, period):
    peer = pytest.importorskip("pymannkendall")
    values = tied_and_gappy(seed)
    slopes, p_values = sen_and_kendall(values, STEPS / period, np.arange(72) % period)
    for series, slope, p_value in zip(values, slopes, p_values, strict=True):
        expected = peer.original_test(series) if period == 1 else peer.seasonal_test(series, period)
        assert (slope, p_value) == pytest.approx((expected.slope, expected.p), abs=1e-12)


def test_sen_s_slope_on_uneven_times_matches_scipy():
    values, times = tied_and_gappy(0)[2], STEPS**1.5
    valid = np.isfinite(values)
    expected = stats.theilslopes(values[valid], times[valid]).slope
    assert sen_and_kendall(values[None], times)[0][0] == pytest.approx(expected)


KINDS = {
    "smooth": lambda noise, steps: noise,
    "whole numbers": lambda noise, steps: np.round(noise),
    "mostly dry": lambda noise, steps: np.maximum(noise, 0),
    "a line": lambda noise, steps: 280 - steps / 3,
    "a staircase": lambda noise, steps: steps // 2,
    "heavy tails": lambda noise, steps: noise**9,
    "one wild value": lambda noise, steps: np.where(steps == 1, 1e30, noise),
}


@settings(deadline=None, max_examples=300)
@given(
    st.integers(0, 2**32),
    st.sampled_from([2, 3, 4, 9, 40, 129, 300]),
    st.sampled_from([1, 2, 12]),
    st.sampled_from(list(KINDS)),
    st.sampled_from([0, 0.3]),
)
def test_counting_the_pairs_gives_what_listing_them_does(seed, length, period, kind, missing):
    rng, steps = np.random.default_rng(seed), np.arange(float(length))
    values = KINDS[kind](rng.standard_normal(length) + rng.normal(0, 0.01) * steps, steps)
    values[rng.random(length) < missing] = np.nan
    earlier, later = np.triu_indices(length, 1)
    slopes = ((values[later] - values[earlier]) / (later - earlier))[
        (later - earlier) % period == 0
    ]
    slopes = slopes[~np.isnan(slopes)]
    found = np.ravel(sen_and_kendall(values[None], steps, np.arange(length) % period))
    if not slopes.size:
        assert np.isnan(found).all()
        return
    variance = 0
    for phase in range(period):
        own = values[phase::period]
        ties = np.unique(own[~np.isnan(own)], return_counts=True)[1]
        whole, tied = (np.sum(g * (g - 1) * (2 * g + 5)) for g in (ties.sum(), ties))
        variance += (whole - tied) / 18
    distance = max(abs(np.sign(slopes).sum()) - 1, 0) / np.sqrt(max(variance, 1))
    assert found == pytest.approx([np.median(slopes), 2 * stats.norm.sf(distance)], 1e-12, 1e-15)


def test_a_long_record_needs_no_list_of_its_pairs():
    times = np.arange(10_000.0)
    values = 0.001 * times + np.random.default_rng(0).standard_cauchy(len(times))
    sen_and_kendall(values[None, :3000], times[:3000])  # Imports are not to be counted.
    tracemalloc.start()
    slope, _ = sen_and_kendall(values[None], times)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert slope[0] == pytest.approx(0.001, rel=0.03)
    assert peak < 50 * values.nbytes  # The pairs would take 5,000 times as much.


def test_constant_and_empty_series():
    slopes, p_values = sen_and_kendall(np.array([[3.0] * 72, [np.nan] * 72]), STEPS)
    np.testing.assert_array_equal([slopes, p_values], [[0, np.nan], [1, np.nan]])

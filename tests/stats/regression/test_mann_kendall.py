import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from xdma.stats.regression import mann_kendall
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


@given(st.integers(0, 2**32), st.sampled_from([1, 12]), st.integers(0, 3))
def test_counting_the_pairs_gives_what_listing_them_does(seed, period, row):
    arguments = tied_and_gappy(seed)[[row]], STEPS, np.arange(72) % period
    listed = sen_and_kendall(*arguments)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mann_kendall, "MAX_LISTED_PAIRS", 0)
        np.testing.assert_allclose(sen_and_kendall(*arguments), listed, atol=1e-13)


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

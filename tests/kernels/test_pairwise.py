import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_allclose

from tests import reference
from xdma.errors import OptionError
from xdma.kernels.contract import Detrending
from xdma.kernels.weights import step_weights
from xdma.synthetic import fgn


def variance_pair_by_pair(steps, scale, detrending):
    time, present = np.arange(len(steps)), ~np.isnan(steps)
    trend = np.polynomial.Legendre.fit(time[present], steps[present], detrending.blind_degree)
    left = steps - trend(time)
    filled, weights = np.nan_to_num(left), step_weights(scale, detrending)
    variance = np.mean(np.correlate(filled, weights) ** 2)
    for first, second in zip(*np.triu_indices(len(weights), 1), strict=True):
        lag = second - first
        excess = np.nanmean((left[lag:] - left[:-lag]) ** 2)
        excess -= np.mean((filled[lag:] - filled[:-lag]) ** 2)
        variance -= weights[first] * weights[second] * excess
    return variance


@pytest.mark.parametrize(("method", "order"), [("centered", 0), ("centered", 2), ("forward", 1)])
def test_against_the_sum_over_pairs(method, order, measure, rng):
    values = rng.normal(size=(2, 200)).cumsum(-1)
    values[:, 5:-5][rng.random((2, 190)) < 0.2] = nan
    values[1, :3] = values[1, -2:] = nan
    sigma = measure(values, [7, 21], order, method, gaps="pairwise").sigma
    for found, steps in zip(sigma, [values[0, 1:], values[1, 4:-2]], strict=True):
        expected = [variance_pair_by_pair(steps, n, Detrending(method, order)) for n in (7, 21)]
        assert_allclose(found**2, expected, rtol=1e-9)


def test_missing_ends_are_trimmed(measure, rng):
    values = rng.normal(size=300)
    found = measure(np.pad(values, (17, 4), constant_values=nan), gaps="pairwise")
    assert_allclose(found.sigma[0], reference.sigma(values, [11, 21]), rtol=1e-12)


def test_scattered_gaps_bias_stitching_but_not_pairs(measure, rng):
    values = fgn(1000, 0.9, size=100, seed=1)
    gappy = np.where(rng.random(values.shape) < 0.3, nan, values)
    complete = np.mean(measure(values).sigma ** 2, axis=0)
    assert_allclose(np.mean(measure(gappy, gaps="pairwise").sigma ** 2, axis=0), complete, 0.02)
    assert (np.mean(measure(gappy).sigma ** 2, axis=0) > 1.04 * complete).all()


def test_a_negative_variance_is_nan(measure, rng):
    values = np.diff(rng.normal(size=(30, 121)))
    values[:, 2:-1][rng.random((30, 117)) < 0.6] = nan
    expected = np.array([variance_pair_by_pair(series[1:], 21, Detrending()) for series in values])
    assert 0 < np.count_nonzero(expected < 0) < len(values)
    assert (np.isnan(measure(values, [21], gaps="pairwise").sigma[:, 0]) == (expected < 0)).all()


def test_a_lag_without_pairs_is_nan(measure, rng):
    summers = np.where(np.arange(1200) % 12 < 5, rng.normal(size=1200), nan)
    assert np.isnan(measure(summers, [5, 7], gaps="pairwise").sigma[0]).tolist() == [False, True]


@pytest.mark.parametrize(("method", "order"), [("dfa", 2), ("backward", 0), ("forward", 0)])
def test_methods_without_a_pairwise_form_are_refused(method, order, measure):
    with pytest.raises(OptionError, match=f"method='{method}' and order={order}.*'stitch'"):
        measure(np.ones(50), order=order, method=method, gaps="pairwise")

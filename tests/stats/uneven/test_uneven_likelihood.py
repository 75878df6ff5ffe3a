import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose

from xdma.stats.uneven.covariance import power_law_covariances
from xdma.stats.uneven.haar import Haar
from xdma.stats.uneven.intervals import MAX_MEANS, Intervals, affordable_bin_length
from xdma.stats.uneven.likelihood import HURST, ExactFit


def random_intervals(seed, kind, count=90, bin_length=None):
    generator = np.random.default_rng(seed)
    edges = np.cumsum(generator.integers(2, 12, count + 1)).astype(float)
    starts = edges[:-1]
    ends = {"touching": edges[1:], "thin": starts + 1, "overlapping": edges[1:] + 1}[kind]
    return Intervals.of((starts + ends) / 2, starts, ends, bin_length)


def summed_from_steps(intervals, hurst):
    """From the autocovariance of fGn in whole steps, which the intervals cover exactly."""
    steps = np.arange(intervals.ends.max())
    inside = (intervals.starts <= steps[:, None]) & (steps[:, None] < intervals.ends)
    weights = intervals.means(inside / (intervals.ends - intervals.starts))
    lags, power = np.abs(steps - steps[:, None]), 2 * hurst
    covariance = ((lags + 1) ** power + np.abs(lags - 1) ** power - 2 * lags**power) / 2
    return weights.T @ covariance @ weights / (1 - hurst) * intervals.span ** (2 - power)


@pytest.mark.parametrize("kind", ["touching", "thin", "overlapping"])
@pytest.mark.parametrize("bin_length", [None, 45])
@pytest.mark.parametrize("hurst", [0.15, 0.75, 1.45])
def test_the_covariance_is_that_of_means_of_fgn(kind, bin_length, hurst):
    intervals = random_intervals(int(100 * hurst), kind, bin_length=bin_length)
    differences = np.diff(np.eye(intervals.count), axis=0)
    found, expected = (
        differences @ matrix @ differences.T
        for matrix in (
            next(power_law_covariances(intervals, [hurst])),
            summed_from_steps(intervals, hurst),
        )
    )
    assert_allclose(np.linalg.eigvals(np.linalg.solve(expected, found)), 1, atol=1e-3)


def test_thin_samples_far_apart_are_not_lost_to_rounding():
    times = np.arange(60) * 1e4
    intervals = Intervals.of(times, times - 5e-4, times + 5e-4, None)
    # At H = 1.5 they are points of a random walk, whose steps are independent.
    steps = np.diff(np.diff(next(power_law_covariances(intervals, [1.5])), axis=0), axis=1)
    assert_allclose(steps / steps[0, 0], np.eye(59), atol=1e-5)


def test_the_posterior_and_the_slope_s_variance_follow_the_textbook():
    intervals = random_intervals(1, "touching", 60)
    values = np.random.default_rng(2).normal(size=60)
    values += 0.5 * values.cumsum()
    fit = ExactFit(intervals, values[None], 1, np.array([30.0]), white=False)
    (posterior,) = fit.posteriors()
    line = np.vander(intervals.times, 2)
    contrasts = np.linalg.svd(line)[0][:, 2:]
    slope = np.polyfit(intervals.times, np.eye(60), 1, w=np.sqrt(intervals.durations))[0]
    chosen, logs, variances = [31, 58, 87, 111], [], []
    for hurst in HURST[chosen]:
        covariance = summed_from_steps(intervals, hurst)
        matrix, kept = contrasts.T @ covariance @ contrasts, contrasts.T @ values
        squares = kept @ np.linalg.solve(matrix, kept)
        logs.append(-np.linalg.slogdet(matrix)[1] / 2 - 58 / 2 * np.log(squares))
        variances.append(slope @ covariance @ slope * squares / 58)
    assert_allclose(np.diff(np.log(posterior.weights[0, chosen, 0])), np.diff(logs), atol=0.01)
    found = fit.slope_variances * np.exp(posterior.log_amplitudes[0])
    assert_allclose(found[chosen, 0], variances, rtol=0.005)


def test_haar_fluctuations_have_the_expected_mean_and_spread():
    intervals = random_intervals(3, "thin")
    covariance = summed_from_steps(intervals, 0.8)
    draws = np.random.default_rng(4).multivariate_normal(np.zeros(90), covariance, 4000)
    haar = Haar(intervals, np.array([6.0, 25.0, 100.0]), 2)
    squares, (expected, freedom) = haar.mean_squares(draws), haar.expected(covariance)
    assert_allclose(squares.mean(axis=0), expected, rtol=0.04)
    assert_allclose(2 * expected**2 / squares.var(axis=0), freedom, rtol=0.15)


@pytest.mark.parametrize("seed", range(5))
def test_any_long_record_is_merged_to_an_affordable_count(seed):
    generator = np.random.default_rng(seed)
    times = np.cumsum(generator.lognormal(seed - 3, 1, 3000 * (seed + 1)))
    length = affordable_bin_length(times, None)
    assert 0.7 * MAX_MEANS < Intervals.of(times, times, times + 1, length).count <= MAX_MEANS
    assert affordable_bin_length(times, length / 10) == length
    assert affordable_bin_length(times, 3 * length) == 3 * length
    assert affordable_bin_length(times[:MAX_MEANS], None) is None


@pytest.mark.parametrize("thinning", [1, 0.5], ids=["touching", "thin"])
def test_many_samples_take_little_memory(thinning):
    edges = np.cumsum(np.random.default_rng(0).uniform(0.2, 1.8, 100_001))
    ends = edges[1:] - (1 - thinning) * np.diff(edges)
    intervals = Intervals.of(edges[:-1], edges[:-1], ends, 2500)
    tracemalloc.start()
    try:
        (matrix,) = power_law_covariances(intervals, [0.5])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 400 * len(ends)
    # At H = 0.5 the noise is white, so a mean's variance goes by the time that it covers.
    assert_allclose(matrix, np.diag(2 * intervals.span / intervals.durations), atol=1e-3)

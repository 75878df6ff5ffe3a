import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from scipy.special import logsumexp

from xdma import Flag
from xdma.analysis.long_memory import estimator
from xdma.analysis.long_memory.estimator import Estimator
from xdma.stats.noise.curve import SIZE_PRIOR, curve_gains
from xdma.stats.noise.families import Family
from xdma.synthetic import continued_fgn, fbm, fgn
from xdma.theory.autocovariance import fgn_autocovariance

LENGTH = 360
MONTHLY = Estimator(LENGTH, np.arange(LENGTH) % 12)


def through_ar1(phi, hurst=0.5, length=LENGTH, size=200):
    return lfilter([1], [1, -phi], fgn(length + 200, hurst, size=size, seed=1))[:, 200:]


def coverage(found, truth):
    return np.mean((found["hurst_low"] <= truth) & (truth <= found["hurst_high"]))


def test_ar1_is_not_called_long_memory_and_its_decay_time_is_found():
    found = MONTHLY(through_ar1(0.7))
    assert np.mean(found["p_value"] < 0.05) <= 0.03
    assert np.mean(found["ar1_p_value"] < 0.05) <= 0.1
    assert coverage(found, 0.5) >= 0.97
    is_ar1 = found["family"] == Family.AR1
    # The best jump takes a little of the slow variance, which shortens the decay in so few values.
    assert np.median(found["decay_time"][is_ar1]) == pytest.approx(-1 / np.log(0.7), rel=0.25)


@pytest.mark.parametrize("hurst", [0.26, 0.77, 1.5])
def test_the_average_covers_a_power_law(hurst):
    found = MONTHLY(continued_fgn(LENGTH, hurst, size=200, seed=2))
    assert coverage(found, hurst) >= 0.9
    assert abs(np.median(found["hurst"]) - hurst) < 0.2


def test_a_sharp_oscillation_on_short_memory_is_not_long_memory():
    drive = fgn(LENGTH + 500, 0.5, size=100, seed=3)
    sharp = lfilter([0.1], [1, -1.96 * np.cos(2 * np.pi / 17), 0.98**2], drive)[:, 500:]
    assert np.mean(MONTHLY(sharp + through_ar1(0.5, size=100))["p_value"] < 0.05) <= 0.08


def test_anti_persistence_is_not_long_memory():
    found = MONTHLY(np.diff(fgn(LENGTH + 1, 0.5, size=32, seed=11)))
    assert found["p_value"].min() > 0.5


def test_means_over_steps_of_ar1_are_ar1():
    means = through_ar1(np.exp(-1 / 32), length=4 * LENGTH).reshape(-1, LENGTH, 4).mean(axis=2)
    assert np.mean(MONTHLY(means)["ar1_p_value"] < 0.05) <= 0.08


def test_the_interval_reaches_one_half_unless_short_memory_is_ruled_out():
    found = MONTHLY(continued_fgn(LENGTH, 1.3, size=100, seed=4))
    undecided = found["p_value"] > 0.05
    assert 10 < undecided.sum() < 90
    assert (found["hurst_low"][undecided] <= 0.5).all()
    assert np.median(found["hurst_low"][~undecided]) > 0.6


def test_an_interval_at_an_end_of_the_grid_is_open():
    white = fgn(LENGTH + 1, 0.5, seed=5)
    found = MONTHLY(np.stack([np.diff(white), white[1:].cumsum().cumsum(), white[1:]]))
    assert (found["flag"] & Flag.OPEN_INTERVAL > 0).tolist() == [True, True, False]
    assert (found["hurst_low"][0], found["hurst_high"][1]) == (0, np.inf)


@pytest.mark.parametrize("is_local", [False, True])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_parabola_a_cycle_and_the_unit_change_nothing(missing, is_local):
    rng, time = np.random.default_rng(6), np.linspace(0, 1, LENGTH)
    noise = np.where(rng.random((5, LENGTH)) < missing, np.nan, through_ar1(0.3, 0.7, size=5))
    added = 300 + 40 * time - 90 * time**2 + np.tile(10 * rng.random(12), LENGTH // 12)
    estimate = Estimator(LENGTH, MONTHLY.phases, is_local=is_local)
    plain, changed = estimate(noise), estimate(-1e150 * (noise + added))
    for name in ("hurst", "hurst_low", "hurst_high", "p_value", "fit_p_value"):
        np.testing.assert_allclose(changed[name], plain[name], atol=1e-4)


def test_a_series_does_not_depend_on_its_neighbours():
    values = through_ar1(0.5, size=70)
    values[::3, 40:45], values[5, :200] = np.nan, np.nan
    together = MONTHLY(values)
    for row in (0, 1, 5, 69):
        for name, alone in MONTHLY(values[row : row + 1]).items():
            np.testing.assert_allclose(alone[0], together[name][row], rtol=1e-6)


def test_a_series_does_not_depend_on_its_place_among_others():
    values = through_ar1(0.5, size=64)
    together, moved = MONTHLY(values), MONTHLY(np.roll(values, 5, axis=0))
    for name, found in moved.items():
        np.testing.assert_allclose(np.roll(found, -5, axis=0), together[name], rtol=1e-7)


def test_a_late_start_is_a_shorter_record():
    values = through_ar1(0.6, 0.7, size=50)
    late = np.where(np.arange(LENGTH) < LENGTH // 2, np.nan, values)
    found = Estimator(LENGTH, noise="fgn_ar1")(late)
    expected = Estimator(LENGTH // 2, noise="fgn_ar1")(values[:, LENGTH // 2 :])
    for name in ("hurst", "hurst_stderr", "decay_time"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-6)


def test_series_that_cannot_be_analysed_say_why():
    values = through_ar1(0.5, size=4)
    values[0], values[1, 49:], values[2] = np.nan, np.nan, np.arange(LENGTH) % 12
    found = MONTHLY(values)
    assert found["flag"].tolist() == [Flag.NO_DATA, Flag.TOO_SHORT, Flag.CONSTANT, 0]
    assert np.isnan(found["hurst"]).tolist() == [True, True, True, False]


def test_a_long_record_is_averaged_down_and_keeps_its_units(monkeypatch):
    monkeypatch.setattr(estimator, "MAX_VALUES", 250)
    phi = 0.95
    found = Estimator(2003)(through_ar1(phi, length=2003, size=100))
    assert np.mean(found["p_value"] < 0.05) <= 0.05
    is_ar1 = found["family"] == Family.AR1
    assert np.median(found["decay_time"][is_ar1]) == pytest.approx(-1 / np.log(phi), rel=0.3)
    period = found["spectrum_period"][0, 8]
    true_power = 1 / np.abs(1 - phi * np.exp(2j * np.pi / period)) ** 2
    assert found["spectrum"][:, 8].mean() == pytest.approx(true_power, rel=0.25)


def test_the_fgn_fit_agrees_with_the_exact_restricted_likelihood():
    length, grid = 200, np.linspace(0.3, 0.99, 70)
    polynomials = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), 8)
    contrasts = np.linalg.svd(polynomials[:, :3])[0][:, 3:]
    values = fgn(length, 0.65, size=20, seed=7)
    seen, log_likelihood = values @ contrasts, []
    for hurst in grid:
        covariance = toeplitz(fgn_autocovariance(np.arange(length), hurst))
        root = np.linalg.cholesky(contrasts.T @ covariance @ contrasts)
        whitened = np.linalg.solve(root, seen.T).T
        terms = np.linalg.qr(np.linalg.solve(root, contrasts.T @ polynomials[:, 3:]))[0]
        by_size = []
        for gains in curve_gains(np.arange(3, 9)):
            curved = np.eye(length - 3) + terms * gains @ terms.T
            squares = np.vecdot(whitened, np.linalg.solve(curved, whitened.T).T)
            volume = np.linalg.slogdet(curved)[1] + 2 * np.log(np.diag(root)).sum()
            by_size.append(-(volume + (length - 3) * np.log(squares)) / 2)
        log_likelihood.append(logsumexp(by_size, axis=0, b=SIZE_PRIOR[:, None]))
    weights = np.exp(log_likelihood - np.max(log_likelihood, axis=0))
    mean = grid @ weights / weights.sum(axis=0)
    spread = np.sqrt(grid**2 @ weights / weights.sum(axis=0) - mean**2)
    found = Estimator(length, noise="fgn")(values)
    np.testing.assert_allclose(found["hurst"], mean, atol=0.02)
    np.testing.assert_allclose(found["hurst_stderr"], spread, rtol=0.1)


def test_a_posterior_far_narrower_than_the_grid_is_resolved():
    length = 2**16
    found = Estimator(length, noise="fgn_ar1")(through_ar1(0.45, 0.763, length, size=32))
    scores = (found["hurst"] - 0.763) / found["hurst_stderr"]
    assert found["hurst_stderr"].max() < 0.01
    assert abs(scores.mean()) < 0.6
    assert 0.65 < scores.std() < 1.35
    assert np.median(found["fit_p_value"]) > 0.2


def test_fgn_is_not_mistaken_for_rough_noise_under_a_slow_filter():
    found = Estimator(1740, noise="fgn_ar1")(fgn(1740, 0.7, size=160, seed=8))
    assert found["hurst"].min() > 0.5


def test_a_rough_walk_is_seen_through_its_measurement_noise():
    levels = fbm(5000, 0.1, size=96, seed=9) + fgn(5000, 0.5, size=96, seed=10)
    found = Estimator(5000, noise="fgn_white", levels=True)(levels)
    assert coverage(found, 0.1) >= 0.87
    assert np.median(found["hurst_high"] - found["hurst_low"]) < 0.2

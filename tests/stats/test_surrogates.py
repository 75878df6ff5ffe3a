import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xdma import synthetic
from xdma.stats.surrogates import null_band, surrogate_bundles

NULLS = ["shuffle", "signflip", "iaaft"]


def draw(steps, null, count=6, seed=1, bundle=6):
    batches = surrogate_bundles(np.atleast_2d(steps), null, count=count, seed=seed, bundle=bundle)
    return np.concatenate(list(batches), axis=1)


def lag_correlation(series):
    centered = series - series.mean(axis=-1, keepdims=True)
    return (centered[..., 1:] * centered[..., :-1]).mean(axis=-1) / centered.var(axis=-1)


@pytest.mark.parametrize("null", NULLS)
@given(length=st.integers(1, 70), bundle=st.integers(1, 7), seed=st.integers(0, 2**63 - 1))
def test_surrogates_depend_on_the_seed_and_the_series_alone(null, length, bundle, seed):
    steps = np.random.default_rng(length).normal(size=(3, length))
    together = draw(steps, null, seed=seed)
    np.testing.assert_array_equal(draw(steps[2], null, seed=seed, bundle=bundle)[0], together[2])
    np.testing.assert_allclose(together.mean(axis=-1) - steps.mean(axis=-1)[:, None], 0, atol=1e-14)


@pytest.mark.parametrize("null", NULLS)
def test_surrogates_differ_from_each_other_and_between_seeds(null):
    steps = synthetic.fgn(2000, 0.6, seed=1)
    both = np.concatenate([draw(steps, null, seed=seed)[0] for seed in (1, 2)])
    correlations = np.corrcoef(np.vstack([steps, both]))
    assert np.abs(correlations - np.eye(13)).max() < 0.2


def test_a_shuffle_keeps_the_values_and_loses_their_order():
    steps = synthetic.fgn(4000, 0.9, seed=2)
    surrogates = draw(steps, "shuffle")[0]
    assert (np.sort(surrogates) == np.sort(steps)).all()
    assert np.abs(lag_correlation(surrogates)).max() < 0.06


def test_a_sign_flip_keeps_each_size_in_place_about_any_level():
    steps = 300 + synthetic.fgn(4000, 0.9, seed=3) * np.linspace(1, 5, 4000)
    surrogates = draw(steps, "signflip")[0]
    sizes = np.abs(surrogates - steps.mean()) - np.abs(steps - steps.mean())
    assert np.abs(sizes).max() < 4 * steps.std() / np.sqrt(4000)
    assert np.abs(lag_correlation(surrogates)).max() < 0.08


def test_iaaft_keeps_the_values_and_the_spectrum():
    steps = np.exp(synthetic.fgn(2001, 0.85, seed=4) / 2)
    surrogates = draw(steps, "iaaft")[0]
    assert (np.sort(surrogates) == np.sort(steps)).all()
    wanted, found = np.abs(np.fft.rfft(steps))[1:], np.abs(np.fft.rfft(surrogates))[:, 1:]
    assert np.linalg.norm(found - wanted, axis=-1).max() < 0.02 * np.linalg.norm(wanted)


@given(count=st.integers(39, 450))
def test_the_test_is_exact_and_agrees_with_its_band(count):
    # Under the null each of these places among the draws is equally likely.
    observed = np.arange(count + 1) - 0.5
    band = null_band(observed, np.tile(np.arange(count, dtype=float), (count + 1, 1)))
    outside = (observed < band.null_low) | (observed > band.null_high)
    np.testing.assert_array_equal(outside, band.null_p_value <= 0.05)
    assert 0.05 - 2 / (count + 1) < outside.mean() <= 0.05
    assert band.null_p_value.min() == 2 / (count + 1)


def test_ties_and_missing_draws_never_pass_for_significance():
    draws = np.ones((4, 60))
    draws[1, :21] = draws[2, :22] = np.nan
    band = null_band(np.array([1.0, 2.0, 2.0, np.nan]), draws)
    np.testing.assert_array_equal(band.null_p_value, [1, 0.05, np.nan, np.nan])
    np.testing.assert_array_equal(band.null_high, [1, 1, np.nan, np.nan])

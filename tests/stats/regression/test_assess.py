import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from xdma import synthetic
from xdma.stats.flags import Flag
from xdma.stats.noise.families import Family
from xdma.stats.noise.sampling import Regressors, Sampling
from xdma.stats.regression.assess import assess
from xdma.stats.regression.evidence import NoiseModel
from xdma.stats.regression.prior import trend_models

SLOPES = ("trend", "trend_stderr", "trend_low", "trend_high")
P_VALUES = ("p_value", "p_value_ar1", "p_value_ols")
STEPS = np.arange(240.0)
MONTHS = np.arange(240) % 12
seeds = st.integers(0, 2**32)


def assess_trends(values, regressors, phases, models=None):
    """The test of the last of `regressors`."""
    sampling, matrix = Sampling(values, phases), np.atleast_2d(regressors)
    last = np.eye(len(matrix))[-1:]
    found = assess(
        sampling, Regressors.shared(matrix, len(values)), last, NoiseModel(shared=models)
    )
    slope, margin = found.value, found.error.margin(0.95)
    columns = [slope, found.error.size, slope - margin, slope + margin]
    columns += [each.p_value(slope) for each in (found.error, found.ar1_error, found.white_error)]
    return {name: column[:, 0] for name, column in zip(SLOPES + P_VALUES, columns, strict=True)} | {
        "sample_count": sampling.sample_count,
        "flag": found.flag,
    }


def one(series, times=STEPS, phases=None, models=None):
    found = assess_trends(series[None], times, phases, models)
    return {name: value[0] for name, value in found.items()}


def gappy_noise(seed, size=None):
    rng = np.random.default_rng(seed)
    noise = synthetic.fgn(len(STEPS), 0.8, size=size, seed=rng)
    return np.where(rng.random(noise.shape) < 0.25, np.nan, noise)


@given(seeds)
def test_slope_and_textbook_test_match_scipy_on_uneven_times(seed):
    series, times = gappy_noise(seed), 1900 + STEPS + 0.3 * np.sin(STEPS)
    valid = np.isfinite(series)
    expected, found = stats.linregress(times[valid], series[valid]), one(series, times)
    assert found["trend"] == pytest.approx(expected.slope)
    assert found["p_value_ols"] == pytest.approx(expected.pvalue)
    assert found["sample_count"] == valid.sum()


@given(seeds)
def test_cycle_and_trend_are_one_regression(seed):
    series = gappy_noise(seed) + 5 * np.sin(MONTHS)
    valid = np.isfinite(series)
    design = np.column_stack([STEPS, np.eye(12)[MONTHS]])[valid]
    (slope, *_), (squares,), *_ = np.linalg.lstsq(design, series[valid])
    freedom = valid.sum() - 13
    error = np.sqrt(squares / freedom * np.linalg.inv(design.T @ design)[0, 0])
    found = one(series, phases=MONTHS)
    assert found["trend"] == pytest.approx(slope)
    assert found["p_value_ols"] == pytest.approx(2 * stats.t.sf(abs(slope) / error, freedom))


def test_the_ar1_test_uses_the_effective_sample_size():
    series = synthetic.fgn(240, 0.85, seed=0)
    fit = stats.linregress(STEPS, series)
    residuals = series - fit.intercept - fit.slope * STEPS
    correlation = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    freedom = 240 * (1 - correlation) / (1 + correlation) - 2
    ratio = abs(fit.slope) / (fit.stderr * np.sqrt(238 / freedom))
    assert one(series)["p_value_ar1"] == pytest.approx(2 * stats.t.sf(ratio, freedom))


@pytest.mark.parametrize("gap", [0, 10, 100])
def test_with_white_noise_as_the_only_model_it_is_the_textbook_test(gap):
    models = trend_models(256)
    white = models._replace(prior=1.0 * (models.noise.family == Family.WHITE))
    noise = np.random.default_rng(0).standard_normal((200, 240))
    noise[:, 60 : 60 + gap] = np.nan
    valid = np.isfinite(noise[0])
    textbook = [stats.linregress(STEPS[valid], series[valid]).stderr for series in noise]
    ratios = assess_trends(noise, STEPS, None, white)["trend_stderr"] / textbook
    # They differ a little, as the fastest bands count for less here.
    assert ratios.mean() == pytest.approx(1, abs=0.02)
    assert ratios.std() < 0.1


@given(seeds)
def test_any_design_matches_dense_least_squares(seed):
    rng = np.random.default_rng(seed)
    regressors = np.vstack([1e6 + rng.standard_normal(240), STEPS**2 * 1e-9, STEPS > 100])
    series = gappy_noise(seed)
    valid = np.isfinite(series)
    design = np.column_stack([stats.zscore(regressors, axis=1).T, np.eye(12)[MONTHS]])[valid]
    coefficients, (squares,), *_ = np.linalg.lstsq(design, series[valid])
    freedom = valid.sum() - 15
    error = np.sqrt(squares / freedom * np.linalg.inv(design.T @ design)[2, 2])
    found = one(series, regressors, MONTHS)
    assert found["trend"] == pytest.approx(coefficients[2] / regressors[2].std())
    assert found["p_value_ols"] == pytest.approx(
        2 * stats.t.sf(abs(coefficients[2]) / error, freedom)
    )


def test_a_series_that_cannot_tell_its_regressors_apart_is_too_short():
    block = gappy_noise(5, size=3)
    block[1, 200:] = np.nan
    found = assess_trends(block, np.vstack([STEPS, STEPS > 210]), None)
    assert (found["flag"] == Flag.TOO_SHORT).tolist() == [False, True, False]
    assert np.isnan(found["trend"]).tolist() == [False, True, False]


@given(seeds)
def test_a_trend_that_moves_the_interval_to_zero_has_a_p_value_of_5_percent(seed):
    series = gappy_noise(seed)
    before = one(series)
    after = one(series - before["trend_low"] * STEPS)
    assert after["trend_stderr"] == pytest.approx(before["trend_stderr"])
    assert after["p_value"] == pytest.approx(0.05)


@pytest.mark.parametrize("factor", [1e-200, -3.0, 1e300])
def test_units_and_offset_do_not_matter(factor):
    series = gappy_noise(1)
    plain, scaled = one(series), one(factor * (series + 288))
    assert scaled["trend"] / factor == pytest.approx(plain["trend"])
    assert [scaled[name] for name in P_VALUES] == pytest.approx([plain[name] for name in P_VALUES])


def test_a_series_depends_neither_on_its_neighbours_nor_on_empty_ends():
    block = np.vstack([gappy_noise(2, size=5), synthetic.fgn(240, 0.7, size=70, seed=2)])
    block[[1, 9], :100] = np.nan
    block[20:40, 50:60] = block[40, 50:150] = np.nan
    together = assess_trends(block, STEPS, MONTHS)
    for row in (0, 1, 9, 20, 40, 74):
        alone = one(block[row], phases=MONTHS)
        assert alone == pytest.approx({name: value[row] for name, value in together.items()})
    cropped = one(block[9, 100:], STEPS[100:], MONTHS[100:])
    assert cropped == pytest.approx(one(block[9], phases=MONTHS))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("slope", [0.0, 0.013])
def test_a_series_without_noise_has_a_slope_but_no_test(dtype, slope):
    series = (288.1 + slope * STEPS + np.sin(np.pi * STEPS / 6)).astype(dtype)
    series[50:70] = np.nan
    found = one(series, phases=MONTHS)
    assert found["flag"] == Flag.CONSTANT
    assert found["trend"] == pytest.approx(slope, rel=1e-5, abs=0)
    assert np.isnan([found[name] for name in SLOPES[1:] + P_VALUES]).all()


@pytest.mark.parametrize(
    ("count", "phases", "used", "flag"),
    [
        (0, None, 0, Flag.NO_DATA),
        (9, None, 9, Flag.TOO_SHORT),
        (10, None, 10, 0),
        (12, MONTHS, 0, Flag.TOO_SHORT),
        (17, MONTHS, 10, Flag.TOO_SHORT),
        (20, MONTHS, 16, Flag.TOO_SHORT),
        (21, MONTHS, 18, 0),
    ],
)
def test_too_few_values_give_nan_and_say_why(count, phases, used, flag):
    series = np.where(count > STEPS, synthetic.fgn(240, 0.6, seed=3), np.nan)
    found = one(series, phases=phases)
    assert (found["sample_count"], found["flag"]) == (used, flag)
    assert all(np.isnan(found[name]) == bool(flag) for name in SLOPES + P_VALUES)


@given(seeds, st.integers(10, 240), st.sampled_from([1, 2, 12, 100]), st.integers(1, 3))
def test_any_sparse_or_tied_series_gives_a_test_or_a_reason(seed, count, period, ones):
    rng = np.random.default_rng(seed)
    series, valid = np.full(240, np.nan), rng.permutation(240)[:count]
    series[valid] = np.arange(count) < ones
    found = one(series, phases=np.arange(240) % period)
    has_reason = bool(found["flag"] & (Flag.TOO_SHORT | Flag.CONSTANT))
    assert all((0 <= found[name] <= 1) != has_reason for name in P_VALUES)


def test_a_few_values_on_a_very_long_axis():
    series = np.full(400_000, np.nan)
    series[::2000] = synthetic.fgn(200, 0.7, seed=4)
    spread = one(series, np.arange(400_000) / 2000)
    dense = one(series[::2000], np.arange(200.0))
    assert spread["trend"] == pytest.approx(dense["trend"])
    assert spread["trend_stderr"] == pytest.approx(dense["trend_stderr"], rel=0.3)

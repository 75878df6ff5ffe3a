"""The fit on plain arrays. Its calibration is tested through the public functions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.exact_covariance import variance_covariance
from xdma import theory
from xdma.errors import OptionError
from xdma.kernels.contract import Detrending
from xdma.stats.crossover import fit_crossover
from xdma.stats.fit import fit_power_law
from xdma.stats.flags import FLAG_DTYPE, TREATMENT_DTYPE, Flag, Treatment
from xdma.stats.scales import default_scales
from xdma.theory.autocovariance import fgn_autocovariance

DMA2 = Detrending()
SCALES = default_scales(1740, DMA2)
ESTIMATORS = ["ols", "corrected", "gls"]


def fit(sigma, scales=SCALES, count=1740, flag=0, detrending=DMA2, **options):
    sigma = np.atleast_2d(sigma)
    counts, flags = np.full(len(sigma), count), np.full(len(sigma), flag, FLAG_DTYPE)
    options = {"low": None, "high": None, "estimator": "ols"} | options
    options.setdefault("treatment", np.zeros(len(sigma), TREATMENT_DTYPE))
    return fit_power_law(sigma, np.array(scales), counts, flags, detrending, **options)


def ragged_curves(rng, cells, scales=SCALES):
    sigma = scales ** rng.uniform(-0.5, 3, (cells, 1)) * rng.lognormal(0, 0.1, (cells, len(scales)))
    holes = rng.random(sigma.shape) < 0.05
    sigma[holes] = rng.choice([0, np.nan, np.inf], holes.sum())
    return sigma


def test_the_plain_fit_is_least_squares_on_the_usable_scales():
    sigma = ragged_curves(np.random.default_rng(1), 20)
    found = fit(sigma, low=11, high=213)
    for cell, curve in enumerate(sigma):
        used = (SCALES >= 11) & (SCALES <= 213) & np.isfinite(curve) & (curve > 0)
        line = np.polyfit(np.log(SCALES[used]), np.log(curve[used]), 1)
        np.testing.assert_allclose([found.alpha[cell], found.intercept[cell]], line, atol=1e-12)
        assert [found.fit_low[cell], found.fit_high[cell]] == SCALES[used][[0, -1]].tolist()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_cell_does_not_depend_on_its_neighbours(estimator):
    rng = np.random.default_rng(2)
    sigma, counts = ragged_curves(rng, 30), rng.choice([300, 301, 900, 1740], 30)
    together = fit(sigma, count=counts, estimator=estimator)
    for cell in range(30):
        alone = fit(sigma[cell], count=counts[cell], estimator=estimator)
        np.testing.assert_array_equal(np.ravel(alone), np.array(together)[:, cell])


@pytest.mark.parametrize("count", [700, 731, 1000, 5003])
@pytest.mark.parametrize("scales", [[21, 31, 45, 67, 99, 145, 171], range(5, 172, 2)], ids=len)
def test_the_standard_error_is_the_exact_one_for_each_count(count, scales):
    scales = np.array(scales)[:: 1 if count < 1000 else 2]
    sigma = theory.expected_sigma(scales, hurst=0.7)
    found = fit(sigma, scales, count, low=0, high=np.inf)
    lagged = fgn_autocovariance(np.arange(count), 0.7)
    covariance = variance_covariance(lagged, scales, count, DMA2) / np.outer(sigma, sigma) ** 2
    weights = np.polyfit(np.log(scales), np.eye(len(scales)), 1)[0] / 2
    assert found.alpha_stderr[0] == pytest.approx((weights @ covariance @ weights) ** 0.5, rel=0.02)


@pytest.mark.parametrize("hurst", [0.1, 0.3, 0.5, 0.99, 1.0, 1.01, 1.6])
@pytest.mark.parametrize("estimator", ["corrected", "gls"])
def test_the_bend_at_small_scales_is_no_bias_and_no_misfit(hurst, estimator):
    scales = np.array([5, 7, 11, 15, 21, 31])
    sigma = theory.expected_sigma(scales, hurst=hurst)
    assert fit(sigma, scales, 10**7, low=0).alpha > hurst + 0.05
    found = fit(sigma, scales, 10**7, low=0, estimator=estimator)
    assert found.alpha == pytest.approx(hurst, abs=5e-4)
    assert found.alpha_low < hurst < found.alpha_high
    assert found.fit_p_value > 0.5


def test_a_thousand_scales_and_a_billion_samples():
    scales = np.unique(np.geomspace(101, 10**8, 1000).astype(int) | 1)
    found = fit(3 * scales**0.8, scales, 10**9)
    assert found.alpha_low < 0.8 < found.alpha_high < 0.81
    assert found.flag == 0


def test_each_missing_exponent_has_one_cause():
    nothing, zeros = np.full(len(SCALES), np.nan), np.zeros(len(SCALES))
    short = np.where(SCALES <= 12, SCALES, np.nan)
    found = fit(
        [nothing, zeros, short, short, nothing],
        count=[0, 1740, 12, 12, 1700],
        flag=[Flag.NO_DATA, Flag.CONSTANT, 0, Flag.GAPPY, Flag.GAPPY],
    )
    assert np.isnan(found[:-1]).all()
    too_short = [Flag.TOO_SHORT, Flag.TOO_SHORT | Flag.GAPPY]
    assert found.flag.tolist() == [Flag.NO_DATA, Flag.CONSTANT, *too_short, Flag.GAPPY]


def test_a_new_fit_sets_its_own_flags_and_keeps_the_others():
    stale = Flag.TOO_SHORT | Flag.NOT_POWER_LAW | Flag.SATURATED | Flag.OUTLIER
    found = fit([SCALES**0.7, np.minimum(SCALES, 90.0), SCALES**3.95], flag=stale)
    assert (found.flag ^ Flag.OUTLIER).tolist() == [0, Flag.NOT_POWER_LAW, Flag.SATURATED]
    assert found.alpha[2] == pytest.approx(3.95)
    assert np.isnan([found.alpha_stderr[2], found.alpha_high[2], found.fit_p_value[2]]).all()


def test_two_scales_have_an_interval_but_no_test():
    found = fit([1.0, 2.0], [21, 63])
    assert found.alpha_low < found.alpha < found.alpha_high
    assert np.isnan(found.fit_p_value)


@pytest.mark.parametrize("method", ["backward", "forward"])
def test_a_one_sided_plain_average_has_no_model(method):
    found = fit(SCALES**0.7, detrending=Detrending(method, 0))
    assert found.alpha == pytest.approx(0.7)
    assert np.isnan([found.alpha_stderr, found.alpha_low, found.fit_p_value]).all()
    with pytest.raises(OptionError, match=f"'gls'.*{method}.*estimator='ols'"):
        fit(SCALES**0.7, detrending=Detrending(method, 0), estimator="gls")


def test_no_cells():
    assert fit(np.empty((0, len(SCALES)))).alpha.shape == (0,)


@given(
    st.sampled_from([DMA2, Detrending(order=8), Detrending("forward", 1), Detrending("dfa", 3)]),
    st.sets(st.integers(0, 12) | st.integers(0, 3000), min_size=2, max_size=9),
    st.sampled_from([0, 1, 30, 10**4, 10**8]),
    st.sampled_from(ESTIMATORS),
    st.sampled_from([None, 12, 366]),
)
def test_any_scales_give_an_interval_without_noise(detrending, steps, spare, estimator, period):
    scales = detrending.least_scale + 2 * np.array(sorted(steps))
    sigma = scales ** np.c_[[-0.5, 0.01, 0.6, 1.3]]
    count = scales[-1] + spare
    treatment = np.full(4, Treatment.CYCLE_REMOVED if period else 0, TREATMENT_DTYPE)
    options = {"low": 0, "high": np.inf, "treatment": treatment, "period": period}
    found = fit(sigma, scales, count, 0, detrending, estimator=estimator, **options)
    assert np.isfinite([found.alpha, found.alpha_stderr, found.alpha_low, found.alpha_high]).all()
    assert (found.alpha_stderr > 0).all()
    assert (found.alpha_low < found.alpha_high).all()
    broken = fit_crossover(sigma, scales, np.full(4, count), found.flag, detrending, **options)
    assert np.isfinite(broken.alpha_long).all() == (len(scales) >= 5)
    assert not ((broken.p_value < 0) | (broken.p_value > 1)).any()

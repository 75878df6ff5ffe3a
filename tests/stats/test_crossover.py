import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xdma.kernels.contract import Detrending
from xdma.stats.crossover import fit_crossover
from xdma.stats.flags import FLAG_DTYPE, TREATMENT_DTYPE, Flag
from xdma.stats.scales import default_scales

SCALES = default_scales(1740, Detrending())[7:]


def crossover(sigma, scales=SCALES, count=1740):
    sigma = np.atleast_2d(sigma)
    counts, flags = np.full(len(sigma), count), np.zeros(len(sigma), FLAG_DTYPE)
    options = {"low": None, "high": None, "treatment": np.zeros(len(sigma), TREATMENT_DTYPE)}
    return fit_crossover(sigma, scales, counts, flags, Detrending(), **options)


def broken(scales, knee, short, long):
    return 2 * scales**short * np.maximum(scales / knee, 1) ** (long - short)


@given(st.floats(29, 305), st.floats(0.1, 2), st.floats(0.05, 1), st.sampled_from([-1, 1]))
def test_a_broken_line_is_found_exactly(knee, short, change, sign):
    found = crossover(broken(SCALES, knee, short, short + sign * change))
    expected = [knee, short, short + sign * change, np.log(2)]
    np.testing.assert_allclose(np.ravel(found[:4]), expected, rtol=1e-7, atol=1e-9)


def test_no_break_fits_better_than_the_one_found():
    log_scales, weights = np.log(SCALES), SCALES**-0.25
    sigma = SCALES**0.7 * np.random.default_rng(1).lognormal(0, 0.05, (10, len(SCALES)))

    def residual(curve, knee):
        design = np.c_[np.ones(len(SCALES)), log_scales, np.maximum(log_scales - np.log(knee), 0)]
        return np.linalg.lstsq(design * weights[:, None], np.log(curve) * weights)[1][0]

    for curve, knee in zip(sigma, crossover(sigma).crossover_scale, strict=True):
        searched = min(residual(curve, other) for other in np.geomspace(29, 305, 200))
        assert residual(curve, knee) <= searched + 1e-12


def test_a_thousand_scales():
    scales = np.arange(21, 2021, 2)
    found = crossover(broken(scales, 200, 1.2, 0.6), scales, 10_000)
    np.testing.assert_allclose(np.ravel(found[:3]), [200, 1.2, 0.6], rtol=0.01)


def test_the_p_value_falls_as_the_bend_grows():
    p_values = crossover(broken(SCALES, 80, 0.7, 0.7 + np.c_[[0, 0.2, 0.5, 1.5]])).p_value
    assert (np.diff(p_values) < 0).all()
    assert p_values[0] > 0.99
    assert 0 < p_values[-1] < 1e-9


@pytest.mark.parametrize("level", [1.0, 7.0])
def test_a_flat_curve_has_equal_slopes(level):
    found = crossover(np.full(len(SCALES), level))
    np.testing.assert_allclose([found.alpha_short, found.alpha_long], 0, atol=1e-12)
    assert 29 <= found.crossover_scale.round(6) <= 305


def test_a_short_cell_and_a_saturated_slope_are_flagged():
    found = crossover([SCALES**0.7, broken(SCALES, 80, 4, 0.5)], count=[120, 1740])
    assert found.flag.tolist() == [Flag.TOO_SHORT, Flag.SATURATED]
    assert np.isnan(np.array(found[:-1])[:, 0]).all()

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import xdma
from tests.records import dated
from xdma.errors import OptionError
from xdma.synthetic import fgn

STEPS = np.arange(120)
NOISES = ("any", "stationary", "ar1", "white")
ANALYSES = {
    "trend": xdma.trend,
    "change": xdma.trend_change,
    "coefficient": lambda da, **options: xdma.regress(da, on=np.sin(STEPS / 9), **options),
}
RISING = dated(fgn(120, 0.8, size=40, seed=0) + np.arange(40)[:, None] * STEPS / 1000, "YS", "1900")


def records(seed=0):
    """With signals of all sizes, so that some lie near the limit of any test."""
    signal = STEPS / 60 + np.abs(STEPS - 70) / 30 + np.sin(STEPS / 9)
    values = fgn(120, 0.8, size=40, seed=seed) + np.linspace(0, 3, 40)[:, None] * signal
    return dated(values, "YS", "1900")


def assert_student(result, errors, freedom):
    slopes = result.trend.values
    p_values = 2 * stats.t.sf(np.abs(slopes) / errors, freedom)
    np.testing.assert_allclose(result.trend_stderr, errors)
    np.testing.assert_allclose(result.p_value, p_values)
    np.testing.assert_allclose(result.trend_low, slopes - errors * stats.t.ppf(0.975, freedom))
    discovered = (stats.false_discovery_control(p_values) <= 0.1) & (p_values < 0.05)
    assert 0 < discovered.sum() < len(slopes)
    assert result.significant.values.tolist() == discovered.tolist()


def test_white_is_the_textbook_regression():
    data = RISING
    errors = np.array([stats.linregress(STEPS, one).stderr for one in data.values])
    assert_student(xdma.trend(data, per="step", noise="white"), errors, 118)


def test_ar1_has_the_effective_sample_size_of_santer_and_others():
    data = RISING
    residuals = data.values - np.polyfit(STEPS, data.values.T, 1).T @ [STEPS, STEPS**0]
    squares = np.vecdot(residuals, residuals)
    correlation = np.vecdot(residuals[:, 1:], residuals[:, :-1]) / squares
    freedom = 120 * (1 - correlation) / (1 + correlation) - 2
    errors = np.sqrt(squares / freedom / (120 * STEPS.var()))
    assert_student(xdma.trend(data, per="step", noise="ar1"), errors, freedom)


def test_stationary_noise_has_no_walks_and_so_narrower_intervals():
    data = RISING
    usual, stationary = (xdma.trend(data, noise=noise) for noise in ("any", "stationary"))
    assert_student(stationary, stationary.trend_stderr.values, stationary.dof.values)
    assert (stationary.trend_high < usual.trend_high).all()
    walks = data.cumsum("time")
    assert xdma.trend(walks, noise="stationary").noise_hurst.median() < 1.3
    assert xdma.trend(walks).noise_hurst.median() > 1.3


@settings(max_examples=5, deadline=None)
@given(seed=st.integers(0, 1000), confidence=st.sampled_from([0.8, 0.95, 0.99]))
@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("name", ANALYSES)
def test_the_interval_the_p_value_and_the_mask_agree(name, noise, seed, confidence):
    result = ANALYSES[name](records(seed), noise=noise, confidence=confidence, fdr=0.5)
    excludes_zero = result[f"{name}_low"] * result[f"{name}_high"] > 0
    assert (excludes_zero == (result.p_value < 1 - confidence)).all()
    assert (result.significant == (excludes_zero & (result.q_value <= 0.5))).all()
    if textbook := {"ar1": "p_value_ar1", "white": "p_value_ols"}.get(noise):
        np.testing.assert_allclose(result.p_value, result[textbook])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": "fgn"}, "stationary"),
        ({"noise": "ar1", "shared_noise": True}, "Give only one"),
        ({"noise": "white", "control": records(1)}, "Give only one"),
        ({"shared_noise": True, "control": records(1)}, "Give only one"),
    ],
)
def test_the_noise_has_one_source(options, message):
    with pytest.raises(OptionError, match=message):
        xdma.trend(records(), **options)


def test_no_significant_country_has_an_interval_that_holds_zero(real_data):
    countries = xr.load_dataset(real_data / "grids" / "berkeley_countries_monthly.nc").anomaly
    result = xdma.trend(countries.sel(time=slice("1960", None)))
    assert result.significant.mean() > 0.8
    assert not (result.significant & (result.trend_low * result.trend_high <= 0)).any()

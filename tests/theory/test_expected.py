from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import toeplitz

from xdma import theory
from xdma.errors import OptionError, XdmaError, XdmaWarning
from xdma.theory.autocovariance import fgn_autocovariance

FILTERS = [
    {"method": "centered", "order": 0},
    {"method": "centered", "order": 3},
    {"method": "centered", "order": 8},
    {"method": "backward", "order": 1},
    {"method": "forward", "order": 2},
    {"method": "dfa", "order": 1},
    {"method": "dfa", "order": 5},
]
PASSES_A_CONSTANT = {"method": "backward", "order": 0}


def residual_matrix(scale, method, order):
    """Maps the series in one window to the residuals that count."""
    powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, scale), order)
    matrix = (np.eye(scale) - powers @ np.linalg.pinv(powers)) @ np.tri(scale)
    rows = {"centered": [scale // 2], "backward": [-1], "forward": [0], "dfa": slice(None)}
    return matrix[rows[method]]


@pytest.mark.parametrize("options", [*FILTERS, PASSES_A_CONSTANT], ids=str)
def test_the_sum_over_lags_equals_the_dense_quadratic_form(options):
    covariance = 0.9 ** np.arange(75) * np.cos(0.3 * np.arange(75))
    for scale in (11, 13, 75):
        matrix = residual_matrix(scale, **options)
        variance = np.diag(matrix @ toeplitz(covariance[:scale]) @ matrix.T).mean()
        sigma = theory.expected_sigma(scale, autocovariance=covariance, **options)
        assert sigma**2 == pytest.approx(variance, rel=1e-9)


@pytest.mark.parametrize("options", [*FILTERS, PASSES_A_CONSTANT], ids=str)
def test_the_spectrum_and_the_autocovariance_of_fgn_agree(options):
    scales, hurst = [11, 45, 1001], np.array([0.05, 0.5, 0.95])
    density = partial(theory.fgn_spectrum, hurst=hurst[:, None])
    np.testing.assert_allclose(
        theory.expected_sigma(scales, psd=density, **options),
        theory.expected_sigma(scales, hurst=hurst, **options),
        rtol=1e-8,
    )


@pytest.mark.parametrize("options", FILTERS, ids=str)
def test_a_random_walk_by_semivariogram_and_by_spectrum(options):
    scales = [11, 301]
    np.testing.assert_allclose(
        theory.expected_sigma(scales, autocovariance=lambda lag: -lag / 2, **options),
        theory.expected_sigma(scales, psd=lambda f: (2 * np.sin(np.pi * f)) ** -2, **options),
        rtol=1e-8,
    )


@pytest.mark.parametrize("options", FILTERS, ids=str)
@pytest.mark.parametrize("hurst", [0.1, 0.999999, 1.0, 1.4, 1.9])
def test_the_slope_tends_to_the_hurst_exponent(options, hurst):
    small, large = theory.expected_sigma([10_001, 30_003], hurst=hurst, **options)
    assert np.log(large / small) / np.log(3) == pytest.approx(hurst, abs=0.03)


def test_a_steep_spectrum_is_integrated_up_to_the_limit_of_the_order():
    small, large = theory.expected_sigma([301, 903], psd=lambda f: f**-6.9)
    assert np.log(large / small) / np.log(3) == pytest.approx(3.95, abs=1e-3)
    with pytest.raises(XdmaError, match="σ is infinite"):
        theory.expected_sigma(301, psd=lambda f: f**-7.0)


def test_a_peak_too_sharp_to_integrate_is_reported():
    with pytest.warns(XdmaWarning, match="did not settle"):
        theory.expected_sigma(11, psd=lambda f: 1 / (1e-14 + (f - 0.123) ** 2))


@given(st.sampled_from(FILTERS[:5]), st.integers(24, 60), st.integers(0, 99))
def test_amplitudes_give_the_sigma_of_the_record_joined_in_a_ring(options, length, seed):
    series = np.random.default_rng(seed).standard_normal((2, length))
    windows = np.lib.stride_tricks.sliding_window_view(np.tile(series, 2), 13, axis=-1)
    residuals = windows[:, :length] @ residual_matrix(13, **options)[0]
    sigma = theory.expected_sigma(13, amplitudes=theory.amplitude_spectrum(series), **options)
    np.testing.assert_allclose(sigma**2, np.mean(residuals**2, axis=-1), rtol=1e-9)


@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.8])
def test_the_fgn_spectrum_transforms_to_its_autocovariance(hurst):
    def wave(frequency, lag):
        return 2 * theory.fgn_spectrum(frequency, hurst) * np.cos(2 * np.pi * frequency * lag)

    transform = [quad(wave, 0, 0.5, args=(lag,))[0] for lag in range(3)]
    np.testing.assert_allclose(transform, fgn_autocovariance(range(3), hurst), atol=1e-7)


def test_the_power_law_is_the_fgn_spectrum_only_at_low_frequencies():
    frequency, hurst = [[1e-6], [0.5]], [0.1, 0.3, 0.5, 0.7, 0.9]
    ratio = theory.fgn_spectrum(frequency, hurst, exact=False) / theory.fgn_spectrum(
        frequency, hurst
    )
    np.testing.assert_allclose(ratio, [[1] * 5, [0.39, 0.81, 1, 1.10, 1.16]], atol=0.005)
    assert theory.fgn_spectrum(0, [0.3, 0.5, 0.7]).tolist() == [0, 1, np.inf]


def test_models_come_first_and_scales_last():
    hurst = np.array([[0.3, 1.2, 0.8]] * 2)
    table = theory.expected_sigma([5, 7, 9, 11], hurst=hurst)
    assert table.shape == (2, 3, 4)
    assert table[1, 1, 2] == pytest.approx(theory.expected_sigma(9, hurst=1.2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one .* got none"),
        ({"hurst": 0.5, "psd": np.sqrt}, "got hurst and psd"),
        ({"hurst": 2}, "hurst=2 "),
        ({"hurst": 1.2, **PASSES_A_CONSTANT}, "no finite σ"),
        ({"hurst": 1.2, "exact": False}, "exact=True"),
        ({"autocovariance": [1, 0.5]}, "up to lag 9"),
        ({"autocovariance": np.arange(10.0)}, "negative σ²"),
        ({"autocovariance": np.ones(10), "exact": False}, "needs a spectrum"),
        ({"psd": [1, 2, 3]}, "function of frequency"),
        ({"psd": np.negative}, "psd=-"),
        ({"psd": lambda f: [1, 2, 3]}, "do not broadcast"),
        ({"amplitudes": np.ones(2)}, "tuple"),
        ({"amplitudes": ([0.1], [1, 2])}, "one frequency for each"),
        ({"hurst": 0.5, "scales": []}, "empty"),
        ({"hurst": 0.5, "scales": 10**12 + 1}, "scale=1e"),
    ],
)
def test_wrong_models_are_named(options, message):
    with pytest.raises(XdmaError, match=message):
        theory.expected_sigma(**{"scales": 11, **options})


@pytest.mark.parametrize("options", [*FILTERS[:2], *FILTERS[3:6], PASSES_A_CONSTANT], ids=str)
def test_trend_sigma_equals_window_by_window_fits(options):
    coefficients = np.random.default_rng(0).standard_normal((2, 6)) / 30.0 ** np.arange(6)
    series = np.polynomial.polynomial.polyval(np.arange(100), coefficients.T)
    windows = np.lib.stride_tricks.sliding_window_view(series, 17, axis=-1)
    windows = windows[:, :: 17 if options["method"] == "dfa" else 1]
    squares = np.mean((windows @ residual_matrix(17, **options).T) ** 2, axis=(1, 2))
    sigma = theory.trend_sigma(17, coefficients, length=100, **options)
    np.testing.assert_allclose(sigma**2, squares, rtol=1e-9)


@pytest.mark.parametrize("options", [*FILTERS, PASSES_A_CONSTANT], ids=str)
def test_the_first_surviving_trend_tends_to_its_power_law(options):
    coefficients = [1e9] * (theory.detrending_degree(**options) + 1) + [-2, 0]
    exact = theory.trend_sigma(20_001, coefficients, **options)
    limit = theory.trend_sigma(20_001, coefficients, exact=False, **options)
    assert exact == pytest.approx(limit, rel=1e-3)
    assert theory.trend_sigma(21, [*coefficients[:-2], 0], **options) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give length"),
        ({"length": 99, "exact": False}, "exact=True"),
        ({"length": 9}, "exceeds length=9"),
        ({"coefficients": 3}, "no polynomial"),
    ],
)
def test_wrong_trends_are_named(options, message):
    with pytest.raises(OptionError, match=message):
        theory.trend_sigma(11, **{"coefficients": [0, 0, 1], "order": 0, **options})

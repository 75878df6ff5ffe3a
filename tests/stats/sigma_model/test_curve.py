"""The tabulated moments against exact ones."""

import mpmath
import numpy as np
import pytest
from scipy.linalg import eigh, toeplitz

from tests import reference
from tests.exact_covariance import variance_covariance
from xdma import theory
from xdma.kernels.contract import Detrending
from xdma.stats.sigma_model.curve import variance_moments
from xdma.stats.sigma_model.spectra import profile_spectrum, tabulated_alphas
from xdma.theory.autocovariance import continued_fgn_autocovariance

ROWS = [5, 15, 22, 28]  # α from 0.09 to 1.2


def quadratic_forms(length, scales, detrending):
    """For each scale, the matrix A with σ² = x'Ax, from the definition."""
    profiles = np.cumsum(np.eye(length), axis=1)
    options = detrending.order, detrending.method, detrending.boxes
    for scale in scales:
        residuals = np.array([reference.residuals(y, scale, *options) for y in profiles], float)
        yield residuals @ residuals.T / residuals.shape[1]


def dense_moments(forms, covariance):
    products = forms @ covariance
    means = np.einsum("kii->k", products)
    return means, 2 * np.einsum("kij,lji->kl", products, products) / np.outer(means, means)


def assert_alike(approximate, exact, tolerance):
    """Every combination of scales, the finest contrast too, has about the right variance."""
    np.testing.assert_allclose(eigh(approximate, exact)[0], 1, atol=tolerance)


@pytest.mark.parametrize(
    "detrending",
    [
        Detrending("centered", 0),
        Detrending("centered", 2),
        Detrending("centered", 8),
        Detrending("backward", 1),
        Detrending("forward", 3),
        Detrending("dfa", 1),
        Detrending("dfa", 2, "both"),
    ],
    ids=str,
)
def test_moments_are_those_of_the_definition(detrending):
    length, scales = 130, np.array([11, 15, 21, 31])
    forms = np.array(list(quadratic_forms(length, scales, detrending)))
    means, relative = variance_moments(scales, length, detrending)
    for row in ROWS:
        lagged = continued_fgn_autocovariance(np.arange(length), tabulated_alphas(detrending)[row])
        exact_means, exact = dense_moments(forms, toeplitz(lagged))
        np.testing.assert_allclose(means[row] / means[row, 0], exact_means / exact_means[0], 1e-8)
        assert_alike(relative[row], exact, 0.1)


@pytest.mark.parametrize(("period", "years"), [(12, 10), (60, 2)])
def test_a_climatology_takes_its_share(period, years):
    detrending, length, scales = Detrending(), period * years, np.array([5, 9, 15, 21, 29])
    forms = np.array(list(quadratic_forms(length, scales, detrending)))
    anomalies = np.eye(length) - np.kron(np.ones((years, years)), np.eye(period)) / years
    row = 19
    lagged = continued_fgn_autocovariance(np.arange(length), tabulated_alphas(detrending)[row])
    whole = dense_moments(forms, toeplitz(lagged))[0]
    left, exact = dense_moments(forms, anomalies @ toeplitz(lagged) @ anomalies)
    means, relative = variance_moments(scales, length, detrending, period)
    share = means[row] / variance_moments(scales, length, detrending)[0][row]
    np.testing.assert_allclose(share, left / whole, atol=0.012)
    # With so few years the approximation errs, but on the safe side.
    ratios = np.diag(relative[row]) / np.diag(exact)
    assert 0.97 < ratios.min() < ratios.max() < 1.2


def test_windows_beyond_the_exact_ones_are_stretched_without_loss():
    detrending, length = Detrending(), 40_000
    scales = np.array([21, 301, 1501, 3001, 4501, 9999])
    alphas = tabulated_alphas(detrending)[ROWS[1:]]
    lagged = continued_fgn_autocovariance(np.arange(length), alphas[:, None])
    covariances = variance_covariance(lagged, scales, length, detrending)
    means, relative = variance_moments(scales, length, detrending)
    for row, model, covariance in zip(ROWS[1:], lagged, covariances, strict=True):
        exact = theory.expected_sigma(scales, autocovariance=model) ** 2
        np.testing.assert_allclose(means[row] / means[row, 0], exact / exact[0], rtol=1e-4)
        assert_alike(relative[row], covariance / np.outer(exact, exact), 0.02)


@pytest.mark.parametrize("order", [2, 4, 8])
def test_steep_spectra_keep_their_digits(order):
    detrending, scales = Detrending(order=order), np.array([501, 1001, 2047])
    means, relative = variance_moments(scales, 20_000, detrending)
    slopes = np.diff(np.log(means)) / np.diff(np.log(scales)) / 2
    np.testing.assert_allclose(slopes - tabulated_alphas(detrending)[:, None], 0, atol=0.005)
    assert (np.linalg.eigvalsh(relative) > 0).all()


def test_the_spectrum_is_the_sum_of_its_aliases():
    alphas, frequencies = np.array([0.025, 0.7, 3.3]), np.array([1e-6, 0.123, 0.5])
    exact = [
        [float(mpmath.zeta(2 * a + 1, f) + mpmath.zeta(2 * a + 1, 1 - f)) for f in frequencies]
        for a in alphas
    ]
    np.testing.assert_allclose(profile_spectrum(frequencies, alphas), exact, rtol=1e-4)

import numpy as np
import pytest
from scipy.fft import dct
from scipy.linalg import toeplitz

from xdma.stats.noise import spectra
from xdma.stats.noise.bands import band_edges, band_sums, band_windows
from xdma.stats.noise.families import Family, Grid, noise_models
from xdma.theory.autocovariance import continued_fgn_autocovariance


def variances_by_definition(autocovariance):
    length = len(autocovariance)
    cosines = dct(dct(toeplitz(autocovariance), norm="ortho", axis=0), norm="ortho")
    edges = band_edges(length)
    return band_sums(np.diag(cosines), edges) / np.diff(edges)


@pytest.mark.parametrize("length", [20, 101, 684])
@pytest.mark.parametrize("hurst", [0.1, 0.5, 0.7, 1.0, 1.5, 1.8])
def test_fgn_has_the_variances_of_its_covariance_matrix(length, hurst):
    exact = variances_by_definition(continued_fgn_autocovariance(np.arange(length), hurst))
    ratio = band_windows(length) @ spectra.fgn(hurst) / exact
    np.testing.assert_allclose(ratio, np.median(ratio), rtol=0.012)


@pytest.mark.parametrize("phi", [-0.3, 0.6, 0.95])
def test_ar1_has_the_variances_of_its_covariance_matrix(phi):
    exact = variances_by_definition(phi ** np.arange(500) / (1 - phi**2))
    np.testing.assert_allclose(band_windows(500) @ spectra.ar1(phi), exact, rtol=0.01)


def test_averaged_ar1_is_the_mean_of_a_much_finer_one():
    parts, length, decay_time = 40, 50, 3.0
    fine = toeplitz(np.exp(-np.arange(parts * length) / parts / decay_time))
    coarse = fine.reshape(length, parts, length, parts).mean(axis=(1, 3))
    found = decay_time**2 * band_windows(length) @ spectra.averaged_ar1(decay_time)
    np.testing.assert_allclose(found, variances_by_definition(coarse[0]), rtol=0.005)


def test_a_critically_damped_oscillator_is_two_equal_filters():
    spectrum, decay_time = spectra.oscillator(40, 0.5)
    assert decay_time == pytest.approx(40 / (2 * np.pi))
    np.testing.assert_allclose(spectrum, spectra.ar1(np.exp(-1 / decay_time)) ** 2)


@pytest.mark.parametrize("length", [20, 50, 684])
def test_models_keep_to_their_grid(length):
    models = noise_models(Grid(length, lowest_hurst=0.2, highest_hurst=1.8))
    assert np.nanmax(models.decay_time) <= length / 30
    assert (models.hurst.min(), models.hurst.max()) == (0.2, 1.8)
    assert (models.hurst[models.family < Family.FGN] == 0.5).all()
    assert (models.variances(band_windows(length)) > 0).all()


def test_each_family_gets_its_share_of_the_prior():
    models = noise_models(Grid(300))
    shares = {family: family + 1.0 for family in Family}
    found = np.bincount(models.family, models.prior(shares, np.exp))
    np.testing.assert_allclose(found, np.arange(1, 13) / 78)

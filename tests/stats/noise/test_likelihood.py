import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.fft import dct
from xdma.stats.noise.design import BandSums, Design

from xdma.stats.noise import spectra
from xdma.stats.noise.bands import band_sums, band_windows
from xdma.stats.noise.least_squares import LeastSquares
from xdma.stats.noise.likelihood import NO_MODEL_ERROR, Likelihood
from xdma.synthetic import fgn

LENGTH = 240
TIME = np.linspace(-1, 1, LENGTH)
REGRESSORS = np.stack([TIME, TIME**2, fgn(LENGTH, 0.6, seed=1)])
PHASES = np.arange(LENGTH) % 12
TABLE = band_windows(LENGTH) @ spectra.fgn([0.3, 0.5, 0.8, 1.4]).T


@pytest.mark.parametrize("missing", [0, 0.3])
def test_least_squares_is_numpys(missing):
    values = 280 + fgn(LENGTH, 0.8, size=4, seed=0)
    values[np.random.default_rng(0).random(values.shape) < missing] = np.nan
    found = LeastSquares(REGRESSORS, PHASES).fit(values)
    matrix = np.vstack([REGRESSORS, np.eye(12)[PHASES].T]).T
    for row, valid in enumerate(np.isfinite(values)):
        solution = np.linalg.lstsq(matrix[valid], values[row, valid])[0]
        residuals = np.where(valid, values[row] - matrix @ solution, 0)
        np.testing.assert_allclose(found.values[row] * found.unit[row], residuals, atol=1e-10)


def test_series_without_noise_or_data_are_marked():
    values = np.stack([3 + TIME, np.full(LENGTH, np.nan), 1e200 * fgn(LENGTH, 0.5, seed=0)])
    assert LeastSquares(REGRESSORS).fit(values).noisy.tolist() == [False, False, True]


def test_the_cycle_takes_its_leverage_from_the_bands():
    design = Design(REGRESSORS, PHASES)
    leverage = (dct(np.eye(12)[PHASES].T / np.sqrt(20), norm="ortho") ** 2).sum(axis=0)
    exact = np.diff(design.edges) - band_sums(leverage, design.edges)
    np.testing.assert_allclose(design.freedom, exact, rtol=0.08)
    assert design.freedom.sum() == pytest.approx(LENGTH - 12)


@pytest.mark.parametrize("gaps", [slice(0), slice(100, 109)])
def test_the_fit_is_a_weighted_regression_of_the_cosines(gaps):
    values = fgn(LENGTH, 0.8, size=1, seed=2)
    values[:, gaps] = np.nan
    valid = np.isfinite(values[0])
    residuals = LeastSquares(REGRESSORS).fit(values)
    design = Design(REGRESSORS)
    sums = design.sums(residuals)
    if not valid.all():  # The series gets regressors of its own, closed up as it is.
        own = np.pad(dct(REGRESSORS[:, valid], norm="ortho"), ((0, 0), (0, (~valid).sum())))
        cosines = np.pad(dct(residuals.values[0, valid], norm="ortho"), (0, (~valid).sum()))
        sums = sums._replace(
            products=band_sums(own * cosines, design.edges)[None],
            gram=band_sums(own[:, None] * own, design.edges)[None],
        )
    fit = Likelihood(TABLE, design, NO_MODEL_ERROR)(sums)

    cosines = dct(residuals.values[0, valid], norm="ortho")[1:]
    matrix = dct(REGRESSORS[:, valid], norm="ortho")[:, 1:]
    freedom = len(cosines) - 3
    log_likelihood = []
    for model, of_bands in enumerate(TABLE.T):
        variance = of_bands.repeat(np.diff(design.edges))[: len(cosines)]
        information = matrix / variance @ matrix.T
        shift = np.linalg.solve(information, matrix / variance @ cosines)
        squares = ((cosines - shift @ matrix) ** 2 / variance).sum()
        terms = np.log(variance).sum(), np.linalg.slogdet(information)[1], freedom * np.log(squares)
        log_likelihood.append(-sum(terms) / 2)
        weights = np.array([1.0, -2.0, 0.5])
        gls = weights @ np.linalg.solve(information, weights) * squares / (freedom - 2)
        found_shift, found_variance = fit.gls_contrast(weights[None])
        assert found_shift[0, model] == pytest.approx(weights @ shift, abs=1e-5)
        assert found_variance[0, model] == pytest.approx(gls, rel=1e-4)
    expected = log_likelihood - np.max(log_likelihood)
    np.testing.assert_allclose(fit.log_likelihood[0], expected, atol=1e-3)


def test_the_test_of_fit_holds_its_level_and_notices_a_wave():
    design, least_squares = Design(REGRESSORS, PHASES), LeastSquares(REGRESSORS, PHASES)
    likelihood = Likelihood(TABLE[:, 2:3], design, NO_MODEL_ERROR)
    noise = fgn(LENGTH, 0.8, size=1000, seed=3)
    plain, wavy = (
        likelihood(design.sums(least_squares.fit(values))).misfit(parameters=1)
        for values in (noise, noise + 2 * np.sin(np.arange(LENGTH) * 0.8))
    )
    assert 0.03 < (plain.p_value < 0.05).mean() < 0.08
    assert (wavy.p_value < 0.001).all()
    assert (wavy.tempering < 0.5).all()


def test_without_regressors_it_is_whittles_likelihood():
    design = Design(REGRESSORS[:0])
    freedom = np.tile(design.freedom / 2, (3, 1))
    squares = np.random.default_rng(0).chisquare(freedom)
    sums = BandSums(squares, np.empty((3, 0, squares.shape[1])), freedom=freedom)
    fit = Likelihood(TABLE, design, NO_MODEL_ERROR)(sums)
    whittle = -(freedom @ np.log(TABLE) + freedom[0].sum() * np.log(squares @ (1 / TABLE))) / 2
    np.testing.assert_allclose(fit.log_likelihood, whittle - whittle.max(1)[:, None], atol=1e-3)
    assert (fit.misfit().p_value > 0.01).all()


@settings(max_examples=20)
@given(seed=st.integers(0, 1000), missing=st.floats(0, 0.7), phased=st.booleans())
def test_the_bands_hold_all_the_power_of_the_residuals(seed, missing, phased):
    values = fgn(LENGTH, 0.7, size=3, seed=seed)
    values[np.random.default_rng(seed).random(values.shape) < missing] = np.nan
    residuals = LeastSquares(REGRESSORS, PHASES if phased else None).fit(values)
    sums = Design(REGRESSORS).sums(residuals)
    np.testing.assert_allclose(sums.squares.sum(axis=1), np.isfinite(values).sum(axis=1))

"""The closed forms against dense matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.fft import dct

from xdma.kernels.phases import Phases
from xdma.stats.noise import spectra
from xdma.stats.noise.bands import band_edges, band_sums, band_windows
from xdma.stats.noise.cosines import Cosines, band_products, residual_sums
from xdma.stats.noise.curve import SIZE_PRIOR, forced_curve
from xdma.stats.noise.least_squares import DesignMatrix
from xdma.stats.noise.likelihood import NO_MODEL_ERROR, Bands, BandSums, Likelihood, Table
from xdma.stats.noise.sampling import Regressors, Sampling, fit_each
from xdma.synthetic import fgn

LENGTH = 240
TIME = np.linspace(-1, 1, LENGTH)
REGRESSORS = np.stack([TIME, fgn(LENGTH, 0.6, seed=1)])
MONTHS, NO_CYCLE = np.arange(LENGTH) % 12, np.zeros(LENGTH, int)
EDGES = band_edges(LENGTH)
TABLE = band_windows(LENGTH) @ spectra.fgn([0.3, 0.5, 0.8, 1.4]).T


def fitted(values, phases=NO_CYCLE, table=TABLE, *, with_curve=False):
    """The fit of series that share their gaps, and its bands."""
    valid = np.isfinite(values[:1])
    design = DesignMatrix(REGRESSORS[None], valid, Phases(phases))
    way, curve = Cosines(valid, design.fitted_phases, 1, EDGES), forced_curve(design, 2)
    terms = way.of(np.hstack([REGRESSORS[None], curve.terms]))
    cosines = way.of(design.fit(np.nan_to_num(values))[2][:, None])[:, 0]
    gram = band_products(terms, terms, EDGES)
    bands = Bands(way.freedom, way.frequency, gram, curve.gains, SIZE_PRIOR)
    if not with_curve:
        bands, terms = Bands(way.freedom, way.frequency, gram[:, :2, :2]), terms[:, :2]
    likelihood = Likelihood(Table(table, np.float64), bands, NO_MODEL_ERROR)
    return likelihood(residual_sums(cosines, terms, EDGES)), bands


@pytest.mark.parametrize("missing", [0, 0.3])
def test_least_squares_is_numpys(missing):
    values = 280 + fgn(LENGTH, 0.8, size=4, seed=0)
    values[np.random.default_rng(0).random(values.shape) < missing] = np.nan
    coefficients, residuals = fit_each(Sampling(values, MONTHS), Regressors.shared(REGRESSORS, 4))
    matrix = np.vstack([REGRESSORS, np.eye(12)[MONTHS].T]).T
    for row, valid in enumerate(np.isfinite(values)):
        solution = np.linalg.lstsq(matrix[valid], values[row, valid])[0]
        np.testing.assert_allclose(coefficients[row], solution[:2], atol=1e-10)
        np.testing.assert_allclose(residuals[row], values[row] - matrix @ solution, atol=1e-10)


def test_series_without_noise_or_data_leave_none():
    values = np.stack([3 + TIME, np.full(LENGTH, np.nan), 1e200 * fgn(LENGTH, 0.5, seed=0)])
    residuals = fit_each(Sampling(values, None), Regressors.shared(REGRESSORS, 3))[1]
    assert not residuals[0].any()
    assert np.isnan(residuals[1]).all()
    assert (residuals[2] / 1e200).std() == pytest.approx(1, abs=0.1)


def test_the_cycle_takes_its_leverage_from_the_bands():
    (freedom,) = Cosines(np.ones((1, LENGTH), bool), np.array([12]), 1, EDGES).freedom
    leverage = (dct(np.eye(12)[MONTHS].T / np.sqrt(20), norm="ortho") ** 2).sum(axis=0)
    np.testing.assert_allclose(freedom, np.diff(EDGES) - band_sums(leverage, EDGES), rtol=0.08)
    assert freedom.sum() == pytest.approx(LENGTH - 12, abs=0.5)


@settings(max_examples=10, deadline=None)
@given(seed=st.integers(0, 1000), gap=st.sampled_from([0, 9]), bend=st.sampled_from([0, 3, 30]))
@pytest.mark.parametrize("with_curve", [False, True])
def test_the_fit_is_a_generalized_regression_of_the_cosines(with_curve, seed, gap, bend):
    values = fgn(LENGTH, 0.8, size=1, seed=seed) + bend * np.exp(TIME)
    values[:, 100 : 100 + gap] = np.nan
    valid = np.isfinite(values[0])
    fit, bands = fitted(values, with_curve=with_curve)

    polynomials = np.polynomial.legendre.legvander(TIME, 8).T[2:]
    cosines, matrix, terms = (
        dct(one[..., valid], norm="ortho")[..., 1:] for one in (values[0], REGRESSORS, polynomials)
    )
    ordinary, weights = np.linalg.lstsq(matrix.T, cosines)[0], np.array([1.0, -2.0])
    freedom, expected = len(cosines) - 2, np.empty(fit.log_likelihood.shape[1:])
    shift, variance = fit.effect(np.pad(weights, (0, bands.gains.shape[2]))[None])
    for size, model in np.ndindex(expected.shape):
        spread = np.sqrt(TABLE[:, model].repeat(np.diff(EDGES))[: len(cosines)])
        # Each degree is made orthogonal, under the noise, to the regressors and the lower ones.
        shapes = np.linalg.qr((np.vstack([matrix, terms]) / spread).T)[0][:, 2:] * spread[:, None]
        gains = bands.gains[0, size] if with_curve else 0
        covariance = np.diag(spread**2) + shapes * gains @ shapes.T
        information = matrix @ np.linalg.solve(covariance, matrix.T)
        general = np.linalg.solve(information, matrix @ np.linalg.solve(covariance, cosines))
        left = cosines - general @ matrix
        squares = left @ np.linalg.solve(covariance, left)
        volume = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(information)[1]
        expected[size, model] = -(volume + freedom * np.log(squares)) / 2
        if size == 0:
            gls = weights @ np.linalg.solve(information, weights) * squares / (freedom - 2)
            assert shift[0, 0, model] == pytest.approx(weights @ (general - ordinary), abs=1e-7)
            assert variance[0, 0, model] == pytest.approx(gls, rel=1e-6)
    np.testing.assert_allclose(fit.log_likelihood[0], expected - expected.max(), atol=1e-5)


def test_a_regressor_that_is_a_bend_leaves_the_curve_none_of_it():
    valid, regressors = np.ones((1, LENGTH), bool), np.stack([TIME, TIME**2])[None]
    line, parabola = (
        forced_curve(DesignMatrix(regressors[:, :count], valid, Phases(NO_CYCLE)), 2).gains[0, -1]
        for count in (1, 2)
    )
    assert parabola[0] < 1e-6 * line[0]
    np.testing.assert_allclose(parabola[1:], line[1:], rtol=0.01)


def test_the_test_of_fit_holds_its_level_and_notices_a_wave():
    noise = fgn(LENGTH, 0.8, size=1000, seed=3)
    plain, wavy = (
        fitted(values, MONTHS, TABLE[:, 2:3])[0].misfit(parameters=1)
        for values in (noise, noise + 2 * np.sin(np.arange(LENGTH) * 0.8))
    )
    assert 0.03 < (plain.p_value < 0.05).mean() < 0.08
    assert (wavy.p_value < 0.001).all()
    assert (wavy.tempering < 0.5).all()


def test_without_regressors_it_is_whittles_likelihood():
    freedom, count = np.tile(np.diff(EDGES) / 2, (3, 1)), len(EDGES) - 1
    squares = np.random.default_rng(0).chisquare(freedom)
    bands = Bands.without_terms(freedom, np.zeros((1, count)))
    likelihood = Likelihood(Table(TABLE), bands, NO_MODEL_ERROR)
    fit = likelihood(BandSums.without_terms(squares))
    whittle = -(freedom @ np.log(TABLE) + freedom[0].sum() * np.log(squares @ (1 / TABLE))) / 2
    expected = whittle - whittle.max(axis=1, keepdims=True)
    np.testing.assert_allclose(fit.log_likelihood[:, 0], expected, atol=1e-3)
    assert (fit.misfit().p_value > 0.01).all()


@settings(max_examples=20)
@given(seed=st.integers(0, 1000), missing=st.floats(0, 0.7), phased=st.booleans())
def test_the_bands_hold_all_the_power_of_the_residuals(seed, missing, phased):
    valid = np.random.default_rng(seed).random((3, LENGTH)) >= missing
    phases = Phases(MONTHS if phased else NO_CYCLE)
    design = DesignMatrix(np.tile(REGRESSORS, (3, 1, 1)), valid, phases)
    residuals = design.fit(fgn(LENGTH, 0.7, size=3, seed=seed) * valid)[2]
    cosines = Cosines(valid, design.fitted_phases, 1, EDGES).of(residuals[:, None])[:, 0]
    powers = band_sums(cosines**2, EDGES).sum(axis=1)
    np.testing.assert_allclose(powers, np.vecdot(residuals, residuals))


@given(st.lists(st.integers(0, 2), min_size=1, max_size=6))
@settings(max_examples=15, deadline=None)
def test_designs_of_which_some_are_equal_are_fitted_as_each_is_alone(designs):
    rng, count = np.random.default_rng(0), len(designs)
    terms = rng.standard_normal((3, 4, LENGTH))[designs]
    terms[:, 0] = rng.standard_normal(LENGTH)
    cosines, freedom = rng.standard_normal((count, LENGTH)), 1.0 * np.diff(EDGES)[None]

    def log_likelihood(rows):
        gram = band_products(terms[rows], terms[rows], EDGES)
        bands = Bands(freedom, 0 * freedom, gram, np.array([[[0, 0], [30, 5]]]), np.ones(2) / 2)
        sums = residual_sums(cosines[rows], terms[rows], EDGES)
        return Likelihood(Table(TABLE), bands)(sums).log_likelihood

    alone = np.vstack([log_likelihood([row]) for row in range(count)])
    np.testing.assert_allclose(log_likelihood(slice(None)), alone, rtol=1e-9)

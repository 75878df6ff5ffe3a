import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from xdma import synthetic
from xdma.errors import OptionError
from xdma.theory.autocovariance import (
    arfima_autocovariance,
    continued_fgn_increment_autocovariance,
    fgn_autocovariance,
)

NOISES = [
    synthetic.fgn,
    synthetic.fbm,
    synthetic.continued_fgn,
    synthetic.arfima,
    synthetic.power_law_noise,
]


class Impulses(np.random.Generator):
    """Gives each draw a unit vector for its normal numbers.

    The generators are linear in those numbers, so the sum of products over enough draws is their
    exact covariance, with no sampling error.
    """

    def __init__(self, calls_per_draw=1):
        super().__init__(np.random.PCG64(0))
        self.calls, self.calls_per_draw, self.offset = itertools.count(), calls_per_draw, 0

    def standard_normal(self, size):
        if self.calls_per_draw == 1:
            return np.eye(*size)
        draw, call = divmod(next(self.calls), self.calls_per_draw)
        start = self.offset if call else 0
        self.offset = start + np.prod(size)
        return (np.arange(start, self.offset) == draw).reshape(size).astype(float)


def exact_covariance(generate, length, parameter):
    rows = generate(length, parameter, size=4 * length + 4, seed=Impulses())
    return rows.T @ rows


@given(st.integers(1, 70), st.floats(0.001, 0.999999))
def test_fgn_is_exact(length, hurst):
    expected = toeplitz(fgn_autocovariance(np.arange(length), hurst))
    np.testing.assert_allclose(exact_covariance(synthetic.fgn, length, hurst), expected, atol=1e-11)


def test_fbm_has_the_variance_of_a_power_law():
    variance = np.diag(exact_covariance(synthetic.fbm, 50, 0.3))
    np.testing.assert_allclose(variance, np.arange(1, 51) ** 0.6)


@pytest.mark.parametrize("length", [3, 4, 130])
@pytest.mark.parametrize("hurst", [0.01, 0.5, 0.51, 0.7, 1.0, 1.2, 1.4, 1.5, 1.75, 1.999])
def test_continued_fgn_is_exact(length, hurst):
    covariance = np.diff(np.diff(exact_covariance(synthetic.continued_fgn, length, hurst)), axis=0)
    expected = toeplitz(continued_fgn_increment_autocovariance(np.arange(length - 1), hurst))
    np.testing.assert_allclose(covariance, expected, atol=1e-9)


@pytest.mark.parametrize("memory", [-0.499, 0.0, 0.3, 0.499, 0.5, 1.0, 1.4])
def test_arfima_is_exact(memory):
    summed = memory >= 0.5
    expected = toeplitz(arfima_autocovariance(np.arange(40), memory - summed))
    if summed:
        expected = expected.cumsum(axis=0).cumsum(axis=1)
    np.testing.assert_allclose(exact_covariance(synthetic.arfima, 40, memory), expected, atol=1e-10)


@pytest.mark.parametrize("length", [32, 33])
def test_power_law_noise_has_its_spectrum_and_unit_variance(length):
    covariance = exact_covariance(synthetic.power_law_noise, length, 1.7)
    spectrum = np.fft.rfft(covariance[0]).real
    np.testing.assert_allclose(np.diag(covariance), 1)
    np.testing.assert_allclose(spectrum[1:] / spectrum[1], np.arange(1, 17) ** -1.7)


@pytest.mark.parametrize("shape", [(5, 7), (2, 9), (3, 3, 4)])
@pytest.mark.parametrize("hurst", [0.05, 0.5, 0.8, 0.99])
def test_surfaces_are_exact(shape, hurst):
    impulses = Impulses(calls_per_draw=2)
    synthetic.fbm_surface(shape, hurst, seed=impulses)
    fields = synthetic.fbm_surface(shape, hurst, size=impulses.offset, seed=Impulses(2))
    rows = fields.reshape(len(fields), -1)
    points = np.array(list(np.ndindex(shape)))
    variogram = np.linalg.norm(points[:, None] - points, axis=-1) ** (2 * hurst)
    expected = (variogram[0] + variogram[:, :1] - variogram) / 2
    np.testing.assert_allclose(rows.T @ rows, expected, atol=1e-9)


def test_pairs_have_their_correlation_and_each_its_memory():
    first, second = synthetic.correlated_fgn(2, 0.8, [-1, 0.6], size=(40_000, 2), seed=0)
    np.testing.assert_array_equal(first[:, 0], -second[:, 0])
    expected = np.kron([[1, 0.6], [0.6, 1]], toeplitz([1, 2**0.6 - 1]))
    np.testing.assert_allclose(np.cov(first[:, 1].T, second[:, 1].T), expected, atol=0.03)


@pytest.mark.parametrize("options", [{}, {"shuffle": True, "seed": 1}])
def test_the_cascade_has_its_moments_at_every_level(options):
    mass = synthetic.binomial_cascade(256, 0.3, **options)
    for level, moment in itertools.product(range(9), (-4, 1, 2.5)):
        boxes = mass.reshape(2**level, -1).sum(axis=1)
        assert np.sum(boxes**moment) == pytest.approx((0.3**moment + 0.7**moment) ** level)
    assert (mass.argmax() == 255) == (not options)


def test_the_spline_passes_through_its_knots_and_is_cubic_between():
    trend = synthetic.spline_trend(301, knots=4, size=2, seed=5)
    np.testing.assert_allclose(trend[:, ::100], np.random.default_rng(5).standard_normal((2, 4)))
    np.testing.assert_allclose(np.diff(trend[:, :100], 4), 0, atol=1e-12)


def test_many_polynomials_at_once():
    trends = synthetic.polynomial_trend(3, [[1, 2], [0, -1]])
    np.testing.assert_array_equal(trends, [[1, 3, 5], [0, -1, -2]])


@pytest.mark.parametrize("generate", NOISES)
def test_a_map_of_exponents_gives_each_series_its_own(generate):
    mixed = generate(50, [0.2, 0.7], size=(3, 2), seed=4)
    for column, exponent in enumerate([0.2, 0.7]):
        same = generate(50, exponent, size=(3, 2), seed=4)
        np.testing.assert_allclose(mixed[:, column], same[:, column], atol=1e-12)
    assert not np.allclose(mixed, generate(50, [0.2, 0.7], size=(3, 2), seed=5))
    assert generate(50, 0.2).shape == (50,)
    assert generate(50, 0.2, size=0).shape == (0, 50)


def test_a_larger_batch_begins_with_the_smaller_one():
    hurst = np.repeat([0.3, 0.8], 20)
    many = synthetic.fgn(2**15, hurst, seed=0)
    np.testing.assert_allclose(many[:25], synthetic.fgn(2**15, hurst[:25], seed=0), atol=1e-12)
    lag_one = 1 - np.mean(np.diff(many) ** 2, axis=-1) / 2
    np.testing.assert_allclose(lag_one, 2 ** (2 * hurst - 1) - 1, atol=0.05)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: synthetic.fgn(0, 0.5), "length=0"),
        (lambda: synthetic.fgn(0.7, 100), "length=0.7"),
        (lambda: synthetic.fgn(9, [0.5, 1]), "hurst=1 .* 0 < hurst < 1. continued_fgn"),
        (lambda: synthetic.fgn(9, np.nan), "hurst=nan"),
        (lambda: synthetic.fgn(9, [[0.5], []]), "not a real number"),
        (lambda: synthetic.fgn(9, [0.5, 0.6], size=3), r"such as \(3, 2\)"),
        (lambda: synthetic.fgn(9, 0.5, size=-1), "size=-1"),
        (lambda: synthetic.fgn(9, 0.5, seed=-1), "seed=-1"),
        (lambda: synthetic.arfima(9, 1.5), "d=1.5"),
        (lambda: synthetic.correlated_fgn(9, 0.5, 1.1), "correlation=1.1"),
        (lambda: synthetic.spline_trend(9), "fewer knots"),
        (lambda: synthetic.binomial_cascade(1000, 0.3), "512 or 1024"),
        (lambda: synthetic.binomial_cascade(8, 0.3, seed=1), "shuffle=True"),
        (lambda: synthetic.fbm_surface(64, 0.5), "two or three"),
        (lambda: synthetic.fbm_surface((8, 8), [0.3, 0.5]), "one number"),
        (lambda: synthetic.fbm_surface((999, 999, 999), 0.5), "limit"),
    ],
)
def test_wrong_arguments_are_named(call, message):
    with pytest.raises(OptionError, match=message):
        call()

import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xdma import theory
from xdma.errors import OptionError
from xdma.kernels.contract import DFA_ORDERS, DMA_ORDERS, Detrending

EVERY_FILTER = [
    *((method, order) for method in ("centered", "backward") for order in DMA_ORDERS),
    ("forward", 0),
    ("forward", 3),
    *(("dfa", order) for order in DFA_ORDERS),
]


def orthogonal_polynomials(scale, order):
    """Gram-Schmidt on the powers of time, in fractions."""
    basis = []
    for degree in range(order + 1):
        power = np.array([Fraction(time**degree) for time in range(scale)])
        basis.append(power - sum(lower * (lower @ power) / (lower @ lower) for lower in basis))
    return [np.array([mpmath.mpf(v.numerator) / v.denominator for v in row]) for row in basis]


def fitted_response(basis, frequency, method):
    """Fit the summed wave by least squares, in high precision."""
    scale, step = len(basis[0]), mpmath.expjpi(2 * mpmath.mpf(frequency))
    profile = np.cumsum([step**time for time in range(scale)])
    residual = profile - sum(row * ((row @ profile) / (row @ row)) for row in basis)
    read = {"centered": [scale // 2], "backward": [-1], "forward": [0], "dfa": slice(None)}[method]
    return float(np.mean(np.abs(residual[read]) ** 2) / 2)


@pytest.mark.parametrize(("method", "order"), EVERY_FILTER)
def test_exact_response_keeps_its_digits_from_the_slowest_wave_to_nyquist(method, order):
    least = Detrending(method, order).least_scale
    for scale in (least, least + 4, 49):
        cycles = np.array([1e-8, 1e-3, 0.3, 1, 1.43, 2, 2.6, 3.3, 3.7, 3.9, 7])
        frequencies = np.r_[cycles[cycles < scale / 2] / scale, 0.25, 0.41, 0.5]
        with mpmath.workdps(130):
            basis = orthogonal_polynomials(scale, order)
            expected = [fitted_response(basis, frequency, method) for frequency in frequencies]
        actual = theory.response(scale, frequencies, order=order, method=method)
        # One-sided windows of order 0 have true zeros, where only the absolute error is small.
        floor = 1e-25 if order == 0 and method != "centered" else 0
        np.testing.assert_allclose(actual, expected, rtol=1e-11, atol=floor)


@pytest.mark.parametrize(("method", "order"), EVERY_FILTER)
def test_continuous_response_is_a_series_of_bessel_functions(method, order):
    place = {"centered": 0, "backward": 1, "forward": -1, "dfa": 0}[method]
    for cycles in (1e-8, 0.01, 1.0, 1.43, 2.9, 3.8, 3.9, 1234.5):
        with mpmath.workdps(200):
            phase = mpmath.pi * cycles
            bessel = [
                mpmath.sqrt(mpmath.pi / (2 * phase)) * mpmath.besselj(degree + 0.5, phase)
                for degree in range(order + 1)
            ]
            trend = sum(
                (2 * degree + 1) * mpmath.j**degree * value * mpmath.legendre(degree, place)
                for degree, value in enumerate(bessel)
            )
            gain = abs(mpmath.expj(phase * place) - trend) ** 2
            if method == "dfa":
                gain = 1 - sum((2 * degree + 1) * value**2 for degree, value in enumerate(bessel))
            expected = float(gain / (8 * phase**2))
        actual = theory.response(1, cycles, order=order, method=method, exact=False)
        assert actual == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize(("method", "order"), EVERY_FILTER)
def test_asymptotes_are_the_limits_and_meet_at_the_crossover(method, order):
    options = {"amplitude": 3.0, "order": order, "method": method}
    scales = np.array([1e-5, theory.response_crossover(order=order, method=method), 1e8]) / 0.01
    rising, plateau = theory.response_asymptotes(scales, 0.01, **options)
    curve = theory.response(scales, 0.01, exact=False, **options)
    np.testing.assert_allclose([curve[0], plateau[1], curve[2]], [*rising[:2], plateau[2]], 1e-6)


@given(st.sampled_from(EVERY_FILTER), st.floats(1e-6, 50))
def test_long_windows_tend_to_continuous_time(detrending, cycles):
    options = dict(zip(("method", "order"), detrending, strict=True))
    scale = 10**9 + 1
    exact = theory.response(scale, cycles / scale, **options)
    continuous = theory.response(scale, cycles / scale, exact=False, **options)
    assert exact == pytest.approx(continuous, rel=1e-5, abs=0)


def test_only_a_one_sided_mean_passes_a_constant():
    assert theory.response(11, 0.0) == 0
    assert theory.response(11, 0.0, order=0, method="backward") == pytest.approx(5**2 / 2)
    assert theory.response_asymptotes(11, 0.0) == (0, math.inf)


@pytest.mark.parametrize(("method", "order"), [("centered", 8), ("forward", 1), ("dfa", 3)])
def test_the_scale_factor_aligns_the_peaks_of_the_exact_responses(method, order):
    frequency = np.linspace(1e-5, 1e-3, 20_000)
    plain = frequency[theory.response(10_001, frequency, order=0).argmax()]
    other = frequency[theory.response(10_001, frequency, order=order, method=method).argmax()]
    assert theory.scale_factor(order=order, method=method) == pytest.approx(other / plain, rel=1e-3)
    with pytest.raises(OptionError, match="order 1 or more"):
        theory.scale_factor(order=0, method="backward")


def test_arguments_broadcast():
    table = theory.response([[7], [21]], [0.01, 0.1, 0.4], amplitude=[1, 2, 3])
    assert table.shape == (2, 3)
    assert table[1, 2] == pytest.approx(9 * theory.response(21, 0.4))


@pytest.mark.parametrize(
    ("scale", "frequency", "message"),
    [
        (10, 0.1, "scale=10 .* odd numbers from 5"),
        (3, 0.1, "scale=3 "),
        (7.5, 0.1, "scale=7.5 "),
        (7, 12, "frequency=12 .* cycles per sample"),
        (7, np.nan, "frequency=nan"),
        ("7", 0.1, "not a real number"),
        ([7, 9], [0.1, 0.2, 0.3], "do not broadcast"),
    ],
)
def test_wrong_arguments_are_named(scale, frequency, message):
    with pytest.raises(OptionError, match=message):
        theory.response(scale, frequency)

"""Both engines against published values and the slow definition."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tests import reference
from xdma.kernels.contract import Detrending

LENGTH = 14_610
SCALES = (21, 101, 301, 3651)
NILE_SCALES = [7, 11, 21, 51, 101, 165]
NILE = {
    0: [55.73060599, 79.99399776, 137.0996397, 301.3296773, 583.167205, 1061.44211],
    2: [29.36617635, 42.88170264, 73.03662672, 154.3136133, 287.3265493, 423.1467561],
    4: [17.87294154, 30.10887249, 52.72213294, 109.5012322, 203.8160195, 326.1306773],
}


@cache
def ordinary_records():
    noise, day = np.random.default_rng(1).normal(size=LENGTH), np.arange(LENGTH)
    cycle = np.sin(2 * np.pi * day / 365.25)
    cycles = [noise + amplitude * cycle for amplitude in (10, 35, 1e4)]
    return np.array([noise, noise + 288, noise.cumsum(), noise + 1e4 * (day > 5000), *cycles])


@cache
def steep_records():
    noise = np.random.default_rng(2).normal(size=4 * LENGTH)
    frequency = np.maximum(np.fft.rfftfreq(len(noise)), 1 / len(noise))
    spectral = np.fft.irfft(np.fft.rfft(noise) * frequency**-3)
    return np.array([spectral[:LENGTH], noise[:LENGTH].cumsum().cumsum().cumsum()])


@cache
def expected(records, scales, order, method):
    return np.array([reference.sigma(record, scales, order, method) for record in records()])


@pytest.mark.parametrize("order", NILE)
def test_nile_minima(order, measure, real_data):
    minima = pd.read_csv(real_data / "series" / "nile_minima.csv").iloc[:, -1].to_numpy()
    assert_allclose(measure(minima, NILE_SCALES, order).sigma[0], NILE[order], rtol=1e-8)


@pytest.mark.parametrize(
    ("method", "order"),
    [
        *(("centered", order) for order in (0, 2, 4, 6, 8)),
        *(("backward", order) for order in (0, 3)),
        *(("forward", order) for order in (1, 8)),
        *(("dfa", order) for order in (1, 3, 5)),
    ],
)
def test_ordinary_records(method, order, measure):
    scales = (Detrending(method, order).least_scale, *SCALES)
    truth = expected(ordinary_records, scales, order, method)
    # The largest scale decides how the fast engine groups the others.
    for count in range(1, len(scales) + 1):
        sigma = measure(ordinary_records(), scales[:count], order, method).sigma
        assert_allclose(sigma, truth[:, :count], rtol=1e-8 if order <= 4 else 1e-6)


@pytest.mark.parametrize("order", [2, 4])
def test_spectra_as_steep_as_alpha_three_and_a_half(order, measure):
    scales = (order + 3, *SCALES)
    truth = expected(steep_records, scales, order, "centered")
    assert_allclose(measure(steep_records(), scales, order).sigma, truth, rtol=1e-4)


@pytest.mark.parametrize("order", [0, 2, 4, 6, 8])
def test_a_huge_trend_of_the_order_is_ignored(order, measure):
    noise = ordinary_records()[0]
    trend = 1e4 * np.polynomial.Polynomial(np.ones(order + 1))(np.linspace(-1, 1, LENGTH))
    plain, trended = measure([noise, noise + trend], (order + 3, *SCALES), order).sigma
    assert_allclose(trended, plain, rtol=1e-9)


@pytest.mark.parametrize(
    ("order", "residual"),
    [
        (0, lambda n: (n**2 - 1) / 24),
        (2, lambda n: 3 * (n**2 - 1) * (n**2 - 9) / 2240),
        (4, lambda n: 5 * (n**2 - 1) * (n**2 - 9) * (n**2 - 25) / 88704),
    ],
)
def test_the_next_degree_leaves_its_closed_form(order, residual, measure):
    scales = np.array([7, 21, 99])
    sigma = measure(np.arange(-100.0, 100) ** (order + 1), scales, order).sigma[0]
    assert_allclose(sigma, residual(scales), rtol=1e-7)


@pytest.mark.parametrize("kind", ["noise", "walk"])
@pytest.mark.parametrize("factor", [1e-300, 1e-12, 1e12, 1e300])
def test_the_unit_does_not_matter(factor, kind, measure, rng):
    noise = rng.normal(size=500)
    found = measure([noise, noise * factor], kind=kind)
    assert_allclose(found.sigma[1] / factor, found.sigma[0], rtol=1e-12)
    assert not (found.constant | found.outlier | found.many_ties).any()


def test_a_million_kelvin_in_float32(measure, rng):
    kelvin = (288 + rng.normal(size=10**6)).astype(np.float32)
    sigma = measure(kelvin, [5, 31, 249_999]).sigma[0]
    assert_allclose(sigma, measure(kelvin.astype(float) - 288, [5, 31, 249_999]).sigma[0], 1e-10)
    assert_allclose(sigma[:2], reference.sigma(kelvin, [5, 31]), rtol=1e-10)

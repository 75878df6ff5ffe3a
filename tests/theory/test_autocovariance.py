import mpmath
import numpy as np
import pytest

from xdma.theory.autocovariance import (
    arfima_autocovariance,
    continued_fgn_autocovariance,
    continued_fgn_increment_autocovariance,
    fgn_autocovariance,
)

LAGS = [0, 1, -1, 2, 3, 7, 8, -9, 16, 100, 10**4, 10**8]
CONTINUED = [0.01, 0.3, 0.5, 0.9, 1 - 1e-9, 1.0, 1 + 1e-12, 1.2, 1.5, 1.99]


@pytest.fixture(autouse=True)
def _high_precision():
    with mpmath.workdps(120):
        yield


def precise_fgn(lag, hurst):
    power = 2 * mpmath.mpf(hurst)
    return (abs(lag + 1) ** power - 2 * abs(lag) ** power + abs(lag - 1) ** power) / 2


def precise_continued(lag, hurst):
    beside = mpmath.mpf(hurst) + mpmath.mpf(10) ** -40
    return (precise_fgn(lag, beside) - 1) / (1 - precise_fgn(1, beside))


@pytest.mark.parametrize("hurst", [0.01, 0.3, 0.5, 0.7, 0.999])
def test_fgn_keeps_its_digits_at_long_lags(hurst):
    expected = [float(precise_fgn(lag, hurst)) for lag in LAGS]
    np.testing.assert_allclose(fgn_autocovariance(LAGS, hurst), expected, rtol=1e-11)


@pytest.mark.parametrize("hurst", CONTINUED)
def test_the_continuation_is_smooth_through_one(hurst):
    expected = [float(precise_continued(lag, hurst)) for lag in LAGS]
    np.testing.assert_allclose(continued_fgn_autocovariance(LAGS, hurst), expected, rtol=1e-13)


@pytest.mark.parametrize("hurst", CONTINUED)
def test_increments_are_the_second_difference_of_the_continuation(hurst):
    stencil = {-1: -1, 0: 2, 1: -1}
    expected = [
        float(
            sum(weight * precise_continued(lag + step, hurst) for step, weight in stencil.items())
        )
        for lag in LAGS
    ]
    actual = continued_fgn_increment_autocovariance(LAGS, hurst)
    np.testing.assert_allclose(actual[:6], expected[:6], atol=1e-11)
    np.testing.assert_allclose(actual[6:], expected[6:], rtol=1e-12, atol=1e-35)


@pytest.mark.parametrize("memory", [-0.5, -0.2, 0.0, 0.3, 0.499])
def test_arfima_follows_its_recursion(memory):
    lags = np.arange(1, 30_000)
    expected = np.cumprod(np.r_[1, (lags - 1 + memory) / (lags - memory)])
    np.testing.assert_allclose(arfima_autocovariance(np.r_[0, -lags], memory), expected, rtol=1e-9)


@pytest.mark.parametrize(
    "model",
    [
        fgn_autocovariance,
        continued_fgn_autocovariance,
        continued_fgn_increment_autocovariance,
        arfima_autocovariance,
    ],
)
def test_lags_broadcast_against_the_parameter(model):
    table = model(LAGS, [[0.2], [0.4]])
    np.testing.assert_allclose(table, [model(LAGS, 0.2), model(LAGS, 0.4)], rtol=1e-12)
    assert model(3, 0.2) == pytest.approx(table[0, 4])

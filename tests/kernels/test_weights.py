import numpy as np
import pytest

from tests import reference
from xdma.errors import OptionError
from xdma.kernels.contract import Detrending
from xdma.kernels.weights import orthonormal_polynomials, step_weights, trend_weights


@pytest.mark.parametrize(("method", "point"), [("centered", 7), ("backward", 14), ("forward", 0)])
@pytest.mark.parametrize("order", range(9))
def test_weights_are_a_polynomial_fit_in_one_window(method, point, order, rng):
    profile, time = rng.normal(size=15), np.arange(15)
    trend = np.polynomial.Legendre.fit(time, profile, order)(point)
    detrending = Detrending(method, order)
    assert trend_weights(15, detrending) @ profile == pytest.approx(trend, abs=1e-12)
    residual = step_weights(15, detrending) @ np.diff(profile)
    assert residual == pytest.approx(profile[point] - trend, abs=1e-12)


@pytest.mark.parametrize(("scale", "order"), [(337, 6), (2585, 4), (299_461, 2), (20_001, 8)])
def test_weights_keep_their_digits_in_long_windows(scale, order):
    basis = reference.polynomial_basis(scale, order)
    expected = (basis[:, scale // 2] @ basis).astype(float)
    weights = trend_weights(scale, Detrending(order=order))
    np.testing.assert_allclose(weights, expected, rtol=0, atol=1e-12 * expected.max())


@pytest.mark.parametrize("length", [9, 10, 1000])
def test_polynomials_are_orthonormal(length):
    basis = orthonormal_polynomials(length, 8)
    np.testing.assert_allclose(basis @ basis.T, np.eye(9), atol=1e-13)


@pytest.mark.parametrize(
    ("scale", "detrending", "words"),
    [
        (6, Detrending(), "scale=6 .* odd numbers"),
        (3, Detrending(), "from 5 up"),
        (4, Detrending("backward", 3), "from 5 up"),
        (9, Detrending("dfa", 1), "not a moving filter"),
    ],
)
def test_a_window_without_weights_is_refused(scale, detrending, words):
    with pytest.raises(OptionError, match=words):
        step_weights(scale, detrending)

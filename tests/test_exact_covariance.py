import numpy as np
import pytest
from scipy.linalg import toeplitz

from tests.exact_covariance import variance_covariance
from tests.stats.sigma_model.test_curve import dense_moments, quadratic_forms
from xdma.kernels.contract import Detrending


@pytest.mark.parametrize("method", ["centered", "backward", "forward"])
@pytest.mark.parametrize("order", [0, 2])
def test_covariance_is_that_of_the_quadratic_forms(method, order):
    detrending, length, scales = Detrending(method, order), 41, [5, 9, 23, 41]
    forms = np.array(list(quadratic_forms(length, scales, detrending)))
    models = np.array([[0.6], [-0.4]]) ** np.arange(length)
    found = variance_covariance(models, scales, length, detrending)
    for model, covariance in zip(models, found, strict=True):
        means, relative = dense_moments(forms, toeplitz(model))
        np.testing.assert_allclose(covariance, relative * np.outer(means, means), atol=1e-10)

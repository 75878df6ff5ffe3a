import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_allclose, assert_array_equal

from tests import reference
from xdma.errors import XdmaError
from xdma.kernels.contract import Preparation
from xdma.kernels.prepare import anomalies, profile_steps


def test_anomalies_match_least_squares(rng):
    values = np.where(rng.random((3, 90)) < 0.3, nan, rng.normal(288, 5, (3, 90)))
    phases = 3 * rng.integers(25, size=90)
    expected = [reference.anomalies(row, phases) for row in values]
    assert_allclose(anomalies(values, phases), expected, atol=1e-12)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("noise", [nan, -1.75, nan, 0.25, 4.25]),
        ("walk", [nan, 1, nan, nan, 4]),
        ("price", [nan, np.log(2), nan, np.log(2), np.log(2)]),
    ],
)
def test_steps_around_a_gap(kind, expected):
    values = np.array([[nan, 1, 2, inf, 4, 8]])
    before = values.copy()
    assert_allclose(profile_steps(values, Preparation(kind))[0], expected)
    assert_array_equal(values, before)


def test_the_cycle_of_a_walk_is_taken_from_its_increments(rng):
    noise, phases = rng.normal(size=(1, 49)), np.arange(49) % 4
    steps = profile_steps(noise.cumsum(-1), Preparation("walk", deseasonalize=True, phases=phases))
    assert_allclose(steps, anomalies(noise[:, 1:], phases[1:]), atol=1e-13)


def test_unsigned_integers_do_not_wrap_around():
    steps = profile_steps(np.array([[5, 2, 250]], dtype=np.uint8), Preparation("walk"))
    assert_array_equal(steps, [[-3, 248]])


@pytest.mark.parametrize("phases", [None, np.arange(4), np.arange(5) - 1])
def test_phases_must_fit_the_series(phases):
    with pytest.raises(XdmaError, match="phase"):
        profile_steps(np.ones((1, 5)), Preparation(deseasonalize=True, phases=phases))

"""σ at the default scales, for series that strain running sums."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests import reference
from xdma.kernels import numba_engine, numpy_engine
from xdma.kernels.contract import Detrending, Preparation
from xdma.kernels.spare_threads import lending
from xdma.stats.scales import default_scales

LENGTH = 3000


def sigma(values, order=2, engine=numba_engine):
    detrending = Detrending(order=order)
    scales = default_scales(values.shape[-1], detrending)
    return engine.measure(values, scales, detrending, Preparation()).sigma, scales


def awkward_series():
    rng, time = np.random.default_rng(5), np.linspace(-1, 1, LENGTH)
    noise = rng.normal(size=LENGTH)
    return np.array(
        [
            noise,
            np.diff(noise, prepend=0),
            noise.cumsum(),
            *(noise + size * time for size in (3, 30, 1e4)),
            *(noise + size * np.sin(50 * time) for size in (30, 1e4)),
            *(noise + 1e6 * (np.arange(LENGTH) == place) for place in (1, 1500, LENGTH - 1)),
        ]
    )


@pytest.mark.parametrize("order", [0, 2, 4])
def test_awkward_series_against_the_definition(order):
    found, scales = sigma(awkward_series(), order)
    expected = [reference.sigma(series, scales[::3], order) for series in awkward_series()]
    assert_allclose(found[:, ::3], expected, rtol=1e-8)


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32 - 1), length=st.integers(501, 9000), order=st.integers(0, 5))
def test_any_length_with_any_gaps_against_the_other_engine(seed, length, order):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(7, length))
    values[rng.random(values.shape) < rng.choice([0, 0.01, 0.5, 0.8, 1], (7, 1))] = np.nan
    assert_allclose(sigma(values, order)[0], sigma(values, order, numpy_engine)[0], rtol=1e-10)


def test_a_series_has_the_same_bits_among_any_neighbours():
    values = awkward_series()
    values[3], values[4, ::3] = np.nan, np.nan
    alone = [sigma(series[None])[0][0] for series in values]
    assert_array_equal(sigma(values)[0], alone)


def test_lent_threads_give_the_same_bits(rng):
    values = rng.normal(size=(1, 300_000))
    with lending(3):
        found = sigma(values)[0]
    assert_array_equal(found, sigma(values)[0])
    assert_allclose(found, sigma(values, engine=numpy_engine)[0], rtol=1e-8)

"""Screening without σ finds what a measurement finds."""

import subprocess
import sys

import numpy as np
import pytest

from xdma.kernels.contract import Detrending, Preparation

LENGTH = 240
PHASES = np.arange(LENGTH) % 12


def awkward_series(rng):
    time = np.arange(LENGTH)
    values = 50 + rng.normal(size=(14, LENGTH))
    values[1] = np.nan
    values[2] = 7.0
    values[3] = 50 + np.sin(2 * np.pi * time / 12)
    values[4] += 5 * np.sin(2 * np.pi * time / 12)
    values[5, 100] = 9999
    values[6] = np.maximum(values[6], 50.5)
    values[7, rng.random(LENGTH) < 0.9] = np.nan
    values[8] = 1 + 0.1 * time
    values[9] = 1 + 0.01 * time**2
    values[10, 100:] = np.nan
    values[11, 1:] = 3.0
    values[12] *= 1e200
    values[13, :-20], values[13, -19:] = np.nan, 3.0
    return values


@pytest.mark.parametrize("kind", ["noise", "walk", "price"])
@pytest.mark.parametrize("deseasonalize", [False, True])
@pytest.mark.parametrize("order", [0, 2])
def test_it_agrees_with_a_measurement(engine, rng, kind, deseasonalize, order):
    values, detrending = awkward_series(rng), Detrending(order=order)
    preparation = Preparation(kind, deseasonalize=deseasonalize, phases=PHASES)
    measured = engine.measure(values, np.array([5, 21]), detrending, preparation)
    screened = engine.screen(values, preparation, detrending)
    assert screened.constant.any()
    assert screened.outlier.any()
    for name in screened._fields[1:]:
        np.testing.assert_array_equal(getattr(screened, name), getattr(measured, name), name)


def test_it_loads_neither_numba_nor_scipy():
    code = """
import sys, numpy as np, xarray
before = set(sys.modules)  # Older versions of xarray load a part of scipy.
from xdma.kernels.contract import Preparation
from xdma.kernels.numpy_engine import screen
assert screen(np.ones((1, 50)), Preparation()).constant.all()
assert not {"numba", "scipy"} & {name.split(".")[0] for name in sys.modules.keys() - before}
"""
    subprocess.run([sys.executable, "-c", code], check=True)

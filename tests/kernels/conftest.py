import numpy as np
import pytest

from xdma.kernels.contract import Detrending, Preparation
from xdma.kernels.engines import load_engine


@pytest.fixture(params=["numba", "numpy"], scope="session")
def engine(request):
    return load_engine(request.param)


@pytest.fixture(scope="session")
def measure(engine):
    """`engine.measure` for one series or many, with the options spelled out."""

    def run(values, scales=(11, 21), order=2, method="centered", boxes="start", **preparation):
        detrending = Detrending(method, order, boxes)
        return engine.measure(
            np.atleast_2d(values), np.array(scales), detrending, Preparation(**preparation)
        )

    return run


@pytest.fixture
def rng():
    return np.random.default_rng(0)

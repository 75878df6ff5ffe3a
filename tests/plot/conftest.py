"""Small results to draw."""

import numpy as np
import pytest
import xarray as xr

import xdma


@pytest.fixture(autouse=True)
def _close_figures():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def monthly():
    """Makes 50 years of monthly noise, with the given further dimensions."""

    def make(hurst=0.7, **coords):
        shape = [len(labels) for labels in coords.values()]
        values = xdma.synthetic.fgn(600, np.broadcast_to(hurst, shape), seed=3)
        time = xr.date_range("1950", periods=600, freq="MS")
        return xr.DataArray(values, {**coords, "time": time}, name="sst", attrs={"units": "degC"})

    return make


@pytest.fixture(scope="session")
def series(monthly):
    return monthly().dma.fluctuation(deseasonalize=False)


@pytest.fixture(scope="session")
def as_result(series):
    """Makes a result of given exponents and flags, so that a test knows where each belongs."""

    def make(alpha, flag=0):
        flags = xr.zeros_like(alpha, dtype=np.int16) + flag
        return xr.Dataset({"alpha": alpha, "flag": flags}, attrs=series.attrs)

    return make

import numpy as np
import pytest
import xarray as xr

import xdma


def fitted_in_each_window(values, window, order, method):
    trend = np.full(len(values), np.nan)
    points = {"centered": [window // 2], "backward": [window - 1], "forward": [0]}.get(
        method, range(window)
    )
    for start in range(0, len(values) - window + 1, window if method == "dfa" else 1):
        piece = values[start : start + window]
        if np.isfinite(piece).all():
            polynomial = np.polynomial.Polynomial.fit(np.arange(window), piece, order)
            trend[start + np.array(points)] = polynomial(np.array(points))
    return trend


@pytest.mark.parametrize("engine", ["numba", "numpy"])
@pytest.mark.parametrize(
    ("method", "order"),
    [("centered", 0), ("centered", 4), ("backward", 0), ("forward", 3), ("dfa", 1), ("dfa", 3)],
)
def test_the_trend_is_a_polynomial_fit_in_every_whole_window(method, order, engine):
    values = 288 + np.random.default_rng(4).standard_normal((2, 100)).cumsum(axis=1)
    values[1, [0, 40, 41]] = np.nan, np.inf, np.nan
    data = xr.DataArray(values.T, dims=("time", "x"), attrs={"units": "K"}).chunk(time=30)
    trend = data.dma.moving_trend(11, order=order, method=method, engine=engine)
    expected = [fitted_in_each_window(series, 11, order, method) for series in values]
    np.testing.assert_allclose(trend.T, expected, rtol=1e-11)
    assert (trend.dims, trend.units) == (data.dims, "K")


def test_an_even_centered_window_is_refused():
    with pytest.raises(xdma.XdmaError, match=r"window 10 is even.*9 or 11"):
        xdma.moving_trend(np.zeros(50), 10)

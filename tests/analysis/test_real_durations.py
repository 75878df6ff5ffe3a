"""A window's length in days counts the gaps that were closed up, in every analysis by scale."""

import numpy as np
import pandas as pd
import pytest

import xdma

ANALYSES = {
    "rolling": lambda series, **options: xdma.rolling(series, 600, step=100, **options),
    "cross": lambda series, **options: xdma.cross(series, series**2, **options),
    "cross with lags": lambda series, **options: xdma.cross(series, series, lags=[2], **options),
    "multifractal": xdma.multifractal,
}


@pytest.mark.parametrize("name", ANALYSES)
def test_values_on_every_other_day_make_windows_twice_as_long(name):
    values = np.random.default_rng(0).normal(size=800)
    values[1::2] = np.nan
    series = pd.Series(values, pd.date_range("2000", periods=800))
    result = ANALYSES[name](series, scales=[7, 15], deseasonalize=False)
    np.testing.assert_allclose(result.scale_days, [14, 30], rtol=0.01)

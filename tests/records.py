"""Invented records of known exponent, each with something that would mislead the plain method."""

import numpy as np
import pandas as pd
import xarray as xr

from xdma.synthetic import fgn


def dated(values, step="MS", start="1970", name="x"):
    """One series, or several along `series`, in kelvin."""
    time = pd.date_range(start, periods=np.shape(values)[-1], freq=step)
    dims = ["series", "time"][-np.ndim(values) :]
    return xr.DataArray(values, {"time": time}, dims, name, {"units": "K"})


def wave(length, period=12):
    return np.cos(2 * np.pi * np.arange(length) / period)


def with_gaps(values, share, seed=0):
    return np.where(np.random.default_rng(seed).random(np.shape(values)) < share, np.nan, values)


def with_burst(values):
    """Five times as wild in the last tenth."""
    length = np.shape(values)[-1]
    return values * np.where(np.arange(length) < 0.9 * length, 1, 5)


def prices(returns, step="B", name="x"):
    return dated(50 * np.exp(np.cumsum(returns, axis=-1) / 100), step, name=name).drop_attrs()


MIXED_TREATMENTS = [1, 3, 5, 0, 0, 1]


def mixture():
    """Monthly series that call for the `MIXED_TREATMENTS`.

    They are: persistent; like returns; rough with gaps; too short for a cycle; empty; gappy.
    """
    values = fgn(720, [0.8, 0.5, 0.2, 0.6, 0.5, 0.8], seed=3)
    values[0] *= np.exp(wave(720))
    values[1] = with_burst(values[1])
    values[[2, 5]] = with_gaps(values[[2, 5]], 0.3)
    values[3, :-20] = values[4] = np.nan
    return dated(values + 280 + 3 * wave(720))

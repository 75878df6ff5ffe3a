"""Series with scattered gaps borrow the likelihood of a complete record."""

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

import xdma
from xdma.stats.regression import evidence
from xdma.synthetic import fgn


def test_the_borrowed_likelihood_gives_the_margin_of_a_series_own(monkeypatch):
    values = fgn(684, 0.7, size=40, seed=1) + 3 * np.linspace(0, 1, 684) ** 3
    values[np.random.default_rng(1).random(values.shape) < 0.1] = np.nan
    cells = xr.DataArray(values, dims=["cell", "time"])
    borrowed = xdma.trend(cells, per="step")
    monkeypatch.setattr(evidence, "MAX_SHIFT_TO_SHARE", 0)
    own = xdma.trend(cells, per="step")
    assert (borrowed.trend_high != own.trend_high).all()
    assert_allclose(*(one.trend_high - one.trend for one in (borrowed, own)), rtol=0.15)

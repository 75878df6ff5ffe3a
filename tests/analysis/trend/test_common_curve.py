"""`shared_noise` must not take a curve that all cells have in common for slow noise in each."""

import numpy as np
import xarray as xr

import xdma
from xdma.synthetic import fgn


def test_sharing_the_noise_finds_no_fewer_cells_on_a_common_curve():
    place = np.linspace(0, 1, 110)
    warming = 1.8 * place + 0.45 * np.sin(2 * np.pi * 1.4 * place)
    cells = xr.DataArray(fgn(110, 0.6, size=300, seed=1) + warming, dims=["cell", "time"])
    alone, shared = (
        float(xdma.trend(cells, per="step", shared_noise=share).significant.mean())
        for share in (False, True)
    )
    assert shared >= max(alone, 0.8)

"""A result that goes through scratch is the one that memory would give."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma.execution.budget import Budget


@pytest.mark.parametrize("memory", [10**8, 20_000])
def test_durations_of_a_map_allow_for_stitched_gaps(command, monkeypatch, memory):
    coords = {"time": pd.date_range("1901", periods=400, freq="MS"), "x": range(40)}
    months = xr.DataArray(np.random.default_rng(0).standard_normal((400, 40)), coords, name="v")
    winters = months.where(months.time.dt.season == "DJF")
    winters.to_netcdf("v.nc")
    monkeypatch.setattr(Budget, "of", lambda limit: Budget(memory, 10**8, 1))
    assert command("hurst v.nc --engine numpy -o h.nc").status == 0
    result = xr.load_dataset("h.nc")
    np.testing.assert_allclose(result.scale_days / result.scale, 4 * 30.44, rtol=0.03)

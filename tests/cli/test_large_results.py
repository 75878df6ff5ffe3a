"""A result that goes through scratch is the one that memory would give."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma.cli import job
from xdma.execution.budget import Budget
from xdma.labeled.block_sizes import in_small_blocks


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


@pytest.mark.parametrize(("flags", "is_lean"), [("", True), ("--rolling 60", False)])
def test_only_a_small_result_gets_larger_tiles(command, monkeypatch, flags, is_lean):
    workspaces, usual = [], job.open_record

    def noting(*inputs, **options):
        workspaces.append(options["scratch"])
        return usual(*inputs, **options)

    monkeypatch.setattr(job, "open_record", noting)
    xr.DataArray(np.cos(np.arange(200.0) ** 2), dims="time", name="v").to_netcdf("v.nc")
    assert command(f"hurst v.nc --engine numpy {flags}").status == 0
    assert [workspace.is_for_lean_analysis for workspace in workspaces] == [is_lean]


def test_a_block_beyond_the_budget_gets_no_larger_block_of_the_result():
    data = xr.Variable(("cell", "time"), dask.array.empty((40_000, 1000), dtype="f4", chunks=-1))
    budget = Budget(0, 64 * 10**7, 1)
    (split,) = in_small_blocks([data], [["time"]], 8000, budget)
    assert max(split.chunksizes["cell"]) * 8000 == 2 * 4 * budget.values_to_analyse

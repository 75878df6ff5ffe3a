"""A result that goes through scratch is the one that memory would give."""

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xdma.cli import job
from xdma.execution.budget import Budget
from xdma.labeled.mapping.block_sizes import in_small_blocks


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


def test_a_block_beyond_the_budget_gets_no_larger_block_of_the_result():
    data = xr.Variable(("cell", "time"), dask.array.empty((40_000, 1000), dtype="f4", chunks=-1))
    budget = Budget(0, 64 * 10**7, 1)
    (split,) = in_small_blocks([data], [["time"]], 8000, budget)
    assert max(split.chunksizes["cell"]) * 8000 == 2 * 4 * budget.values_to_analyse


@pytest.mark.parametrize("analysis", ["hurst", "anomalies"])
def test_slabs_and_tiles_give_what_the_whole_record_does(command, monkeypatch, analysis):
    rng = np.random.default_rng(0)
    time = xr.date_range("1950", periods=240, freq="MS")
    data = xr.DataArray(rng.normal(size=(240, 9, 11)), {"time": time}, ("time", "y", "x"), "v")
    data.to_netcdf("v.nc", encoding={"v": {"zlib": True, "chunksizes": (1, 9, 11)}})
    assert command(f"{analysis} v.nc -o whole.nc").status == 0
    monkeypatch.setattr(Budget, "of", lambda memory: Budget(10**8, 100_000, 2))
    assert command(f"{analysis} v.nc -o staged.nc").status == 0
    xr.testing.assert_allclose(xr.load_dataset("staged.nc"), xr.load_dataset("whole.nc"))


@pytest.mark.parametrize(("flags", "low_memory"), [("", True), ("--rolling 60", False)])
def test_only_a_small_result_gets_larger_tiles(command, monkeypatch, flags, low_memory):
    workspaces, usual = [], job.open_record

    def noting(*inputs, **options):
        workspaces.append(options["scratch"])
        return usual(*inputs, **options)

    monkeypatch.setattr(job, "open_record", noting)
    xr.DataArray(np.cos(np.arange(200.0) ** 2), dims="time", name="v").to_netcdf("v.nc")
    assert command(f"hurst v.nc --engine numpy {flags}").status == 0
    assert [workspace.low_memory for workspace in workspaces] == [low_memory]

import threading

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from tests.checks import refuse_to_compute
from xdma.execution import threads
from xdma.labeled.mapping import blocks
from xdma.labeled.mapping.blocks import Output, map_cells


def make_grid():
    values = np.random.default_rng(3).standard_normal((120, 4, 5))
    values[:, 0, 0] = np.nan
    values[10:30, 1, 1] = np.nan
    time = pd.date_range("2000", periods=120, freq="MS")
    return xr.DataArray(values, dims=("time", "y", "x"), coords={"time": time}, name="v")


@given(
    dims=st.permutations(["time", "y", "x"]),
    chunks=st.fixed_dictionaries(
        {"time": st.integers(13, 120), "y": st.integers(1, 4), "x": st.integers(2, 5)}
    ),
)
def test_any_chunking_and_dimension_order_gives_the_in_memory_result(dims, chunks):
    grid = make_grid()
    expected = grid.dma.fluctuation(deseasonalize=True)
    reordered = grid.transpose(*dims)
    reordered = reordered.copy(data=np.ascontiguousarray(reordered))
    for data in (reordered, reordered.chunk(chunks)):
        result = data.dma.fluctuation(deseasonalize=True).transpose("scale", "y", "x")
        xr.testing.assert_allclose(result.compute(), expected, rtol=1e-9)


def test_nothing_is_computed_before_it_is_asked_for():
    lazy = make_grid().chunk(time=12, x=2)
    with dask.config.set(scheduler=refuse_to_compute):
        result = lazy.dma.fluctuation(deseasonalize=True, gaps="raise")
        outcomes = [
            *result.data_vars.values(),
            *result.dma.fit(fit_range=(7, 21)).data_vars.values(),
            result.dma.local_slope(),
            lazy.dma.anomalies(),
            lazy.dma.moving_trend(11),
        ]
    assert all(outcome.chunks is not None for outcome in outcomes)


def test_joined_blocks_stay_near_dasks_chunk_size():
    values = dask.array.zeros((4000, 300, 400), chunks=(10, 300, 400))
    with dask.config.set({"array.chunk-size": "16MB"}):
        alpha = xr.DataArray(values, dims=("time", "y", "x")).dma.fluctuation().alpha
    assert 4e6 < np.prod(alpha.data.chunksize) * 4000 * 8 <= 20e6


def test_a_distributed_cluster_gives_the_in_memory_result(cluster):
    grid = make_grid()
    with cluster.get_client():
        result = grid.chunk(time=50, x=2).dma.fluctuation(deseasonalize=True).compute()
    xr.testing.assert_allclose(result, grid.dma.fluctuation(deseasonalize=True), rtol=1e-9)


def test_bundles_on_threads_cover_broadcast_inputs(monkeypatch):
    monkeypatch.setattr(blocks, "BUNDLE_VALUES", 500)
    monkeypatch.setattr(threads, "MIN_VALUES_FOR_A_THREAD", 100)
    grid = make_grid()
    weights = xr.DataArray(np.arange(360.0).reshape(3, 120), dims=("member", "time"))
    found = map_cells(
        lambda left, right: {"dot": (left * right).sum(axis=1)},
        [(grid, ["time"]), (weights, ["time"])],
        {"dot": Output()},
    )
    xr.testing.assert_allclose(found["dot"], (grid * weights).sum("time", skipna=False).variable)


@pytest.mark.parametrize("scheduler", ["threads", "synchronous"])
def test_no_threads_are_started_under_dask(monkeypatch, scheduler):
    monkeypatch.setattr(threads, "MIN_VALUES_FOR_A_THREAD", 1)

    def thread_of(values):
        return {"thread": np.full(len(values), threading.get_ident())}

    monkeypatch.setattr(threads, "ThreadPoolExecutor", refuse_to_compute)
    found = map_cells(thread_of, [(make_grid().chunk(), ["time"])], {"thread": Output(np.uint64)})
    assert len(np.unique(found["thread"].compute(scheduler=scheduler))) == 1


def test_a_grid_without_cells_gives_an_empty_result():
    result = make_grid().isel(x=slice(0, 0)).dma.fluctuation()
    assert result.alpha.shape == (4, 0)

"""Any lazy array is analysed within the budget, and its scratch goes with it."""

import gc
import os
import pickle
import shutil
import time

import cloudpickle
import dask
import dask.array
import numpy as np
import pytest
import xarray as xr
from dask.callbacks import Callback

import xdma
from xdma.execution import cluster as cluster_care
from xdma.execution.budget import Budget
from xdma.execution.whole_series import with_whole_axes
from xdma.labeled.mapping import block_sizes, blocks
from xdma.labeled.mapping.blocks import Output, map_cells

VALUES = np.random.default_rng(2).standard_normal((200, 6, 8))
GRID = xr.DataArray(VALUES, dims=("time", "y", "x"), name="v")
ROOM = 64 * 200 * 4


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Leaves room for four series, and stages in a folder of the test's own."""
    monkeypatch.setattr(Budget, "of", lambda memory: Budget(ROOM, ROOM, 1))
    monkeypatch.setattr(blocks, "FEW_VALUES", 0)
    with dask.config.set({"temporary-directory": str(tmp_path)}):
        yield tmp_path


def totals(lazy):
    def total(series):
        return {"total": series.sum(axis=1)}

    return map_cells(total, [(lazy, ["time"])], {"total": Output()})["total"]


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_analysis_holds_only_a_small_part_of_the_record():
    held = []

    def note(key, value, graph, state, worker):
        held.append(sum(getattr(block, "nbytes", 0) for block in state["cache"].values()))

    steps = dask.array.random.default_rng(0).normal(size=VALUES.shape, chunks=(4, -1, -1))
    lazy = GRID.copy(data=steps)
    with Callback(posttask=note):
        found = xdma.fluctuation(lazy, engine="numpy").alpha.compute(scheduler="sync")
    assert max(held) < VALUES.nbytes / 4
    xr.testing.assert_allclose(found, xdma.fluctuation(lazy.compute(), engine="numpy").alpha)


def test_several_axes_are_made_whole():
    lazy = dask.array.from_array(VALUES, (200, 1, 2))
    joined = with_whole_axes(lazy, [1, 2], Budget(0, 64 * 500, 1))
    assert joined.numblocks[1:] == (1, 1)
    assert np.prod(joined.chunksize) <= 500
    np.testing.assert_array_equal(joined, VALUES)


def test_scratch_is_shared_by_analyses_and_goes_with_the_last(scratch):
    lazy = GRID.chunk(time=10)
    one, other = totals(lazy), totals(lazy)[1:]
    assert len(list(scratch.iterdir())) == 1
    del one
    gc.collect()
    np.testing.assert_allclose(other, VALUES.sum(axis=0)[1:])
    del other
    gc.collect()
    assert not list(scratch.iterdir())


def test_a_pickled_result_outlives_its_original(scratch):
    pickled = pickle.dumps(GRID.chunk(time=10).dma.fluctuation(engine="numpy").alpha)
    gc.collect()
    assert not list(scratch.iterdir())
    xr.testing.assert_allclose(pickle.loads(pickled), GRID.dma.fluctuation(engine="numpy").alpha)
    gc.collect()
    assert not list(scratch.iterdir())


def test_an_analysis_reads_again_but_an_open_record_does_not():
    calls = []

    def counted(block):
        calls.append(block.size)
        return block + len(calls) // 21

    lazy = GRID.copy(data=GRID.chunk(time=10).data.map_blocks(counted, meta=VALUES[:0, :0, :0]))
    record = xdma.open_record(lazy)
    record.compute(), record.compute()
    assert sum(calls) == VALUES.size
    calls.clear()
    result = totals(lazy)
    first, second = (result.compute(scheduler="sync") for _ in range(2))
    np.testing.assert_allclose(second - first, 200)


def test_a_part_of_the_result_reads_only_its_own_columns():
    read = []

    def counted(block):
        read.append(block.size)
        return block

    data = GRID.chunk(time=10, y=2).data.map_blocks(counted, meta=VALUES[:0, :0, :0])
    assert totals(GRID.copy(data=data))[0, 0].values == pytest.approx(VALUES[:, 0, 0].sum())
    assert sum(read) == VALUES.size / 3


def test_without_scratch_space_dask_joins_the_series_after_a_warning(scratch, monkeypatch):
    usage = shutil.disk_usage(scratch)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.warns(xdma.XdmaWarning, match=r"dask may hold 154 kB.*1 kB free"):
        result = totals(GRID.chunk(time=10))
    np.testing.assert_allclose(result, VALUES.sum(axis=0))
    with pytest.warns(xdma.XdmaWarning, match="dask may hold"):
        assert xdma.open_record(GRID.chunk(time=10)).chunksizes["time"] == (200,)
    with pytest.raises(xdma.XdmaError, match="1 kB free"):
        xdma.open_record(GRID.chunk(time=10), scratch=scratch)
    assert not list(scratch.iterdir())


def test_workers_that_cannot_see_the_folder_go_on_after_a_warning(cluster, monkeypatch):
    with cluster.get_client() as client:
        run = client.run
        monkeypatch.setattr(
            client,
            "run",
            lambda call, *more, **options: (
                {"far away": False} if call is os.path.isdir else run(call, *more, **options)
            ),
        )
        with pytest.warns(xdma.XdmaWarning, match="cannot see the scratch folder"):
            result = totals(GRID.chunk(time=50))
        np.testing.assert_allclose(result, VALUES.sum(axis=0))


def test_scratch_stays_while_a_cluster_has_its_tasks(cluster, scratch, monkeypatch):
    monkeypatch.setattr(cluster_care, "SECONDS_BETWEEN_LOOKS", 0.05)
    with cluster.get_client():
        persisted = totals(GRID.chunk(time=50)).data.persist()
        gc.collect()
        np.testing.assert_allclose(persisted.compute(), VALUES.sum(axis=0))
        assert list(scratch.glob(".xdma-*"))
        del persisted
        gc.collect()
        wait_until(lambda: not list(scratch.glob(".xdma-*")))


def test_results_too_large_for_memory_are_refused_or_warned_of(monkeypatch):
    monkeypatch.setattr(block_sizes, "room_for_a_result", lambda: 10**9)
    outputs = {"many": Output(sizes={"window": 10**8})}
    with pytest.raises(xdma.XdmaError, match=r"would hold 38.4 GB.*memory for 1 GB"):
        map_cells(pytest.fail, [(GRID, ["time"])], outputs)
    with pytest.warns(xdma.XdmaWarning, match="will hold 38.4 GB"):
        lazy = map_cells(pytest.fail, [(GRID.chunk(), ["time"])], outputs)["many"]
    assert lazy.data.chunksize == (10**8, 1, 1)


def test_what_a_function_holds_is_in_the_graph_once():
    table = np.random.default_rng(0).random(10**5)

    def total(series):
        return {"total": series.sum(axis=1) + table[0]}

    lazy = map_cells(total, [(GRID.chunk(time=50), ["time"])], {"total": Output()})["total"].data
    tasks = dict(dask.optimize(lazy)[0].dask).values()
    assert lazy.npartitions > 5
    assert sum(len(cloudpickle.dumps(task)) > table.nbytes for task in tasks) == 1

"""Workers that are short of memory: the budget allows for it, and a stall is noticed."""

import dask.array
import numpy as np
import pytest
import xarray as xr

import xdma
from xdma.execution import budget, compute
from xdma.execution import cluster as cluster_care
from xdma.execution.budget import Budget
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.spelling import option, shell_spelling

distributed = pytest.importorskip("distributed")


def test_what_a_worker_holds_is_not_offered_to_blocks(cluster, monkeypatch):
    def pretend(held, dask_worker):
        vars(dask_worker.monitor).pop("get_process_memory", None)
        if held:
            dask_worker.monitor.get_process_memory = lambda: held

    shares = []
    with cluster.get_client() as client:
        try:
            for held in (budget.PROCESS_BYTES, budget.PROCESS_BYTES + 10**8):
                client.run(pretend, held)
                shares.append(Budget.of(None).per_thread)
        finally:
            client.run(pretend, None)
    assert shares[0] - shares[1] == 10**8


def test_a_stalled_cluster_is_an_error(cluster, tmp_path, monkeypatch):
    def pause_at(share, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = share

    monkeypatch.setattr(cluster_care, "SECONDS_BETWEEN_LOOKS", 0.1)
    monkeypatch.setattr(cluster_care, "SECONDS_UNTIL_STALLED", 0.3)
    lazy = xr.Dataset({"v": ("x", dask.array.arange(4, chunks=1).map_blocks(np.sqrt))})
    with cluster.get_client() as client:
        client.run(pause_at, 1e-6)
        try:
            while "running" in client.run(lambda dask_worker: dask_worker.status.name).values():
                pass
            with (
                pytest.raises(xdma.XdmaError, match=r"stalled.*lack of memory"),
                compute.computed(lazy, Budget.of(None), tmp_path, lambda share: None),
            ):
                pass
        finally:
            client.run(pause_at, 0.8)


def test_a_workers_message_is_spelled_for_the_shell(cluster):
    def refuse(series):
        raise xdma.XdmaError(option("gaps", "stitch"))

    lazy = xr.DataArray(np.zeros((2, 3)), dims=("x", "time")).chunk()
    with cluster.get_client(), shell_spelling():
        result = map_cells(refuse, [(lazy, ["time"])], {"v": Output()})["v"]
        with pytest.raises(xdma.XdmaError, match="--gaps stitch"):
            result.compute()

"""The budget allows for what a cluster's workers hold, and their messages reach the user."""

import numpy as np
import pytest
import xarray as xr

import xdma
from xdma.execution import budget
from xdma.execution.budget import Budget
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.spelling import option, shell_spelling

distributed = pytest.importorskip("distributed")


def test_what_a_worker_holds_is_not_offered_to_blocks(cluster, monkeypatch):
    shares = []
    with cluster.get_client() as client:
        report = client.scheduler_info(n_workers=-1)
        monkeypatch.setattr(client, "scheduler_info", lambda n_workers: report)
        for held in (budget.PROCESS_BYTES, budget.PROCESS_BYTES + 10**8):
            for worker in report["workers"].values():
                assert worker["metrics"]["memory"] > 0
                worker["metrics"]["memory"] = held
            shares.append(Budget.of(None).per_thread)
    assert shares[0] - shares[1] == 10**8


def test_a_workers_message_is_spelled_for_the_shell(cluster):
    def refuse(series):
        raise xdma.XdmaError(option("gaps", "stitch"))

    lazy = xr.DataArray(np.zeros((2, 3)), dims=("x", "time")).chunk()
    with cluster.get_client(), shell_spelling():
        result = map_cells(refuse, [(lazy, ["time"])], {"v": Output()})["v"]
        with pytest.raises(xdma.XdmaError, match="--gaps stitch"):
            result.compute()

"""The reads of staging stay near linear in the record."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xdma.execution import plan, staging
from xdma.execution.budget import Budget
from xdma.execution.graph import staged
from xdma.execution.plan import FEW_READS, MIN_READ_BYTES, Plan
from xdma.execution.regions import Grid
from xdma.execution.workspace import Workspace
from xdma.io.gridded.lazy_array import plan_for


def plan_of_maps(steps, rows, per_thread=100_000_000):
    budget = Budget(16 * per_thread, per_thread, 16)
    whole = Grid.of([[steps], [rows], [1440]])
    slabs = whole.split([max(budget.values_to_read(4) // (rows * 1440), 1), 721, 1440])
    return plan_for(slabs, 4, budget)


def test_daily_era5_and_ten_times_as_much():
    reads = plan_of_maps(30_000, 721).reads
    assert reads < 2_000_000
    assert plan_of_maps(300_000, 721).reads <= 15 * reads
    assert plan_of_maps(30_000, 7210).reads <= 15 * reads


@given(st.integers(100, 300_000), st.integers(1, 721), st.integers(40_000_000, 4_000_000_000))
def test_reads_are_large_or_few_and_regions_fit(steps, rows, per_thread):
    found = plan_of_maps(steps, rows, per_thread)
    size = 4 * steps * rows * 1440
    assert found.reads <= max(FEW_READS, found.passes * size / MIN_READ_BYTES)
    assert found.passes <= 5
    assert all(8 * math.prod(level.largest) <= per_thread for level in found.levels)
    assert found.levels[-1].shape[0] == 1


@pytest.mark.parametrize(("least_read", "passes"), [(4, 1), (64, 2), (160, 3)])
def test_a_real_run_makes_the_reads_that_were_counted(tmp_path, monkeypatch, least_read, passes):
    values = np.arange(60 * 9 * 14, dtype="f4").reshape(60, 9, 14)
    monkeypatch.setattr(plan, "FEW_READS", 0)
    monkeypatch.setattr(plan, "MIN_READ_BYTES", least_read)
    reads, read = [], staging.read_part

    def counted(path, start, part):
        reads.append(part.size)
        read(path, start, part)

    monkeypatch.setattr(staging, "read_part", counted)
    found = Plan.of(Grid.of([[1] * 60, [9], [14]]), 4, tile_values=180, merged_values=300)
    with contextlib.closing(Workspace(tmp_path)) as workspace:
        stage = staging.Stage(found, 0, values.dtype, workspace.open(found, values.nbytes)[0])
        np.testing.assert_array_equal(staged(values, stage), values)
    assert (found.passes, len(reads), sum(reads)) == (passes, found.reads, passes * values.size)

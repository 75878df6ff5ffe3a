"""Take means over periods and areas while reading, so that the record itself is not staged."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xdma.execution.budget import Budget
from xdma.execution.graph import read_directly, staged
from xdma.execution.regions import Grid
from xdma.execution.staging import Stage
from xdma.execution.workspace import NoScratchError, Workspace
from xdma.io.gridded.lazy_array import plan_for, refuse_large_chunks, refuse_long_series, slabs_of
from xdma.io.gridded.stored_array import StoredArray
from xdma.labeled.means.aggregation import Aggregation
from xdma.timeaxis.means import PeriodSums


def averaged_record(
    stored: StoredArray, aggregation: Aggregation, budget: Budget, workspace: Workspace
) -> xr.DataArray:
    """The lazy means, with time in one chunk."""
    refuse_large_chunks(stored, budget)
    in_time_only = None if aggregation.area else aggregation.periods
    periods = in_time_only.parts.sums if in_time_only else None
    # Half of the memory is for sums. They need more where nearly each step has its own.
    shares = 2 + (0 if periods is None else 3 * periods.count // stored.sizes[stored.dim])
    for_reading = Budget(budget.shared, budget.per_thread // shares, budget.threads)
    steps, *cells = slabs_of(stored, stored.dtype.itemsize, for_reading).chunks
    if periods is not None:
        steps = _cut_at_pauses(steps, periods, stored)
    time = list(stored.sizes).index(stored.dim)
    slabs = read_directly(stored, (*cells[:time], steps, *cells[time:]))
    in_series = partial(_whole_series, slabs.npartitions == 1, budget, workspace)
    return aggregation.apply(xr.Variable(tuple(stored.sizes), slabs), budget, in_series)


def _cut_at_pauses(
    steps: tuple[int, ...], periods: PeriodSums, stored: StoredArray
) -> tuple[int, ...]:
    """The steps between seasons get slabs of their own, which are never read."""
    order = np.argsort(periods.starts)
    stops, starts = np.maximum.accumulate(periods.stops[order]), periods.starts[order]
    pauses = np.stack([np.append(0, stops), np.append(starts, sum(steps))])
    on_disk = stored.pieces[0].source.stored_chunks.get(stored.dim, 1)
    cuts = pauses[:, pauses[1] - pauses[0] >= on_disk]
    return tuple(np.diff(np.union1d(np.cumsum((0, *steps)), cuts)).tolist())


def _whole_series(is_one_read: bool, budget: Budget, workspace: Workspace, means: Any) -> Any:
    """Even a few means are staged, so that a second computation need not read the files again."""
    refuse_long_series(len(means), math.prod(means.shape[1:]), budget)
    plan = plan_for(Grid.of(means.chunks), means.dtype.itemsize, budget)
    if not is_one_read or workspace.kept is not None:
        try:
            scratch, plan = workspace.open(plan, means.nbytes)
            return staged(means, Stage(plan, 0, means.dtype, scratch))
        except NoScratchError:
            if not budget.can_join(means.size):
                raise
    return means.rechunk(plan.levels[-1].chunks, method="tasks")

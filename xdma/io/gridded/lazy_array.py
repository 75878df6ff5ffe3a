"""Cut a stored record into blocks of whole series that fit the memory budget."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from xdma.errors import XdmaError
from xdma.execution.budget import (
    ANALYSIS_BYTES_PER_VALUE,
    COPIES_IN_A_LOW_MEMORY_ANALYSIS,
    PROCESS_BYTES,
    Budget,
    format_size,
)
from xdma.execution.graph import read_directly, staged
from xdma.execution.plan import MIN_READ_BYTES, Plan
from xdma.execution.regions import Grid, cut
from xdma.execution.staging import Stage
from xdma.execution.whole_series import balanced_block
from xdma.execution.workspace import Workspace
from xdma.io.gridded.packed_array import PackedArray
from xdma.io.gridded.stored_array import StoredArray
from xdma.spelling import option

_AMPLE_READ_BYTES = 4 * MIN_READ_BYTES
# Enough to hide the cost of a task.
_AMPLE_BLOCK_BYTES = 30_000_000


def whole_series(stored: StoredArray, budget: Budget, workspace: Workspace) -> Any:
    """A dask array with the time axis in one chunk."""
    import dask.array

    size, time = math.prod(stored.shape), list(stored.sizes).index(stored.dim)
    if size == 0:
        return dask.array.empty(stored.shape, dtype=stored.dtype)
    on_disk = _stored_chunk(stored)
    refuse_long_series(stored.shape[time], size // stored.shape[time], budget)
    refuse_large_chunks(stored, budget)
    tile_values = min(budget.values_to_analyse, balanced_block(size, budget))

    column = [*on_disk[:time], stored.shape[time], *on_disk[time + 1 :]]
    keeps_series_together = on_disk[time] == stored.shape[time] or size <= tile_values
    if keeps_series_together and math.prod(column) <= tile_values:
        if workspace.kept is not None:
            workspace.kept.pass_over()
        return read_directly(stored, cut(stored.shape, column, tile_values))

    if budget.can_join(size) and workspace.kept is None:
        series = [length if axis == time else 1 for axis, length in enumerate(stored.shape)]
        steps, *cells = slabs_of(stored, stored.dtype.itemsize, budget).chunks
        slabs = read_directly(stored, (*cells[:time], steps, *cells[time:]))
        return slabs.rechunk(cut(stored.shape, series, tile_values), method="tasks")

    if workspace.low_memory:  # Larger tiles take fewer reads and tasks.
        per_value = COPIES_IN_A_LOW_MEMORY_ANALYSIS * stored.dtype.itemsize
        budget = replace(budget, bytes_per_value=per_value)
    packed = PackedArray.of(stored)
    source = packed or stored
    plan = plan_for(slabs_of(stored, source.dtype.itemsize, budget), source.dtype.itemsize, budget)
    scratch, plan = workspace.open(plan, size * source.dtype.itemsize)
    unpack = packed.unpacker if packed else None
    return staged(source, Stage(plan, time, source.dtype, scratch, unpack))


def plan_for(slabs: Grid, itemsize: int, budget: Budget) -> Plan:
    size = math.prod(edges[-1] for edges in slabs.edges)
    return Plan.of(
        slabs,
        itemsize,
        tile_values=min(
            budget.values_to_analyse,
            balanced_block(size, budget),
            _values_for_ample_reads(slabs.shape[0], itemsize),
        ),
        merged_values=budget.values_to_merge(itemsize),
    )


def slabs_of(stored: StoredArray, itemsize: int, budget: Budget) -> Grid:
    """With time first. They hold whole stored chunks where these fit, to unpack each once."""
    time, size = list(stored.sizes).index(stored.dim), math.prod(stored.shape)
    shape, unit = list(stored.shape), _stored_chunk(stored)
    tiles = size // max(budget.values_to_analyse, 1)
    wanted = min(_values_for_ample_reads(tiles, itemsize), balanced_block(size, budget))
    values = min(budget.values_to_read(itemsize), max(wanted, math.prod(unit)))
    del shape[time]
    most_steps = max(values // math.prod(shape), min(unit.pop(time), values))
    steps = tuple(slab.stop - slab.start for slab in stored.time_slabs(most_steps))
    room = max(values // max(steps), 1)
    return Grid.of([steps, *cut(shape, unit if math.prod(unit) <= room else [1] * len(unit), room)])


def _values_for_ample_reads(parts: int, itemsize: int) -> int:
    """The size beyond which a slab or a tile that is read in so many `parts` gains nothing."""
    return max(parts * _AMPLE_READ_BYTES, _AMPLE_BLOCK_BYTES) // itemsize


def _stored_chunk(stored: StoredArray) -> list[int]:
    """What is cheapest to read at once: a chunk on disk, or a row of a contiguous file."""
    piece = stored.pieces[0]
    chunks = dict(piece.source.stored_chunks)
    if not chunks and piece.source.dims[-1:] == (stored.dim,):
        chunks[stored.dim] = piece.rows.size
    return [min(chunks.get(dim, 1), size) for dim, size in stored.sizes.items()]


def refuse_long_series(length: int, cells: int, budget: Budget) -> None:
    at_once = min(budget.threads, cells)
    _refuse_over_limit(
        f"Analysing series of {length:,} steps, {at_once} at a time,",
        length * ANALYSIS_BYTES_PER_VALUE * at_once,
        "use fewer workers, or select a shorter period",
        budget,
    )


def refuse_large_chunks(stored: StoredArray, budget: Budget) -> None:
    # A chunk is unpacked whole, beside its packed bytes, however little of it is wanted.
    size = 2 * max(
        math.prod(piece.source.stored_chunks.values()) * piece.source.packing.stored_dtype.itemsize
        for piece in stored.pieces
    )
    way_out = "or store them in smaller chunks, as nccopy -c does"
    _refuse_over_limit("Unpacking one chunk of these files", size, way_out, budget)


def _refuse_over_limit(task: str, size: int, way_out: str, budget: Budget) -> None:
    if size > budget.per_thread * budget.threads:
        raise XdmaError(
            f"{task} takes about {format_size(size + PROCESS_BYTES)} of memory, which is over "
            f"the limit. Raise it with {option('memory')}, {way_out}."
        )

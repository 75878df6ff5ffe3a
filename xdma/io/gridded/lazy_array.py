"""Cut a stored record into blocks of whole series that fit the memory budget."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Sequence
from typing import Any

from xdma.errors import XdmaError
from xdma.execution.budget import ANALYSIS_BYTES_PER_VALUE, PROCESS_BYTES, Budget, format_size
from xdma.execution.staging import Chunks, open_scratch, staged
from xdma.io.gridded.stored_array import StoredArray
from xdma.spelling import option

# Enough blocks to keep the threads busy to the end, but none so small that overhead shows.
BLOCKS_PER_THREAD = 4
LEAST_BLOCK_VALUES = 2**20
# Peak bytes for each value of a record whose slabs are joined in memory.
JOINING_BYTES_PER_VALUE = 40


def whole_series(
    stored: StoredArray,
    budget: Budget,
    scratch: str | os.PathLike[str] | None,
    cleanup: contextlib.ExitStack,
) -> Any:
    """A dask array with the time axis in one chunk. A scratch folder, if any, goes to `cleanup`."""
    import dask.array

    size, time = math.prod(stored.shape), list(stored.sizes).index(stored.dim)
    if size == 0:
        return dask.array.empty(stored.shape, dtype=stored.dtype)
    on_disk = _stored_chunk(stored)
    _refuse_what_cannot_fit(stored, budget)
    balanced = max(size // (BLOCKS_PER_THREAD * budget.threads), LEAST_BLOCK_VALUES)
    tile_values = min(budget.values_to_analyse, balanced)

    column = [*on_disk[:time], stored.shape[time], *on_disk[time + 1 :]]
    keeps_series_together = on_disk[time] == stored.shape[time] or size <= tile_values
    if keeps_series_together and math.prod(column) <= tile_values:
        return _read_in(stored, _boxes(stored.shape, column, tile_values))

    series = [length if axis == time else 1 for axis, length in enumerate(stored.shape)]
    tiles = _boxes(stored.shape, series, tile_values)
    slabs = _slabs(stored, on_disk, time, budget.values_to_read, balanced)
    if size * JOINING_BYTES_PER_VALUE <= budget.per_thread * budget.threads:
        return _read_in(stored, slabs).rechunk(tiles, method="tasks")
    folder = cleanup.enter_context(open_scratch(scratch, size * stored.dtype.itemsize))
    return staged(stored, slabs, tiles, folder)


def _read_in(stored: StoredArray, chunks: Chunks) -> Any:
    import dask.array

    # A fresh name each time, since the files may have changed under the same paths.
    empty = stored[(slice(0),) * stored.ndim]
    return dask.array.from_array(stored, chunks, name=False, fancy=False, meta=empty)


def _stored_chunk(stored: StoredArray) -> list[int]:
    """The box that is cheapest to read at once: a chunk on disk, or a row of a contiguous file."""
    piece = stored.pieces[0]
    chunks = dict(piece.source.stored_chunks)
    if not chunks and piece.source.dims[-1:] == (stored.dim,):
        chunks[stored.dim] = piece.rows.size
    return [min(chunks.get(dim, 1), size) for dim, size in stored.sizes.items()]


def _slabs(stored: StoredArray, on_disk: list[int], time: int, most: int, wanted: int) -> Chunks:
    """Boxes of whole stored chunks where these fit, so that each is unpacked only once."""
    values = min(most, max(wanted, math.prod(on_disk)))
    cells = math.prod(stored.shape) // stored.shape[time]
    most_steps = max(values // cells, min(on_disk[time], values))
    steps = tuple(slab.stop - slab.start for slab in stored.time_slabs(most_steps))
    shape = [*stored.shape[:time], *stored.shape[time + 1 :]]
    unit = [*on_disk[:time], *on_disk[time + 1 :]]
    room = max(values // max(steps), 1)
    space = _boxes(shape, unit if math.prod(unit) <= room else [1] * len(unit), room)
    return (*space[:time], steps, *space[time:])


def _boxes(shape: Sequence[int], unit: Sequence[int], most_values: int) -> Chunks:
    """Cut `shape` into multiples of `unit`, grown from the last axis up to `most_values`."""
    box = list(unit)
    for axis in reversed(range(len(shape))):
        units = math.ceil(shape[axis] / unit[axis])
        parts = math.ceil(units / max(most_values // math.prod(box), 1))
        box[axis] = min(math.ceil(units / parts) * unit[axis], shape[axis])
    return tuple(
        tuple(min(edge, size - start) for start in range(0, size, edge))
        for edge, size in zip(box, shape, strict=True)
    )


def _refuse_what_cannot_fit(stored: StoredArray, budget: Budget) -> None:
    length = stored.sizes[stored.dim]
    at_once = min(budget.threads, math.prod(stored.shape) // length)
    room = budget.per_thread * budget.threads
    # A chunk is unpacked whole, beside its packed bytes, however little of it is wanted.
    chunk_bytes = 2 * max(
        math.prod(piece.source.stored_chunks.values()) * piece.source.packing.stored_dtype.itemsize
        for piece in stored.pieces
    )
    needs = {
        f"Analysing series of {length:,} steps, {at_once} at a time,": (
            length * ANALYSIS_BYTES_PER_VALUE * at_once,
            "use fewer workers, or select a shorter period",
        ),
        "Unpacking one chunk of these files": (
            chunk_bytes,
            "store them in smaller chunks, as nccopy -c does",
        ),
    }
    for task, (size, way_out) in needs.items():
        if size > room:
            raise XdmaError(
                f"{task} takes about {format_size(size + PROCESS_BYTES)} of memory, which is over "
                f"the limit. Raise it with {option('memory')}, {way_out}."
            )

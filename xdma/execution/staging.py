"""Turn slabs of time into tiles of whole series, through scratch files.

Each slab is read once and written as one file, laid out tile by tile. A tile is then one
contiguous read from each of those files. No file has two writers and every task may run twice, so
this holds on a network file system and when a worker dies.
"""

from __future__ import annotations

import bisect
import itertools
import math
import os
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.execution.budget import active_client, format_size
from xdma.execution.scratch import ScratchFolder, check_writable
from xdma.spelling import option

Chunks = tuple[tuple[int, ...], ...]
Box = tuple[slice, ...]

SPARE_ROOM = 1.05
SLAB_TASK = "slab"


def _way_out() -> str:
    return f"Free some space, or name another folder with {option('scratch')}."


class Readable(Protocol):
    """An array that reads its values when it is indexed."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    @property
    def ndim(self) -> int: ...

    def __getitem__(self, region: Box) -> NDArray[Any]: ...


def open_scratch(parent: str | os.PathLike[str] | None, size: int) -> ScratchFolder:
    """A scratch folder with room for `size` bytes, which every worker can reach."""
    import dask

    configured = dask.config.get("temporary-directory", None)
    place = Path(parent or configured or tempfile.gettempdir()).expanduser()
    check_writable(place)
    # Opened before measuring, because that clears away what killed runs have left.
    folder = ScratchFolder(place)
    free, client = shutil.disk_usage(place).free, active_client()
    if free < SPARE_ROOM * size:
        folder.close()
        raise XdmaError(
            f"Working within the memory limit takes {format_size(SPARE_ROOM * size)} of scratch "
            f"space, and {place} has {format_size(free)} free. {_way_out()}"
        )
    if client is not None and not all(client.run(os.path.isdir, str(folder.path)).values()):
        folder.close()
        raise XdmaError(
            f"The cluster's workers cannot see the scratch folder {place}. "
            f"Name one on a shared file system with {option('scratch')}."
        )
    return folder


def scratch_failure(folder: Path, error: OSError) -> XdmaError:
    if not folder.exists():
        return XdmaError(
            f"The scratch folder {folder} is gone: the record was closed, or the folder was "
            "removed. Open the record again."
        )
    return XdmaError(
        f"The scratch folder {folder.parent} failed: {error.strerror or error}. {_way_out()}"
    )


def staged(stored: Readable, slabs: Chunks, tiles: Chunks, folder: Path) -> Any:
    """A dask array in `tiles`. Its first computation fills `folder`; later ones reuse it."""
    import dask.array

    token = uuid.uuid4().hex
    stage, write, written, read = (
        f"{step}-{token}" for step in ("stage", SLAB_TASK, "all", "tile")
    )
    plan = _Stage(stored, _Grid.of(slabs), _Grid.of(tiles), folder)
    writes = {(write, slab): (_Stage.write_slab, stage, slab) for slab in range(plan.slabs.count)}
    reads = {
        (read, *index): (_Stage.read_tile, stage, tile, written)
        for tile, index in enumerate(np.ndindex(plan.tiles.shape))
    }
    graph: dict[Any, Any] = {stage: plan, **writes, written: (len, list(writes)), **reads}
    return dask.array.Array(graph, read, tiles, meta=np.empty((0,) * stored.ndim, stored.dtype))


@dataclass(frozen=True)
class _Grid:
    """An array cut into boxes, which are numbered in C order."""

    edges: tuple[tuple[int, ...], ...]

    @classmethod
    def of(cls, chunks: Chunks) -> _Grid:
        return cls(tuple((0, *itertools.accumulate(sizes)) for sizes in chunks))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges)

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def box(self, number: int) -> Box:
        index = np.unravel_index(number, self.shape)
        return tuple(slice(*edges[i : i + 2]) for edges, i in zip(self.edges, index, strict=True))

    def overlaps(self, box: Box) -> Iterator[tuple[int, Box, Box]]:
        """The number and extent of each box that meets `box`, and the part that they share."""
        along_axes = []
        for axis, (edges, run) in enumerate(zip(self.edges, box, strict=True)):
            stride = math.prod(self.shape[axis + 1 :])
            met = range(bisect.bisect(edges, run.start) - 1, bisect.bisect_left(edges, run.stop))
            along_axes.append(
                [
                    (
                        i * stride,
                        slice(edges[i], edges[i + 1]),
                        slice(max(edges[i], run.start), min(edges[i + 1], run.stop)),
                    )
                    for i in met
                ]
            )
        for combination in itertools.product(*along_axes):
            numbers, own, shared = zip(*combination, strict=True)
            yield sum(numbers), own, shared


@dataclass(frozen=True, eq=False)
class _Stage:
    stored: Readable
    slabs: _Grid
    tiles: _Grid
    folder: Path

    def write_slab(self, number: int) -> None:
        path = self.folder / str(number)
        if path.exists():
            return
        slab = self.slabs.box(number)
        values = self.stored[slab]
        draft = self.folder / f"draft-{uuid.uuid4().hex}"
        try:
            with draft.open("wb") as file:
                for _, _, shared in self.tiles.overlaps(slab):
                    file.write(np.ascontiguousarray(values[_within(shared, slab)]).data)
            draft.replace(path)
        except OSError as error:
            raise scratch_failure(self.folder, error) from error

    def read_tile(self, number: int, slabs_written: int) -> NDArray[Any]:
        tile = self.tiles.box(number)
        values = np.empty(_shape(tile), self.stored.dtype)
        try:
            for slab_number, slab, shared in self.slabs.overlaps(tile):
                part = np.empty(_shape(shared), values.dtype)
                with (self.folder / str(slab_number)).open("rb") as file:
                    file.seek(_values_before(shared, slab) * values.itemsize)
                    if file.readinto(part.data) != part.nbytes:
                        raise OSError("a file in it was cut short")
                values[_within(shared, tile)] = part
        except OSError as error:
            raise scratch_failure(self.folder, error) from error
        return values


def _shape(box: Box) -> tuple[int, ...]:
    return tuple(run.stop - run.start for run in box)


def _within(part: Box, whole: Box) -> Box:
    return tuple(
        slice(run.start - origin.start, run.stop - origin.start)
        for run, origin in zip(part, whole, strict=True)
    )


def _values_before(part: Box, slab: Box) -> int:
    """How many values precede `part` in the file of a slab whose parts were written in C order."""
    own, whole = _shape(part), _shape(slab)
    return sum(
        math.prod(own[:axis]) * run.start * math.prod(whole[axis + 1 :])
        for axis, run in enumerate(_within(part, slab))
    )

"""Turn slabs of time into tiles of whole series, through scratch files.

Each slab is read once and written as one file, in the order of the regions of the plan's next
level. Such a region is then one contiguous read from each of the files that it crosses. No file has
two writers and every task may run twice, so this holds on a network file system and when a worker
dies.
"""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from xdma.execution.plan import Plan
from xdma.execution.regions import Index, Region, shape_of, within
from xdma.execution.scratch_files import USED_UP_SUFFIX, read_part, write_parts
from xdma.execution.workspace import Scratch, scratch_failure
from xdma.spelling import in_shell, shell_spelling


class Readable(Protocol):
    """An array that reads its values when it is indexed."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, region: Region) -> NDArray[Any]: ...


class Unpacker(Protocol):
    """Turns a tile as it was staged, with time first, into the values of the record."""

    @property
    def dtype(self) -> np.dtype[Any]: ...

    def __call__(self, tile: NDArray[Any]) -> NDArray[Any]: ...


@dataclass(frozen=True, eq=False)
class Stage:
    """The scratch files of one array. A file is named by its level and its index there."""

    plan: Plan
    axis: int
    """Where the array has its time axis. In the plan and in the files, time is first."""
    dtype: np.dtype[Any]
    scratch: Scratch
    unpack: Unpacker | None = None
    reuse: bool = True
    """Whether a later computation keeps the files of an earlier one, or writes them again."""
    in_shell: bool = field(default_factory=in_shell)

    def has(self, level: int, index: Index) -> bool:
        """Whether this region was written, whether or not the next level has since used it up."""
        used_up = self._used_up_mark(level, self.group_of(level, index))
        return self._path(level, index).exists() or used_up.exists()

    def group_of(self, level: int, index: Index) -> Index:
        """A group is the regions of one column that lie within one span of the next level."""
        span, *_ = next(self.plan.levels[level + 1].meeting(self.plan.levels[level].region(index)))
        return (span, *index[1:])

    def group_behind(self, level: int, index: Index) -> Index:
        """The group of the level before from which this region is made."""
        _, *column = next(
            self.plan.levels[level - 1].meeting(self.plan.levels[level].region(index))
        )
        return (index[0], *column)

    def read_slab(self, source: Readable, index: Index) -> None:
        if self.reuse and self.has(0, index):
            return
        time, *cells = self.plan.levels[0].region(index)
        with shell_spelling(self.in_shell):
            slab = source[(*cells[: self.axis], time, *cells[self.axis :])]
        self._write(0, index, np.moveaxis(slab, self.axis, 0))

    def take_slab(self, blocks: list[Any], index: Index) -> None:
        """Stage blocks of a dask array that follow one another in time."""
        blocks = [np.moveaxis(np.asarray(block, self.dtype), self.axis, 0) for block in blocks]
        self._write(0, index, np.concatenate(blocks) if len(blocks) > 1 else blocks[0])

    def merge(self, level: int, index: Index, after: object = None) -> None:
        if self.reuse and self.has(level, index):
            return
        with self._naming_failure():
            try:
                self._write(level, index, self._gather(level, index))
            except FileNotFoundError:
                if not self.has(level, index):  # Else this task ran twice, and the other was first.
                    raise

    def use_up(self, level: int, group: Index, members: list[Index], after: object = None) -> None:
        """Remove the files of a group, once the next level holds all of their values."""
        with self._naming_failure():
            self._used_up_mark(level, group).touch()
            for index in members:
                self._path(level, index).unlink(missing_ok=True)

    def read_tile(self, index: Index) -> NDArray[Any]:
        with self._naming_failure():
            tile = self._gather(self.plan.passes, index)
            os.utime(self.scratch.path)  # So that other machines can tell that it is in use.
        return np.moveaxis(self.unpack(tile) if self.unpack else tile, 0, self.axis)

    def _write(self, level: int, index: Index, values: NDArray[Any]) -> None:
        region, later = self.plan.levels[level].region(index), self.plan.levels[level + 1]
        if values.shape != shape_of(region):
            raise ValueError(f"A block has the shape {values.shape}, not {shape_of(region)}.")
        values = values.astype(self.dtype, copy=False)
        cells = [within(later.region(part)[1:], region[1:]) for part in later.meeting(region)]
        with self._naming_failure():
            self.scratch.restore()
            parts = [values[(slice(None), *part)] for part in cells]
            write_parts(self._path(level, index), parts)

    def _gather(self, level: int, index: Index) -> NDArray[Any]:
        region, earlier = self.plan.levels[level].region(index), self.plan.levels[level - 1]
        values = np.empty(shape_of(region), self.dtype)
        sources = list(earlier.meeting(region))
        cells_before = _cells_before(region[1:], earlier.region(sources[0])[1:])
        for source in sources:
            start, stop = earlier.edges[0][source[0] : source[0] + 2]
            part = values[start - region[0].start : stop - region[0].start]
            first_byte = cells_before * len(part) * values.itemsize
            read_part(self._path(level - 1, source), first_byte, part)
        return values

    def _path(self, level: int, index: Index) -> Path:
        return self.scratch.path / "-".join(map(str, (level, *index)))

    def _used_up_mark(self, level: int, group: Index) -> Path:
        return self._path(level, group).with_suffix(USED_UP_SUFFIX)

    @contextlib.contextmanager
    def _naming_failure(self) -> Iterator[None]:
        try:
            yield
        except (OSError, EOFError) as error:
            with shell_spelling(self.in_shell):
                raise scratch_failure(self.scratch.path, error) from error


def _cells_before(part: Region, column: Region) -> int:
    """How many cells of `column` precede `part`, if its parts are written in C order."""
    own, whole = shape_of(part), shape_of(column)
    return sum(
        math.prod(own[:axis]) * run.start * math.prod(whole[axis + 1 :])
        for axis, run in enumerate(within(part, column))
    )

"""The values of a record that lies in files, read a region at a time."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.execution.regions import Region
from xdma.io.gridded.files import read_stored
from xdma.io.gridded.formats import file_state
from xdma.labeled.inputs.packing import Packing
from xdma.typing import Booleans, Integers

# Positions that are wanted from a file are read as one region unless it would be this much larger.
_MAX_OVERREAD = 2
# A region with few wanted values is read in parts of up to this size, or else of one chunk.
_MAX_SPARSE_VALUES = 2**21


@dataclass(frozen=True, eq=False)
class Source:
    """One variable of one file."""

    path: Path
    state: tuple[int, ...]
    """What would change if the file did."""
    name: str
    dims: tuple[Hashable, ...]
    indexers: Mapping[Hashable, int | Integers]
    """The selected positions, along the dimensions that have a selection."""
    packing: Packing
    stored_chunks: Mapping[Hashable, int]
    """The shape of the chunks on disk; empty if the values are contiguous."""
    reader: Callable[[Region], NDArray[Any]] | None = None
    """Gives the stored values, if they are not simply those of the variable `name`."""
    versions: Hashable | None = None
    """A dimension along which the first value that is not missing counts."""

    def read(self, wanted: Mapping[Hashable, Integers], *, packed: bool = False) -> NDArray[Any]:
        """The values at positions of the selection, with axes in the order of `wanted`."""
        positions = [
            np.atleast_1d(self.indexers[dim])[wanted.get(dim, slice(None))]
            if dim in self.indexers
            else wanted[dim]
            for dim in self.dims
        ]
        values = self._read_positions(positions)
        self._check_unchanged()
        if self.versions is not None:
            axis = self.dims.index(self.versions)
            first = np.isnan(self.packing.unpack(values.copy())).argmin(axis, keepdims=True)
            values = np.take_along_axis(values, first, axis)
        if packed:
            values = values.astype(self.packing.stored_dtype, copy=False)
        else:
            values = self.packing.unpack(values)
        # Axes of one value come and go: a selected label, or a file that is a single step.
        dims = [*self.dims, *(dim for dim in wanted if dim not in self.dims)]
        values = values.reshape(values.shape + (1,) * (len(dims) - values.ndim))
        order = [dims.index(dim) for dim in wanted]
        order += [axis for axis in range(len(dims)) if axis not in order]
        return values.transpose(order).reshape([len(along) for along in wanted.values()])

    def _read_positions(self, positions: list[Integers]) -> NDArray[Any]:
        if cut := self._cut_at_a_hole(positions) or self._cut_between_chunks(positions):
            axis, is_low = cut
            halves = [
                self._read_positions([*positions[:axis], half, *positions[axis + 1 :]])
                for half in (positions[axis][is_low], positions[axis][~is_low])
            ]
            joined = np.concatenate(halves, axis)
            back = np.argsort(np.argsort(~is_low, kind="stable"))
            is_in_order = (np.diff(back) == 1).all()
            return joined if is_in_order else joined.take(back, axis)
        region = tuple(slice(int(along.min()), int(along.max()) + 1) for along in positions)
        raw = self._read_region(region)
        for axis, along in enumerate(positions):
            if along.size > 1 and (along[1:] - along[:-1] != 1).any():
                raw = raw.take(along - along.min(), axis)
        return raw

    def _cut_at_a_hole(self, positions: list[Integers]) -> tuple[int, Booleans] | None:
        """An axis and the positions below its widest hole, if reading can skip chunks there."""
        for axis, along in enumerate(positions):
            if along.size > 1 and np.ptp(along) >= _MAX_OVERREAD * along.size:
                ordered = np.unique(along)
                holes = np.diff(ordered)
                if holes.max() > max(
                    self.stored_chunks.get(self.dims[axis], 1), np.ptp(along) / 16
                ):
                    widest = np.flatnonzero(holes == holes.max())
                    return axis, along <= ordered[widest[widest.size // 2]]
        return None

    def _cut_between_chunks(self, positions: list[Integers]) -> tuple[int, Booleans] | None:
        """An axis and half of its positions, if the region around them would waste memory.

        The longitudes on both sides of Greenwich, say, span every chunk from end to end.
        """
        spanned = math.prod(int(along.max() - along.min()) + 1 for along in positions)
        if spanned <= max(_MAX_OVERREAD * math.prod(map(len, positions)), _MAX_SPARSE_VALUES):
            return None
        for axis, along in enumerate(positions):
            chunks = along // self.stored_chunks.get(self.dims[axis], 1)
            if chunks.min() < chunks.max():
                return axis, chunks <= (chunks.min() + chunks.max()) // 2
        return None

    def _read_region(self, region: Region) -> NDArray[Any]:
        try:
            if self.reader is not None:
                return self.reader(region)
            return read_stored(self.path, self.name, region)
        except XdmaError:
            self._check_unchanged()  # The likelier cause, if it is one.
            raise

    def _check_unchanged(self) -> None:
        """Called after reading, so that a change during it is caught too."""
        if self.path.is_file() and file_state(self.path) != self.state:
            raise XdmaError(f"{self.path} has changed since it was opened. Open the record again.")


@dataclass(frozen=True, eq=False)
class Piece:
    """The steps that one file gives to a record."""

    source: Source
    places: Integers
    """Where they lie on the record's regular axis, ascending."""
    rows: Integers
    """Their indices along the file's own time dimension."""


@dataclass(frozen=True, eq=False)
class StoredArray:
    """A record's values on its regular axis. Indexing reads them; absent steps are NaN.

    It holds no open file and can be pickled.
    """

    pieces: tuple[Piece, ...]
    """In time order."""
    dim: Hashable
    sizes: Mapping[Hashable, int]
    dtype: np.dtype[Any]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def ndim(self) -> int:
        return len(self.sizes)

    def __getitem__(self, key: tuple[slice | int, ...]) -> NDArray[Any]:
        along = key + (slice(None),) * (self.ndim - len(key))
        region = [
            index if isinstance(index, slice) else slice(index, index + 1 or None)
            for index in along
        ]
        values = self.read(dict(zip(self.sizes, region, strict=True)))
        return values[tuple(slice(None) if isinstance(index, slice) else 0 for index in along)]

    def read(self, region: Mapping[Hashable, slice], *, packed: bool = False) -> NDArray[Any]:
        """The values in a region, with axes in the order of `sizes`. Other dimensions come whole.

        If `packed`, they are the numbers that the files store, and absent steps are 0.
        """
        dtype = self.pieces[0].source.packing.stored_dtype if packed else self.dtype
        wanted = {
            dim: np.arange(*region.get(dim, slice(None)).indices(size))
            for dim, size in self.sizes.items()
        }
        shape = [along.size for along in wanted.values()]
        if not all(shape):
            return np.empty(shape, dtype)
        before: tuple[Any, ...] = (slice(None),) * list(self.sizes).index(self.dim)
        values, is_absent = np.empty(shape, dtype), np.ones(wanted[self.dim].size, dtype=bool)
        for source, slots, rows in self._overlaps(wanted[self.dim]):
            part = source.read(wanted | {self.dim: rows}, packed=packed)
            if slots.size == is_absent.size:
                return part.astype(dtype, copy=False)
            is_run = slots[-1] - slots[0] + 1 == slots.size
            steps: Any = slice(slots[0], slots[-1] + 1) if is_run else slots
            values[(*before, steps)] = part
            is_absent[slots] = False
        values[(*before, is_absent)] = 0 if packed else np.nan
        return values

    def time_slabs(self, max_steps: int) -> list[slice]:
        """Runs of at most `max_steps` that cover the axis, cut between files or stored chunks.

        A run that is at least half full ends with its file, since joining files takes a copy.
        """
        length, cuts = self.sizes[self.dim], [0]
        edges = [np.array([length])]
        for piece in self.pieces:
            chunk = piece.rows // piece.source.stored_chunks.get(self.dim, 1)
            is_edge = np.append(True, np.diff(chunk) != 0)
            edges.append(piece.places[is_edge if piece.places.size > max_steps else slice(1)])
        allowed = np.unique(np.concatenate(edges))
        between_files = np.concatenate([[0], self._spans[0], [length]])
        while cuts[-1] < length:
            reach = cuts[-1] + max(max_steps, 1)
            edge = int(between_files[np.searchsorted(between_files, reach, side="right") - 1])
            if 2 * (edge - cuts[-1]) < max_steps:
                edge = int(allowed[np.searchsorted(allowed, reach, side="right") - 1])
            cuts.append(edge if edge > cuts[-1] else reach)
        return [slice(start, stop) for start, stop in itertools.pairwise(cuts)]

    def _overlaps(self, steps: Integers) -> Iterator[tuple[Source, Integers, Integers]]:
        """Each file that holds some of `steps`, with their indices in `steps` and in the file."""
        first, last = sorted((steps[0], steps[-1]))
        stride = steps[1] - steps[0] if steps.size > 1 else 1
        starts, ends = self._spans
        for number in np.flatnonzero((starts <= last) & (ends >= first)):
            piece = self.pieces[number]
            inside = slice(*piece.places.searchsorted([first, last + 1]))
            slots, rest = np.divmod(piece.places[inside] - steps[0], stride)
            hits = (rest == 0).nonzero()[0][:: 1 if stride > 0 else -1]
            if hits.size:
                yield piece.source, slots[hits], piece.rows[inside][hits]

    @functools.cached_property
    def _spans(self) -> Integers:
        """The first and the last step of each piece."""
        return np.array([(piece.places[0], piece.places[-1]) for piece in self.pieces]).T

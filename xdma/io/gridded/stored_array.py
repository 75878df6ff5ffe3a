"""The values of a record that lies in files, read a box at a time."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.io.gridded.files import read_stored
from xdma.io.gridded.packing import Packing
from xdma.kernels.contract import Integers

# Positions that are wanted from a file are read as one box unless it would be this much larger.
_MOST_OVERREAD = 2


@dataclass(frozen=True, eq=False)
class Source:
    """One variable of one file."""

    path: Path
    file_size: int
    name: str
    dims: tuple[Hashable, ...]
    indexers: Mapping[Hashable, int | Integers]
    """The selected positions, along the dimensions that have a selection."""
    packing: Packing
    stored_chunks: Mapping[Hashable, int]
    """The shape of the chunks on disk; empty if the values are contiguous."""

    def read(self, wanted: Mapping[Hashable, Integers]) -> NDArray[Any]:
        """Unpacked values at positions of the selection, with axes in the order of `wanted`."""
        if self.path.is_file() and self.path.stat().st_size != self.file_size:
            raise XdmaError(f"{self.path} has changed since it was opened. Open the record again.")
        positions = [
            np.atleast_1d(self.indexers[dim])[wanted.get(dim, slice(None))]
            if dim in self.indexers
            else wanted[dim]
            for dim in self.dims
        ]
        values = self.packing.unpack(self._read_positions(positions))
        # Axes of one value come and go: a selected label, or a file that is a single step.
        dims = [*self.dims, *(dim for dim in wanted if dim not in self.dims)]
        values = values.reshape(values.shape + (1,) * (len(dims) - values.ndim))
        order = [dims.index(dim) for dim in wanted]
        order += [axis for axis in range(len(dims)) if axis not in order]
        return values.transpose(order).reshape([len(along) for along in wanted.values()])

    def _read_positions(self, positions: list[Integers]) -> NDArray[Any]:
        for axis, along in enumerate(positions):
            if np.ptp(along) >= _MOST_OVERREAD * along.size:
                # Split at the widest hole, so that a few far-apart labels cost little memory.
                ordered = np.unique(along)
                holes = np.diff(ordered)
                widest = np.flatnonzero(holes == holes.max())
                is_low = along <= ordered[widest[widest.size // 2]]
                if (
                    holes.max() > self.stored_chunks.get(self.dims[axis], 1)
                    and holes.max() > np.ptp(along) / 16
                ):
                    halves = [
                        self._read_positions([*positions[:axis], half, *positions[axis + 1 :]])
                        for half in (along[is_low], along[~is_low])
                    ]
                    back = np.argsort(np.argsort(~is_low, kind="stable"))
                    return np.concatenate(halves, axis).take(back, axis)
        box = tuple(slice(int(along.min()), int(along.max()) + 1) for along in positions)
        raw = read_stored(self.path, self.name, box)
        for axis, along in enumerate(positions):
            if (np.diff(along) != 1).any():
                raw = raw.take(along - along.min(), axis)
        return raw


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
        boxes = [
            index if isinstance(index, slice) else slice(index, index + 1 or None)
            for index in along
        ]
        values = self.read(dict(zip(self.sizes, boxes, strict=True)))
        return values[tuple(slice(None) if isinstance(index, slice) else 0 for index in along)]

    def read(self, box: Mapping[Hashable, slice]) -> NDArray[Any]:
        """The values in a box, with axes in the order of `sizes`. Other dimensions come whole."""
        wanted = {
            dim: np.arange(*box.get(dim, slice(None)).indices(size))
            for dim, size in self.sizes.items()
        }
        shape = [along.size for along in wanted.values()]
        if not all(shape):
            return np.empty(shape, self.dtype)
        before = (slice(None),) * list(self.sizes).index(self.dim)
        values = None
        for source, slots, rows in self._overlaps(wanted[self.dim]):
            part = source.read(wanted | {self.dim: rows})
            if slots.size == wanted[self.dim].size:
                return part.astype(self.dtype, copy=False)
            if values is None:
                values = np.full(shape, np.nan, self.dtype)
            is_run = slots[-1] - slots[0] + 1 == slots.size
            values[(*before, slice(slots[0], slots[-1] + 1) if is_run else slots)] = part
        return np.full(shape, np.nan, self.dtype) if values is None else values

    def time_slabs(self, most_steps: int) -> list[slice]:
        """Runs of at most `most_steps` that cover the axis, cut between files or stored chunks."""
        length, cuts = self.sizes[self.dim], [0]
        edges = [np.array([length])]
        for piece in self.pieces:
            chunk = piece.rows // piece.source.stored_chunks.get(self.dim, 1)
            is_edge = np.append(True, np.diff(chunk) != 0)
            edges.append(piece.places[is_edge if piece.places.size > most_steps else slice(1)])
        allowed = np.unique(np.concatenate(edges))
        while cuts[-1] < length:
            reach = cuts[-1] + max(most_steps, 1)
            edge = int(allowed[np.searchsorted(allowed, reach, side="right") - 1])
            cuts.append(edge if edge > cuts[-1] else reach)
        return [slice(start, stop) for start, stop in itertools.pairwise(cuts)]

    def _overlaps(self, steps: Integers) -> Iterator[tuple[Source, Integers, Integers]]:
        """Each file that holds some of `steps`, with their indices in `steps` and in the file."""
        first, last = sorted((steps[0], steps[-1]))
        stride = steps[1] - steps[0] if steps.size > 1 else 1
        for piece in self.pieces:
            if piece.places[0] <= last and piece.places[-1] >= first:
                inside = slice(*np.searchsorted(piece.places, [first, last + 1]))
                slots, rest = np.divmod(piece.places[inside] - steps[0], stride)
                hits = np.flatnonzero(rest == 0)[:: np.sign(stride)]
                if hits.size:
                    yield piece.source, slots[hits], piece.rows[inside][hits]

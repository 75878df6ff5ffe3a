"""A record as the small integers that its files store, so that it takes less scratch space."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.execution.regions import Region
from xdma.io.gridded.stored_array import StoredArray
from xdma.labeled.inputs.packing import Packing

# Every tile is unpacked run by run. With more runs, that costs more than the smaller files save.
MAX_RUNS = 2000


@dataclass(frozen=True, eq=False)
class RunUnpacker:
    """Unpacks whole series whose files may each have their own scale and offset."""

    runs: tuple[tuple[slice, Packing], ...]
    """Steps that are packed alike."""
    absent: NDArray[np.intp]
    dtype: np.dtype[Any]

    def __call__(self, tile: NDArray[Any]) -> NDArray[Any]:
        if len(self.runs) == 1:
            values = self.runs[0][1].unpack(tile).astype(self.dtype, copy=False)
        else:
            values = np.empty(tile.shape, self.dtype)
            for steps, packing in self.runs:
                values[steps] = packing.unpack(tile[steps])
        values[self.absent] = np.nan
        return values


@dataclass(frozen=True, eq=False)
class PackedArray:
    """Indexing reads the stored numbers, which `unpacker` turns into the record's values."""

    stored: StoredArray
    unpacker: RunUnpacker

    @classmethod
    def of(cls, stored: StoredArray) -> PackedArray | None:
        """None if the stored numbers are no smaller than the values, or differ in their type."""
        packings = [piece.source.packing for piece in stored.pieces]
        types = {packing.stored_dtype for packing in packings}
        if len(types) > 1 or types.pop().itemsize >= stored.dtype.itemsize:
            return None
        kinds = np.cumsum([0, *(one != other for one, other in itertools.pairwise(packings))])
        by_kind = dict(zip(kinds.tolist(), packings, strict=True))
        kind_of_step = np.full(stored.sizes[stored.dim], -1, np.int32)
        for piece, kind in zip(stored.pieces, kinds, strict=True):
            kind_of_step[piece.places] = kind
        present = np.flatnonzero(kind_of_step >= 0)
        firsts = present[np.flatnonzero(np.diff(kind_of_step[present], prepend=-1))]
        if firsts.size > MAX_RUNS:
            return None
        edges = itertools.pairwise([0, *firsts[1:].tolist(), kind_of_step.size])
        runs = tuple(
            (slice(*steps), by_kind[kind])
            for steps, kind in zip(edges, kind_of_step[firsts].tolist(), strict=True)
        )
        return cls(stored, RunUnpacker(runs, np.flatnonzero(kind_of_step < 0), stored.dtype))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored.shape

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.unpacker.runs[0][1].stored_dtype

    def __getitem__(self, region: Region) -> NDArray[Any]:
        return self.stored.read(dict(zip(self.stored.sizes, region, strict=True)), packed=True)

"""The area mean of one region from cells that come and go: a level for each cell and each step.

Blocks are read once. Each leaves its sums by step and by cell, and which values it had, as bits.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.timeaxis.means import BUNDLE_VALUES, ratio
from xdma.typing import Booleans, Floats, Integers

_MAX_UNPACKED_VALUES = 2**22
_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Members:
    """The cells of one region within one block."""

    index: Integers | slice
    """Among the block's cells, in one row."""
    areas: Floats
    boxes: Integers | None
    """The box of each station, whose area it shares with the others that have a value."""

    def shares(self, is_present: Booleans) -> Floats:
        """How much of its area each cell has at each step."""
        shares = is_present.astype(np.float64)
        if self.boxes is None:
            return shares
        return ratio(shares, (shares @ self._in_box)[:, self.boxes])

    @cached_property
    def _in_box(self) -> Any:
        from scipy.sparse import csr_array

        count = self.areas.size
        return csr_array((np.ones(count), (np.arange(count), self.boxes)))


class Piece(NamedTuple):
    """Some steps, each with a value in at least one cell."""

    steps: Integers
    sums: Floats
    weights: Floats
    bits: bytes
    """Which cells have a value: a row for each step, or one for all."""


class Sums(NamedTuple):
    """What is kept of the values of some `Members`, at the steps of one phase."""

    by_cell: Floats
    pieces: tuple[Piece, ...]

    @classmethod
    def of(cls, values: NDArray[Any], rows: Integers, start: int, members: Members) -> Sums:
        """Of some `rows` of `values` (steps, cells), which begin with the step `start`."""
        areas = members.areas
        by_cell, by_step, bits = np.zeros(areas.size), np.empty((2, rows.size)), []
        for run in _runs(rows.size, values.shape[1]):
            bundle = values[rows[run]][:, members.index].astype(np.float64, copy=False)
            is_finite = np.isfinite(bundle)
            if members.boxes is None and is_finite.all():
                by_step[1, run] = areas.sum()
            else:
                shares = members.shares(is_finite)
                np.copyto(bundle, 0.0, where=~is_finite)
                if members.boxes is not None:
                    bundle *= shares
                by_step[1, run] = shares @ areas
            by_step[0, run] = bundle @ areas
            by_cell += bundle.sum(axis=0) if len(bundle) > 1 else bundle[0]
            bits.append(np.packbits(is_finite, axis=1))
        is_held = by_step[1] > 0
        if not is_held.any():
            return cls(by_cell, ())
        held = np.concatenate(bits)[is_held]
        packed = zlib.compress((held[0] if (held == held[0]).all() else held).tobytes(), 1)
        sums, weights = by_step[:, is_held]
        return cls(by_cell, (Piece(start + rows[is_held], sums, weights, packed),))

    def joined(self, later: Sums) -> Sums:
        return Sums(self.by_cell + later.by_cell, self.pieces + later.pieces)


Column = tuple[Members, Sums]


def common_means(columns: Sequence[Column]) -> tuple[Integers, Floats, Floats]:
    """The steps that have values, their area means, and the area behind each.

    The means are those that the steps would have if all cells had values: each step's level, plus
    the area mean of the cells' levels. Both are fitted together by weighted least squares.
    """
    pieces = [piece for _, sums in columns for piece in sums.pieces]
    steps, place = np.unique(np.concatenate([one.steps for one in pieces]), return_inverse=True)
    sums, weights = np.zeros((2, steps.size))
    np.add.at(sums, place, np.concatenate([one.sums for one in pieces]))
    np.add.at(weights, place, np.concatenate([one.weights for one in pieces]))
    if all(_never_changes(column, steps.size) for column in columns):
        return steps, sums / weights, weights
    return steps, _Network(columns, steps).fit(sums, weights), weights


class _Network:
    """The matrix of shares (steps, cells), which is unpacked a few rows at a time."""

    def __init__(self, columns: Sequence[Column], steps: Integers) -> None:
        self.columns, self.steps = columns, steps
        self.areas = np.concatenate([members.areas for members, _ in columns])
        self.edges = np.cumsum([0, *(members.areas.size for members, _ in columns)])
        is_small = steps.size * self.areas.size <= _MAX_UNPACKED_VALUES
        self.unpacked = list(self._tiles()) if is_small else None

    def fit(self, sums: Floats, weights: Floats) -> Floats:
        """With the cells' levels eliminated, conjugate gradients give those of the steps."""
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import LinearOperator, cg

        counts = self._by_cell(np.ones(self.steps.size))
        own_means = ratio(np.concatenate([sums.by_cell for _, sums in self.columns]), counts)

        def left_over(levels: Floats) -> Floats:
            return weights * levels - self._by_step(ratio(self._by_cell(levels), counts))

        # Starting from 0, groups of cells that share no step each keep a mean anomaly of 0.
        levels, _ = cg(
            LinearOperator((weights.size, weights.size), left_over, dtype=np.float64),
            sums - self._by_step(own_means),
            rtol=_TOLERANCE,
            atol=_TOLERANCE * np.linalg.norm(sums),
            M=diags_array(1 / weights),
        )
        ever = np.split(counts[None] > 0, self.edges[1:-1], axis=1)
        shares = [one.shares(is_in)[0] for (one, _), is_in in zip(self.columns, ever, strict=True)]
        baselines = own_means - ratio(self._by_cell(levels), counts)
        return levels + np.average(baselines, weights=self.areas * np.concatenate(shares))

    def _by_cell(self, of_steps: Floats) -> Floats:
        total = np.zeros(self.areas.size)
        for rows, cells, shares in self.unpacked or self._tiles():
            total[cells] += of_steps[rows] @ shares
        return total

    def _by_step(self, of_cells: Floats) -> Floats:
        total, weighted = np.zeros(self.steps.size), self.areas * of_cells
        for rows, cells, shares in self.unpacked or self._tiles():
            total[rows] += shares @ weighted[cells]
        return total

    def _tiles(self) -> Iterator[tuple[Integers, slice, Floats]]:
        for first, (members, sums) in zip(self.edges, self.columns, strict=False):
            count = members.areas.size
            for piece in sums.pieces:
                rows, bits = np.searchsorted(self.steps, piece.steps), _rows_of(piece.bits, count)
                bits = np.broadcast_to(bits, (rows.size, bits.shape[1]))
                for run in _runs(rows.size, count):
                    shares = members.shares(
                        np.unpackbits(bits[run], axis=1, count=count).view(bool)
                    )
                    yield rows[run], slice(first, first + count), shares


def _never_changes(column: Column, step_count: int) -> bool:
    members, (_, pieces) = column
    if not pieces:
        return True
    patterns = {piece.bits for piece in pieces}
    has_all_steps = sum(piece.steps.size for piece in pieces) == step_count
    return has_all_steps and len(patterns) == len(_rows_of(pieces[0].bits, members.areas.size)) == 1


def _rows_of(bits: bytes, cells: int) -> NDArray[Any]:
    return np.frombuffer(zlib.decompress(bits), np.uint8).reshape(-1, (cells + 7) // 8)


def _runs(rows: int, width: int) -> Iterator[slice]:
    at_once = max(BUNDLE_VALUES // width, 1)
    return (slice(first, first + at_once) for first in range(0, rows, at_once))

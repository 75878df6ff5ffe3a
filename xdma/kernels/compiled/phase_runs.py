"""A record's phases as runs that the vector loops take at once."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from xdma.kernels.climatology import unit_times
from xdma.kernels.compiled.buffers import Buffer
from xdma.kernels.compiled.lanes import LANES
from xdma.kernels.compiled.passes import PHASE, START
from xdma.typing import Floats, Integers

# A longer cycle wastes few lanes at its end.
MAX_REPEATED_PERIOD = 6 * LANES


class PhaseRuns:
    """A short cycle is laid out several times in a row, as 24 months, to fill the lanes."""

    def __init__(self, phases: Integers) -> None:
        self.period = int(phases.max()) + 1
        is_short = self.period <= MAX_REPEATED_PERIOD
        self.repeats = LANES // math.gcd(self.period, LANES) if is_short else 1
        self._length = self.period * self.repeats
        self.width = (self._length // LANES + 2) * LANES
        """Of a table by phase: whole vectors, with room for one that starts at the last phase."""
        self._phases = phases
        if self.repeats > 1:
            cycles = np.cumsum(np.diff(phases, prepend=0) < 0)
            self._phases = phases + cycles % self.repeats * self.period

    @cached_property
    def times(self) -> Floats:
        return np.concatenate([unit_times(len(self._phases)), np.zeros(LANES)])[None]

    @cached_property
    def in_time(self) -> Integers:
        return self._runs(np.zeros(1, dtype=np.int64))

    @cached_property
    def by_phase(self) -> Integers:
        return self.in_time[np.argsort(self.in_time[:, PHASE], kind="stable")]

    def in_eras(self, edges: Integers) -> tuple[Integers, Integers]:
        """Runs that do not reach across the `edges`, and the first run of each era."""
        runs = self._runs(edges[:-1])
        return runs, np.searchsorted(runs[:, START], edges).astype(np.int64)

    def spread(self, *tables: Floats) -> Floats:
        """`tables` (rows, phases) as the loops read them: (rows, tables, width)."""
        spread = Buffer().shaped(len(tables[0]), len(tables), self.width)
        spread[..., self._length :] = 0
        for place, table in enumerate(tables):
            for start in range(0, self._length, self.period):
                spread[:, place, start : start + self.period] = table
        return spread

    def fold(self, sums: Floats) -> Floats:
        """Sums (..., width) that the loops made, by phase."""
        folded = sums[..., : self.period]
        for start in range(self.period, self._length, self.period):
            folded = folded + sums[..., start : start + self.period]
        return folded

    def _runs(self, breaks: Integers) -> Integers:
        phases = self._phases
        begins = np.ones(len(phases), dtype=bool)
        begins[1:] = (np.diff(phases) != 1) | (phases[1:] % LANES == 0)
        begins[breaks[breaks < len(phases)]] = True
        starts = np.flatnonzero(begins)
        stops = np.append(starts[1:], len(phases))
        return np.stack([starts, stops, phases[starts]], axis=-1, dtype=np.int64)

"""Test records, and timing that treats both sides of a ratio alike."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import dask
import numpy as np
import xarray as xr

import xdma
from benchmarks.bare_call.cases import PLAIN
from xdma.typing import Integers

SCALE_COUNT = 20
STEP_BY_LENGTH = {1740: "MS", 14_610: "D"}

Work = Callable[[], Any]


@dataclass(frozen=True)
class Row:
    """Two costs from one run, and the ratio that is asked of them."""

    case: str
    ours: float
    against: str
    theirs: float
    unit: str
    ratio: Literal["faster", "cost"]
    """Whether the ratio is theirs over ours, which should be large, or the reverse."""
    target: float | None = None

    @property
    def value(self) -> float:
        return self.theirs / self.ours if self.ratio == "faster" else self.ours / self.theirs

    @property
    def met(self) -> bool:
        if self.target is None:
            return True
        return self.value >= self.target if self.ratio == "faster" else self.value <= self.target


@dataclass(frozen=True)
class Stopwatch:
    clock: Callable[[], float] = time.perf_counter
    repeats: int = 20
    patience: float = 3.0
    """The seconds after which a slow piece of work is not repeated any more."""

    def best(self, *works: Work) -> list[float]:
        """The least seconds for each of `works`."""
        return [min(taken) for taken in self._times(works)]

    def typical(self, *works: Work) -> list[float]:
        """The median seconds. On a shared machine, the least favours short work on one core."""
        return [statistics.median(taken) for taken in self._times(works)]

    def _times(self, works: Sequence[Work]) -> list[list[float]]:
        """The `works` take turns, so that drift hits all alike."""
        times: list[list[float]] = [[] for _ in works]
        for _ in range(self.repeats):
            for work, taken in zip(works, times, strict=True):
                if sum(taken) < self.patience:
                    start = self.clock()
                    work()
                    taken.append(self.clock() - start)
        return times


def white_noise(series: int, length: int) -> xr.DataArray:
    """(cell, time); monthly or daily at the lengths of such records, else without dates."""
    values = np.random.default_rng(0).standard_normal((series, length))
    noise = xr.DataArray(values, dims=["cell", "time"])
    if length in STEP_BY_LENGTH:
        noise["time"] = xr.date_range("1880", periods=length, freq=STEP_BY_LENGTH[length])
    return noise


def scales_for(length: int) -> Integers:
    scales = np.geomspace(7, length // 4 - 1, SCALE_COUNT).round().astype(np.int64) | 1
    assert len(set(scales)) == SCALE_COUNT
    return scales


def public_call(data: xr.DataArray, *, cores: int = 1, **options: Any) -> Work:
    """`fluctuation` for the peers' plain σ, with error bars and flags, ready to be timed."""
    options = PLAIN | {"scales": scales_for(data.sizes["time"])} | options

    def call() -> xr.Dataset:
        with dask.config.set(num_workers=cores, scheduler="threads"):
            return xdma.fluctuation(data, "time", **options).compute()

    call()
    return call


def nanoseconds(seconds: float, samples: int, scales: int = SCALE_COUNT) -> float:
    """For each sample and scale."""
    return 1e9 * seconds / samples / scales

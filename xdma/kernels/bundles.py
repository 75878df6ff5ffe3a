"""The passes over the values, a bundle of a few series at a time.

So the float64 copies stay in the processor's cache, and the extra memory does not grow with the
grid. An engine supplies the loops over one bundle.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels import screening
from xdma.kernels.climatology import Climatology, has_too_few_cycles
from xdma.kernels.contract import Detrending, Preparation
from xdma.kernels.cycle import SUM_COUNT, CycleSearch, plan_search
from xdma.kernels.diagnostics import SEASONS, StepSums, season_starts
from xdma.kernels.pairwise import pairwise_variance
from xdma.kernels.phases import Phases
from xdma.kernels.prepare import raw_noise, steps_of_noise
from xdma.kernels.screening import Statistics
from xdma.typing import Booleans, Floats, Integers

BUNDLE_SAMPLES = 2**18
# Sixteen float32 fill a cache line, so a narrower bundle of a time-first array is read twice.
# Twice as many series also halve how often threads wait for the GIL between compiled loops.
MIN_BUNDLE_SERIES = 32
MAX_BUNDLE_SAMPLES = 2**21
# About how far a standardized noise reaches, from its least to its greatest value.
STANDARDIZED_RANGE = 10.0


class Passes(ABC):
    """One engine's loops over a bundle (series, time), set up for one call of `measure`."""

    def __init__(self, scales: Integers, detrending: Detrending, preparation: Preparation) -> None:
        self.scales = scales
        self.detrending = detrending
        self.preparation = preparation
        self.climatology: Climatology | None = None
        """That of the bundle that was last stitched, if it lost its cycle."""

    @cached_property
    def search(self) -> CycleSearch:
        assert self.preparation.phases is not None
        return plan_search(self.preparation.phases)

    @abstractmethod
    def load(self, values: NDArray[Any]) -> Floats:
        """`values` as contiguous float64, valid until the next call."""

    @abstractmethod
    def prepare(self, values: NDArray[Any]) -> Floats:
        """`Engine.prepare`."""

    @abstractmethod
    def statistics(self, bundle: Floats) -> Floats:
        """(fields of `Statistics`, series)."""

    @abstractmethod
    def cycle_sums(self, noise: Floats, means: Floats) -> Floats:
        """(series, eras, SUM_COUNT), as `has_cycle` wants them."""

    @abstractmethod
    def stitch(self, bundle: Floats, noise: Floats, means: Floats) -> tuple[Floats, Integers]:
        """The steps of each series at the front of its row, and their counts."""

    @abstractmethod
    def step_sums(self, steps: Floats, counts: Integers) -> Floats:
        """(fields of `StepSums`, series)."""

    @abstractmethod
    def phase_squares(self, noise: Floats, means: Floats) -> tuple[Floats, Floats]:
        """The counts and the squares (series, phases) of `noise` less `means`, with its cycle."""

    @abstractmethod
    def variance(self, steps: Floats, counts: Integers, spreads: Floats) -> Floats:
        """σ² (series, scales) of the first `counts` steps; NaN where a window does not fit.

        `spreads` is the range of each series' noise, by which an engine may judge its rounding.
        """


def bundle_slices(series: int, length: int) -> Iterator[slice]:
    """Cut `series` rows of `length` samples into bundles."""
    lines = max(BUNDLE_SAMPLES // (length * MIN_BUNDLE_SERIES), 1)
    size = max(min(lines * MIN_BUNDLE_SERIES, MAX_BUNDLE_SAMPLES // length), 1)
    return (slice(start, start + size) for start in range(0, series, size))


class Sums(NamedTuple):
    """What the passes found in all bundles. Whatever was not looked for is None."""

    raw: Statistics
    noise: Statistics
    """The same object as `raw` where the values are the noise."""
    step_counts: Integers
    variance: Floats
    cycle: Floats | None
    motion: Floats | None
    """Stands in for σ in the search for constant series, where σ is absent or in other units."""
    steps: Floats | None
    seasons: Floats | None
    changing_cycle: Booleans

    @classmethod
    def empty(cls, passes: Passes, series: int, diagnosing: bool) -> Sums:
        preparation = passes.preparation
        raw, noise = (Statistics(*part) for part in np.empty((2, len(Statistics._fields), series)))
        has_phases = preparation.phases is not None
        looking = has_phases and not preparation.deseasonalize
        by_season = diagnosing and has_phases and not preparation.is_rescaled
        return cls(
            raw=raw,
            noise=raw if preparation.kind == "noise" and preparation.sessions is None else noise,
            step_counts=np.empty(series, dtype=np.int64),
            variance=np.empty((series, len(passes.scales))),
            cycle=np.empty((series, len(passes.search.edges) - 1, SUM_COUNT)) if looking else None,
            motion=None if preparation.has_units and len(passes.scales) else np.empty(series),
            steps=np.empty((len(StepSums._fields), series)) if diagnosing else None,
            seasons=np.empty((series, 2, SEASONS)) if by_season else None,
            changing_cycle=np.zeros(series, dtype=bool),
        )


def sum_bundles(passes: Passes, values: NDArray[Any], diagnosing: bool) -> Sums:
    preparation = passes.preparation
    series, length = values.shape
    sums = Sums.empty(passes, series, diagnosing)
    probed = None if sums.motion is None else screening.probed_samples(length, preparation)
    for rows in bundle_slices(series, length):
        bundle = noise = passes.load(values[rows])
        _fill(sums.raw, rows, passes.statistics(bundle))
        if sums.noise is not sums.raw:
            noise = raw_noise(bundle, preparation)
            _fill(sums.noise, rows, passes.statistics(noise))
        if sums.cycle is not None:
            sums.cycle[rows] = passes.cycle_sums(noise, sums.noise.mean[rows])
        if sums.motion is not None:
            sums.motion[rows] = screening.visible_motion(noise[:, probed], passes.detrending)
        if len(passes.scales) or diagnosing or preparation.spread_seasons is not None:
            _sum_steps(passes, bundle, noise, rows, sums)
        else:
            sums.step_counts[rows] = _count_steps(noise, sums.noise.size[rows], preparation)
    return sums


def _fill(statistics: Statistics, rows: slice, fields: Floats) -> None:
    for target, field in zip(statistics, fields, strict=True):
        target[rows] = field


def _sum_steps(passes: Passes, bundle: Floats, noise: Floats, rows: slice, sums: Sums) -> None:
    """Fill in all that needs the steps of the profile, for the `rows` of one bundle."""
    preparation, means = passes.preparation, sums.noise.mean[rows]
    steps, counts = passes.stitch(bundle, noise, means)
    spreads = sums.noise.high[rows] - sums.noise.low[rows]
    if not preparation.has_units:
        spreads = np.full(len(steps), STANDARDIZED_RANGE)
    sums.step_counts[rows] = counts
    if sums.steps is not None:
        sums.steps[:, rows] = passes.step_sums(steps, counts)
        _diagnose_cycle(passes, noise, rows, sums)
    if not len(passes.scales):
        return
    gappy = (counts < sums.raw.span[rows] - 1) & (preparation.gaps == "pairwise")
    sums.variance[rows] = passes.variance(steps, counts * ~gappy, spreads)
    if gappy.any():
        steps = steps_of_noise(passes.prepare(bundle[gappy]), preparation.kind)
        sums.variance[rows][gappy] = pairwise_variance(
            steps, passes.scales, passes.detrending, passes.variance
        )


def _diagnose_cycle(passes: Passes, noise: Floats, rows: slice, sums: Sums) -> None:
    if (found := passes.climatology) is not None:
        sums.changing_cycle[rows] = found.changing
        if sums.seasons is not None:
            sums.seasons[rows] = _season_sums(found.counts, found.squares())
    elif sums.seasons is not None:
        sums.seasons[rows] = _season_sums(*passes.phase_squares(noise, sums.noise.mean[rows]))


def _season_sums(*by_phase: Floats) -> Floats:
    """From counts and squares (series, phases) to (series, 2, SEASONS)."""
    starts = season_starts(by_phase[0].shape[-1])
    sums = np.zeros((len(by_phase[0]), 2, SEASONS))
    for place, part in enumerate(by_phase):
        sums[:, place, : len(starts)] = np.add.reduceat(part, starts, axis=-1)
    return sums


def _count_steps(noise: Floats, sizes: Floats, preparation: Preparation) -> Floats:
    """How many steps the profiles would have, without making them."""
    if preparation.deseasonalize and preparation.phases is not None:
        counts = Phases(preparation.phases).sums(np.isfinite(noise))
        spared = preparation.spares_short_series & has_too_few_cycles(counts)
        sizes = sizes - np.count_nonzero(counts == 1, axis=-1) * ~spared
    return np.maximum(sizes - (preparation.kind == "noise"), 0)

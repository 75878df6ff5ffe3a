"""The way from values to a `Measurement`, which both engines share.

It takes a tile of a few series at a time, so that the float64 copies stay in the processor's cache
and the extra memory does not grow with the grid. An engine supplies the passes over a tile.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels import screening
from xdma.kernels.contract import (
    Booleans,
    Detrending,
    Floats,
    Integers,
    Measurement,
    Preparation,
    check_supported,
)
from xdma.kernels.cycle import SUM_COUNT, CycleSearch, has_cycle, plan_search
from xdma.kernels.pairwise import pairwise_variance
from xdma.kernels.prepare import increments, profile_steps
from xdma.kernels.screening import Survey
from xdma.kernels.weights import check_scales

TILE_SAMPLES = 2**18
# Sixteen float32 fill a cache line, so a narrower tile of a time-first array is read twice.
LEAST_TILE_SERIES = 16
MOST_TILE_SAMPLES = 2**21
# Beyond this magnitude, or its inverse, squares of sums come close to the limits of float64.
SAFE_MAGNITUDE = 1e60


class Passes(ABC):
    """One engine's loops over a tile (series, time), set up for one call of `measure`."""

    def __init__(self, scales: Integers, detrending: Detrending, preparation: Preparation) -> None:
        self.scales = scales
        self.detrending = detrending
        self.preparation = preparation

    @cached_property
    def search(self) -> CycleSearch:
        assert self.preparation.phases is not None
        return plan_search(self.preparation.phases)

    @abstractmethod
    def load(self, values: NDArray[Any]) -> Floats:
        """`values` as contiguous float64, valid until the next call."""

    @abstractmethod
    def survey(self, tile: Floats) -> Floats:
        """(fields of `Survey`, series)."""

    @abstractmethod
    def cycle_sums(self, noise: Floats, means: Floats) -> Floats:
        """(series, eras, SUM_COUNT), as `has_cycle` wants them."""

    @abstractmethod
    def stitch(self, tile: Floats, noise: Floats, means: Floats) -> tuple[Floats, Integers]:
        """The steps of each series at the front of its row, and their counts."""

    @abstractmethod
    def variance(self, steps: Floats, counts: Integers, spreads: Floats) -> Floats:
        """σ² (series, scales) of the first `counts` steps; NaN where a window does not fit.

        `spreads` is the range of each series' noise, by which an engine may judge its rounding.
        """


def measure(
    passes: type[Passes],
    values: NDArray[Any],
    scales: Integers,
    detrending: Detrending,
    preparation: Preparation,
) -> Measurement:
    """`Engine.measure`, by way of an engine's `passes`."""
    check_supported(detrending, preparation)
    preparation.check_length(values.shape[-1])
    scales = np.asarray(scales, dtype=np.int64)
    check_scales(scales, detrending)
    if values.shape[-1] == 0:
        counts = np.zeros((3, len(values)), dtype=np.int64)
        flags = np.zeros((4, len(values)), dtype=bool)
        return Measurement(np.full((len(values), len(scales)), np.nan), *counts, *flags)
    # Empty and constant series give NaN and infinities on the way, which the flags account for.
    with np.errstate(all="ignore"):
        return _measure(passes(scales, detrending, preparation), values)


def tile_slices(series: int, length: int) -> Iterator[slice]:
    """Cut `series` rows of `length` samples into tiles."""
    lines = max(TILE_SAMPLES // (length * LEAST_TILE_SERIES), 1)
    size = max(min(lines * LEAST_TILE_SERIES, MOST_TILE_SAMPLES // length), 1)
    return (slice(start, start + size) for start in range(0, series, size))


def _measure(passes: Passes, values: NDArray[Any]) -> Measurement:
    preparation = passes.preparation
    variance, step_counts, raw, noise, cycle = _scan(passes, values)
    sigma = np.sqrt(variance)
    missing = values.shape[-1] - raw.size.astype(np.int64)
    constant = _is_constant(passes, values, sigma, raw, noise)
    sigma[constant] = np.where(passes.scales <= step_counts[constant, None] + 1, 0.0, np.nan)
    if preparation.gaps in ("propagate", "raise"):
        sigma[missing > 0] = np.nan
    outlier = screening.has_outlier(raw)
    if noise is not raw:
        outlier |= screening.has_outlier(noise) & ~constant
    found = Measurement(
        sigma=sigma,
        sample_count=np.where(raw.size > 0, step_counts + 1, 0),
        missing_count=missing,
        gap_count=(raw.span - raw.size).astype(np.int64),
        constant=constant,
        many_ties=_has_many_ties(values, noise, ~constant, preparation),
        outlier=outlier,
        seasonal_cycle=cycle & ~constant,
    )
    if preparation.kind != "price":
        _redo_extreme_magnitudes(passes, values, raw.magnitude, found)
    return found


def _scan(
    passes: Passes, values: NDArray[Any]
) -> tuple[Floats, Integers, Survey, Survey, Booleans]:
    """σ², the counts of steps, the surveys of the values and their noise, and the cycle's flag."""
    preparation = passes.preparation
    series, length = values.shape
    variance = np.empty((series, len(passes.scales)))
    step_counts = np.empty(series, dtype=np.int64)
    raw_fields, noise_fields = np.empty((2, len(Survey._fields), series))
    raw = Survey(*raw_fields)
    noise = raw if preparation.kind == "noise" else Survey(*noise_fields)
    looking = preparation.phases is not None and not preparation.deseasonalize
    cycle_sums = np.empty((series, len(passes.search.edges) - 1 if looking else 0, SUM_COUNT))
    for rows in tile_slices(series, length):
        tile = noise_tile = passes.load(values[rows])
        raw_fields[:, rows] = passes.survey(tile)
        if noise is not raw:
            noise_tile = increments(tile, preparation.kind)
            noise_fields[:, rows] = passes.survey(noise_tile)
        if looking:
            cycle_sums[rows] = passes.cycle_sums(noise_tile, noise.mean[rows])
        steps, step_counts[rows] = passes.stitch(tile, noise_tile, noise.mean[rows])
        variance[rows] = passes.variance(
            steps, step_counts[rows], noise.high[rows] - noise.low[rows]
        )
        if preparation.gaps == "pairwise":
            gappy = step_counts[rows] < raw.span[rows] - 1
            if gappy.any():
                steps = profile_steps(tile[gappy], preparation)
                variance[rows][gappy] = pairwise_variance(
                    steps, passes.scales, passes.detrending, passes.variance
                )
    cycle = has_cycle(cycle_sums, passes.search) if looking else np.zeros(series, dtype=bool)
    return variance, step_counts, raw, noise, cycle


def _is_constant(
    passes: Passes, values: NDArray[Any], sigma: Floats, raw: Survey, noise: Survey
) -> Booleans:
    constant = (raw.size > 1) & (raw.low == raw.high)
    levels = screening.rounding_level(values.dtype, raw, noise, passes.preparation)
    # Steps below the level cannot add up to a residual above n times the level.
    moving = (sigma > levels[:, None] * passes.scales).any(axis=-1)
    for rows in _tiles_of(~constant & ~moving & (noise.size > 1), values):
        constant[rows] = screening.is_only_rounding(
            values[rows], levels[rows], passes.detrending, passes.preparation
        )
    return constant


def _has_many_ties(
    values: NDArray[Any], noise: Survey, varying: Booleans, preparation: Preparation
) -> Booleans:
    ties = varying & screening.has_floor(noise)
    limits = screening.too_many_ties(noise, screening.MAJORITY_SHARE)
    for rows in _tiles_of(varying & ~ties & screening.may_have_majority(noise), values):
        ties[rows] = screening.median_ties(values[rows], preparation) >= limits[rows]
    return ties


def _redo_extreme_magnitudes(
    passes: Passes, values: NDArray[Any], magnitudes: Floats, found: Measurement
) -> None:
    """Measure again, scaled exactly by a power of two, the series whose squares may not exist."""
    extreme = (magnitudes > SAFE_MAGNITUDE) | ((magnitudes > 0) & (magnitudes < 1 / SAFE_MAGNITUDE))
    for rows in _tiles_of(extreme, values):
        exponents = np.frexp(magnitudes[rows, None])[1]
        scaled = _measure(passes, np.ldexp(values[rows], -exponents))
        found.sigma[rows] = np.ldexp(scaled.sigma, exponents)
        found.constant[rows] = scaled.constant
        found.many_ties[rows] = scaled.many_ties
        found.seasonal_cycle[rows] = scaled.seasonal_cycle


def _tiles_of(chosen: Booleans, values: NDArray[Any]) -> Iterator[Integers]:
    rows = np.flatnonzero(chosen)
    return (rows[part] for part in tile_slices(len(rows), values.shape[-1]))

"""The way from values to a `Measurement`, which both engines share."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels import diagnostics, screening
from xdma.kernels.bundles import Passes, Sums, bundle_slices, sum_bundles
from xdma.kernels.climatology import MAX_LONE_SHARE
from xdma.kernels.contract import (
    Detrending,
    Diagnostics,
    Measurement,
    Preparation,
    check_supported,
)
from xdma.kernels.cycle import has_cycle
from xdma.kernels.diagnostics import StepSums
from xdma.kernels.prepare import keeps_cycle
from xdma.kernels.weights import check_scales
from xdma.typing import Booleans, Floats, Integers

# Beyond this magnitude, or its inverse, squares of sums come close to the limits of float64.
SAFE_MAGNITUDE = 1e60

_LEVEL_ONLY = Detrending(order=0)


def measure(
    passes: type[Passes],
    values: NDArray[Any],
    scales: Integers,
    detrending: Detrending,
    preparation: Preparation,
) -> Measurement:
    """`Engine.measure`, by way of an engine's `passes`."""
    return diagnose(passes, values, scales, detrending, preparation, diagnosing=False)[0]


def screen(
    passes: type[Passes],
    values: NDArray[Any],
    preparation: Preparation,
    detrending: Detrending = _LEVEL_ONLY,
) -> Measurement:
    """`Engine.screen`, by way of an engine's `passes`."""
    return measure(passes, values, np.empty(0, dtype=np.int64), detrending, preparation)


def diagnose(
    passes: type[Passes],
    values: NDArray[Any],
    scales: Integers,
    detrending: Detrending,
    preparation: Preparation,
    *,
    diagnosing: bool = True,
) -> tuple[Measurement, Diagnostics]:
    """`Engine.diagnose`, by way of an engine's `passes`."""
    check_supported(detrending, preparation)
    preparation.check_length(values.shape[-1])
    scales = np.asarray(scales, dtype=np.int64)
    check_scales(scales, detrending)
    if values.shape[-1] == 0:
        return Measurement.blank(len(values), len(scales)), Diagnostics.blank(len(values))
    # Empty and constant series give NaN and infinities on the way, which the flags account for.
    with np.errstate(all="ignore"):
        return _measure(passes(scales, detrending, preparation), values, diagnosing)


def _measure(
    passes: Passes, values: NDArray[Any], diagnosing: bool
) -> tuple[Measurement, Diagnostics]:
    preparation = passes.preparation
    sums = sum_bundles(passes, values, diagnosing)
    raw, noise = sums.raw, sums.noise
    sigma = np.sqrt(sums.variance)
    constant = _is_constant(passes, values, sigma, sums)
    ties = screening.has_many_ties(noise, ~constant, partial(_median_ties, values, preparation))
    found = screening.assemble(
        sigma, passes.scales, sums.step_counts + 1, values.shape[-1], raw, noise, constant, ties,
        preparation,
    )  # fmt: skip
    cycle = found.seasonal_cycle
    if sums.cycle is not None:
        cycle |= ~constant & has_cycle(sums.cycle, passes.search)
    spared = np.zeros(len(values), dtype=bool)
    if preparation.spares_short_series and preparation.phases is not None:
        is_short = (noise.size > 0) & (noise.size * MAX_LONE_SHARE <= preparation.phases.max() + 1)
        for rows in _bundles_of(is_short, values):
            spared[rows] = keeps_cycle(values[rows], preparation)
    for rows in _bundles_of(spared, values):
        as_it_is = replace(preparation.unscaled(), deseasonalize=False, spares_short_series=False)
        cycle[rows] = screen(type(passes), values[rows], as_it_is).seasonal_cycle
    blanked = screening.is_blanked(found.missing_count, preparation)
    diagnosed = _diagnose(passes, sums, ~constant & ~blanked, cycle)._replace(spared=spared)
    if preparation.kind != "price":
        _redo_extreme_magnitudes(passes, values, raw.magnitude, found, diagnosed, diagnosing)
    return found, diagnosed


def _diagnose(passes: Passes, sums: Sums, measured: Booleans, cycle: Booleans) -> Diagnostics:
    if sums.steps is None:
        return Diagnostics.blank(len(measured))
    steps, degree = StepSums(*sums.steps), diagnostics.trend_degree(passes.detrending)
    correlation = diagnostics.lag1_correlation(steps, sums.step_counts, degree)
    uneven = diagnostics.has_uneven_variance(
        sums.step_counts - 1,
        steps.segments,
        steps.size,
        steps.d2,
        steps.segment_size2,
        steps.segment_d4,
    )
    if sums.seasons is not None:
        # The squares of a mean cycle that was left in would pass for a seasonal variance.
        counts, squares = sums.seasons[:, 0], sums.seasons[:, 1]
        uneven |= diagnostics.has_seasonal_variance(counts, squares, correlation) & ~cycle
    return Diagnostics.blank(len(measured))._replace(
        lag1_correlation=np.where(measured, correlation, np.nan),
        uneven_variance=uneven & measured,
        changing_cycle=sums.changing_cycle,
    )


def _is_constant(passes: Passes, values: NDArray[Any], sigma: Floats, sums: Sums) -> Booleans:
    raw, noise = sums.raw, sums.noise
    constant = raw.is_flat
    levels = screening.rounding_level(values.dtype, raw, noise, passes.preparation)
    if sums.motion is None:
        moving = screening.exceeds_rounding(sigma, passes.scales, levels)
    else:
        moving = sums.motion > levels
    for rows in _bundles_of(~constant & ~moving & (noise.size > 1), values):
        constant[rows] = screening.is_only_rounding(
            values[rows], levels[rows], passes.detrending, passes.preparation
        )
    return constant


def _median_ties(values: NDArray[Any], preparation: Preparation, rows: Integers) -> Integers:
    parts = bundle_slices(len(rows), values.shape[-1])
    return np.concatenate([screening.median_ties(values[rows[one]], preparation) for one in parts])


def _redo_extreme_magnitudes(
    passes: Passes,
    values: NDArray[Any],
    magnitudes: Floats,
    found: Measurement,
    diagnosed: Diagnostics,
    diagnosing: bool,
) -> None:
    """Measure again, scaled exactly by a power of two, the series whose squares may not exist."""
    extreme = (magnitudes > SAFE_MAGNITUDE) | ((magnitudes > 0) & (magnitudes < 1 / SAFE_MAGNITUDE))
    for rows in _bundles_of(extreme, values):
        exponents = np.frexp(magnitudes[rows, None])[1]
        scaled, again = _measure(passes, np.ldexp(values[rows], -exponents), diagnosing)
        found.sigma[rows] = np.ldexp(scaled.sigma, exponents * passes.preparation.has_units)
        for field, part in zip(diagnosed, again, strict=True):
            field[rows] = part
        found.constant[rows] = scaled.constant
        found.many_ties[rows] = scaled.many_ties
        found.seasonal_cycle[rows] = scaled.seasonal_cycle


def _bundles_of(chosen: Booleans, values: NDArray[Any]) -> Iterator[Integers]:
    rows = np.flatnonzero(chosen)
    return (rows[part] for part in bundle_slices(len(rows), values.shape[-1]))

"""DMA at a cost that does not grow with the window.

A window's polynomial trend is a fixed combination of its moments Σ C(age, j) y, and moving the
window on updates each moment from the one below it and the value that leaves. Rounding errors grow
like a polynomial as the window travels, so it travels only a few times its own length: the series
is cut into stretches, eight of which slide at once. Scales of similar size form a tier, which
shares its stretches. Each stretch first loses the polynomial that the filter ignores anyway.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache
from math import comb, perm
from typing import NamedTuple

import numpy as np

from xdma.kernels.compiled.jit import has_wide_registers, inlined, kernel
from xdma.kernels.compiled.lanes import (
    LANES,
    Lanes,
    LanesArray,
    as_lanes,
    lane_numbers,
    registers,
    splat,
    sum_lanes,
    where,
)
from xdma.kernels.compiled.stretches import (
    add_products,
    gather_square,
    less_polynomial,
    polynomial_recurrence,
    scatter,
    solve_polynomial,
)
from xdma.kernels.contract import Detrending
from xdma.kernels.weights import reference_point
from xdma.typing import Booleans, Floats, Integers

# By degree: how many of its own lengths a window may travel, and the widest ratio of scales in a
# tier. They hold the error of σ near 1e-9 up to the smoothness at which the careful plan, about
# three times slower, takes over. White noise has a smoothness of about 100.
REACH = (128, 128, 48, 20, 10, 5, 3, 2, 2)
TIER_RATIO = (32, 32, 32, 16, 8, 4, 3, 2, 2)
SMOOTHNESS_LIMIT = (10_000, 1000, 1000, 300, 300, 300, 300, 300, 300)
CAREFUL_REACH = (2, 2, 2, 2, 2, 1, 1, 1, 1)
CAREFUL_TIER_RATIO = 2
# Longer stretches leave the processor's cache, and smaller scales are spared them.
MAX_CACHED_SCALE, UNCACHED_TIER_RATIO = 2**16, 6


class Plan(NamedTuple):
    """What the kernel needs to know about ascending scales."""

    tier_edges: Integers
    reference_points: Integers
    factors: Floats
    """(scales, 2, degree + 1): each moment's weight in the trend, and in the value that leaves."""
    reach: int


@lru_cache(maxsize=1024)
def plan_scales(
    scales: tuple[int, ...], detrending: Detrending, points: int, *, careful: bool
) -> Plan:
    """Group ascending `scales` into tiers for a profile of `points`, and work out their factors."""
    ratio = CAREFUL_TIER_RATIO if careful else TIER_RATIO[detrending.degree]
    reach = (CAREFUL_REACH if careful else REACH)[detrending.degree]
    edges = [len(scales)]
    while edges[0] > 0:
        largest = scales[edges[0] - 1]
        # What counts is a stretch's length, and in a short record the windows do not travel far.
        lowest = min(largest / ratio, (largest + points / LANES) / (reach + ratio))
        if largest > MAX_CACHED_SCALE:
            lowest = max(lowest, largest / UNCACHED_TIER_RATIO)
        edges.insert(0, int(np.searchsorted(scales, lowest)))
    return Plan(
        np.array(edges, dtype=np.int64),
        np.array([reference_point(scale, detrending) for scale in scales], dtype=np.int64),
        np.array([_moment_factors(scale, detrending) for scale in scales]),
        reach,
    )


def is_smooth(variance: Floats, scales: Integers, spreads: Floats, degree: int) -> Booleans:
    """Whether residuals are small enough beside the steps' range to need the careful plan."""
    return (
        np.fmin.reduce(variance / scales, axis=-1, initial=np.inf)
        < (spreads / SMOOTHNESS_LIMIT[degree]) ** 2
    )


def stretch_length(scales: Integers, plan: Plan, points: int) -> int:
    """The most points that a stretch of a profile of `points` points can have."""
    largest = min(int(scales[plan.tier_edges[-1] - 1]), points)
    return min(plan.reach * largest, points // LANES + 1) + largest


@lru_cache(maxsize=4096)
def _moment_factors(scale: int, detrending: Detrending) -> list[list[float]]:
    """From the discrete Chebyshev polynomials, in exact arithmetic: in floats the sums cancel."""
    terms = range(detrending.degree + 1)
    age = scale - 1 - reference_point(scale, detrending)
    weights = [Fraction(0) for _ in terms]
    for rank in terms:
        polynomial = [
            Fraction(
                (-1) ** term * comb(rank, term) * comb(rank + term, term), comb(scale - 1, term)
            )
            for term in terms
        ]
        at_reference = sum(factor * comb(age, term) for term, factor in enumerate(polynomial))
        norm = Fraction(perm(scale + rank, rank + 1), (2 * rank + 1) * perm(scale - 1, rank))
        for term in terms:
            weights[term] += polynomial[term] * at_reference / norm
    return [[float(weight) for weight in weights], [float(comb(scale, term)) for term in terms]]


@inlined
def _gather_and_fit(
    steps: Floats,
    row: int,
    start: int,
    stride: int,
    length: int,
    count: int,
    stretches: LanesArray,
    terms: int,
) -> tuple[LanesArray, LanesArray, Lanes]:
    """Gather at least `length` steps in each lane, and fit a polynomial to them as they pass.

    Returns its coefficients, its recurrence and the position of the first step.
    """
    length += -length % LANES
    remaining = count - start - lane_numbers() * stride
    sizes = where(remaining < length, remaining, length)
    sums, recurrence = registers(), polynomial_recurrence(sizes, terms)
    position = first = (1 - sizes) * 0.5
    stretches[0] = splat(0)
    for offset in range(0, length, LANES):
        gather_square(steps, row, start, stride, offset, count, stretches)
        for lane in range(LANES):
            add_products(stretches[1 + offset + lane], position + lane, sums, recurrence, terms)
        position = position + LANES
    solve_polynomial(sums, sizes, recurrence, terms)
    return sums, recurrence, first


@cache
def moving_kernel(terms: int, blind_terms: int, keep_residuals: bool) -> Callable[..., None]:
    """The loop for a trend of `terms` coefficients, which is blind to `blind_terms` in the steps.

    It adds the squared residuals to `output` (series, scales); or with `keep_residuals`, it writes
    the residuals themselves to `output` (series × scales, time), by way of the workspace's second
    half.
    """
    is_centered_parabola = terms == blind_terms == 3
    # Without AVX-512, three moments of eight lanes do not fit in the registers, and moving them to
    # and from memory is slow. The two halves then slide one after the other.
    fits = terms < 3 or has_wide_registers()
    at_once = LANES if fits or keep_residuals else LANES // 2

    @kernel(terms, blind_terms, keep_residuals, at_once)
    def slide_windows(
        steps: Floats,
        counts: Integers,
        scales: Integers,
        tier_edges: Integers,
        reference_points: Integers,
        factors: Floats,
        reach: int,
        workspace: Floats,
        output: Floats,
    ) -> None:
        stretches, second_half = as_lanes(workspace), workspace[len(workspace) // 2 :]
        kept = as_lanes(second_half) if keep_residuals else stretches
        for row in range(len(steps)):
            count = counts[row]
            for tier in range(len(tier_edges) - 1):
                lowest, stop = tier_edges[tier], tier_edges[tier + 1]
                while stop > lowest and scales[stop - 1] > count + 1:
                    stop -= 1
                if stop == lowest:
                    break
                windows = count + 2 - scales[lowest]
                rounds = (windows - 1) // (LANES * reach * scales[lowest]) + 1
                stride = (windows - 1) // (LANES * rounds) + 1
                length = stride + scales[stop - 1] - 1
                for start in range(0, windows, LANES * stride):
                    fitted, recurrence, position = _gather_and_fit(
                        steps, row, start, stride, length, count, stretches, blind_terms
                    )
                    profile, first_moments, filled = splat(0), registers(), 1 - stride
                    for index in range(lowest, stop):
                        scale = scales[index]
                        # Each scale's first window extends that of the scale before. Meanwhile, a
                        # stride ahead, the steps less their polynomial turn into the profile.
                        for time in range(filled, scale):
                            profile += less_polynomial(
                                stretches[time + stride], position, fitted, recurrence, blind_terms
                            )
                            stretches[time + stride], position = profile, position + 1
                            if time >= 0:
                                for term in range(terms - 1, 0, -1):
                                    first_moments[term] += first_moments[term - 1]
                                first_moments[0] += stretches[time]
                        filled = scale
                        left = count + 2 - scale - start
                        if left <= 0:
                            break
                        squares = _slide(
                            stretches, first_moments, scale, reference_points[index], factors,
                            index, stride, left, terms, is_centered_parabola, keep_residuals,
                            0, at_once, kept,
                        )  # fmt: skip
                        if at_once < LANES:
                            squares += _slide(
                                stretches, first_moments, scale, reference_points[index], factors,
                                index, stride, left, terms, is_centered_parabola, keep_residuals,
                                at_once, LANES, kept,
                            )  # fmt: skip
                        if keep_residuals:
                            scatter(
                                second_half, stride, left, output, row * len(scales) + index, start
                            )
                        else:
                            output[row, index] += sum_lanes(squares)

    return slide_windows


@inlined
def _slide(
    stretches: LanesArray,
    first_moments: LanesArray,
    scale: int,
    reference: int,
    factors: Floats,
    index: int,
    stride: int,
    windows: int,
    terms: int,
    is_centered_parabola: bool,
    keep_residuals: bool,
    first_lane: int,
    stop_lane: int,
    kept: LanesArray,
) -> Lanes:
    """Each lane's squared residuals, as each takes the next `stride` of `windows` windows.

    Lanes outside `first_lane` to `stop_lane` are kept at zero, so the compiler drops their work.
    """
    is_own = (lane_numbers() >= first_lane) & (lane_numbers() < stop_lane)
    moments, in_trend, in_leaving = registers(), registers(), registers()
    for term in range(terms):
        moments[term] = first_moments[term]
        in_trend[term] = splat(factors[index, 0, term])
        in_leaving[term] = splat(factors[index, 1, term])
    half = splat(scale / 2)
    if is_centered_parabola:
        # The default filter is symmetric, which spares two products. Its moments are taken about
        # the middle: Σ a (a + 1 - n) y / 2 over the ages a, and what the next move adds to that.
        moments[2] = moments[2] + (1 - half) * moments[1]
        moments[1] = moments[1] + (1 - half) * moments[0] - half * stretches[0]
    lane_windows = windows - lane_numbers() * stride
    total, start = splat(0), 0
    # The lane in which the series ends stops early, so the way is split there.
    for leg in range(2):
        stop = stride if leg else windows % stride
        squares, other_squares = splat(0), splat(0)
        for time in range(start, stop):
            residual = stretches[time + reference]
            for term in range(0, terms, 1 + is_centered_parabola):
                residual = residual - in_trend[term] * moments[term]
            # Two sums take turns, so that neither waits for its own last addition.
            squares, other_squares = where(is_own, other_squares + residual * residual, 0), squares
            leaving, entering = stretches[time], stretches[time + scale]
            window_sum = moments[0] + (entering - leaving)
            if is_centered_parabola:
                moments[2] = moments[2] + moments[1]
                moments[1] = moments[1] + (window_sum - half * (entering + stretches[time + 1]))
            else:
                for term in range(terms - 1, 0, -1):
                    moments[term] += moments[term - 1] - in_leaving[term] * leaving
            moments[0] = window_sum
            for term in range(terms):
                moments[term] = where(is_own, moments[term], 0)
            if keep_residuals:
                kept[time] = residual
        total += where(lane_windows >= stop, squares + other_squares, 0)
        start = stop
    return total

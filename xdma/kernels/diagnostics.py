"""What else could explain an exponent: short memory, or a variance that changes.

An engine supplies a few sums for each series. The judgement is made here, for both engines.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.typing import Booleans, Floats, Integers

SEGMENTS = 16
"""A record is cut into so many parts, whose variances are compared."""
SEGMENT_UNIT = 8
"""Segments start at multiples of this, which the compiled loop reads at once."""
SEASONS = 12
"""The phases of a cycle are pooled into so many parts, whose variances are compared."""

# The F ratio of the sizes of differences between segments. Neighbouring differences share a value,
# which lifts its mean from 1 to about 1.5 in Gaussian noise and 2 under heavy tails.
MIN_F_RATIO = 4.5
# mean(v²) / mean(v)² of the segments' variances v: the factor by which the variance of σ² grows.
MIN_INFLATION = 1.25
# 1 - mean(s)² / mean(s²) of the seasons' standard deviations s is the share of the slow variation
# that moves to the cycle's frequency. Times the lag-1 correlation, this much lowers α by 0.04.
MIN_SEASONAL_EFFECT = 0.05
# What chance adds to that share is about 1 / (2 × values in a season); so many times it is allowed.
CHANCE_ALLOWANCE = 3.0


class StepSums(NamedTuple):
    """Sums over the steps x of each series, less their first, and over their differences d.

    u is a step's distance from the middle of the series.
    """

    x: Floats
    x_u: Floats
    x_u2: Floats
    x2: Floats
    last_x: Floats
    size: Floats
    """Σ|d|"""
    d2: Floats
    segment_size2: Floats
    """The sum over the segments of (Σ|d|)² / count."""
    segment_d4: Floats
    """The sum over the segments of (Σd²)² / count."""
    segments: Floats
    """How many segments are not empty."""


def step_sums(steps: Floats, counts: Integers) -> StepSums:
    """The sums of the first `counts` steps of each row of `steps`, in NumPy."""
    fields = np.zeros((len(StepSums._fields), len(steps)))
    for count in np.unique(counts[counts > 1]):
        rows = np.flatnonzero(counts == count)
        x = steps[rows, :count] - steps[rows, :1]
        u = np.arange(count) - (count - 1) / 2
        sizes = np.abs(np.diff(x))
        starts = (count - 1) * np.arange(SEGMENTS) // SEGMENTS // SEGMENT_UNIT * SEGMENT_UNIT
        starts = np.unique(starts)
        lengths = np.diff(starts, append=count - 1)
        size, d2 = (np.add.reduceat(part, starts, axis=-1) for part in (sizes, sizes**2))
        fields[:, rows] = StepSums(
            x=x.sum(axis=-1),
            x_u=np.einsum("st,t->s", x, u),
            x_u2=np.einsum("st,t->s", x, u**2),
            x2=np.einsum("st,st->s", x, x),
            last_x=x[:, -1],
            size=size.sum(axis=-1),
            d2=d2.sum(axis=-1),
            segment_size2=(size**2 / lengths).sum(axis=-1),
            segment_d4=(d2**2 / lengths).sum(axis=-1),
            segments=np.full(len(rows), float(len(starts))),
        )
    return StepSums(*fields)


def trend_degree(detrending: Detrending) -> int:
    """The degree of the trend that `lag1_correlation` leaves out: what σ ignores, up to 2."""
    return min(max(detrending.blind_degree, 0), 2)


def lag1_correlation(sums: StepSums, counts: Integers, degree: int) -> Floats:
    """Σ e(t) e(t + 1) / Σ e(t)², where e is what a polynomial of `degree` leaves of the steps.

    It is 1 - (Σ (Δe)² + e(first)² + e(last)²) / (2 Σ e²), and each of those follows from the `sums`
    and the orthogonal polynomials 1, u and u² - mean(u²).
    """
    n = np.where(counts > degree + 2, counts, np.nan)
    mean_u2 = (n * n - 1) / 12
    along_u2 = sums.x_u2 - mean_u2 * sums.x
    level = sums.x / n
    slope = (degree > 0) * sums.x_u / (n * mean_u2)
    bend = (degree > 1) * along_u2 / np.maximum(n * mean_u2 * (n * n - 4) / 15, 1)
    squares = sums.x2 - level * sums.x - slope * sums.x_u - bend * along_u2
    # The trend's own differences are slope + bend (2u + 1). Σ d (2u + 1) is summed by parts.
    with_trend = slope * sums.last_x + bend * (n * sums.last_x - 2 * sums.x)
    of_trend = (n - 1) * (slope**2 + bend**2 * n * (n - 2) / 3)
    half = (n - 1) / 2
    at_ends = level + bend * (half**2 - mean_u2)
    ends = (at_ends - slope * half) ** 2 + (sums.last_x - at_ends - slope * half) ** 2
    differences = sums.d2 - 2 * with_trend + of_trend + ends
    return np.clip(1 - differences / (2 * np.where(squares > 0, squares, np.nan)), -1, 1)


def has_uneven_variance(
    count: Floats | Integers,
    segments: Floats | int,
    size: Floats,
    d2: Floats,
    segment_size2: Floats,
    segment_d4: Floats,
) -> Booleans:
    """Whether the variance differs between segments, beyond chance and enough to matter.

    The arguments are as in `StepSums`, over `count` differences of the steps, which a persistent
    series' excursions do not reach. The test is Levene's analysis of variance of their sizes, which
    heavy tails do not fool.
    """
    between = segment_size2 - size**2 / np.maximum(count, 1)
    within = d2 - segment_size2
    beyond_chance = between * (count - segments) > MIN_F_RATIO * within * (segments - 1)
    return beyond_chance & (segment_d4 * count > MIN_INFLATION * d2**2)


def season_starts(period: int) -> Integers:
    """The first phase of each season."""
    count = min(SEASONS, period)
    return -(-np.arange(count) * period // count)


def has_seasonal_variance(counts: Floats, squares: Floats, correlation: Floats) -> Booleans:
    """Whether the variance follows the cycle enough to move α, from sums (series, SEASONS).

    It does nothing to a series without memory, so the lag-1 `correlation` weighs it.
    """
    total = np.einsum("sk->s", counts)
    kept = np.einsum("sk->s", np.sqrt(counts * squares)) ** 2 / (
        total * np.einsum("sk->s", squares)
    )
    chance = CHANCE_ALLOWANCE * SEASONS / (2 * total)
    return (1 - kept - chance) * np.maximum(correlation, 0) > MIN_SEASONAL_EFFECT

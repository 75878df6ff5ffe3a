"""Signs that a record is not what it seems: ties, fill values, or nothing but rounding.

An engine supplies a few statistics for each series. The judgement is made here, for both engines,
and the data are read again only for the few series that the statistics leave in doubt.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Detrending, Measurement, Preparation
from xdma.kernels.magnitude import EPSILON, relative_precision
from xdma.kernels.missing_codes import ends_in_code
from xdma.kernels.pairwise import remove_polynomial_around_gaps
from xdma.kernels.prepare import profile_steps, raw_noise, stitched_groups
from xdma.kernels.weights import remove_polynomial
from xdma.typing import Booleans, Floats, Integers

MIN_TIES = 10
FLOOR_SHARE = 0.25
MAJORITY_SHARE = 0.6
MAJORITY_REPEATS = 0.3
# A record rounded to a few levels, as tropical seas are by whole degrees, has many ties by nature.
FEW_LEVELS = 8
FEW_LEVELS_SHARE = 0.9

# The distance from an extreme to the next value, in units of the range of all the other values.
OUTLIER_DISTANCE = 3.0
FILL_VALUE_DISTANCE = 0.25
FILL_VALUES = (9.99, 99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999, 32767, 32768)
HUGE_FILL_VALUE = 1e15

# So many samples are enough to show, for most series, that they hold more than rounding.
PROBE_SAMPLES = 32
PROBE_MARGIN = 4


class Statistics(NamedTuple):
    """Statistics of the finite values of each series."""

    size: Floats
    span: Floats
    """Samples from the first to the last."""
    mean: Floats
    low: Floats
    high: Floats
    inner_low: Floats
    """The least value strictly between `low` and `high`; infinite where there is none."""
    inner_high: Floats
    extreme_ties: Floats
    """Values equal to `low`, or to `high`, whichever are more."""
    repeats: Floats
    """Values equal to the one before."""
    infinities: Floats

    @property
    def is_flat(self) -> Booleans:
        return (self.size > 1) & (self.low == self.high)

    @property
    def magnitude(self) -> Floats:
        return np.where(self.size > 0, np.maximum(-self.low, self.high), 0.0)


def assemble(
    sigma: Floats,
    scales: Integers,
    points: Integers,
    length: int,
    raw: Statistics,
    noise: Statistics,
    constant: Booleans,
    many_ties: Booleans,
    preparation: Preparation,
) -> Measurement:
    """The measurement of series of one `length`, whose profiles have so many `points`.

    `sigma` is changed in place. No seasonal cycle is marked yet.
    """
    missing = length - raw.size.astype(np.int64)
    sigma[constant] = np.where(scales <= points[constant, None], 0.0, np.nan)
    sigma[is_blanked(missing, preparation)] = np.nan
    outlier = has_outlier(raw)
    if noise is not raw:
        outlier |= has_outlier(noise) & ~constant
    return Measurement(
        sigma=sigma,
        sample_count=np.where(raw.size > 0, points, 0),
        missing_count=missing,
        gap_count=(raw.span - raw.size).astype(np.int64),
        constant=constant,
        many_ties=many_ties & ~constant,
        outlier=outlier,
        seasonal_cycle=np.zeros(len(sigma), dtype=bool),
        ends_in_code=ends_in_code(raw.low, raw.high),
    )


def is_blanked(missing: Integers, preparation: Preparation) -> Booleans:
    """Whether the rule for gaps leaves a series without σ."""
    return (missing > 0) & (preparation.gaps in ("propagate", "raise"))


def exceeds_rounding(sigma: Floats, scales: Integers, levels: Floats) -> Booleans:
    """Steps below their `rounding_level` cannot add up to a residual above n times that."""
    return np.logical_or.reduce(sigma > levels[:, None] * scales, axis=-1)


def has_many_ties(
    noise: Statistics, among: Booleans, majority: Callable[[Integers], Integers]
) -> Booleans:
    """Whether an extreme fills much of the record, or any value most of it.

    `majority` counts the commonest value in some of the series, which takes a sort.
    """
    ties = among & (noise.extreme_ties >= _too_many_ties(noise, FLOOR_SHARE))
    repeats_often = noise.repeats >= np.maximum(MAJORITY_REPEATS * noise.size, MIN_TIES)
    if (rows := np.flatnonzero(among & ~ties & repeats_often)).size:
        ties[rows] = majority(rows) >= _too_many_ties(noise, MAJORITY_SHARE)[rows]
    return ties


def has_outlier(statistics: Statistics) -> Booleans:
    """Whether an extreme, however often it occurs, stands far apart from all other values.

    Heavy tails, as of rain or returns, reach far but leave no such void.
    """
    has_inner = statistics.inner_low <= statistics.inner_high
    others = np.where(has_inner, statistics.inner_high - statistics.inner_low, 0.0)
    found = statistics.infinities > 0
    for extreme, neighbour, opposite in (
        (statistics.low, statistics.inner_low, statistics.high),
        (statistics.high, statistics.inner_high, statistics.low),
    ):
        distance = np.abs(extreme - np.where(has_inner, neighbour, opposite))
        found |= (others > 0) & (distance > OUTLIER_DISTANCE * others)
        apart = np.flatnonzero((statistics.size > 1) & (distance > FILL_VALUE_DISTANCE * others))
        size = np.abs(extreme[apart])
        customary = (np.abs(size[:, None] / FILL_VALUES - 1) < 1e-6).any(axis=-1)
        found[apart] |= customary | ((size > HUGE_FILL_VALUE) & (others[apart] == 0))
    return found


def _too_many_ties(statistics: Statistics, share: float) -> Floats:
    """How many equal values are suspect: `share` of them, or more where they are coarse."""
    resolution = np.minimum(
        statistics.inner_low - statistics.low, statistics.high - statistics.inner_high
    )
    coarse = FEW_LEVELS * resolution >= statistics.high - statistics.low
    return np.maximum(np.where(coarse, FEW_LEVELS_SHARE, share) * statistics.size, MIN_TIES)


def median_ties(values: NDArray[Any], preparation: Preparation) -> Integers:
    """How often the noise equals its median, the only value that can fill most of it."""
    ordered = np.sort(raw_noise(values, preparation), axis=-1)
    sizes = np.count_nonzero(~np.isnan(ordered), axis=-1)
    medians = ordered[np.arange(len(ordered)), sizes // 2 - 1]
    return np.count_nonzero(ordered == medians[:, None], axis=-1)


def rounding_level(
    dtype: np.dtype[Any], raw: Statistics, noise: Statistics, preparation: Preparation
) -> Floats:
    """The largest step that rounding alone could leave in each series."""
    stored = relative_precision(dtype)
    if preparation.kind == "price":
        level = 2 * stored + 4 * EPSILON * np.maximum(-np.log(raw.low), np.log(raw.high))
    else:
        level = 2 * (stored + EPSILON) * raw.magnitude
    # A cycle computed as sin(2πt/P) repeats only as exactly as its growing argument is rounded.
    arithmetic = 1e-10 if preparation.deseasonalize else 64 * EPSILON
    return np.where(noise.size > 0, level + arithmetic * (noise.high - noise.low), 0.0)


def probed_samples(length: int, preparation: Preparation) -> Integers:
    """The samples for `visible_motion`: neighbours, or those of one phase if the cycle goes."""
    if preparation.deseasonalize and preparation.phases is not None:
        phases = preparation.phases
        return np.flatnonzero(phases == phases[length // 2])[-PROBE_SAMPLES:]
    return np.arange(max(length - PROBE_SAMPLES, 0), length)


def visible_motion(probed: Floats, detrending: Detrending) -> Floats:
    """A size that the steps surely reach beside their polynomial, from a few samples of the noise.

    Differences of order k remove the polynomial, and magnify what is left by at most 2^k. The
    largest is passed over, since the first value of a noise is not a step.
    """
    order = max(detrending.blind_degree, 0) + 1
    sizes = np.abs(np.diff(probed, order))
    if sizes.shape[-1] < 2:
        return np.zeros(len(probed))
    second_largest = np.sort(np.where(np.isfinite(sizes), sizes, 0.0))[:, -2]
    return second_largest / (PROBE_MARGIN * 2**order)


def is_only_rounding(
    values: NDArray[Any], levels: Floats, detrending: Detrending, preparation: Preparation
) -> Booleans:
    """Whether the steps are, within `levels`, a polynomial that `detrending` cannot see."""
    degree = detrending.blind_degree
    # Standardizing would blow rounding up to the size of a signal.
    steps = profile_steps(values, preparation.unscaled())
    largest = np.full(len(steps), np.inf)
    if preparation.gaps == "pairwise":
        rows = np.flatnonzero(np.count_nonzero(~np.isnan(steps), axis=-1) > degree + 1)
        if rows.size:
            largest[rows] = np.abs(remove_polynomial_around_gaps(steps[rows], degree)).max(axis=-1)
    else:
        for rows, group in stitched_groups(steps):
            if group.shape[-1] > degree + 1:
                # The second fit removes the rounding of the first.
                left = remove_polynomial(remove_polynomial(group, degree), degree)
                largest[rows] = np.abs(left).max(axis=-1)
    return largest <= levels

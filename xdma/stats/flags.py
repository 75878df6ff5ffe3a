"""Why a cell has no exponent, or why its exponent deserves a second look."""

from __future__ import annotations

import enum

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Detrending, Measurement
from xdma.kernels.spacing import GAPPY_SHARE
from xdma.theory.limits import surviving_degree
from xdma.typing import Booleans, Floats, Gaps, Integers

FLAG_DTYPE = np.int32
Flags = NDArray[np.int32]

SATURATION_MARGIN = 0.1
"""A slope this close to the greatest that the method can give counts as saturated."""
NOT_POWER_LAW_LEVEL = 0.01
"""Below this p-value of the test of fit, a curve is flagged `not_power_law`."""
POOR_FIT_LEVEL = 0.01
"""Below this p-value of the test of a noise model, a series is flagged `no_noise_model`."""


class Flag(enum.IntFlag):
    """The bits of a result's `flag`. The first three and the last three explain a NaN."""

    NO_DATA = 1
    TOO_SHORT = 2
    CONSTANT = 4
    GAPPY = 8
    MANY_TIES = 16
    OUTLIER = 32
    SEASONAL_CYCLE = 64
    NOT_POWER_LAW = 128
    SATURATED = 256
    NO_NOISE_MODEL = 512
    FLAT_RUNS = 1024
    MIXED_SIGNS = 2048
    OPEN_INTERVAL = 4096
    UNEVEN_VARIANCE = 8192
    CURVED = 16384
    PARTIAL_PERIOD = 32768
    MISSING_CODE = 65536
    LOOKS_LIKE_PRICE = 131072
    PRICE_SPIKE = 262144


class Treatment(enum.IntFlag):
    """The bits of a result's `treatment`: what was done to a series before it was measured."""

    CYCLE_REMOVED = 1
    LOCAL_SCALE = 2
    PAIRWISE_GAPS = 4
    CHANGING_CYCLE = 8


TREATMENT_DTYPE = np.int8
Treatments = NDArray[np.int8]

PRICE_FLAGS = Flag.LOOKS_LIKE_PRICE | Flag.PRICE_SPIKE
"""What an analysis that takes `kind` can refuse a series for, beside a code."""
REFUSALS = Flag.MISSING_CODE | PRICE_FLAGS
SCREENED_FLAGS = Flag.GAPPY | Flag.MANY_TIES | Flag.OUTLIER | Flag.SEASONAL_CYCLE
"""The advice that screening gives."""
COMMON_FLAGS = Flag.NO_DATA | Flag.TOO_SHORT | Flag.CONSTANT | Flag.MISSING_CODE | SCREENED_FLAGS
"""What any analysis of series can set."""
FIT_FLAGS = Flag.TOO_SHORT | Flag.NOT_POWER_LAW | Flag.SATURATED
"""The bits that depend on the fit range, and that a new fit therefore sets anew."""


def flag_where(condition: Booleans, flag: Flag) -> Flags:
    """`flag` where `condition` holds, and 0 elsewhere."""
    return condition * FLAG_DTYPE(flag)


def treatment_where(condition: Booleans, treatment: Treatment) -> Treatments:
    """`treatment` where `condition` holds, and 0 elsewhere."""
    return condition * TREATMENT_DTYPE(treatment)


def data_flags(measurement: Measurement, gaps: Gaps) -> Flags:
    """The flags that follow from the data alone, whatever is fitted to them later."""
    span = measurement.sample_count + measurement.gap_count
    blanked = (measurement.missing_count > 0) & (gaps in ("propagate", "raise"))
    flags = (
        flag_where(blanked | (measurement.gap_count > GAPPY_SHARE * span), Flag.GAPPY)
        | flag_where(measurement.many_ties, Flag.MANY_TIES)
        | flag_where(measurement.outlier, Flag.OUTLIER)
        | flag_where(measurement.seasonal_cycle, Flag.SEASONAL_CYCLE)
    )
    flags[measurement.constant] = Flag.CONSTANT
    flags[measurement.sample_count == 0] = Flag.NO_DATA
    return flags


def is_saturated(slope: Floats, detrending: Detrending) -> Booleans:
    """Whether the slope is so near the method's limit that it may stand for any steeper one."""
    return slope > surviving_degree(detrending) - SATURATION_MARGIN


def fit_flags(
    slope: Floats,
    sigma: Floats,
    scales: Integers,
    sample_count: Integers,
    flag: Flags,
    detrending: Detrending,
) -> Flags:
    """`flag` less the `FIT_FLAGS` of an earlier fit, and with those that a new `slope` earns."""
    # Under gaps="propagate" σ is NaN even where the window fits.
    blanked = np.isnan(sigma[:, 0]) & (sample_count >= scales[0])
    no_series = FLAG_DTYPE(Flag.NO_DATA | Flag.CONSTANT | REFUSALS)
    other_causes = no_series | flag_where(blanked, Flag.GAPPY)
    return (
        flag & ~FLAG_DTYPE(FIT_FLAGS)
        | flag_where(np.isnan(slope) & (flag & other_causes == 0), Flag.TOO_SHORT)
        | flag_where(is_saturated(slope, detrending), Flag.SATURATED)
    )

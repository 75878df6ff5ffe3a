"""From uneven series with any gaps to their fits, with the reasons why some have none."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Preparation
from xdma.kernels.numpy_engine import screen
from xdma.stats.flags import FLAG_DTYPE, Flag, Flags, data_flags
from xdma.stats.uneven.intervals import Intervals
from xdma.typing import Floats, Integers

_NEED_EVEN_STEPS = Flag.GAPPY | Flag.SEASONAL_CYCLE
# What is left of a polynomial, in units of the rounding of the values, is still no noise.
_ROUNDINGS = 8


class Bundle(NamedTuple):
    """Series with the same gaps."""

    rows: Integers
    intervals: Intervals
    coefficients: Floats
    """(series, degree + 1): those of `Intervals.polynomials`."""
    residuals: Floats
    """(series, means), in their `unit`."""
    unit: Floats


def screened_flags(values: NDArray[Any]) -> Flags:
    """The flags that do not depend on the times."""
    return data_flags(screen(values, Preparation()), "stitch") & ~FLAG_DTYPE(_NEED_EVEN_STEPS)


def noisy_bundles(
    intervals: Intervals, values: NDArray[Any], degree: int, least_means: int, flag: Flags
) -> Iterator[Bundle]:
    """The series of `values` that can be fitted. Each of the others gets its reason in `flag`."""
    has_data = np.flatnonzero(flag & Flag.NO_DATA == 0)
    rounding = np.finfo(values.dtype if values.dtype.kind == "f" else np.float64).eps
    for chosen, own, means in intervals.bundles(values[has_data]):
        rows = has_data[chosen]
        if own.count < least_means:
            flag[rows] = Flag.TOO_SHORT
            continue
        level = means[:, :1]
        coefficients = (means - level) @ own.least_squares(degree).T
        residuals = means - level - coefficients @ own.polynomials(degree).T
        coefficients[:, :1] += level
        unit = np.abs(residuals).max(axis=1)
        noisy = unit > _ROUNDINGS * rounding * np.abs(means).max(axis=1)
        noisy &= flag[rows] & Flag.CONSTANT == 0
        flag[rows[~noisy]] = Flag.CONSTANT
        if noisy.any():
            unit = unit[noisy]
            yield Bundle(
                rows[noisy], own, coefficients[noisy], residuals[noisy] / unit[:, None], unit
            )

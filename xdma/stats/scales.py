"""The window lengths that are measured, and those that are fitted, unless the user says."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

import numpy as np

from xdma.errors import XdmaError
from xdma.kernels.contract import Detrending
from xdma.spelling import option
from xdma.typing import Floats, Integers


class Preferred(NamedTuple):
    """An end that gives way, as the default one does, where a series is too short for it."""

    scale: float


End: TypeAlias = float | Floats | Preferred | None
"""An end of a fit in samples: for all cells, for each cell, or None for each cell's default."""

SCALES_PER_OCTAVE = 4
MIN_WINDOWS = 4
"""The largest default window fits this many times into the record."""
NEARLY_WHOLE = 0.98
"""A series with this share of the samples that the largest scale asks for is still fitted on it."""
MIN_SPAN = 6
"""The default fit reaches down to smaller windows rather than span less than this factor."""

# At equal n a higher degree sees shorter periods. These windows, for degrees 0 to 8, all see
# about what a plain moving average of 11 sees, and lie above most of the bend at small n.
_LOWER_ENDS = (11, 15, 21, 25, 29, 35, 39, 43, 47)


def default_lower_end(detrending: Detrending) -> int:
    """Where the default fit starts on a record that is long enough."""
    return _LOWER_ENDS[detrending.degree - (detrending.method == "dfa")]


def least_length(detrending: Detrending) -> int:
    """The shortest record with two default scales, which a slope needs."""
    return MIN_WINDOWS * (_least_odd_scale(detrending) + 2)


def default_scales(length: int, detrending: Detrending) -> Integers:
    """Odd windows, about four an octave, from the least valid one to a quarter of `length`."""
    if length < least_length(detrending):
        raise XdmaError(
            f"A record of {length} samples is too short: with {detrending.as_options} it needs at "
            f"least {least_length(detrending)}. Use a longer record or a lower order, or name "
            f"windows with {option('scales')}."
        )
    least = _least_odd_scale(detrending)
    largest = (length // MIN_WINDOWS - 1) | 1
    anchor = min(default_lower_end(detrending), largest)
    return np.union1d(_odd_ladder(least, anchor), _odd_ladder(anchor, largest))


def fit_window(
    scales: Integers,
    sample_count: Integers,
    detrending: Detrending,
    *,
    low: End,
    high: End,
) -> tuple[Integers, Integers]:
    """For each cell, `start` and `stop` such that it is fitted on `scales[start:stop]`.

    `low` and `high` are inclusive and in samples. None stands for the default, which depends on
    the cell's own count.
    """
    if high is None or isinstance(high, Preferred):
        # A few missing values must not cost the largest scale, which would make α jump.
        nearly_whole = sample_count + 1 >= NEARLY_WHOLE * MIN_WINDOWS * scales[-1]
        upper = np.where(nearly_whole, np.inf, sample_count / MIN_WINDOWS)
        upper = np.minimum(upper, high.scale if high else np.inf)
    else:
        upper = np.full(sample_count.shape, high, dtype=np.float64)
    stop = np.searchsorted(scales, upper, side="right")
    if low is None or isinstance(low, Preferred):
        largest = np.concatenate([[0], scales])[stop]
        wanted = max(default_lower_end(detrending), low.scale if low else 0)
        lower = np.minimum(wanted, largest / MIN_SPAN)
    else:
        lower = np.full(sample_count.shape, low, dtype=np.float64)
    return np.minimum(np.searchsorted(scales, lower), stop), stop


def _least_odd_scale(detrending: Detrending) -> int:
    return detrending.least_scale | 1


def _odd_ladder(first: int, last: int) -> Integers:
    steps = max(1, round(SCALES_PER_OCTAVE * np.log2(last / first)))
    return (first * (last / first) ** (np.arange(steps + 1) / steps)).round(6).astype(np.int64) | 1

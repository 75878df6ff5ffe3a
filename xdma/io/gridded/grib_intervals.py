"""The time that a GRIB message stands for. It is stamped with the end of that."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Integers

INTERVAL_KEYS = ("startStep:int", "endStep:int", "verifyingMonth")
# CF's words for the step types that span their range of steps. Others, such as avgad, are a
# month's mean of many forecasts, and are valid within that month.
METHODS = {"avg": "mean", "accum": "sum", "max": "maximum", "min": "minimum"}
NO_EARLIER, UNKNOWN = -1, -2
_HOUR = 3600


def interval_starts(ends: NDArray[Any], messages: Sequence[Mapping[str, Any]]) -> Integers | None:
    """The starts of the intervals with these `ends`, in seconds since 1970; None for instants."""
    starts = {keys["valid_time"]: _start(keys) for keys in messages}
    found = np.reshape([starts.get(end, end) for end in ends.ravel().tolist()], ends.shape)
    return None if np.array_equal(found, ends) else found.astype(np.int64)


def _start(keys: Mapping[str, Any]) -> int:
    end, month = int(keys["valid_time"]), keys["verifyingMonth"]
    if isinstance(month, int) and month > 0:  # ECMWF's seasonal means pass for instants.
        first_day = np.datetime64(f"{month // 100:04}-{month % 100:02}", "s")
        return int(first_day.astype(np.int64))
    if keys["stepType"] not in METHODS or not keys["endStep:int"]:
        return end
    return end - round(keys["step"] * _HOUR * (1 - keys["startStep:int"] / keys["endStep:int"]))


def own_amounts(starts: Integers, ends: Integers) -> tuple[Integers, Integers | None]:
    """For sums that run on from one start, the starts of their increments, and what to subtract.

    That is the earlier step, or `NO_EARLIER`; or `UNKNOWN` if the file lacks it. None without runs.

    >>> own_amounts(np.array([-2, 1, 1, 1]), np.array([1, 2, 3, 4]))
    (array([0, 1, 2, 3]), array([-2, -1,  1,  2]))
    """
    follows = np.append(False, starts[1:] == starts[:-1])
    if not follows.any():
        return starts, None
    earlier = np.where(follows, np.arange(len(ends)) - 1, NO_EARLIER)
    widths = ends - np.where(follows, np.roll(ends, 1), starts)
    step = int(np.median(widths[follows]))
    earlier[widths != step] = UNKNOWN
    return ends - step, earlier

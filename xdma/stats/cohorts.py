"""Sort many series into cohorts: those that are alike, and so can share their work."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Booleans, Integers


def cohorts_by_key(keys: Integers) -> list[Integers]:
    """The positions of each key that occurs, from the least key up.

    >>> cohorts_by_key(np.array([7, 2, 7]))
    [array([1]), array([0, 2])]
    """
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def cohorts_by_gaps(valid: Booleans) -> list[Integers]:
    """The rows of `valid` (series, time) that are equal, in the order of their first members."""
    return cohorts_by_key(distinct_rows(np.packbits(valid, axis=-1))[1])


def distinct_rows(rows: NDArray[Any]) -> tuple[Integers, Integers]:
    """Where each distinct row first occurs, and which of those each row equals.

    >>> distinct_rows(np.array([[3, 1], [0, 2], [3, 1]]))
    (array([0, 1]), array([0, 1, 0]))
    """
    seen: dict[bytes, int] = {}
    firsts = [seen.setdefault(row.tobytes(), place) for place, row in enumerate(rows)]
    return np.unique(np.array(firsts, np.int64), return_inverse=True)

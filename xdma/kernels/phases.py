"""Sums over the samples that share a phase of the cycle. Time is the last axis."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Floats, Integers


def phase_sums(values: NDArray[Any], phases: Integers) -> Floats:
    """(series, phases): the sum of `values` in each phase from 0 to the greatest.

    >>> phase_sums(np.array([[1, 2, 4]]), np.array([2, 0, 2]))
    array([[2., 0., 5.]])
    """
    order = np.argsort(phases, kind="stable")
    present, starts = np.unique(phases[order], return_index=True)
    sums = np.zeros((len(values), int(phases.max(initial=0)) + 1))
    if values.size:
        sums[:, present] = np.add.reduceat(values[:, order], starts, axis=-1, dtype=np.float64)
    return sums

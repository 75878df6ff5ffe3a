"""Sums over the samples that share a phase of the cycle. Time is the last axis."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Floats, Integers


class Phases:
    """The phase of each sample, from 0.

    >>> Phases(np.array([2, 0, 2])).sums(np.array([[1, 2, 4]]))
    array([[2., 0., 5.]])
    """

    def __init__(self, labels: Integers) -> None:
        from scipy.sparse import csc_array

        self.labels = labels
        self.count = int(labels.max(initial=0)) + 1
        entries = np.ones(len(labels)), labels, np.arange(len(labels) + 1)
        self._adder = csc_array(entries, shape=(self.count, len(labels)))

    def sums(self, values: NDArray[Any]) -> Floats:
        """From (..., time) to (..., phases)."""
        if self.count == 1:
            return values.sum(axis=-1, keepdims=True, dtype=np.float64)
        flat = values.reshape(math.prod(values.shape[:-1]), values.shape[-1])
        return (self._adder @ flat.T).T.reshape(*values.shape[:-1], self.count)

    def spread(self, means: NDArray[Any]) -> NDArray[Any]:
        """From (..., phases) to what broadcasts against (..., time)."""
        return means if self.count == 1 else means.take(self.labels, axis=-1)

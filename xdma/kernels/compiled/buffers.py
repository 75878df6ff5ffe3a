"""Memory for the loops."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.compiled.lanes import LANES
from xdma.typing import Floats


class Buffer:
    """Memory that is used again from bundle to bundle, and starts on a cache line."""

    def __init__(self) -> None:
        self._memory = np.empty(0)

    def shaped(self, *shape: int) -> Floats:
        size = math.prod(shape)
        if size > len(self._memory):
            memory = np.empty(size + LANES)
            address = memory.__array_interface__["data"][0]
            self._memory = memory[-address // memory.itemsize % LANES :]
        return self._memory[:size].reshape(shape)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """numba would compile a loop once for writable and once more for read-only arrays."""
    view = array.view()
    view.flags.writeable = False
    return view

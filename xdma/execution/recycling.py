"""Use the memory of one slab or tile again for the next.

The allocator does so only for small arrays. For a large one the system clears fresh pages each
time, which takes about a tenth of a command's work on an archive.
"""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Up to this size, glibc hands out again what was freed.
ALLOCATOR_REUSES_BYTES = 30_000_000

_NOTHING = np.empty(0, np.uint8)
_own = threading.local()


class _Loan:
    """Every view of the lent memory keeps this object alive, so it tells when the last is gone."""

    def __init__(self, memory: NDArray[np.uint8]) -> None:
        self.memory = memory
        self.__array_interface__ = memory.__array_interface__


def start_recycling() -> None:
    """Let this thread keep one block of memory, until the thread ends."""
    _own.memory, _own.loans = _NOTHING, weakref.WeakSet()


def drop_idle_memory() -> None:
    """Give this thread's block back if nothing uses it, before work that needs other memory."""
    if _has_idle_memory():
        _own.memory = _NOTHING


def _has_idle_memory() -> bool:
    return hasattr(_own, "memory") and not _own.loans


def recycled_empty(shape: Sequence[int], dtype: np.dtype[Any]) -> NDArray[Any]:
    """As `np.empty` of numbers, in this thread's block if no array uses that any more."""
    size = math.prod(shape) * dtype.itemsize
    if not _has_idle_memory():
        return np.empty(shape, dtype)
    # A block that is far too large would take up memory that the budget does not expect.
    if not size <= _own.memory.size <= 2 * size:
        _own.memory = _NOTHING  # First, so that two blocks are never held at once.
        if size <= ALLOCATOR_REUSES_BYTES:
            return np.empty(shape, dtype)
        _own.memory = np.empty(size, np.uint8)
    loan = _Loan(_own.memory[:size])
    _own.loans.add(loan)
    return np.asarray(loan).view(dtype).reshape(shape)

"""Eight float64 that the kernels treat as one number, with + - * / and comparisons.

The functions here say in NumPy what each operation means, and run as they are when the JIT is off.
`lowering` gives numba the same operations as vector instructions. Compiled, they check no bounds.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

LANES = 8
REGISTER_COUNT = 18
Lanes = Any
"""One value for each lane; or, from a comparison, one truth value."""
LanesArray = Any
"""A sequence of `Lanes`, indexed by an integer."""


def splat(value: float) -> Lanes:
    """`value` in every lane."""
    return np.full(LANES, float(value))


def lane_numbers() -> Lanes:
    """0, 1, 2, ..."""
    return np.arange(float(LANES))


def registers() -> LanesArray:
    """A few zeroed `Lanes`. They live in registers if the loops over them have constant bounds."""
    return [splat(0) for _ in range(REGISTER_COUNT)]


def as_lanes(workspace: NDArray[np.float64]) -> LanesArray:
    """A contiguous array, seen as a sequence of `Lanes`."""
    return workspace.reshape(-1, LANES)


def load(array: NDArray[Any], row: int, start: int) -> Lanes:
    """The values from `start` on, in a row whose values lie side by side."""
    return array[row, start + np.arange(LANES)].astype(np.float64)


def load_until(array: NDArray[Any], row: int, start: int, stop: int, fill: float) -> Lanes:
    """As `load`, with `fill` in place of the values from `stop` on, which are not read."""
    lanes = splat(fill)
    values = array[row, start:stop][:LANES]
    lanes[: len(values)] = values
    return lanes


def store(array: NDArray[np.float64], row: int, start: int, lanes: Lanes) -> None:
    """The reverse of `load`."""
    array[row, start + np.arange(LANES)] = lanes


def prefetch(array: NDArray[Any], row: int, column: int) -> None:
    """A hint that this value will be read soon. It may lie outside the array."""


def transpose(square: LanesArray) -> None:
    """Exchange rows and lanes in the first eight of `square`."""
    square[:LANES] = list(np.array(square[:LANES]).T.copy())


def where(condition: Lanes, chosen: Lanes, otherwise: Lanes) -> Lanes:
    """Choose lane by lane. Either choice may be a plain number."""
    return np.asarray(np.where(condition, chosen, otherwise), np.float64)


def count_lanes(condition: Lanes) -> int:
    """The number of lanes in which `condition` holds."""
    return int(np.count_nonzero(condition))


def sum_lanes(lanes: Lanes) -> float:
    return lanes.sum()


def least_lane(lanes: Lanes) -> float:
    return lanes.min()


def greatest_lane(lanes: Lanes) -> float:
    return lanes.max()

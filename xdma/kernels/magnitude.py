"""How large the values of a series are, and how much of them is rounding."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Floats, Kind
from xdma.kernels.screening import EPSILON


def largest(values: NDArray[Any]) -> Floats:
    """The greatest finite size along the last axis; 0 where there is none."""
    sizes = np.abs(values, dtype=np.float64)
    return sizes.max(axis=-1, where=np.isfinite(sizes), initial=0.0)


def to_unit_size(series: Floats) -> tuple[Floats, NDArray[np.intc]]:
    """Each series over a power of two that brings it near 1, and the exponents of those.

    This is exact, and keeps squares and products within the range of float64.

    >>> to_unit_size(np.array([[1.0, -6.0]]))
    (array([[ 0.125, -0.75 ]]), array([3], dtype=int32))
    """
    exponents = np.frexp(largest(series))[1]
    return np.ldexp(series, -exponents[..., None]), exponents


def resolution(values: NDArray[Any], kind: Kind) -> Floats:
    """The coarsest step in which each series is stored; for a price, in its logarithm."""
    stored = (
        max(float(np.finfo(values.dtype).eps), EPSILON) if values.dtype.kind == "f" else EPSILON
    )
    if kind == "price":
        logarithms = np.log(np.where(values > 0, values, np.nan), dtype=np.float64)
        return stored + EPSILON * largest(logarithms)
    return stored * largest(values)

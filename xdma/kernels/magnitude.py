"""How large the values of a series are, and how much of them is rounding."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Floats, Kind

EPSILON = float(np.finfo(np.float64).eps)


def largest(values: NDArray[Any]) -> Floats:
    """The greatest finite size along the last axis; 0 where there is none."""
    sizes = np.abs(values, dtype=np.float64)
    if np.isfinite(greatest := sizes.max(axis=-1, initial=0.0)).all():
        return greatest
    return sizes.max(axis=-1, where=np.isfinite(sizes), initial=0.0)


def to_unit_size(series: Floats) -> tuple[Floats, NDArray[np.intc]]:
    """Each series over a power of two that brings it near 1, and the exponents of those.

    This is exact, and keeps squares and products within the range of float64.

    >>> to_unit_size(np.array([[1.0, -6.0]]))
    (array([[ 0.125, -0.75 ]]), array([3], dtype=int32))
    """
    exponents = np.frexp(largest(series))[1]
    return np.ldexp(series, -exponents[..., None]), exponents


def relative_precision(dtype: np.dtype[Any]) -> float:
    """The rounding of a value that was stored as `dtype` and then converted to float64."""
    return max(float(np.finfo(dtype).eps), EPSILON) if dtype.kind == "f" else EPSILON


def resolution(values: NDArray[Any], kind: Kind) -> Floats:
    """The coarsest step in which each series is stored; for a price, in its logarithm."""
    stored = relative_precision(values.dtype)
    if kind == "price":
        logarithms = np.log(np.where(values > 0, values, np.nan), dtype=np.float64)
        return stored + EPSILON * largest(logarithms)
    return stored * largest(values)

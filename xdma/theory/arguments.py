"""Checks of the numbers that the theory and the generators are given."""

from __future__ import annotations

import reprlib
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from xdma.errors import OptionError
from xdma.kernels.contract import Detrending
from xdma.kernels.weights import check_scales
from xdma.spelling import option
from xdma.typing import Floats


def real_array(
    name: str,
    values: Any,
    low: float = -np.inf,
    high: float = np.inf,
    *,
    closed: bool = False,
    advice: str = "",
) -> Floats:
    """`values` as finite floats between `low` and `high`, which count only if `closed`."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or np.ma.is_masked(values):
        raise OptionError(
            f"{name}={reprlib.repr(values)} is not a real number or an array of them."
        )
    array = array.astype(float)
    inside = (array >= low) & (array <= high) if closed else (array > low) & (array < high)
    wrong = array[~(inside & np.isfinite(array))]
    if wrong.size:
        sign = "<=" if closed else "<"
        lower = f"{low:g} {sign} " if np.isfinite(low) else ""
        upper = f" {sign} {high:g}" if np.isfinite(high) else ""
        bounds = f" with {lower}{name}{upper}" if lower or upper else ""
        message = f"{name}={wrong[0]:.12g} cannot be used; give a finite number{bounds}. {advice}"
        raise OptionError(message.strip())
    return array


def real_number(name: str, value: float, low: float, high: float) -> float:
    """`value` as one finite float between `low` and `high`."""
    array = real_array(name, value, low, high)
    if array.ndim:
        raise OptionError(f"{name} has the shape {array.shape}; give one number.")
    return float(array)


def whole_number(name: str, value: object, least: int) -> int:
    """`value` as an int of at least `least`."""
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise OptionError(
            f"{option(name, value)} cannot be used; give a whole number from {least} up."
        )
    return int(value)


def common_shape(**arrays: np.ndarray) -> tuple[int, ...]:
    """The shape that the named arrays broadcast to."""
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = " and ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise OptionError(
            f"The shapes of {shapes} do not broadcast; for every combination, give each its own "
            "axis, as in values[:, None]."
        ) from None


def coefficient_array(coefficients: ArrayLike) -> Floats:
    """The coefficients of polynomials, lowest degree first along the last axis."""
    array = real_array("coefficients", coefficients)
    if array.ndim == 0 or array.shape[-1] == 0:
        raise OptionError(
            f"coefficients={coefficients!r} is no polynomial; list them from the constant up, "
            "as in [0, 0, 1] for t²."
        )
    return array


def scale_array(scales: ArrayLike, detrending: Detrending, *, exact: bool) -> Floats:
    """Window lengths that the discrete filter has if `exact`, or else any positive ones."""
    array = real_array("scale", scales, 0)
    if exact:
        check_scales(array, detrending)
    return array


def frequency_array(frequency: ArrayLike, *, highest: float = 0.5) -> Floats:
    """Frequencies from 0 to `highest`."""
    advice = "Frequencies are in cycles per sample."
    return real_array("frequency", frequency, 0, highest, closed=True, advice=advice)

"""From stored numbers to physical values, with NaN wherever a file marks one as missing."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

PACKING_ATTRIBUTES = frozenset(
    {"_FillValue", "missing_value", "scale_factor", "add_offset", "_Unsigned"}
    | {"valid_range", "valid_min", "valid_max"}
)
# What netCDF returns for values that were never written. Bytes have none that counts as missing.
_DEFAULT_FILLS = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}
_DEFAULT_FLOAT_FILL = 9.969209968386869e36
_FLOAT32_ROUNDING = 2.0**-23
_UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True)
class Packing:
    """How one variable of one file is stored."""

    stored_dtype: np.dtype[Any]
    dtype: np.dtype[Any]
    """Of the unpacked values: always floating point."""
    fills: tuple[Any, ...]
    scale: float
    offset: float
    codes: Sequence[float]
    """Physical values that the user declares missing."""
    stored_range: tuple[float, float]
    unpacked_range: tuple[float, float]

    @classmethod
    def of(
        cls, dtype: np.dtype[Any], attrs: Mapping[Any, Any], codes: Sequence[float] = ()
    ) -> Packing:
        """Read the CF attributes of a variable that is stored as `dtype`."""
        declared = stored = np.dtype("u1") if dtype.kind == "b" else dtype.newbyteorder("=")
        if declared.kind == "i" and str(attrs.get("_Unsigned")).lower() == "true":
            stored = np.dtype(f"u{declared.itemsize}")

        def numbers(name: str) -> list[Any]:
            found = _as_numbers(attrs.get(name, []))
            if stored != declared and found.dtype.kind == "i":
                found = np.where(found < 0, found.astype(declared).view(stored), found)
            return found.tolist()

        fills = numbers("_FillValue") + numbers("missing_value")
        if stored.kind == "f":
            fills.append(_DEFAULT_FLOAT_FILL)
        elif "_FillValue" not in attrs and stored == declared and stored.str[1:] in _DEFAULT_FILLS:
            fills.append(_DEFAULT_FILLS[stored.str[1:]])

        factors = [_as_numbers(attrs.get(name, [])) for name in ("scale_factor", "add_offset")]
        scale, offset = (
            float(np.append(factor, default)[0])
            for factor, default in zip(factors, (1, 0), strict=True)
        )
        unpacked = np.result_type(
            stored, np.float32, *(factor for factor in factors if factor.size)
        )

        ends = numbers("valid_range")
        if len(ends) != 2:
            ends = [
                (numbers("valid_min") or [-math.inf])[0],
                (numbers("valid_max") or [math.inf])[0],
            ]
        valid = (ends[0], ends[1]) if ends[0] < ends[1] else _UNBOUNDED
        # CF wants the range in stored units, but NCEP's packed files give it in physical ones,
        # which shows in its type.
        is_physical = stored.kind != "f" and any(
            isinstance(end, float) and math.isfinite(end) for end in valid
        )
        ranges = (_UNBOUNDED, valid) if is_physical else (valid, _UNBOUNDED)
        return cls(stored, unpacked, _storable(fills, stored), scale, offset, codes, *ranges)

    @property
    def valid_range(self) -> tuple[float, float] | None:
        """The declared limits of the physical values, if there are any."""
        if self.stored_range == _UNBOUNDED:
            return None if self.unpacked_range == _UNBOUNDED else self.unpacked_range
        low, high = sorted(end * self.scale + self.offset for end in self.stored_range)
        return low, high

    def unpack(self, raw: NDArray[Any]) -> NDArray[Any]:
        """The physical values of `raw`, which may be overwritten."""
        raw = raw.astype(self.stored_dtype, copy=False)
        missing = _outside(raw, self.stored_range, 0)
        for fill in self.fills:
            missing |= raw == fill
        values = raw.astype(self.dtype, copy=not raw.flags.writeable)
        np.putmask(values, missing, np.nan)
        if self.scale != 1:
            values *= self.scale
        if self.offset != 0:
            values += self.offset
        if self.unpacked_range != _UNBOUNDED:
            # A value at the limit, such as no rain, may have been packed to just beyond it.
            slack = abs(self.scale) * 0.51 if self.scale != 1 else 0
            np.putmask(values, _outside(values, self.unpacked_range, slack), np.nan)
        is_rounded = self.scale != 1 and self.stored_dtype.kind != "f"
        for code in self.codes:
            # A code is stored only to the nearest packed step, or to the digits of float32.
            slack = abs(self.scale) / 2 if is_rounded else abs(code) * _FLOAT32_ROUNDING
            np.putmask(values, ~_outside(values, (code, code), slack), np.nan)
        return values


def _outside(values: NDArray[Any], limits: tuple[float, float], slack: float) -> NDArray[np.bool_]:
    if limits == _UNBOUNDED:
        return np.zeros(values.shape, dtype=bool)
    with np.errstate(over="ignore"):  # A float64 limit may be beyond float32.
        return np.asarray((values < limits[0] - slack) | (values > limits[1] + slack))


def _as_numbers(attribute: Any) -> NDArray[Any]:
    """The numbers of an attribute, also if they were written as text."""
    found = np.ravel(attribute)
    if found.dtype.kind in "iuf":
        return found
    try:
        return np.array(
            [float(word.rstrip("f")) for word in str(attribute).replace(",", " ").split()]
        )
    except ValueError:
        return np.array([])


def _storable(fills: list[Any], dtype: np.dtype[Any]) -> tuple[Any, ...]:
    """The distinct fill values in the stored type, without those that it cannot hold."""
    if dtype.kind == "f":
        kept = [fill for fill in fills if abs(fill) <= float(np.finfo(dtype).max)]
    else:
        limits = np.iinfo(dtype)
        kept = [fill for fill in fills if limits.min <= fill <= limits.max and fill == int(fill)]
    return tuple({dtype.type(fill) for fill in kept})

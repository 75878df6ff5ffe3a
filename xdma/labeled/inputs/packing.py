"""From stored numbers to physical values, with NaN wherever a file marks one as missing."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import warn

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
_MAX_FLOAT32 = float(np.finfo(np.float32).max)
_FLOAT32_ROUNDING = 2.0**-23
_UNBOUNDED = (-math.inf, math.inf)
# Flags for land, cloud and the like are few. More distinct values than this are measurements.
_MAX_FLAG_VALUES = 16
# Values are masked and scaled this many at a time, while they are in the processor's cache.
_RUN_VALUES = 2**20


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
        if dtype.kind in "iu":
            stored = np.dtype(f"{_signedness(declared, attrs)}{declared.itemsize}")

        def numbers(name: str) -> list[Any]:
            found = _as_numbers(attrs.get(name, []))
            return [_reinterpreted(number, declared, stored) for number in found.tolist()]

        fills = numbers("_FillValue") + numbers("missing_value")
        if stored.kind == "f":
            # A mark may be declared in one precision and stored in the other, as 1e20 often is.
            singles = [np.float32(fill) for fill in fills if abs(fill) < _MAX_FLOAT32]
            fills += [*map(float, singles), *(float(str(one)) for one in singles)]
            fills.append(_DEFAULT_FLOAT_FILL)
        elif "_FillValue" not in attrs and declared.str[1:] in _DEFAULT_FILLS:
            fills.append(_reinterpreted(_DEFAULT_FILLS[declared.str[1:]], declared, stored))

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
        # which shows in its type. `settle_range` looks again where both readings are possible.
        is_physical = stored.kind != "f" and any(
            isinstance(end, float) and math.isfinite(end) for end in valid
        )
        ranges = (_UNBOUNDED, valid) if is_physical else (valid, _UNBOUNDED)
        return cls(stored, unpacked, _storable(fills, stored), scale, offset, tuple(codes), *ranges)

    @property
    def valid_range(self) -> tuple[float, float] | None:
        """The declared limits of the physical values, if there are any."""
        if self.stored_range == _UNBOUNDED:
            return None if self.unpacked_range == _UNBOUNDED else self.unpacked_range
        low, high = sorted(end * self.scale + self.offset for end in self.stored_range)
        return low, high

    @property
    def has_doubtful_range(self) -> bool:
        """Whether a valid range that was written as floats could also be in stored units."""
        if self.unpacked_range == _UNBOUNDED or (self.scale, self.offset) == (1, 0):
            return False
        ends = list(filter(math.isfinite, self.unpacked_range))
        return all(end == int(end) for end in ends) and self._can_store(ends)

    def settle_range(self, sample: NDArray[Any], subject: str) -> Packing:
        """Take a doubtful range in the units that a `sample` of stored values speaks for."""
        as_stored = replace(self, stored_range=self.unpacked_range, unpacked_range=_UNBOUNDED)
        levels = np.setdiff1d(sample.astype(self.stored_dtype), self.fills).astype(sample.dtype)
        if_physical, if_stored = (
            np.count_nonzero(np.isnan(packing.unpack(levels.copy())))
            for packing in (self, as_stored)
        )
        ends = filter(math.isfinite, self.unpacked_range)
        is_plausible = self._can_store([(end - self.offset) / (self.scale or 1) for end in ends])
        if if_physical > if_stored:
            return as_stored
        if if_stored > min(_MAX_FLAG_VALUES, levels.size / 2):
            return self
        if is_plausible and if_physical == if_stored:
            return self
        if is_plausible:
            low, high = as_stored.valid_range or _UNBOUNDED
            warn(
                f"The valid range of {subject} could be in packed or in physical units. It is "
                f"taken as packed, as CF says, so values outside {low:g} to {high:g} are missing."
            )
        return as_stored

    def with_range_of(self, other: Packing) -> Packing:
        """This packing with its range in the units that were settled for `other`."""
        if self.unpacked_range != _UNBOUNDED and self.unpacked_range == other.stored_range:
            return replace(self, stored_range=self.unpacked_range, unpacked_range=_UNBOUNDED)
        return self

    def _can_store(self, numbers: Sequence[float]) -> bool:
        limits = np.iinfo(self.stored_dtype)
        return all(limits.min - 1 <= number <= limits.max + 1 for number in numbers)

    def unpack(self, raw: NDArray[Any]) -> NDArray[Any]:
        """The physical values of `raw`, which may be overwritten."""
        if raw.size <= 2 * _RUN_VALUES or not raw.flags.c_contiguous:
            return self._unpack(raw)
        in_place = raw.dtype == self.dtype and raw.flags.writeable
        values = raw if in_place else np.empty(raw.shape, self.dtype)
        for start in range(0, raw.size, _RUN_VALUES):
            run = slice(start, start + _RUN_VALUES)
            # NumPy copies nothing where a run was unpacked in place.
            values.reshape(-1)[run] = self._unpack(raw.reshape(-1)[run])
        return values

    def _unpack(self, raw: NDArray[Any]) -> NDArray[Any]:
        raw = raw.astype(self.stored_dtype, copy=False)
        masks = [raw == fill for fill in self.fills if not np.isnan(fill)]
        if self.stored_range != _UNBOUNDED:
            masks.append(_outside(raw, self.stored_range, 0))
        values = raw.astype(self.dtype, copy=not raw.flags.writeable)
        for mask in masks:
            if mask.any():
                np.copyto(values, np.nan, where=mask)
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
            slack = slack if math.isfinite(code) else 0
            if not math.isnan(code):
                np.putmask(values, ~_outside(values, (code, code), slack), np.nan)
        return values


def unpacked(data: xr.DataArray) -> xr.DataArray:
    """An array whose attributes still declare fill values or packing, as physical values.

    Floats are only masked: their other attributes may have outlived an unpacking by hand.

    Examples
    --------
    >>> unpacked(xr.DataArray([10, -99], attrs={"_FillValue": -99, "scale_factor": 0.5})).values
    array([ 5., nan])
    """
    marks = {"_FillValue", "missing_value"}
    if data.dtype.kind in "iu" and data.attrs.keys() & {*marks, "scale_factor", "_Unsigned"}:
        used = PACKING_ATTRIBUTES
    elif data.dtype.kind == "f":
        used = frozenset(
            mark for mark in marks if np.isfinite(_as_numbers(data.attrs.get(mark, []))).any()
        )
    else:
        used = frozenset()
    if not used:
        return data
    packing = Packing.of(data.dtype, {key: data.attrs[key] for key in used & data.attrs.keys()})
    if packing.has_doubtful_range and data.chunks is None:
        packing = packing.settle_range(data.values, repr(data.name))
    result: xr.DataArray = xr.apply_ufunc(
        lambda raw: packing.unpack(np.array(raw)),
        data,
        dask="parallelized",
        output_dtypes=[packing.dtype],
        keep_attrs=True,
    )
    result.attrs = {key: value for key, value in data.attrs.items() if key not in used}
    result.encoding = {key: data.encoding[key] for key in data.encoding.keys() & {"grid_mapping"}}
    return result


def netcdf_values(variable: Any) -> NDArray[Any]:
    """The physical values of a `netCDF4.Variable`, whatever it is set to mask or to scale."""
    masks, scales = variable.mask, variable.scale
    variable.set_auto_maskandscale(False)
    try:
        raw = np.asarray(variable[...])
    finally:
        variable.set_auto_mask(masks)
        variable.set_auto_scale(scales)
    if raw.dtype.kind not in "iuf":
        return raw
    packing = Packing.of(raw.dtype, variable.__dict__)
    if packing.has_doubtful_range:
        packing = packing.settle_range(raw, repr(variable.name))
    return packing.unpack(raw)


def _signedness(declared: np.dtype[Any], attrs: Mapping[Any, Any]) -> str:
    """Whether integers are meant as signed, "i", or as unsigned, "u" (CF 2.2)."""
    if (said := str(attrs.get("_Unsigned")).lower()) in ("true", "false"):
        return "u" if said == "true" else "i"
    ends = _as_numbers(
        attrs.get("valid_range", [attrs.get("valid_min", 0), attrs.get("valid_max", 0)])
    )
    if declared.kind == "u" or declared.itemsize > 2 or ends.size != 2:
        return declared.kind
    if ends.dtype.kind == "f" and attrs.keys() & {"scale_factor", "add_offset"}:
        return "i"  # The range may be in physical units.
    low, high, most = ends[0].item(), ends[1].item(), np.iinfo(declared).max
    beyond_signed = low >= 0 and most < high <= 2 * most + 1
    # An upper end of 254 that was itself written as a signed byte reads as -2, below the lower one.
    has_low = "valid_range" in attrs or "valid_min" in attrs
    return "u" if beyond_signed or (has_low and high < 0 <= low <= 1) else "i"


def _reinterpreted(number: Any, declared: np.dtype[Any], stored: np.dtype[Any]) -> Any:
    """The number that the bits of an attribute's value stand for in the `stored` type."""
    if stored == declared or not math.isfinite(number) or number != int(number):
        return number
    turn = 256**stored.itemsize
    if stored.kind == "u":
        return number + turn if -turn // 2 <= number < 0 else number
    return number - turn if turn // 2 <= number < turn else number


def _outside(values: NDArray[Any], limits: tuple[float, float], slack: float) -> NDArray[np.bool_]:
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
    return tuple(sorted({dtype.type(fill) for fill in kept}))

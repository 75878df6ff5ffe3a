"""The units and the CF attributes of a result's variables and coordinates."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.conventions.cf import declared_role, is_temperature, writable_attrs
from xdma.typing import Integers, Kind

# These name variables that a result does not carry, or describe values that it may not have.
_STALE_ATTRS = frozenset(
    {"bounds", "climatology", "formula_terms", "ancillary_variables", "coordinates"}
    | {"actual_range", "_FillValue", "missing_value", "_ChunkSizes"}
)


def unitless(long_name: str) -> dict[str, Any]:
    return {"long_name": long_name, "units": "1"}


def difference_units(source: xr.DataArray, kind: Kind = "noise") -> dict[str, Any]:
    """The unit attributes of a quantity that is a difference of the source's values."""
    if kind == "price":
        return {"units": "1"}
    units = str(source.attrs.get("units", ""))
    if is_temperature(units):
        # Without this a unit converter would add 273.15 to a difference in °C.
        return {"units": units, "units_metadata": "temperature: difference"}
    return {"units": units} if units else {}


def product_units(first: xr.DataArray, second: xr.DataArray, kind: Kind) -> dict[str, Any]:
    """The unit attributes of a product of differences, if both sources have units."""
    factors = [difference_units(source, kind) for source in (first, second)]
    if not all(factors):
        return {}
    units = [factor["units"] for factor in factors if factor["units"] != "1"]
    product = " ".join(f"({unit})" for unit in units) if len(units) > 1 else "".join(units)
    return factors[0] | factors[1] | {"units": product or "1"}


def source_name(source: xr.DataArray) -> str:
    """What to call the data in a title."""
    name = source.attrs.get("long_name") or source.name
    return "the data" if name is None else str(name)


def scale_coords(scales: Integers, step_days: float | None) -> dict[Hashable, xr.Variable]:
    coords: dict[Hashable, xr.Variable] = {
        "scale": xr.Variable("scale", scales.astype(np.int32), unitless("window length in samples"))
    }
    if step_days is not None:
        # "day", because xarray may decode "days" to a timedelta on opening.
        attrs = {"long_name": "window length", "units": "day"}
        coords["scale_days"] = xr.Variable("scale", scales * step_days, attrs)
    return coords


def tidy_coordinate(name: Hashable, coordinate: xr.Variable) -> None:
    attrs = {key: value for key, value in coordinate.attrs.items() if key not in _STALE_ATTRS}
    if geographic := declared_role(attrs):
        attrs.setdefault("standard_name", geographic)
    if "standard_name" not in attrs:
        attrs.setdefault("long_name", str(name))
    if coordinate.dtype.kind == "M" and attrs.get("standard_name") == "time":
        attrs.setdefault("units_metadata", "leap_seconds: unknown")  # CF 4.4 asks for it.
    coordinate.attrs = writable_attrs(attrs)
    coordinate.encoding = {"_FillValue": None} if coordinate.dtype.kind == "f" else {}

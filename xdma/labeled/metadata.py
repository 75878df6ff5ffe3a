"""Labels and CF metadata of results."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdma._version import __version__
from xdma.errors import XdmaError
from xdma.kernels.contract import Integers, Kind
from xdma.stats.flags import FLAG_DTYPE, Flag

FORMAT_VERSION = 1
REFERENCE = "Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016)"

SAMPLE_COUNT_ATTRS = {"long_name": "number of valid samples used", "units": "1"}

# These name variables that a result does not carry, or describe values that it may not have.
_STALE_ATTRS = frozenset(
    {"bounds", "climatology", "formula_terms", "ancillary_variables", "coordinates"}
    | {"actual_range", "_FillValue", "missing_value", "_ChunkSizes"}
)
_NAMES_BY_UNITS = {
    f"{degrees}{direction}": name
    for degrees in ("degree", "degrees")
    for name, directions in {
        "latitude": ("_north", "_N", "N"),
        "longitude": ("_east", "_E", "E"),
    }.items()
    for direction in directions
}
_TEMPERATURE_UNITS = frozenset({"k", "kelvin", "celsius", "fahrenheit"}) | {
    prefix + scale
    for prefix in ("°", "deg", "degree", "degrees")
    for scale in ("c", "f", "k", "celsius", "fahrenheit", "kelvin")
}


def unitless(long_name: str) -> dict[str, Any]:
    return {"long_name": long_name, "units": "1"}


def difference_units(source: xr.DataArray, kind: Kind = "noise") -> dict[str, Any]:
    """The unit attributes of a quantity that is a difference of the source's values."""
    if kind == "price":
        return {"units": "1"}
    units = str(source.attrs.get("units", ""))
    if units.lower().replace("_", "").replace(" ", "") in _TEMPERATURE_UNITS:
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


def flag_attrs(flags: Iterable[Flag]) -> dict[str, Any]:
    members = sorted(flags)
    return {
        "long_name": "reasons for a missing or doubtful result; 0 is clean",
        "standard_name": "status_flag",
        "flag_masks": np.array(members, dtype=FLAG_DTYPE),
        "flag_meanings": " ".join(str(member.name).lower() for member in members),
    }


def scale_coords(scales: Integers, step_days: float | None) -> dict[Hashable, xr.Variable]:
    coords: dict[Hashable, xr.Variable] = {
        "scale": xr.Variable("scale", scales.astype(np.int32), unitless("window length in samples"))
    }
    if step_days is not None:
        # "day", because xarray may decode "days" to a timedelta on opening.
        attrs = {"long_name": "window length", "units": "day"}
        coords["scale_days"] = xr.Variable("scale", scales * step_days, attrs)
    return coords


def refuse_taken_names(
    source: xr.DataArray, consumed_dims: Iterable[Hashable], names: Iterable[Hashable]
) -> None:
    """Before any work, refuse data whose labels would collide with those of the result."""
    consumed = set(consumed_dims)
    kept = {name for name, coord in source.coords.items() if consumed.isdisjoint(coord.dims)}
    for name in names:
        if name in kept or name in source.dims:
            raise XdmaError(
                f"The data have a coordinate or dimension {name!r}, which the result needs for "
                f"itself. Rename it first: .rename({name}='{name}_in')."
            )


def build_result(
    variables: Mapping[str, xr.Variable],
    descriptions: Mapping[str, Mapping[str, Any]],
    *,
    source: xr.DataArray,
    consumed_dims: Iterable[Hashable],
    new_coords: Mapping[Hashable, Any],
    analysis: str,
    options: Mapping[str, Any],
) -> xr.Dataset:
    """A result with the source's other coordinates and none of its attributes or encoding.

    `descriptions` holds the attributes of each variable; `analysis` is the public method's name.
    """
    kept = source.coords.to_dataset().drop_dims(list(consumed_dims), errors="ignore")
    result = xr.Dataset(variables, coords=kept.coords).assign_coords(new_coords)
    grid_mapping = source.encoding.get("grid_mapping", source.attrs.get("grid_mapping"))
    for name in variables:
        result.variables[name].attrs = dict(descriptions[name])
        if isinstance(grid_mapping, str) and grid_mapping in result.coords:
            result.variables[name].encoding = {"grid_mapping": grid_mapping}
    for coordinate in result.coords:
        _tidy_coordinate(coordinate, result.variables[coordinate])
    result.attrs = {
        "Conventions": "CF-1.11",
        "title": f"{analysis.capitalize()} analysis of {source_name(source)}",
        "references": REFERENCE,
        "xdma_version": __version__,
        "xdma_format": FORMAT_VERSION,
        "xdma_analysis": analysis,
        "variable": "" if source.name is None else str(source.name),
        "variable_long_name": source_name(source),
    }
    return with_options(result, analysis, options)


def with_options(result: xr.Dataset, method: str, options: Mapping[str, Any]) -> xr.Dataset:
    """Record a call's options as attributes and as a line of `history`. None is left out."""
    stored = {name: _as_attribute(value) for name, value in options.items() if value is not None}
    call = ", ".join(f"{name}={value!r}" for name, value in stored.items())
    lines = [result.attrs.get("history"), f"xdma {__version__}: {method}({call})"]
    return result.assign_attrs(stored, history="\n".join(filter(None, lines)))


def _as_attribute(value: Any) -> Any:
    """netCDF has no attribute type for booleans, nor for arbitrary objects."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, bool):
        return int(value)
    return value if isinstance(value, int | float) else str(value)


def _tidy_coordinate(name: Hashable, coordinate: xr.Variable) -> None:
    attrs = {key: value for key, value in coordinate.attrs.items() if key not in _STALE_ATTRS}
    if geographic := _NAMES_BY_UNITS.get(str(attrs.get("units"))):
        attrs.setdefault("standard_name", geographic)
    if "standard_name" not in attrs:
        attrs.setdefault("long_name", str(name))
    coordinate.attrs = attrs
    coordinate.encoding = {"_FillValue": None} if coordinate.dtype.kind == "f" else {}

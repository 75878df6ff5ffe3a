"""The units and the CF attributes of a result's variables and coordinates."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdma._version import __version__
from xdma.labeled.conventions.bounds import CELL_BOUNDS
from xdma.labeled.conventions.cf import (
    DEGREES,
    Role,
    declared_role,
    is_in_radians,
    is_temperature,
    role_of,
    writable_attrs,
)
from xdma.labeled.conventions.healpix import healpix_mapping
from xdma.timeaxis.calendars import holds_dates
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
    terms = [unit if unit.lstrip("°").isalpha() else f"({unit})" for unit in units]
    product = " ".join(terms) if len(units) > 1 else "".join(units)
    if len(units) > 1 and units[0] == units[1]:
        product = f"{terms[0]}^2"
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
    if (role := role_of(name, coordinate)) and _is_in_degrees(coordinate, role):
        attrs.setdefault("standard_name", role)
        attrs["units"] = DEGREES[role]
        if coordinate.dims != (name,):  # cdo takes stations with an axis for a broken grid.
            attrs.pop("axis", None)
    if "standard_name" not in attrs:
        attrs.setdefault("long_name", str(name))
    if coordinate.dtype.kind == "M" and attrs.get("standard_name") == "time":
        attrs.setdefault("units_metadata", "leap_seconds: unknown")  # CF 4.4 asks for it.
    coordinate.attrs = writable_attrs(attrs)
    coordinate.encoding = coordinate_encoding(name, coordinate)


def _is_in_degrees(coordinate: xr.Variable, role: Role) -> bool:
    """Where only a name says so, the values must agree: "lat" may number the rows of an image."""
    if declared_role(coordinate.attrs):
        return True
    if is_in_radians(coordinate) or coordinate.chunks is not None:
        return False
    return not (np.abs(coordinate.values) > (90 if role == "latitude" else 360)).any()


def linked_mapping(name: str | None, dataset: xr.Dataset) -> str | None:
    """The grid mapping that variables may name. That of HEALPix came after CF 1.11."""
    if name not in dataset.coords or healpix_mapping({name: dataset.variables[name]}):
        return None
    return name


def coordinate_encoding(name: Hashable, coordinate: xr.Variable) -> dict[str, Any]:
    """CF allows a coordinate no fill value. cdo reads an axis of characters, but no strings."""
    if coordinate.dtype.kind == "f":
        return {"_FillValue": None}
    is_text = coordinate.dtype.kind == "U" or (
        coordinate.dtype.kind == "O"
        and coordinate.size
        and isinstance(coordinate.values.flat[0], str)
    )
    return {"dtype": "S1"} if is_text and coordinate.dims == (name,) else {}


def as_cf_dataset(records: Mapping[Hashable, xr.DataArray], method: str) -> xr.Dataset:
    """Records that `method` has made, as a Dataset whose file follows CF and opens in cdo."""
    dataset = xr.Dataset(records).copy()
    times = {
        dim
        for dim in dataset.sizes
        if dim in dataset.coords and holds_dates(dataset.variables[dim].values)
    }
    for name, coordinate in dataset.coords.variables.items():
        if name in times:
            coordinate.attrs.setdefault("standard_name", "time")
        kept = {key: coordinate.encoding[key] for key in coordinate.encoding.keys() & {CELL_BOUNDS}}
        tidy_coordinate(name, coordinate)
        coordinate.encoding |= kept
    for name, record in dataset.data_vars.variables.items():
        record.attrs = {re.sub(r"\W", "_", str(key)): value for key, value in record.attrs.items()}
        if not linked_mapping(record.encoding.get("grid_mapping"), dataset):
            record.encoding.pop("grid_mapping", None)
        if record.attrs.get("standard_name") == "unknown":  # As GRIB's converters write it.
            del record.attrs["standard_name"]
        if "standard_name" not in record.attrs:
            record.attrs.setdefault("long_name", str(name))
        if is_temperature(record.attrs.get("units")):
            record.attrs.setdefault("units_metadata", "temperature: unknown")
        is_grid = all(role_of(dim, dataset[dim].variable) for dim in record.dims[1:])
        if not is_grid and record.dims[0] in times:
            # cdo needs time first. CF lets it come before stations or regions if it is unlimited.
            dataset.encoding["unlimited_dims"] = {record.dims[0]}
            if record.chunks is not None:  # Else each block would write every chunk anew.
                record.encoding["chunksizes"] = tuple(map(max, record.chunks))
    measures = " ".join(str(one.attrs.get("cell_measures", "")) for one in records.values())
    if absent := {*re.findall(r":\s*(\S+)", measures)} - {*dataset.variables}:
        dataset.attrs["external_variables"] = " ".join(sorted(absent))
    return dataset.assign_attrs(
        Conventions="CF-1.11",
        title=f"{', '.join(map(str, records))}, by xdma's {method}",
        history=f"xdma {__version__}: {method}",
    )

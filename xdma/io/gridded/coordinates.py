"""The coordinates of a variable in a file, wherever CF lets the file keep them."""

from __future__ import annotations

import functools
import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import warn
from xdma.io.gridded.files import OpenFile
from xdma.io.gridded.zarr_store import ZERO_FILL
from xdma.labeled.conventions.bounds import CELL_BOUNDS
from xdma.labeled.conventions.cf import in_degrees, role_of, writable_attrs
from xdma.labeled.conventions.grids import grid_coordinates
from xdma.labeled.inputs.packing import PACKING_ATTRIBUTES, Packing
from xdma.timeaxis.bounds import date_by_bounds
from xdma.timeaxis.dimension import has_time_name, is_dated

# They name variables that the record leaves behind, or describe only one of its files.
_DROPPED_ATTRIBUTES = PACKING_ATTRIBUTES | {
    *("bounds", "climatology", "actual_range", "grid_mapping", "compress")
}


@dataclass
class Coordinates:
    """A variable's coordinates in physical values, and what was read to make them."""

    variables: dict[Hashable, xr.Variable] = field(default_factory=dict)
    grid_mapping: str | None = None
    stamps: dict[Hashable, NDArray[Any]] = field(default_factory=dict)
    """The values of each time coordinate that has bounds, as the file has them."""
    starts: dict[Hashable, NDArray[Any]] = field(default_factory=dict)
    """Their lower bounds."""


def read_coordinates(
    file: OpenFile, dataset: xr.Dataset, name: str, with_grid: bool = True
) -> Coordinates:
    """Those that the file declares, and the positions that it only implies.

    `with_grid` adds the cells' areas and the positions of HEALPix cells, which are slow to find.
    """
    stored = dataset[name]
    found = Coordinates()
    mappings, mapped = _grid_mappings(stored.attrs.get("grid_mapping"), dataset)
    names = [*stored.coords, *mapped]
    roles = {role_of(key, dataset.variables[key]) for key in names}
    names += [
        key
        for key, variable in dataset.data_vars.variables.items()
        if key != name and role_of(key, variable) not in {None, *roles}
    ]
    for key in dict.fromkeys(names):
        variable = dataset.variables[key]
        if not set(variable.dims) <= set(stored.dims) or key in mappings:
            continue
        if (coordinate := _read(file, dataset, key, found)) is not None:
            found.variables[key] = coordinate
        if "compress" in variable.attrs:
            found.variables |= _gathered_positions(file, dataset, key)
    for mapping in mappings:
        attrs = writable_attrs(dataset[mapping].attrs)
        found.variables[mapping] = xr.Variable((), np.int32(0), kept_attributes(attrs))
    found.grid_mapping = mappings[0] if mappings else None
    if with_grid:
        load = functools.partial(load_coordinate, file, dataset)
        found.variables |= grid_coordinates(stored, found.variables, dataset, load)
    return found


def kept_attributes(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    return {key: value for key, value in attrs.items() if key not in _DROPPED_ATTRIBUTES}


def _unpacked(
    dims: tuple[Hashable, ...], values: NDArray[Any], attrs: Mapping[Any, Any]
) -> xr.Variable:
    if values.dtype.kind in "iuf":
        # A coordinate's valid range is often stale: it outlives a change of origin or convention.
        declared = {k: v for k, v in attrs.items() if k in PACKING_ATTRIBUTES and "valid_" not in k}
        packing = Packing.of(values.dtype, declared) if declared else _plain_packing(values.dtype)
        unpacked = packing.unpack(values.copy())
        if (packing.scale, packing.offset) != (1, 0) or np.isnan(unpacked).any():
            values = unpacked
    elif values.dtype.kind == "T":  # Zarr's text, in a type that netCDF and pandas refuse
        values = np.array(values.tolist(), dtype=str)
    return xr.Variable(dims, values, writable_attrs(kept_attributes(attrs)))


@functools.cache
def _plain_packing(dtype: np.dtype[Any]) -> Packing:
    return Packing.of(dtype, {})


def load_coordinate(
    file: OpenFile, dataset: xr.Dataset, name: Hashable, step: Mapping[Hashable, int] | None = None
) -> xr.Variable:
    """A variable's physical values: all of them, or those at one `step`."""
    variable = dataset.variables[name]
    attrs = dict(variable.attrs)
    if variable.encoding.get(ZERO_FILL):  # The equator and the first day are not missing.
        attrs.pop("_FillValue", None)
    region = tuple(step.get(dim, slice(None)) for dim in variable.dims) if step else ...
    dims = tuple(dim for dim in variable.dims if dim not in (step or ()))
    return _unpacked(dims, file.load(variable, region), attrs)


def _read(
    file: OpenFile, dataset: xr.Dataset, name: Hashable, found: Coordinates
) -> xr.Variable | None:
    variable = dataset.variables[name]
    role = role_of(name, variable)
    times = [dim for dim in variable.dims if has_time_name(dim)]
    if role and variable.ndim > 1 and len(times) == 1 and variable.size:
        # WRF repeats the position of every cell at every step.
        first, last = (load_coordinate(file, dataset, name, {times[0]: at}) for at in (0, -1))
        if first.equals(last):
            return in_degrees(name, first)
        warn(f"The position {name!r} in {file.path} moves with time, and is left out.")
        return None
    coordinate = load_coordinate(file, dataset, name)
    bounds = _bounds_name(dataset, name)
    if bounds is not None and is_dated(variable):
        intervals = load_coordinate(file, dataset, bounds).transpose(*variable.dims, ...)
        found.stamps[name], found.starts[name] = coordinate.values, intervals.values.min(axis=-1)
        return _dated_by_bounds(coordinate, intervals)
    converted = in_degrees(name, coordinate)
    if bounds is not None and role and variable.ndim == 1:
        edges = load_coordinate(file, dataset, bounds).transpose(*variable.dims, ...).values
        converted.encoding[CELL_BOUNDS] = edges if converted is coordinate else np.degrees(edges)
    return converted


def _dated_by_bounds(times: xr.Variable, bounds: xr.Variable) -> xr.Variable:
    """`date_by_bounds`, also for the scalar time of a file of one step, or for one in two axes."""
    if times.ndim == 1:
        return date_by_bounds(times, bounds)
    edges = bounds.transpose(*times.dims, ...).values.reshape(-1, 2)
    flat = xr.Variable("step", times.values.ravel(), times.attrs)
    moved = date_by_bounds(flat, xr.Variable(("step", "edge"), edges, bounds.attrs))
    return xr.Variable(times.dims, moved.values.reshape(times.shape), moved.attrs)


def _bounds_name(dataset: xr.Dataset, name: Hashable) -> Hashable | None:
    coordinate = dataset.variables[name]
    bounds_name = coordinate.attrs.get("bounds")
    if not isinstance(bounds_name, str) or bounds_name not in dataset.variables:
        return None
    bounds = dataset.variables[bounds_name]
    others = [size for dim, size in bounds.sizes.items() if dim not in coordinate.dims]
    fits = others == [2] and bounds.ndim == coordinate.ndim + 1
    return bounds_name if fits and bounds.dtype.kind in "iuf" else None


def _grid_mappings(text: object, dataset: xr.Dataset) -> tuple[list[str], list[str]]:
    """The mappings, and the coordinates that they name, in "crs" or "crs: lat lon" (CF 5.6)."""
    if not isinstance(text, str):
        return [], []
    mappings = re.findall(r"([^\s:]+)\s*:", text) or [text]
    words = [word for word in re.findall(r"[^\s:]+", text) if word in dataset.variables]
    scalars = [name for name in mappings if name in dataset.variables and not dataset[name].ndim]
    return scalars, [word for word in words if word not in mappings]


def _gathered_positions(
    file: OpenFile, dataset: xr.Dataset, name: Hashable
) -> dict[Hashable, xr.Variable]:
    """A list such as "land points" holds flat indices into the axes that it names (CF 8.2)."""
    axes = str(dataset[name].attrs["compress"]).split()
    if not axes or not set(axes) <= set(dataset.sizes):
        return {}
    points = load_coordinate(file, dataset, name)
    shape = [dataset.sizes[axis] for axis in axes]
    if points.dtype.kind not in "iu" or ((points < 0) | (points >= np.prod(shape))).any():
        warn(f"{name!r} in {file.path} points outside {' and '.join(axes)}, which are left out.")
        return {}
    indices = {
        axis: xr.Variable(points.dims, index)
        for axis, index in zip(axes, np.unravel_index(points.values, shape), strict=True)
    }
    return {
        key: in_degrees(key, load_coordinate(file, dataset, key)).isel(
            indices, missing_dims="ignore"
        )
        for key, variable in dataset.variables.items()
        if variable.ndim
        and set(variable.dims) <= set(axes)
        and (key in axes or role_of(key, variable))
    }

"""What a file tells of its grid, as coordinates, which follow selections and pass into results."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.conventions import cf
from xdma.labeled.conventions.healpix import healpix_positions
from xdma.timeaxis.dimension import has_time_name
from xdma.typing import Floats

EARTH_RADIUS = 6_371_000.0
# Of CMIP, ICON, MPAS, POP, MOM and FESOM.
_AREA_NAMES = ("areacella", "areacello", "cell_area", "areacell", "tarea", "area_t", "nod_area")
_MESH_DIMS = re.compile(r"n?_?(cells?|col|nod(e|es|2)|faces?|elem|edges|vertices)(_\d)?|.*mesh.*")
_CELLS_AT_ONCE = 2**16


def area_measure(da: xr.DataArray) -> str | None:
    """The name that CF's `cell_measures` gives to the variable of the cells' areas."""
    measures = str(da.attrs.get("cell_measures", da.encoding.get("cell_measures", "")))
    return next(iter(measures.partition("area:")[2].split()), None)


def is_mesh_dim(dim: Hashable) -> bool:
    """Whether models give this name to the cells of an unstructured grid."""
    return _MESH_DIMS.fullmatch(str(dim).lower()) is not None


def is_station_dim(dim: Hashable) -> bool:
    return any(word in str(dim).lower() for word in ("station", "site"))


def area_name(da: xr.DataArray, variables: Mapping[Any, xr.Variable]) -> Hashable | None:
    """Which of the `variables` holds the areas of the cells of `da`."""
    measure = area_measure(da)
    for name in sorted(variables, key=lambda name: name != measure):
        one, word = variables[name], str(name).lower()
        is_area = (
            name == measure
            or word in _AREA_NAMES
            or one.attrs.get("standard_name") == "cell_area"
            or (cf.WEIGHTS in one.attrs and cf.AREA_MEAN not in one.attrs)
            # At a river's gauge, a plain "area" is that of the catchment.
            or (word == "area" and any(map(is_mesh_dim, one.dims)))
        )
        fits = one.ndim and set(one.dims) <= set(da.dims) and not any(map(has_time_name, one.dims))
        if is_area and fits and name != da.name and one.dtype.kind in "fiu":
            return name
    return None


def grid_coordinates(
    da: xr.DataArray,
    coords: Mapping[Hashable, xr.Variable],
    dataset: xr.Dataset | None = None,
    load: Callable[[Hashable], xr.Variable] | None = None,
) -> dict[Hashable, xr.Variable]:
    """What to add to the `coords` of `da`: its cells' areas, and the positions of HEALPix cells.

    `dataset` holds `da`, and `load` gives the physical values of one of its variables.
    """
    stored: Mapping[Any, xr.Variable] = {} if dataset is None else dataset.variables
    variables = {**stored, **coords}
    load = load or variables.__getitem__
    roles = {
        cf.role_of(name, one): name for name, one in reversed(list(coords.items())) if one.ndim
    }
    added = {} if "latitude" in roles else healpix_positions(coords, da.sizes)
    if (name := area_name(da, variables)) is not None:
        areas = (coords[name] if name in coords else load(name)).copy(deep=False)
        areas.attrs = {cf.WEIGHTS: given_areas_text(name)} | areas.attrs
        return added | {name: areas}
    corners = []
    for role in cf.DEGREES:
        position = stored.get(roles.get(role))
        if position is None or (name := _corners_name(position, variables)) is None:
            return added
        corners.append((name, position))
    if corners[0][1].dims != corners[1][1].dims:
        return added
    dims = corners[0][1].dims
    east, north = (
        load(name).transpose(*dims, ...).values * (1 if cf.is_in_radians(position) else np.pi / 180)
        for name, position in corners
    )
    if not (found := _polygon_areas(east, north)).any():
        return added
    attrs = {"standard_name": "cell_area", "units": "m2"}
    attrs[cf.WEIGHTS] = "the cells' areas, from their corners"
    return added | {"cell_area": xr.Variable(dims, found * EARTH_RADIUS**2, attrs)}


def given_areas_text(name: Hashable) -> str:
    return f"the cells' areas in the variable {name}"


def on_sphere(east: Floats, north: Floats) -> Floats:
    """Unit vectors along a new last axis, from angles in radians."""
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)


def _corners_name(position: xr.Variable, variables: Mapping[Any, xr.Variable]) -> str | None:
    name = str(position.attrs.get("bounds", position.encoding.get("bounds")))
    if name not in variables or variables[name].ndim != position.ndim + 1:
        return None
    counts = [size for dim, size in variables[name].sizes.items() if dim not in position.dims]
    return name if len(counts) == 1 and counts[0] > 2 else None


def _polygon_areas(east: Floats, north: Floats) -> Floats:
    """Of convex cells on the unit sphere, as fans of triangles (Van Oosterom and Strackee 1983).

    A corner that is missing or repeated adds nothing.
    """
    areas = np.empty(east.shape[:-1])
    east, north = (angle.reshape(areas.size, -1) for angle in (east, north))
    for first in range(0, areas.size, _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        latitudes = np.where(np.abs(north[cells]) < 1.571, north[cells], np.nan)
        points = on_sphere(east[cells].astype(np.float64), latitudes.astype(np.float64))
        a, b, c = points[:, :1], points[:, 1:-1], points[:, 2:]
        volumes = np.abs(np.vecdot(a, np.cross(b - a, c - a)))
        halves = np.arctan2(volumes, 1 + np.vecdot(a, b) + np.vecdot(b, c) + np.vecdot(c, a))
        areas.reshape(-1)[cells] = 2 * np.nansum(halves, axis=1)
    return areas

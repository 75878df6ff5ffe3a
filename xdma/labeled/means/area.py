"""The weights of cells, in proportion to their areas on the sphere, on any kind of grid."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from xdma.errors import XdmaError
from xdma.labeled.conventions import cf
from xdma.labeled.conventions.bounds import CELL_BOUNDS
from xdma.labeled.conventions.grids import (
    area_name,
    given_areas_text,
    is_mesh_dim,
    is_station_dim,
    on_sphere,
)
from xdma.labeled.conventions.healpix import healpix_mapping
from xdma.labeled.means.boxes import shared_in_boxes, station_boxes
from xdma.spelling import either
from xdma.timeaxis.dimension import has_time_name
from xdma.typing import Floats, Integers

# A neighbour this many times as far as the other one lies across a cut in the grid.
_CUT = 1.9
_MESH_ATTRS = frozenset({"CDI_grid_type", "number_of_grid_in_reference", "mesh"})


class NoPlacesError(XdmaError):
    """The series have no places on the globe, as tickers and members have none."""


class UnknownAreasError(XdmaError):
    """The cells form a mesh, and nothing tells their areas."""


class Areas(NamedTuple):
    values: xr.Variable
    text: str
    """How they were found, in words that follow "weighted by"."""
    boxes: Integers | None = None
    """For stations, the number of each one's box. `values` are then the areas of those boxes."""


def cell_weights(
    da: xr.DataArray,
    dims: Collection[Hashable] | None = None,
    present: xr.DataArray | None = None,
) -> xr.DataArray:
    """Relative areas, along those of `dims` (by default, all) that are horizontal.

    The attribute `cf.WEIGHTS` says how they were found. Stations share the area of their box with
    the others that `present` marks. Whatever it does not mark has the weight 0, and any further
    dimensions of it, such as `region`, are the result's too.

    Raises
    ------
    NoPlacesError
        If the data have no positions along `dims`.
    UnknownAreasError
        If they are on a mesh without corners or areas.
    """
    areas = cell_areas(da, dims)
    cells = areas.values.dims
    marks = xr.Variable((), True) if present is None else present.variable
    others = {dim: size for dim, size in marks.sizes.items() if dim not in cells}
    marks = marks.set_dims({**others, **areas.values.sizes})
    weights = np.where(marks.values, areas.values.values, 0.0)
    if areas.boxes is not None:
        for row in weights.reshape(-1, areas.boxes.size):
            row[:] = shared_in_boxes(row, areas.boxes)
    labels = {**da.indexes, **({} if present is None else present.indexes)}
    coords = {dim: labels[dim].values for dim in marks.dims if dim in labels}
    return xr.DataArray(weights, coords, marks.dims, "weights", {cf.WEIGHTS: areas.text})


def cell_areas(da: xr.DataArray, dims: Collection[Hashable] | None = None) -> Areas:
    """As `cell_weights`, but stations do not yet share their boxes."""
    if dims is None:
        dims = [dim for dim in da.dims if not has_time_name(dim)]
    found = _find_areas(da, list(dims))
    values = found.values.transpose(*da.dims, missing_dims="ignore")
    numbers = np.nan_to_num(values.values.astype(np.float64)).clip(min=0)
    return found._replace(values=xr.Variable(values.dims, numbers))


def _find_areas(da: xr.DataArray, dims: list[Hashable]) -> Areas:
    coords = {name: one for name, one in da.coords.variables.items() if set(one.dims) <= set(dims)}
    if (name := area_name(da, coords)) is not None:
        return Areas(coords[name], coords[name].attrs.get(cf.WEIGHTS, given_areas_text(name)))
    if (names := cf.find_position(da, dims)) is None:
        return _along_axes(coords, _axis_names(da, coords, dims))
    if set(coords[names[0]].dims).isdisjoint(coords[names[1]].dims):
        return _along_axes(coords, dict(zip(names, (False, True), strict=True)))
    sizes = {**coords[names[1]].sizes, **coords[names[0]].sizes}
    longitude, latitude = (
        cf.in_degrees(name, coords[name]).set_dims(sizes).astype(np.float64) for name in names
    )
    if healpix_mapping(coords) is not None:
        return Areas(xr.ones_like(latitude), "the equal areas of HEALPix cells")
    if len(sizes) == 2 and min(sizes.values()) > 1:
        text = "the cells' areas, from the distances to their neighbours"
        return Areas(_from_neighbours(longitude, latitude), text)
    east, north = longitude.values.ravel(), latitude.values.ravel()
    if not any(map(is_station_dim, sizes)) and (areas := _in_rows(east, north)) is not None:
        text = "the cells' areas, from their spacing along and between the rows of latitude"
        return Areas(latitude.copy(data=areas.reshape(latitude.shape)), text)
    if any(map(is_mesh_dim, sizes)) or _MESH_ATTRS & da.attrs.keys():
        raise _unknown_areas(list(sizes))
    boxes, areas, degrees = station_boxes(east, north)
    text = f"the areas of boxes of {degrees:g}°, each shared by the stations in it that have values"
    return Areas(latitude.copy(data=areas.reshape(latitude.shape)), text, boxes)


def _axis_names(
    da: xr.DataArray, coords: Mapping[Hashable, xr.Variable], dims: list[Hashable]
) -> dict[Hashable, bool]:
    """A lone latitude or longitude, or the axes of a rotated globe; and which is the latitude."""
    for name, one in coords.items():
        if one.ndim == 1 and (role := cf.role_of(name, one)):
            return {name: role == "latitude"}
    rotated = {
        dim: short == "rlat"
        for dim in dims
        for role, short in (("grid_latitude", "rlat"), ("grid_longitude", "rlon"))
        if dim in coords and (dim == short or coords[dim].attrs.get("standard_name") == role)
    }
    if len(rotated) == 2:
        return rotated
    # Without places, a name such as `cell` may be of any series, so only models' own names count.
    if _MESH_ATTRS & da.attrs.keys() or {"ncells", "nCells", "ncol"} & set(dims):
        raise _unknown_areas(list(filter(is_mesh_dim, dims)) or dims)
    whole = " If the file has them, or a grid mapping, pass the Dataset or use xdma.open_record."
    raise NoPlacesError(
        "Weighting by area needs a latitude and a longitude, or cell areas, along dimensions other "
        f"than time, and the data have none along {dims}. Give them coordinates in "
        f"'degrees_north' and 'degrees_east', or one named 'cell_area'.{either(whole, '')}"
    )


def _unknown_areas(dims: list[Hashable]) -> UnknownAreasError:
    way_out = either(
        "Pass the Dataset that has the corners or the areas, or give the data the areas from the "
        "model's grid file, with .assign_coords(cell_area=...)",
        "Add them from the model's grid file, as cdo setgrid,GRID.nc IN.nc OUT.nc does",
    )
    return UnknownAreasError(
        f"The cells along {', '.join(map(repr, dims))} form a mesh, and the data have neither "
        f"corners nor areas, so they cannot be weighted. {way_out}. If they are stations, "
        "name the dimension 'station'."
    )


def _along_axes(coords: Mapping[Hashable, xr.Variable], axes: Mapping[Hashable, bool]) -> Areas:
    areas, bounded = xr.Variable((), 1.0), []
    for name, is_latitude in axes.items():
        extents, has_bounds = _extents(name, coords[name], is_latitude)
        areas = areas * extents
        bounded.append(has_bounds)
    source = "bounds" if all(bounded) else "bounds and spacing" if any(bounded) else "spacing"
    return Areas(areas, f"the cells' areas, from the {source} of the grid's axes")


def _in_rows(east: Floats, north: Floats) -> Floats | None:
    """The areas of points that are evenly spaced along rows, as on a reduced Gaussian grid.

    A part of such a grid, or of a regular one, serves too. None for any other points.
    """
    rows, row = np.unique(north, return_inverse=True)
    order = np.lexsort((east, row))
    in_row = np.diff(row[order]) == 0
    steps, of_step = np.diff(east[order])[in_row], row[order][1:][in_row]
    if steps.size < 0.7 * east.size or not (steps > 0).all() or np.isnan(rows).any():
        return None
    spacing = np.full(rows.size, np.inf)
    np.minimum.at(spacing, of_step, steps)
    if np.mean(steps < 1.02 * spacing[of_step]) < 0.7:
        return None
    known = np.isfinite(spacing)
    spacing = np.interp(rows, rows[known], spacing[known])
    return (spacing * _widths(rows) * np.cos(np.radians(rows)))[row]


def _extents(
    name: Hashable, coordinate: xr.Variable, is_latitude: bool
) -> tuple[xr.Variable, bool]:
    """Each cell's extent in longitude or in the sine of the latitude, and whether it has bounds."""
    in_degrees = cf.in_degrees(name, coordinate)
    degrees = in_degrees.values.astype(np.float64)
    if is_latitude and np.abs(degrees).max(initial=0) > 90.001:
        raise XdmaError(
            f"{name!r} reaches {np.abs(degrees).max():g}, so it is no latitude in degrees. "
            "Correct it, or give the data a coordinate named 'cell_area'."
        )
    bounds = _own_bounds(coordinate, is_latitude) if in_degrees is coordinate else None
    if bounds is None:
        extents = _widths(degrees) * (np.cos(np.radians(degrees)) if is_latitude else 1)
    elif is_latitude:
        extents = np.ptp(np.sin(np.radians(bounds.clip(-90, 90))), axis=1)
    else:
        extents = np.ptp(bounds, axis=1)
    # A longitude that is repeated to close the circle counts once.
    _, place, repeats = np.unique(degrees.round(6) % 360, return_inverse=True, return_counts=True)
    return xr.Variable(coordinate.dims, extents / repeats[place]), bounds is not None


def _own_bounds(coordinate: xr.Variable, is_latitude: bool) -> Floats | None:
    """The bounds of each cell. They are matched by value, as the cells may have been selected."""
    if (kept := coordinate.encoding.get(CELL_BOUNDS)) is None:
        return None
    bounds = np.sort(np.asarray(kept, dtype=np.float64).reshape(-1, 2), axis=1)
    values = coordinate.values.astype(np.float64)
    if not is_latitude:
        wraps = np.ptp(bounds, axis=1) > 180  # as from 359 to 1
        if len(bounds) > 2:
            bounds[wraps] = bounds[wraps, ::-1] + [0, 360]
        values = (values - bounds.min() + 1e-4) % 360 + bounds.min() - 1e-4
    bounds = bounds[np.argsort(bounds[:, 0])]
    for nudge in (1e-4, -1e-4):  # Some grids label a cell by one of its edges.
        cells = (np.searchsorted(bounds[:, 0], values + nudge) - 1).clip(min=0)
        is_inside = (bounds[cells, 0] - 1e-3 <= values) & (values <= bounds[cells, 1] + 1e-3)
        if is_inside.all() and np.unique(cells).size == np.unique(values).size:
            return bounds[cells]
    return None


def _widths(degrees: Floats) -> Floats:
    """The distance between the points halfway to each cell's neighbours."""
    distinct, place = np.unique(degrees, return_inverse=True)
    if distinct.size < 2:
        return np.ones(degrees.size)
    distances = np.diff(distinct)
    before, after = np.append(distances[0], distances), np.append(distances, distances[-1])
    near, far = np.minimum(before, after), np.maximum(before, after)
    return np.where(far > _CUT * near, near, (near + far) / 2)[place]


def _from_neighbours(longitude: xr.Variable, latitude: xr.Variable) -> xr.Variable:
    """On a curvilinear grid, the area that the steps to a cell's neighbours span."""
    points = on_sphere(np.radians(longitude.values), np.radians(latitude.values))
    along, across = (_steps_between(points, axis) for axis in (0, 1))
    return xr.Variable(latitude.dims, np.linalg.norm(np.cross(along, across), axis=-1))


def _steps_between(points: Floats, axis: int) -> Floats:
    """The mean of the steps to both neighbours; the shorter alone if the other is out of place.

    Ocean models give the cells under land no position, or that of a fill value.
    """
    steps = np.moveaxis(np.diff(points, axis=axis), axis, 0)
    before, after = np.concatenate([steps[:1], steps]), np.concatenate([steps, steps[-1:]])
    back, ahead = (
        np.nan_to_num(np.linalg.norm(step, axis=-1, keepdims=True), nan=np.inf)
        for step in (before, after)
    )
    chosen = np.where(back > _CUT * ahead, after, (before + after) / 2)
    return np.moveaxis(np.where(ahead > _CUT * back, before, chosen), 0, axis)

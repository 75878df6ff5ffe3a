"""Means over the horizontal dimensions, with each cell weighted by its area on the sphere."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError, warn
from xdma.labeled.conventions import cf
from xdma.labeled.conventions.bounds import CELL_BOUNDS, area_measure
from xdma.spelling import option
from xdma.timeaxis.means import BUNDLE_VALUES, covered_mean
from xdma.typing import Floats

_AREA_NAMES = ("areacella", "areacello", "cell_area", "tarea")
# A neighbour this many times as far as the other one lies across a cut in the grid.
_CUT = 1.9


@dataclass(frozen=True, eq=False)
class AreaMeans:
    """The weights of the cells along `dims`, which are the last axes of the values."""

    dims: tuple[Hashable, ...]
    weights: Floats
    min_coverage: float

    @classmethod
    def of(cls, da: xr.DataArray, dim: Hashable | None, min_coverage: float) -> AreaMeans:
        """From the labels of `da`, whose time dimension is `dim`."""
        areas = cell_areas(da, [name for name in da.dims if name != dim])
        dims = tuple(name for name in da.dims if name in areas.dims)
        weights = np.nan_to_num(np.asarray(areas.transpose(*dims).values, dtype=np.float64))
        return cls(dims, np.maximum(weights, 0), min_coverage)

    def partial_sums(
        self, slab: NDArray[Any], region: tuple[slice, ...] | None = None
    ) -> tuple[Floats, Floats]:
        """The weighted sum of the finite values in a `region`, and the sum of their weights."""
        areas = (self.weights if region is None else self.weights[region]).ravel()
        shape = slab.shape[: slab.ndim - len(self.dims)]
        sums, weights = np.zeros(shape), np.zeros(shape)
        rows = max(BUNDLE_VALUES * len(slab) // max(slab.size, 1), 1)
        for first in range(0, len(slab) if slab.size else 0, rows):
            steps = slice(first, first + rows)
            bundle = np.array(slab[steps], dtype=np.float64, order="C")
            bundle = bundle.reshape(*sums[steps].shape, areas.size)
            is_finite = np.isfinite(bundle)
            if is_finite.all():
                weights[steps] = areas.sum()
            else:
                np.copyto(bundle, 0.0, where=~is_finite)
                weights[steps] = is_finite @ areas
            sums[steps] = bundle @ areas
        return sums, weights

    def finish(self, sums: Floats, weights: Floats) -> Floats:
        """The means of all steps, time first.

        Coverage is counted against the best-covered step, so that land does not count against a
        field of the sea.
        """
        return covered_mean(sums, weights, self.min_coverage * weights.max(axis=0, initial=0))


def cell_areas(da: xr.DataArray, dims: list[Hashable]) -> xr.Variable:
    """Numbers in proportion to the area of each cell, along those of `dims` that are horizontal."""
    if (given := _given_areas(da, dims)) is not None:
        return given
    coordinates = da.coords.variables
    names: tuple[Hashable, ...] | None = cf.find_position(da, dims)
    if names is None:
        names = tuple(
            {
                role: name
                for name, coordinate in coordinates.items()
                if coordinate.ndim == 1
                and coordinate.dims[0] in dims
                and (role := cf.role_of(name, coordinate))
            }.values()
        )
    if not names:
        return _on_rotated_globe(da, dims)
    found = [coordinates[name] for name in names]
    if len(found) == 2 and set(found[0].dims) & set(found[1].dims):
        longitude, latitude = map(cf.in_degrees, names, found)
        return _from_positions(longitude, latitude)
    areas = xr.Variable((), 1.0)
    for name, coordinate in zip(names, found, strict=True):
        areas = areas * _extents(name, coordinate, cf.role_of(name, coordinate) == "latitude")
    return areas


def _given_areas(da: xr.DataArray, dims: list[Hashable]) -> xr.Variable | None:
    """The areas that come with the data: the coordinate of `cell_measures`, or of a usual name."""
    measure = area_measure(da)
    for name, coordinate in da.coords.variables.items():
        is_named = name == measure or str(name).lower() in _AREA_NAMES
        is_area = is_named or coordinate.attrs.get("standard_name") == "cell_area"
        if is_area and coordinate.ndim and set(coordinate.dims) <= set(dims):
            return coordinate
    return None


def _on_rotated_globe(da: xr.DataArray, dims: list[Hashable]) -> xr.Variable:
    if not dims:
        raise XdmaError(
            "The data are one series already, with no area to average. Leave out "
            f"{option('area_mean')}."
        )
    by_role = {
        role: dim
        for dim in dims
        for role, short in (("grid_latitude", "rlat"), ("grid_longitude", "rlon"))
        if dim in da.coords and (dim == short or da[dim].attrs.get("standard_name") == role)
    }
    if len(by_role) < 2:
        raise XdmaError(
            f"{option('area_mean', True)} needs a latitude and a longitude, or cell areas, along "
            f"dimensions other than time, and the data have none along {dims}. Give them "
            "coordinates in 'degrees_north' and 'degrees_east', or one named 'cell_area'."
        )
    rows, columns = by_role["grid_latitude"], by_role["grid_longitude"]
    return _extents(rows, da[rows].variable, True) * _extents(columns, da[columns].variable, False)


def _extents(name: Hashable, coordinate: xr.Variable, is_latitude: bool) -> xr.Variable:
    """Each cell's extent in longitude, or in the sine of the latitude."""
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
    return xr.Variable(coordinate.dims, extents / repeats[place])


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


def _from_positions(longitude: xr.Variable, latitude: xr.Variable) -> xr.Variable:
    """On a curvilinear grid, the area that the steps to a cell's neighbours span."""
    sizes = {**latitude.sizes, **longitude.sizes}
    east, north = (
        np.radians(angle.set_dims(sizes).values.astype(np.float64))
        for angle in (longitude, latitude)
    )
    if len(sizes) != 2 or min(sizes.values()) < 2:
        warn(
            f"The points along {', '.join(map(repr, sizes))} form no grid, so their areas are not "
            "known. Each is weighted by the cosine of its latitude, and crowded regions count "
            "more. Give the data a coordinate named 'cell_area' to set the weights."
        )
        return xr.Variable(tuple(sizes), np.cos(north))
    points = np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1
    )
    along, across = (_steps_between(points, axis) for axis in (0, 1))
    return xr.Variable(tuple(sizes), np.linalg.norm(np.cross(along, across), axis=-1))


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

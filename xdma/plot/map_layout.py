"""Where the cells of a result lie on a map, for pictures and reports alike."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.conventions.cf import find_position
from xdma.labeled.conventions.grids import is_station_dim
from xdma.plot.geography import cell_corners, cell_reaches, in_one_piece, near, on_earth
from xdma.plot.mesh import Raster, is_evenly_spread
from xdma.typing import Floats

Position = tuple[Hashable, Hashable]
"""The names of the longitude and of the latitude."""
Extent = tuple[float, float, float, float]
"""West, east, south and north."""
Corners = tuple[Floats, Floats]

_MAX_GAP_DEGREES = 30


@dataclass(frozen=True)
class MapLayout:
    dims: tuple[Hashable, ...]
    x: Floats
    y: Floats
    """The longitude and the latitude of each cell, along `dims`."""
    corners: Corners | None = None
    """None for stations."""
    is_rectilinear: bool = False
    raster: Raster | None = None
    """Of a mesh. The corners are then those of its pixels."""

    @classmethod
    def of(cls, result: xr.Dataset, position: Position) -> MapLayout:
        """`result` is `in_drawing_order`."""
        east, north = (result[name].variable.to_base_variable() for name in position)
        dims, is_rectilinear = (*dict.fromkeys(north.dims + east.dims),), _are_axes(east, north)
        if not is_rectilinear:
            east, north = (
                one.set_dims({d: result.sizes[d] for d in dims}) for one in (east, north)
            )
        x = in_one_piece(on_earth(east.values.astype(np.float64), "longitude"))
        y = on_earth(north.values.astype(np.float64), "latitude")
        if is_rectilinear:
            # Views of one row and one column, since a fine grid has millions of cells.
            x, y = np.meshgrid(x, y, copy=False)
        if x.ndim != 2 or np.isnan(x).any() or np.isnan(y).any():
            return cls(dims, x, y)
        if is_rectilinear:
            x_edges, y_edges = edges(x[0]), np.clip(edges(y[:, 0]), -90, 90)
            corner_x, corner_y = np.meshgrid(x_edges, y_edges, copy=False)
        else:
            corner_x, corner_y = cell_corners(x, y)
            corner_x = near(corner_x, (x.min() + x.max()) / 2)
        return cls(dims, x, y, (corner_x, corner_y), is_rectilinear)

    @classmethod
    def of_mesh(cls, result: xr.Dataset, position: Position, pixels: int) -> MapLayout:
        """For a result of which `is_mesh` holds, or a part of one; or for a curvilinear grid."""
        dims = result[position[0]].dims
        x, y = (result[name].transpose(*dims).values.astype(np.float64) for name in position)
        reaches = cell_reaches(x, y).ravel() if x.ndim == 2 else None
        raster = Raster.of(x.ravel(), y.ravel(), pixels, reaches)
        corner_x, corner_y = np.meshgrid(edges(raster.x), edges(raster.y).clip(-90, 90), copy=False)
        return cls(dims, near(x, raster.x.mean()), y, (corner_x, corner_y), raster=raster)

    @property
    def is_global(self) -> bool:
        """Whether it goes round the Earth, but for at most one cell."""
        west, east = self.extent[:2]
        gap = (east - west) / (self.corners[0].shape[1] - 1) if self.corners else 0
        return east - west + min(gap, _MAX_GAP_DEGREES) >= 359.99

    @property
    def extent(self) -> Extent:
        """Stations get a margin, and never a thin strip."""
        x, y = self.corners or (self.x, self.y)
        west, east, south, north = (
            float(end(one)) for one in (x, y) for end in (np.nanmin, np.nanmax)
        )
        if self.corners:
            return west, east, south, north
        span = max(east - west, north - south, 1.0)
        across, up = (
            max(0.07 * span, (0.45 * span - side) / 2) for side in (east - west, north - south)
        )
        across = min(across, max((360 - east + west) / 2, 2))  # More would show land twice.
        return west - across, east + across, max(south - up, -90), min(north + up, 90)


def position_on_earth(cells: xr.DataArray, wanted: xr.Variable | bool) -> Position | None:
    """The coordinates that can be degrees, wherever a position is `wanted` and given."""
    if (position := find_position(cells, cells.dims)) is None:
        return None
    if all(_is_count(cells[name]) for name in position):
        return None
    east, north = (cells[name].variable.to_base_variable() for name in position)
    x = east.copy(data=on_earth(east.values.astype(float), "longitude"))
    y = north.copy(data=on_earth(north.values.astype(float), "latitude"))
    placed, given = (x + y).notnull(), east.notnull() & north.notnull()
    return position if placed.any() and not (wanted & given & ~placed).any() else None


def is_mesh(result: xr.Dataset, position: Position) -> bool:
    """Whether the places along one dimension are cells that fill an area, and not stations."""
    east, north = (result[name] for name in position)
    if east.ndim != 1 or east.dims != north.dims or is_station_dim(east.dims[0]):
        return False
    if any(one.ndim and one.dtype.kind in "SUTO" for one in east.coords.values()):
        return False  # Cells have no names.
    x, y = east.values.astype(np.float64), north.values.astype(np.float64)
    return is_evenly_spread(on_earth(x, "longitude"), on_earth(y, "latitude"))


def in_drawing_order(result: xr.Dataset, position: Position) -> xr.Dataset:
    """A regular grid from west to east and from south to north, in one piece."""
    east, north = (result[name].variable for name in position)
    if not _are_axes(east, north):
        return result
    turned = east.copy(data=in_one_piece(east.values.astype(np.float64)))
    order = {one.dims[0]: _rising(one.values) for one in (turned, north)}
    return result.assign_coords({position[0]: turned}).isel(order)


def aspect_of(extent: Extent) -> float:
    """The stretch that keeps shapes true at the map's middle latitude."""
    west, east, south, north = extent
    return 1.0 if east - west > 180 else 1 / max(np.cos(np.radians((south + north) / 2)), 0.25)


def edges(centres: Floats, log: bool = False) -> Floats:
    if log:
        return np.exp(edges(np.log(centres)))
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return (padded[:-1] + padded[1:]) / 2


def _are_axes(east: xr.Variable, north: xr.Variable) -> bool:
    return east.ndim == north.ndim == 1 and east.dims != north.dims


def _is_count(coordinate: xr.DataArray) -> bool:
    """Whether it only numbers the cells, from 0."""
    described = {"units", "standard_name"} & coordinate.attrs.keys()
    return not described and np.array_equal(coordinate, np.arange(coordinate.size))


def _rising(places: Floats) -> Any:
    """What sorts `places`: a slice if one will do, which copies none of the result."""
    for order in (slice(None), slice(None, None, -1)):
        if (places[order][1:] > places[order][:-1]).all():
            return order
    return np.argsort(places, kind="stable")

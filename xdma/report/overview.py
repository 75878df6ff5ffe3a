"""Where the cells of a result lie on the page: on a map, in a table or a list, or through time."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.conventions.cf import find_position
from xdma.labeled.wording.phrases import length_text
from xdma.plot import labels
from xdma.plot.chart import shared_time_unit
from xdma.plot.coastlines import coastlines_within
from xdma.plot.geography import in_one_piece, on_earth
from xdma.plot.maps import are_degrees, aspect_of
from xdma.report.arrays import Arrays


def in_drawing_order(result: xr.Dataset, cells: xr.DataArray) -> xr.Dataset:
    """A regular grid from west to east and from south to north, in one piece."""
    position = _position(cells)
    if position is None or not _is_rectilinear(result, position):
        return result
    east = result[position[0]]
    turned = east.variable.copy(data=in_one_piece(east.values.astype(np.float64)))
    return result.assign_coords({east.name: turned}).sortby(list(position))


def overview_of(cells: xr.DataArray, arrays: Arrays) -> dict[str, Any]:
    """`cells` has the dimensions of the cells, and their labels."""
    position = _position(cells)
    if position is None:
        longest = sorted(cells.dims, key=cells.sizes.__getitem__)[-2:]
        dims = [str(dim) for dim in cells.dims if dim in longest]
        is_course = len(dims) == 1 and _holds_dates(cells[dims[0]])
        return {
            "kind": "course" if is_course else ("none", "list", "table")[len(dims)],
            "dims": dims,
        }
    east, north = (cells[name].astype(np.float64) for name in position)
    is_grid = _is_rectilinear(cells, position)
    if not is_grid:
        east, north = xr.broadcast(east, north)
        east = east.copy(data=in_one_piece(on_earth(east.values, "longitude")))
        north = north.copy(data=on_earth(north.values, "latitude"))
    west_east, south_north = _span(east, is_grid), np.clip(_span(north, is_grid), -90, 90)
    extent = (west_east[0], west_east[1], float(south_north[0]), float(south_north[1]))
    # A point that is not a number lifts the pen between two lines.
    lines = [np.vstack([line, [np.nan, np.nan]]) for line in coastlines_within(*extent)]
    coast = np.concatenate([np.empty((0, 2)), *lines]).astype(np.float32)
    return {
        "kind": "grid" if is_grid else "points",
        "dims": list(map(str, (*north.dims, *east.dims) if is_grid else east.dims)),
        "x": arrays.add(east),
        "y": arrays.add(north),
        "extent": extent,
        "aspect": float(aspect_of(extent)),
        "coast": [arrays.add(xr.Variable("point", column)) for column in coast.T],
    }


def dimension_labels(result: xr.Dataset, dims: Sequence[Hashable]) -> dict[str, list[str]]:
    """For each dimension, the name of each of its places."""
    return {str(dim): _labels(result, dim) for dim in dims}


def _labels(result: xr.Dataset, dim: Hashable) -> list[str]:
    """With the first coordinate of text along `dim`, such as the names of numbered stations."""
    if dim == "scale" and shared_time_unit(result, 1):
        return [length_text(scale, result) for scale in result[dim].values]
    texts = [labels.label_text(result[dim], value) for value in result[dim].values]
    names = [
        [labels.value_text(value) for value in coordinate.values]
        for name, coordinate in result.coords.items()
        if name not in (dim, "predictor_units")
        if coordinate.dims == (dim,) and coordinate.dtype.kind in "SUT"
    ]
    if not names:
        return texts
    if dim not in result.coords:
        return names[0]
    return [f"{text} {name}" for text, name in zip(texts, names[0], strict=True)]


def _holds_dates(coordinate: xr.DataArray) -> bool:
    return coordinate.dtype.kind == "M" or hasattr(coordinate.values[0], "calendar")


def _position(cells: xr.DataArray) -> tuple[Hashable, Hashable] | None:
    position = find_position(cells, cells.dims)
    if position is None or not 0 < len({d for name in position for d in cells[name].dims}) <= 2:
        return None
    return position if are_degrees(cells[position[0]], cells[position[1]], wanted=False) else None


def _is_rectilinear(cells: xr.DataArray | xr.Dataset, position: Sequence[Hashable]) -> bool:
    east, north = (cells[name] for name in position)
    return east.ndim == north.ndim == 1 and east.dims != north.dims


def _span(degrees: xr.DataArray, is_grid: bool) -> tuple[float, float]:
    low, high = float(degrees.min()), float(degrees.max())
    margin = (high - low) / max(2 * degrees.size - 2, 1) if is_grid else 0.06 * (high - low)
    return low - (margin or 1.0), high + (margin or 1.0)

"""Where the cells of a result lie on the page: on a map, in a table or a list, or through time."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.wording.phrases import length_text
from xdma.plot import labels
from xdma.plot.chart import shared_time_unit
from xdma.plot.coastlines import coastlines_within
from xdma.plot.map_layout import MapLayout, Position, aspect_of, position_on_earth
from xdma.plot.mesh import MIN_CELLS, Raster
from xdma.plot.quantity import Quantity
from xdma.plot.quantity_charts import estimate_chart, rows_and_series
from xdma.report.arrays import Arrays
from xdma.report.charts import encoded

_MESH_PIXELS = 640


def overview_position(cells: xr.DataArray) -> Position | None:
    """`cells` has the dimensions of the cells, of which a menu chooses those beside the map's."""
    position = position_on_earth(cells, wanted=False)
    spanned = {dim for name in position or () for dim in cells[name].dims}
    return position if len(spanned) <= 2 else None


def plain_overview(main: Quantity, cells: xr.DataArray, arrays: Arrays) -> dict[str, Any]:
    """A forest plot, points through time, or a table of colours."""
    longest = sorted(cells.dims, key=cells.sizes.__getitem__)[-2:]
    dims = [str(dim) for dim in cells.dims if dim in longest]
    if not dims:
        return {"kind": "none", "dims": dims}
    if not (rows := rows_and_series(main, dims)):
        return {"kind": "table", "dims": dims}
    chart = estimate_chart(main, rows, by_name=True)
    chart = replace(chart, is_sideways=not _holds_dates(cells[rows.dim]))
    dims = [str(dim) for dim in rows if dim is not None]
    return {"kind": "list", "dims": dims, "chart": encoded(chart, arrays)}


def map_overview(
    shown: xr.Dataset, position: Position, arrays: Arrays, *, is_mesh: bool
) -> dict[str, Any]:
    layout = MapLayout.of(shown, position)
    # Plotly has no curvilinear grid, so one is drawn as a mesh is.
    if is_mesh or (layout.corners and not layout.is_rectilinear and layout.x.size >= MIN_CELLS):
        layout = MapLayout.of_mesh(shown, position, _MESH_PIXELS)
    extent, is_grid = layout.extent, layout.is_rectilinear
    if layout.is_global:
        middle = (extent[0] + extent[1]) / 2
        extent = (middle - 180, middle + 180, *extent[2:])
    east, north = xr.Variable(layout.dims, layout.x), xr.Variable(layout.dims, layout.y)
    if is_grid:
        east, north = east[0], north[:, 0]
    # A point that is not a number lifts the pen between two lines.
    lines = [np.vstack([line, [np.nan, np.nan]]) for line in coastlines_within(*extent)]
    coast = np.concatenate([np.empty((0, 2)), *lines]).astype(np.float32)
    return {
        "kind": "grid" if is_grid else "mesh" if layout.raster else "points",
        "raster": layout.raster and _encoded_raster(layout.raster, arrays),
        "dims": list(map(str, layout.dims)),
        "x": arrays.add(east),
        "y": arrays.add(north),
        "extent": extent,
        "wraps": layout.is_global,
        "aspect": float(aspect_of(extent)),
        "coast": [arrays.add(xr.Variable("point", column)) for column in coast.T],
    }


def _encoded_raster(raster: Raster, arrays: Arrays) -> dict[str, Any]:
    parts = {"x": raster.x, "y": raster.y, "cells": raster.cells.ravel()}
    keys = {name: arrays.add(xr.Variable("pixel", part)) for name, part in parts.items()}
    return keys | {"cell_degrees": raster.cell_degrees}


def dimension_labels(result: xr.Dataset, dims: Sequence[Hashable]) -> dict[str, list[str]]:
    """For each dimension, the name of each of its places."""
    return {str(dim): _labels(result, dim) for dim in dims}


def _labels(result: xr.Dataset, dim: Hashable) -> list[str]:
    if dim == "scale" and shared_time_unit(result, 1):
        return [length_text(scale, result) for scale in result[dim].values]
    return labels.names_along(result, dim)


def _holds_dates(coordinate: xr.DataArray) -> bool:
    return coordinate.dtype.kind == "M" or hasattr(coordinate.values[0], "calendar")

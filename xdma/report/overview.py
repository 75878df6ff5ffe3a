"""Where the cells of a result lie on the page: on a map, in a table or a list, or through time."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.wording.phrases import length_text
from xdma.plot import labels
from xdma.plot.chart import shared_time_unit
from xdma.plot.coastlines import coastlines_within
from xdma.plot.map_layout import MapLayout, Position, aspect_of, position_on_earth
from xdma.report.arrays import Arrays


def map_position(cells: xr.DataArray) -> Position | None:
    """`cells` has the dimensions of the cells, of which a menu chooses those beside the map's."""
    position = position_on_earth(cells, wanted=False)
    spanned = {dim for name in position or () for dim in cells[name].dims}
    return position if len(spanned) <= 2 else None


def overview_of(cells: xr.DataArray, position: Position | None, arrays: Arrays) -> dict[str, Any]:
    if position is None:
        longest = sorted(cells.dims, key=cells.sizes.__getitem__)[-2:]
        dims = [str(dim) for dim in cells.dims if dim in longest]
        is_course = len(dims) == 1 and _holds_dates(cells[dims[0]])
        return {
            "kind": "course" if is_course else ("none", "list", "table")[len(dims)],
            "dims": dims,
        }
    layout = MapLayout.of(cells.coords.to_dataset(), position)
    extent, is_grid = layout.extent, layout.is_rectilinear
    east, north = xr.Variable(layout.dims, layout.x), xr.Variable(layout.dims, layout.y)
    if is_grid:
        east, north = east[0], north[:, 0]
    # A point that is not a number lifts the pen between two lines.
    lines = [np.vstack([line, [np.nan, np.nan]]) for line in coastlines_within(*extent)]
    coast = np.concatenate([np.empty((0, 2)), *lines]).astype(np.float32)
    return {
        "kind": "grid" if is_grid else "points",
        "dims": list(map(str, layout.dims)),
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

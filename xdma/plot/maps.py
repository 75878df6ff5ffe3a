"""A quantity in colour: on a map, at stations, or over any two dimensions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from xdma.plot.artists import Artists
from xdma.plot.canvas import INK, UNDECIDED, Canvas, chart_axes, is_projected
from xdma.plot.captions import legend_above, say_empty
from xdma.plot.chart import axis_along
from xdma.plot.coastlines import coastlines_within
from xdma.plot.colours import Colours
from xdma.plot.geography import near
from xdma.plot.map_layout import (
    Corners,
    Extent,
    MapLayout,
    Position,
    aspect_of,
    edges,
    in_drawing_order,
    is_mesh,
    position_on_earth,
)
from xdma.plot.mesh import Raster
from xdma.plot.quantity import Quantity
from xdma.plot.stippling import Cells, enlarge_marks, mark_cells
from xdma.plot.ticks import as_numbers, inches_for, label_degrees, set_up_axis
from xdma.typing import Booleans, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection, LineCollection

_NO_VALUE = "0.82"
_LARGEST_MAP = (6.4, 4.4)  # inches
_AROUND_MAP = (1.6, 1.1)  # for the ticks, the colour bar and the title
_MESH_PIXELS = 1080
_MAX_VECTOR_CELLS = 2000  # More would make a PDF or SVG slow to open.


def map_position(quantity: Quantity) -> Position | None:
    """None unless each value has a longitude and a latitude of its own."""
    variable = quantity.variable
    position = position_on_earth(variable, wanted=variable.variable.notnull())
    spanned = {dim for name in position or () for dim in variable[name].dims}
    return position if spanned == set(variable.dims) else None


def draw_map(quantity: Quantity, position: Position, canvas: Canvas, colours: Colours) -> Artists:
    """Draw cells or stations."""
    result = in_drawing_order(quantity.result, position)
    if is_mesh(result, position):
        layout = MapLayout.of_mesh(result, position, _MESH_PIXELS)
    else:
        layout = MapLayout.of(result, position)
    quantity = replace(quantity, result=result.transpose(*layout.dims))
    x, y, corners, extent = layout.x, layout.y, layout.corners, layout.extent
    style = colours.scale(quantity)
    ax = canvas(_figure_size(extent))
    style["transform"] = transform = _set_up_globe(ax, extent)
    width = None
    if corners is None:
        width = float(np.clip(90 / np.sqrt(max(np.isfinite(quantity.values).sum(), 1)), 2, 9))
        _draw_undecided_stations(ax, x, y, quantity, width, transform)
        field = _draw_stations(ax, x, y, quantity, width, **style)
    else:
        paint = partial(_draw_on_earth, ax, corners, layout.raster, transform=transform)
        field = paint(quantity.coloured, **style)
        _draw_undecided_cells(ax, quantity, paint)
    coastlines = _draw_coastlines(ax, transform)
    # An artist has turned cartopy's coordinate system into a transform of matplotlib's.
    drawn = _finish(
        ax, field, quantity, colours, Cells(x, y, coastlines.get_transform(), width, layout.raster)
    )
    return replace(drawn, coastlines=coastlines)


def draw_table(quantity: Quantity, canvas: Canvas, colours: Colours) -> Artists:
    """Draw a quantity over two dimensions that are not a geographic grid."""
    (down, rows), (across, columns) = (
        axis_along(quantity.result, dim) for dim in quantity.variable.dims
    )
    scale = colours.scale(quantity)
    ax = chart_axes(canvas, (max(6.4, inches_for(columns) + 2.2), max(4.8, inches_for(rows) + 1.6)))
    x, y = as_numbers(across.values), as_numbers(down.values)
    corners = np.meshgrid(edges(x, columns.log), edges(y, rows.log))
    paint = partial(_draw_cells, ax, corners)
    field = paint(quantity.coloured, **scale)
    _draw_undecided_cells(ax, quantity, paint)
    set_up_axis(ax.xaxis, columns)
    set_up_axis(ax.yaxis, rows)
    x, y = np.meshgrid(x, y)
    return _finish(ax, field, quantity, colours, Cells(x, y, ax.transData))


def _finish(
    ax: Axes, field: Collection, quantity: Quantity, colours: Colours, cells: Cells
) -> Artists:
    colorbar = colours.add_bar(ax, field, quantity)
    ax.autoscale(False)
    marks = mark_cells(ax, field, quantity, cells)
    legend = legend_above(ax, quantity.result)
    enlarge_marks(legend)
    if np.isnan(quantity.values).all():
        say_empty(ax, quantity.result)
    return Artists(ax, field=field, colorbar=colorbar, legend=legend, **marks)


def _figure_size(extent: Extent) -> tuple[float, float]:
    west, east, south, north = extent
    shape = np.array([east - west, (north - south) * aspect_of(extent)])
    width, height = shape * np.min(_LARGEST_MAP / shape) + _AROUND_MAP
    return max(width, 5.5), max(height, 2.8)


def _set_up_globe(ax: Axes, extent: Extent) -> Any:
    """Prepare the axes, and return what matplotlib needs as `transform` for degrees."""
    if is_projected(ax):
        from cartopy.crs import PlateCarree

        return PlateCarree()
    ax.set(xlim=extent[:2], ylim=extent[2:], aspect=aspect_of(extent))
    ax.apply_aspect()
    label_degrees(ax.xaxis, "longitude")
    label_degrees(ax.yaxis, "latitude")
    return ax.transData


def _draw_cells(ax: Axes, corners: Any, values: Floats, **style: Any) -> Collection:
    ax.set_facecolor(_NO_VALUE)
    style["rasterized"] = values.size > _MAX_VECTOR_CELLS
    return ax.pcolormesh(*corners, np.ma.masked_invalid(values), shading="flat", **style)


def _draw_on_earth(
    ax: Axes, corners: Corners, raster: Raster | None, values: Floats, **style: Any
) -> Collection:
    draw = _draw_torn_cells if _torn(corners[0]).any() else _draw_cells
    return draw(ax, corners, raster.spread(values) if raster else values, **style)


def _draw_undecided_cells(ax: Axes, quantity: Quantity, paint: Callable[..., Collection]) -> None:
    from matplotlib.colors import ListedColormap, Normalize

    if not (undecided := quantity.undecided).any():
        return
    greys = {quantity.undecided_label: UNDECIDED}
    if np.isnan(quantity.values).any():
        greys["no value"] = _NO_VALUE
    for label, grey in greys.items():  # A legend cannot show a mesh.
        ax.plot([], [], "s", color=grey, markersize=7, label=label)
    values = np.where(undecided, 0.0, np.nan)
    paint(values, cmap=ListedColormap([UNDECIDED]), norm=Normalize(0, 1))


def _around_each_cell(corners: Floats) -> Floats:
    return np.stack([corners[:-1, :-1], corners[:-1, 1:], corners[1:, 1:], corners[1:, :-1]], -1)


def _torn(corner_x: Floats) -> Booleans:
    """The cells that lie across the map's edge. A regular grid has none, however wide they are."""
    is_regular = (corner_x == corner_x[0]).all() and (np.diff(corner_x[0]) > 0).all()
    if is_regular:
        return np.zeros(corner_x[1:, 1:].shape, dtype=bool)
    return np.ptp(_around_each_cell(corner_x), axis=-1) > 180


def _draw_torn_cells(ax: Axes, corners: Corners, values: Floats, **style: Any) -> Collection:
    """A mesh would smear a torn cell across the map, so each is a polygon at both edges."""
    from matplotlib.collections import PolyCollection

    torn = _torn(corners[0])
    x, y = (_around_each_cell(part)[torn] for part in corners)
    # Cartopy cuts a polygon at the edge of its projection by itself.
    edges = [x[:, :1]] if is_projected(ax) else ax.get_xlim()
    polygons = [np.stack([near(x, edge), y], axis=-1) for edge in edges]
    colours = np.tile(values[torn], len(edges))
    ax.add_collection(
        PolyCollection([*np.concatenate(polygons)], array=colours, antialiased=False, **style),
        autolim=False,
    )
    return _draw_cells(ax, corners, np.where(torn, np.nan, values), **style)


def _draw_undecided_stations(
    ax: Axes, x: Floats, y: Floats, quantity: Quantity, width: float, transform: Any
) -> None:
    if not (undecided := quantity.undecided).any():
        return
    ax.plot(
        x[undecided],
        y[undecided],
        "o",
        color=UNDECIDED,
        markersize=0.8 * width,
        markeredgewidth=0,
        transform=transform,
        label=quantity.undecided_label,
        rasterized=undecided.size > _MAX_VECTOR_CELLS,
    )


def _draw_stations(
    ax: Axes, x: Floats, y: Floats, quantity: Quantity, width: float, **style: Any
) -> Collection:
    values = quantity.coloured
    if (empty := np.isnan(quantity.values)).any():
        # A grey disc would pass for a value near the pale centre of the colours.
        ax.plot(
            x[empty],
            y[empty],
            "+",
            color="0.6",
            markersize=0.7 * width,
            markeredgewidth=0.6,
            transform=style["transform"],
            label="no value",
            rasterized=values.size > _MAX_VECTOR_CELLS,
        )
    return ax.scatter(
        x.ravel(),
        y.ravel(),
        c=values.ravel(),
        s=width**2,
        edgecolors=INK,
        linewidths=0.4 if width > 3 else 0,
        zorder=2.5,
        rasterized=values.size > _MAX_VECTOR_CELLS,
        **style,
    )


def _draw_coastlines(ax: Axes, transform: Any) -> LineCollection:
    from matplotlib.collections import LineCollection

    projected: Any = ax if is_projected(ax) else None
    extent = projected.get_extent(transform) if projected else (*ax.get_xlim(), *ax.get_ylim())
    lines = LineCollection(
        coastlines_within(*extent), colors="0.2", linewidths=0.5, transform=transform, zorder=2
    )
    ax.add_collection(lines, autolim=False)
    return lines

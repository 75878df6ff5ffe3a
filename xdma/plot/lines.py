"""A quantity of one or a few series, as lines along time, scales, moments or lags."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdma.labeled.wording.phrases import length_text
from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.canvas import (
    BAND,
    COLOURS,
    INK,
    NULL_BAND,
    REFERENCE_LINE,
    STROKE,
    Canvas,
    chart_axes,
    next_style,
)
from xdma.plot.captions import draw_nothing, legend_above, legend_inside, set_title
from xdma.plot.quantity import Quantity
from xdma.plot.ticks import DimensionAxis, label_logarithms, label_scales
from xdma.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_MOMENTS = 12
_WIDE_SIZE = (7.5, 3.6)
_MAX_MARKERS = 40
_RUG_HEIGHT = 0.025
# Significant values. A dot would be lost on a line's own markers.
_DOT: dict[str, Any] = {"s": 5, "color": INK, "linewidths": 0}
_RING: dict[str, Any] = {"s": 55, "facecolors": "none", "edgecolors": INK, "linewidths": 0.6}


def have_room(variable: xr.DataArray, along: Hashable) -> bool:
    """Whether the lines along a dimension are few enough to be told apart."""
    most = _MAX_MOMENTS if "q" in variable.dims and along != "q" else len(COLOURS)
    return variable.size <= most * variable.sizes[along]


def draw_rolling(quantity: Quantity, canvas: Canvas, label: str | None) -> Artists:
    """Draw a quantity at the end of each window."""
    result = quantity.result
    ax = chart_axes(canvas, _WIDE_SIZE)
    if np.isnan(quantity.values).all():
        return draw_nothing(ax, result)
    along = DimensionAxis.of(result, result.attrs["dim"])
    drawn = _draw_lines(ax, quantity, result.attrs["dim"], along.places, label)
    along.label(ax.xaxis)
    ax.set_xlabel(f"End of the window of {length_text(result.attrs['window'], result)}")
    ax.margins(x=0.01)
    return replace(drawn, legend=legend_above(ax, result))


def draw_along(quantity: Quantity, dim: Hashable, canvas: Canvas, label: str | None) -> Artists:
    """Draw a quantity against `dim`: the scale, the moment q, or the lag between two series."""
    result = quantity.result.sortby(dim)
    ax = chart_axes(canvas)
    if np.isnan(quantity.values).all():
        return draw_nothing(ax, result)
    along = DimensionAxis.of(result, dim)
    places = along.places if dim == "lag" else result[dim].values
    drawn = _draw_lines(ax, replace(quantity, result=result), dim, places, label)
    if dim == "scale":
        label_scales(ax, ax, result)
    elif dim == "q":
        ax.set_xlabel("Moment q")
    else:
        along.label(ax.xaxis)
    set_title(ax, result)
    note = "" if drawn.flagged else labels.flag_note(result)
    return replace(drawn, legend=legend_inside(ax, note))


def _draw_lines(
    ax: Axes, quantity: Quantity, dim: Hashable, places: Floats, label: str | None
) -> Artists:
    """Draw a line for each series. Only a lone series has room for a band; others get marks."""
    from matplotlib import colormaps

    result = quantity.result.transpose(..., dim)
    quantity = replace(quantity, result=result)
    values = np.atleast_2d(quantity.values)
    names = [label]
    if len(values) > 1:
        names = [
            labels.plain(labels.series_name(one)) for one in result[result[quantity.name].dims[0]]
        ]
    lines = []
    for number, (row, name) in enumerate(zip(values, names, strict=True)):
        style = next_style(ax)
        if len(values) > len(COLOURS):
            style["color"] = colormaps["viridis"](0.9 * number / len(values))
        if len(places) > _MAX_MARKERS:
            # A few markers still tell the lines apart without their colours.
            style |= {"markevery": len(places) // 8} if len(values) > 1 else {"marker": "none"}
        lines += ax.plot(places, row, linewidth=1.0, label=name, **style)

    parts: dict[str, Any] = {}
    x = np.broadcast_to(places, quantity.values.shape)
    if len(values) == 1 and quantity.null_band:
        parts["null_band"] = ax.fill_between(
            places, *quantity.null_band, label=quantity.null_label, **NULL_BAND
        )
    elif len(values) == 1 and quantity.interval:
        parts["interval"] = ax.fill_between(
            places, *quantity.interval, color=style["color"], label=quantity.interval_label, **BAND
        )
    elif (significant := quantity.significant).any():
        parts["significant"] = ax.scatter(
            x[significant],
            quantity.values[significant],
            zorder=3,
            label=quantity.significance_label,
            **(_DOT if len(places) > _MAX_MARKERS else _RING),
        )
    if (flagged := quantity.flagged).any() and dim in quantity.result["flag"].dims:
        # Along the foot of the axes, because on a dense line they would hide it.
        parts["flagged"] = ax.scatter(
            x[flagged],
            np.full(flagged.sum(), _RUG_HEIGHT),
            transform=ax.get_xaxis_transform(),
            marker=STROKE,
            color=INK,
            linewidths=0.5,
            label=quantity.flag_label,
        )
        ax.margins(y=0.08)
    if quantity.look.logarithmic:
        ax.set_yscale("log", nonpositive="mask")
        label_logarithms(ax.yaxis)
    if quantity.look.centre is not None:
        ax.axhline(quantity.look.centre, **REFERENCE_LINE)
    ax.set_ylabel(quantity.label)
    return Artists(ax, lines=tuple(lines), **parts)

"""The charts that any variable can have: lines along a dimension, or points with intervals."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from xdma.labeled.means.regions import REGION
from xdma.plot import labels
from xdma.plot.canvas import CHART_SIZE
from xdma.plot.chart import (
    Axis,
    Chart,
    Style,
    Trace,
    axis_along,
    has_names,
    names_axis,
    window_axis,
)
from xdma.plot.quantity import Quantity
from xdma.plot.ticks import MAX_ROWS, inches_for
from xdma.typing import Booleans

MAX_SERIES = 4
_WIDE_SIZE = (7.5, 3.6)
_INCHES_PER_LETTER, _INCHES_PER_SERIES, _PAGE_HEIGHT = 0.07, 0.14, 9.0
_POOLED_GAP = 0.4  # in rows


class Rows(NamedTuple):
    """The dimensions of a forest plot."""

    dim: Hashable
    across: Hashable | None = None
    """That of the series which share each row."""


def line_chart(
    quantity: Quantity, dim: Hashable, across: Hashable | None = None, label: str | None = None
) -> Chart:
    """A line along windows, scales, moments or lags. Only a lone one has room for bands."""
    result, (x, axis) = quantity.result, axis_along(quantity.result, dim)
    is_rolling = dim == result.attrs.get("dim")
    if is_rolling:
        axis = replace(axis, margin=0.01)
    elif dim in ("scale", "q"):
        x = result[dim]
        axis = window_axis(result, x) if dim == "scale" else Axis("Moment q")
    series = [] if across is None else list(map(labels.series_name, result[across]))
    traces = [Trace("joined", dim, x, (quantity.variable,), "", label, across, series)]
    if across is None and quantity.null_band:
        traces.append(Trace("null band", dim, x, quantity.null_band, quantity.null_label))
    if across is None and quantity.interval:
        traces.append(Trace("interval", dim, x, quantity.interval, quantity.interval_label))
    size = _WIDE_SIZE if is_rolling else CHART_SIZE
    return Chart(axis, _value_axis(quantity), traces, size=size, legend_above=is_rolling)


def marked_lines(chart: Chart, quantity: Quantity) -> Chart:
    """A `line_chart` for print: with its first band, or else marks of significance; and flags."""
    line, *bands = chart.traces
    traces = [line, *bands[:1]]
    if not bands:
        traces += _marks(line, "ringed", quantity.significant, quantity.significance_label)
    if not (quantity.flagged.any() and line.along in quantity.result["flag"].dims):
        return replace(chart, traces=traces)
    # On a dense line the strokes would hide it.
    traces += _marks(line, "flagged along the foot", quantity.flagged, quantity.flag_label)
    return replace(chart, traces=traces, y=replace(chart.y, margin=0.08), has_flag_note=False)


def rows_and_series(quantity: Quantity, dims: Sequence[Hashable]) -> Rows | None:
    """How estimates over one or two dimensions make rows; None if they are a table of colours."""
    if len(dims) == 1:
        return Rows(dims[0])
    result = quantity.result
    series, rows = sorted(dims, key=lambda dim: (result.sizes[dim], dim == REGION))
    has_intervals = {f"{quantity.name}_low", f"{quantity.name}_high"} <= set(result)
    fits = result.sizes[series] <= MAX_SERIES and result.sizes[rows] <= MAX_ROWS
    is_forest = fits and has_names(result, rows) and not result.attrs.get("all_pairs")
    return Rows(rows, series) if has_intervals and is_forest else None


def estimate_chart(quantity: Quantity, rows: Rows, *, by_name: bool = False) -> Chart:
    """A point with its interval for each region, run or station. Names run downwards.

    Dates and other measures run across the page, unless all are to be listed `by_name`.
    """
    result, (dim, across) = quantity.result, rows
    x, axis = (names_axis if by_name else axis_along)(result, dim)
    series = [] if across is None else list(map(labels.series_name, result[across]))
    if series:
        x = _offsets(across, len(series)) + x
    values = (quantity.variable, *(quantity.interval or ()))
    points = Trace("estimates", dim, x, values, "", quantity.interval_label, across, series)
    traces = [points]
    if band := quantity.null_band:
        null = replace(points, style="null bars", y=band, name=quantity.null_label, caption=None)
        traces.insert(0, null)
    y = _value_axis(quantity)
    if not axis.names:
        return Chart(axis, y, traces, legend_above=True)
    width = max(CHART_SIZE[0], 4.6 + _INCHES_PER_LETTER * max(map(len, axis.names.values())))
    height = inches_for(axis, MAX_ROWS)
    # Short lists give each series more room; a long one stays near the height of a page.
    height = max(height, min(_INCHES_PER_SERIES * x.size, _PAGE_HEIGHT))
    size = width, max(2.4, 1.4 + height)
    return Chart(axis, y, traces, is_sideways=True, size=size, legend_above=True)


def marked_estimates(chart: Chart, quantity: Quantity) -> Chart:
    """An `estimate_chart` for print. A report sets these marks itself, so as to switch them."""
    *bands, points = chart.traces
    # A diamond would hide the colour and the marker of its series.
    style: Style = "ringed" if points.series else "significant"
    traces = [
        *bands,
        replace(points, grey=quantity.variable.copy(data=quantity.undecided)),
        *_marks(points, "undecided", quantity.undecided, quantity.undecided_label),
        *_marks(points, style, quantity.significant, quantity.significance_label),
        *_marks(points, "untested", quantity.untested, quantity.untested_label),
        *_marks(points, "flagged", quantity.flagged, quantity.flag_label),
    ]
    return replace(chart, traces=traces)


def with_pooled_row(chart: Chart, pooled: Quantity) -> Chart:
    """A forest plot with a last row, set off, for one pooled estimate or one for each series."""
    points = next(trace for trace in chart.traces if trace.style == "estimates")
    place, across = (
        len(chart.x.names) + _POOLED_GAP,
        points.across if pooled.variable.ndim else None,
    )
    x = xr.DataArray(place) if across is None else place + _offsets(across, len(points.series))
    name = (
        f"pooled, with its {pooled.interval_label}" if across else f"pooled: {pooled.estimate_text}"
    )
    values = (pooled.variable, *(pooled.interval or ()))
    return replace(
        chart,
        x=replace(chart.x, names={**chart.x.names, place: "Pooled"}),
        traces=[*chart.traces, Trace("pooled", points.along, x, values, name, across=across)],
        size=(chart.size[0], chart.size[1] + 0.4),
    )


def _offsets(across: Hashable, count: int) -> xr.DataArray:
    """Where the series lie within their row."""
    return xr.DataArray((np.arange(count) - (count - 1) / 2) * 0.8 / count, dims=[across])


def _marks(on: Trace, style: Style, where: Booleans, name: str) -> list[Trace]:
    y = on.y[0].where(xr.Variable(on.y[0].dims, where))
    return [replace(on, style=style, y=(y,), name=name, caption=None)] if where.any() else []


def _value_axis(quantity: Quantity) -> Axis:
    is_log = quantity.look.logarithmic and bool((quantity.variable > 0).any())
    names = {float(code): word for code, word in quantity.codes.items()}
    return Axis(quantity.text, log=is_log, names=names, reference=quantity.reference)

"""The charts that any variable can have: lines along a dimension, or points with intervals."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

import xarray as xr

from xdma.labeled.wording.phrases import length_text
from xdma.plot import labels
from xdma.plot.canvas import CHART_SIZE
from xdma.plot.chart import Axis, Chart, Style, Trace, axis_along, window_axis
from xdma.plot.quantity import Quantity
from xdma.plot.ticks import inches_for
from xdma.typing import Booleans

_WIDE_SIZE = (7.5, 3.6)


def line_chart(
    quantity: Quantity, dim: Hashable, across: Hashable | None = None, label: str | None = None
) -> Chart:
    """A line along windows, scales, moments or lags. Only a lone one has room for bands."""
    result, (x, axis) = quantity.result, axis_along(quantity.result, dim)
    is_rolling = dim == result.attrs.get("dim")
    if is_rolling:
        title = f"End of the window of {length_text(result.attrs['window'], result)}"
        axis = replace(axis, title=title, margin=0.01)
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


def estimate_chart(quantity: Quantity, dim: Hashable) -> Chart:
    """A point with its interval for each asset, member or station; names run downwards."""
    x, axis = axis_along(quantity.result, dim)
    values = (quantity.variable, *(quantity.interval or ()))
    traces = [Trace("estimates", dim, x, values, caption=quantity.interval_label)]
    if quantity.null_band:
        traces.insert(0, Trace("null bars", dim, x, quantity.null_band, quantity.null_label))
    size = (CHART_SIZE[0], max(2.4, 1.4 + inches_for(axis))) if axis.names else CHART_SIZE
    y = _value_axis(quantity)
    return Chart(axis, y, traces, is_sideways=bool(axis.names), size=size, legend_above=True)


def marked_estimates(chart: Chart, quantity: Quantity) -> Chart:
    """An `estimate_chart` for print. A report sets these marks itself, so as to switch them."""
    *bands, points = chart.traces
    traces = [
        *bands,
        replace(points, grey=quantity.variable.copy(data=quantity.undecided)),
        *_marks(points, "undecided", quantity.undecided, quantity.undecided_label),
        *_marks(points, "significant", quantity.significant, quantity.significance_label),
        *_marks(points, "flagged", quantity.flagged, quantity.flag_label),
    ]
    return replace(chart, traces=traces)


def _marks(on: Trace, style: Style, where: Booleans, name: str) -> list[Trace]:
    y = on.y[0].where(xr.Variable(on.y[0].dims, where))
    return [replace(on, style=style, y=(y,), name=name, caption=None)] if where.any() else []


def _value_axis(quantity: Quantity) -> Axis:
    is_log = quantity.look.logarithmic and bool((quantity.variable > 0).any())
    return Axis(quantity.text, log=is_log, reference=quantity.look.centre)

"""Draws a `Chart` with matplotlib."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.canvas import (
    CHART_SIZE,
    COLOURS,
    CROSS,
    INK,
    MARKERS,
    STROKE,
    UNDECIDED,
    Canvas,
    chart_axes,
    next_style,
    panel_above,
    panel_below,
)
from xdma.plot.captions import draw_nothing, legend_above, legend_inside, say_empty, set_title
from xdma.plot.chart import Chart, Style, Trace
from xdma.plot.ticks import MAX_ROWS, add_durations, as_numbers, set_up_axis
from xdma.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Parts = Iterator[tuple[str, Any]]
"""Artists, each with the name of its part of `Artists`."""

_SEVERAL = ("lines", "fits", "pooled")
_BARE = {"marker": "none"}
# For each style of line: its part, and how it differs from the series' own colour and marker.
_LINES: dict[Style, tuple[str, dict[str, Any]]] = {
    "points": ("lines", {"linestyle": "none"}),
    "joined": ("lines", {"linewidth": 1.0}),
    "record": ("lines", {"alpha": 0.45, "linewidth": 0.8, "marker": ".", "markersize": 3}),
    "samples": ("lines", {"linewidth": 0.4, "marker": ".", "markersize": 2.5}),
    "means": ("lines", _BARE | {"linewidth": 0.7}),
    "line": ("fits", _BARE),
    "fit": ("fits", _BARE | {"linewidth": 1.8, "zorder": 3}),
    "reference": ("fits", _BARE | {"color": INK, "linewidth": 0.7}),
    "dashed": ("fits", _BARE | {"linestyle": "--", "zorder": 3}),
    "dash-dotted": ("fits", _BARE | {"linestyle": "-.", "zorder": 3}),
    "knee": ("", {"marker": "D", "markersize": 9, "markerfacecolor": "none", "linestyle": "none"}),
}
_NULL_BAND: dict[str, Any] = {"color": "0.5", "alpha": 0.3, "linewidth": 0, "zorder": 0.9}
# With more values than these, a line or a record needs no marker on each.
_MAX_MARKERS, _MAX_MARKED_STEPS = 40, 200
_MAX_PLAIN_ROWS = 12
_RUG_HEIGHT = 0.025


def draw_charts(charts: Sequence[Chart], result: xr.Dataset, canvas: Canvas) -> Artists:
    """Draw the main chart, which is the first, with any panel below or above it."""
    ax = chart_axes(canvas, charts[0].size if charts else CHART_SIZE)
    is_empty = not charts or not any(_has_values(trace, charts[0]) for trace in charts[0].traces)
    if is_empty and not (charts and charts[0].is_sideways):
        return draw_nothing(ax, result)
    main, panels, style = charts[0], {chart.panel: chart for chart in charts}, next_style(ax)
    drawn, top, top_chart = _draw_panel(ax, main, style), ax, main
    if "below" in panels:
        slopes = _draw_panel(panel_below(ax), panels["below"], style)
        drawn = replace(drawn, slopes=replace(slopes, legend=legend_inside(slopes.ax)))
        ax.set_xlabel("")
    if "above" in panels:
        top, top_chart = panel_above(ax), panels["above"]
        drawn = replace(drawn, lines=drawn.lines + _draw_panel(top, top_chart, style).lines)
    add_durations(ax, main.x)
    if is_empty:
        say_empty(ax, result)
    if main.legend_above:
        return replace(drawn, legend=legend_above(ax, result))
    set_title(top, result, with_subject=not top_chart.y.general_title)
    note = labels.flag_note(result) if main.has_flag_note else ""
    return replace(drawn, legend=legend_inside(ax, note))


def _draw_panel(ax: Axes, chart: Chart, style: dict[str, Any]) -> Artists:
    parts: dict[str, Any] = dict.fromkeys(_SEVERAL, ())
    is_set_up = ax.get_xscale() == "log"
    for trace in chart.traces:
        if _has_values(trace, chart):
            for part, artist in _draw_trace(ax, chart, trace, style):
                parts[part] = (*parts[part], artist) if part in _SEVERAL else artist
    x, y = (ax.yaxis, ax.xaxis) if chart.is_sideways else (ax.xaxis, ax.yaxis)
    if parts["lines"] or not is_set_up:  # A fit that is drawn over its curve keeps that one's axes.
        set_up_axis(x, chart.x)
        set_up_axis(y, chart.y)
    if chart.is_sideways and (len(chart.x.names) > _MAX_PLAIN_ROWS or chart.traces[0].series):
        # Stripes lead the eye from a name to its estimates.
        for row in range(1, chart.traces[0].x.sizes[chart.traces[0].along], 2):
            ax.axhspan(row - 0.5, row + 0.5, color="0.955", linewidth=0, zorder=0)
    parts.pop("", None)
    return Artists(ax, **parts)


def _has_values(trace: Trace, chart: Chart) -> bool:
    return bool(np.isfinite(_arrays(trace, chart)[1]).any())


def _arrays(trace: Trace, chart: Chart) -> list[Floats]:
    """x and each y, as (series, places), without the places that only pad an array."""
    x, *y = np.broadcast_arrays(*(_as_rows(one, trace) for one in (trace.x, *trace.y)))
    y[0] = np.where(y[0] > 0 if chart.y.log else np.isfinite(y[0]), y[0], np.nan)
    return [one[:, np.isfinite(x).all(axis=0)] for one in (x, *y)]


def _as_rows(array: xr.DataArray, trace: Trace) -> Floats:
    return as_numbers(array.variable.set_dims([trace.across or "xdma series", trace.along]).values)


def _label(ax: Axes, trace: Trace) -> str:
    """A name that an earlier curve has put in the legend is not repeated."""
    label = labels.plain(trace.name if trace.caption is None else trace.caption)
    return "" if trace.caption is None and label in ax.get_legend_handles_labels()[1] else label


def _draw_trace(ax: Axes, chart: Chart, trace: Trace, style: dict[str, Any]) -> Parts:
    (x, *y), label = _arrays(trace, chart), _label(ax, trace)
    if trace.style in _LINES:
        yield from _draw_lines(ax, trace, x[0], y[0], style | {"label": label})
    elif trace.style == "null band":
        yield "null_band", ax.fill_between(x[0], y[0][0], y[1][0], label=label, **_NULL_BAND)
    elif trace.style == "interval":
        look = {"color": style["color"], "alpha": 0.22, "linewidth": 0}
        yield "interval", ax.fill_between(x[0], y[0][0], y[1][0], label=label, **look)
    elif trace.style == "label":
        outwards = 1 if x.item() > ax.dataLim.intervalx.mean() else -1
        ax.annotate(
            label,
            (x.item(), y[0].item()),
            xytext=(7 * outwards, 0),
            textcoords="offset points",
            ha="left" if outwards > 0 else "right",
            va="center",
            fontsize="small",
            color=style["color"],
        )
    elif trace.style in ("estimates", "null bars"):
        yield from _draw_estimates(ax, chart, trace, x, y, label)
    elif trace.style == "undecided":
        grey: dict[str, Any] = {
            "color": UNDECIDED,
            "markersize": _point_size(chart, x),
            "zorder": 2.05,
        }
        for number, row in enumerate(np.isfinite(y[0])):  # Each series keeps its marker.
            points, name = (
                _turned(chart, x[number, row], y[0][number, row]),
                "" if number else label,
            )
            yield "lines", ax.plot(*points, MARKERS[number], label=name, **grey)[0]
    elif trace.style == "pooled":
        yield from (("pooled", artist) for artist in _draw_pooled(ax, chart, x, y, label))
    else:
        yield _draw_marks(ax, chart, trace, x, y[0], label)


def _draw_lines(ax: Axes, trace: Trace, x: Floats, rows: Floats, style: dict[str, Any]) -> Parts:
    from matplotlib import colormaps

    part, own = _LINES[trace.style]
    for number, y in enumerate(rows):
        look = style | own
        if trace.series:
            look |= next_style(ax) | {"label": labels.plain(trace.series[number])}
        if len(rows) > len(COLOURS):
            look["color"] = colormaps["viridis"](0.9 * number / len(rows))
        if trace.style == "joined" and len(x) > _MAX_MARKERS:
            # A few markers still tell the lines apart without their colours.
            look |= {"markevery": len(x) // 8} if trace.series else _BARE
        if trace.style == "record" and len(x) > _MAX_MARKED_STEPS:
            valid = np.pad(np.isfinite(y), 1)  # No line reaches a value between two gaps.
            look["markevery"] = np.flatnonzero(valid[1:-1] & ~valid[:-2] & ~valid[2:]).tolist()
        yield part, ax.plot(x, y, **look)[0]


def _point_size(chart: Chart, x: Floats) -> float:
    return float(np.clip(300 / x.size, 3.5 if 0 < len(chart.x.names) <= MAX_ROWS else 2, 5))


def _turned(chart: Chart, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    return (y, x) if chart.is_sideways else (x, y)


def _draw_estimates(
    ax: Axes, chart: Chart, trace: Trace, x: Floats, y: list[Floats], label: str
) -> Parts:
    bars, size = ax.hlines if chart.is_sideways else ax.vlines, _point_size(chart, x)
    if trace.style == "null bars":
        wide: dict[str, Any] = _NULL_BAND | {"linewidth": 1.6 * size}
        yield "null_band", bars(x.ravel(), y[0].ravel(), y[1].ravel(), label=label, **wide)
        return
    values, *ends = y
    grey = np.zeros(x.shape, bool) if trace.grey is None else _as_rows(trace.grey, trace) > 0
    names = list(map(labels.plain, trace.series)) or [""]
    for number, (name, kept) in enumerate(zip(names, ~grey, strict=True)):
        points = _turned(chart, x[number, kept], values[number, kept])
        look: dict[str, Any] = {"color": COLOURS[number], "markersize": size, "zorder": 2.1}
        yield "lines", ax.plot(*points, MARKERS[number], label=name, **look)[0]
    if ends:
        colours = np.where(grey, UNDECIDED, np.array(COLOURS)[: len(x), None]).ravel().tolist()
        low, high = _closed(ends[0].ravel(), ends[1].ravel())
        yield "interval", bars(x.ravel(), low, high, color=colours, linewidth=size / 4, label=label)


def _draw_pooled(ax: Axes, chart: Chart, x: Floats, y: list[Floats], label: str) -> Iterator[Any]:
    """A large diamond on a thick bar, whose interval runs up as a band behind the other rows."""
    *_, last_row, own_row = chart.x.names
    yield ax.axhline((last_row + own_row) / 2, color=INK, linewidth=0.6)
    for number, (place, value, *ends) in enumerate(np.hstack([x, *y])):
        colour = COLOURS[number] if len(x) > 1 else INK
        if ends and np.isfinite(ends).all():
            yield ax.axvspan(*ends, color=colour, alpha=0.13, linewidth=0, zorder=0.5)
            yield ax.hlines(place, *ends, color=colour, linewidth=2.2)
        name = "" if number else label
        yield from ax.plot(value, place, "D", color=colour, markersize=7 - len(x) / 2, label=name)


def _closed(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """An open interval is drawn to a little beyond all the closed ones."""
    ends = np.concatenate([low, high])
    ends = ends[np.isfinite(ends)]
    margin = 0.1 * np.ptp(ends) or 1.0
    return np.maximum(low, ends.min() - margin), np.minimum(high, ends.max() + margin)


def _draw_marks(
    ax: Axes, chart: Chart, trace: Trace, x: Floats, y: Floats, label: str
) -> tuple[str, Any]:
    style, size = trace.style, _point_size(chart, x)
    points = _turned(chart, x[np.isfinite(y)], y[np.isfinite(y)])
    look: dict[str, Any] = {"marker": STROKE, "color": INK, "zorder": 3}
    if style == "flagged along the foot":
        points = points[0], np.full(points[0].shape, _RUG_HEIGHT)
        look |= {"transform": ax.get_xaxis_transform(), "linewidths": 0.5}
    elif style == "flagged":
        look |= {"s": (2.6 * size) ** 2, "linewidths": 0.8}
    elif style == "untested":
        look = CROSS | {"s": (1.8 * size) ** 2, "linewidths": 0.4, "zorder": 3}
    elif style == "significant":
        look = {"s": (1.2 * size) ** 2, "marker": "D", "color": COLOURS[1], "lw": 0, "zorder": 2.5}
    elif x.shape[1] > _MAX_MARKERS and not chart.is_sideways:  # Rings would merge.
        look |= {"s": 5, "marker": "o", "linewidths": 0}
    else:
        area = (1.8 * size) ** 2 if chart.is_sideways else 55
        look = {"s": area, "facecolors": "none", "edgecolors": INK, "linewidths": 0.6, "zorder": 3}
    part = {"flagged along the foot": "flagged", "ringed": "significant"}.get(style, style)
    return part, ax.scatter(*points, label=label, **look)

"""A quantity along one dimension, with its interval."""

from __future__ import annotations

from typing import Any

import numpy as np

from xdma.labeled.wording.phrases import p_text
from xdma.plot.artists import Artists
from xdma.plot.canvas import (
    CHART_SIZE,
    COLOURS,
    INK,
    NULL_BAND,
    REFERENCE_LINE,
    STROKE,
    UNDECIDED,
    Canvas,
    chart_axes,
)
from xdma.plot.captions import legend_above, say_empty
from xdma.plot.quantity import Quantity
from xdma.plot.ticks import DimensionAxis, label_logarithms

_ROW = "xdma_row"
_BACKING = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}


def draw_points(quantity: Quantity, canvas: Canvas) -> Artists:
    """Draw a point with its interval for each asset, member or station; names run downwards."""
    along = DimensionAxis.of(quantity.result, quantity.variable.dims[0])
    named = along.names is not None
    ax = chart_axes(canvas, (CHART_SIZE[0], max(2.4, 1.4 + along.inches)) if named else CHART_SIZE)
    bars = ax.hlines if named else ax.vlines
    values, places, undecided = quantity.values, along.places, quantity.undecided
    size = float(np.clip(300 / len(places), 2, 5))

    def points(where: Any) -> tuple[np.ndarray, np.ndarray]:
        return (values[where], places[where]) if named else (places[where], values[where])

    parts: dict[str, Any] = {}
    if band := quantity.null_band:
        style: dict[str, Any] = NULL_BAND | {"linewidth": 1.6 * size}
        parts["null_band"] = bars(places, *band, label=quantity.null_label, **style)
    if interval := quantity.interval:
        parts["interval"] = bars(
            places,
            *_closed(*interval),
            color=np.where(undecided, UNDECIDED, COLOURS[0]).tolist(),
            linewidth=size / 4,
            label=quantity.interval_label,
        )
    lines = ax.plot(*points(~undecided), "o", color=COLOURS[0], markersize=size)
    if undecided.any():
        lines += ax.plot(
            *points(undecided),
            "o",
            color=UNDECIDED,
            markersize=size,
            zorder=1.9,
            label=quantity.undecided_label,
        )
    if quantity.significant.any():
        parts["significant"] = ax.scatter(
            *points(quantity.significant),
            s=(1.2 * size) ** 2,
            marker="D",
            color=COLOURS[1],
            linewidths=0,
            zorder=2.5,
            label=quantity.significance_label,
        )
    if quantity.flagged.any():
        parts["flagged"] = ax.scatter(
            *points(quantity.flagged),
            s=(2.6 * size) ** 2,
            marker=STROKE,
            color=INK,
            linewidths=0.8,
            zorder=3,
            label=quantity.flag_label,
        )
    if quantity.look.logarithmic and np.isfinite(values).any():
        (ax.set_xscale if named else ax.set_yscale)("log")
        label_logarithms(ax.xaxis if named else ax.yaxis)
    if quantity.look.centre is not None:
        (ax.axvline if named else ax.axhline)(quantity.look.centre, **REFERENCE_LINE)
    along.label(ax.yaxis if named else ax.xaxis)
    (ax.xaxis if named else ax.yaxis).set_label_text(quantity.label)
    if named:
        ax.set_ylim(len(places) - 0.4, -0.6)
    if np.isnan(values).all():
        say_empty(ax, quantity.result)
    legend = legend_above(ax, quantity.result)
    return Artists(ax, lines=tuple(lines), legend=legend, **parts)


def _closed(low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An open interval is drawn to a little beyond all the closed ones."""
    ends = np.concatenate([low, high])
    ends = ends[np.isfinite(ends)]
    margin = 0.1 * np.ptp(ends) or 1.0
    return np.maximum(low, ends.min() - margin), np.minimum(high, ends.max() + margin)


def draw_estimate(quantity: Quantity, canvas: Canvas) -> Artists:
    """Draw one number as a point with its interval, and spell both out."""
    row = quantity.result.expand_dims(_ROW)
    drawn = draw_points(Quantity(row, quantity.name), canvas)
    drawn.ax.yaxis.set_visible(False)
    if np.isfinite(quantity.values):
        p_values = [
            p_text(float(quantity.result[name])) + declared.assumption
            for name, declared in quantity.description.variables.items()
            if declared.assumption is not None and name in quantity.result
        ]
        place: dict[str, Any] = {
            "transform": drawn.ax.transAxes,
            "x": 0.5,
            "ha": "center",
            "bbox": _BACKING,
        }
        drawn.ax.text(y=0.8, s=quantity.estimate_text, va="center", **place)
        drawn.ax.text(y=0.2, s="; ".join(p_values), va="center", fontsize="small", **place)
    return drawn

"""The singularity spectrum of one series."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdma.labeled.wording.phrases import p_text
from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.canvas import Canvas, chart_axes, next_style
from xdma.plot.captions import draw_nothing, legend_inside, set_title
from xdma.plot.quantity import Quantity

SINGULARITY_VARIABLES = ("singularity", "spectrum")


def draw_singularity_spectrum(result: xr.Dataset, canvas: Canvas, label: str | None) -> Artists:
    """Draw a point for each moment, and compare the width with that of the surrogates."""
    ax = chart_axes(canvas)
    moments, strength, dimension = (
        np.atleast_1d(result[name].values) for name in ("q", *SINGULARITY_VARIABLES)
    )
    known = np.flatnonzero(np.isfinite(strength + dimension))
    if not known.size:
        return draw_nothing(ax, result)
    width, style = Quantity(result, "width"), next_style(ax)
    name = label or labels.method_of(result)
    if np.isfinite(width.values):
        name += f": width {width.estimate_text}"
    if width.null_band:
        low, high = (labels.number(end.item()) for end in width.null_band)
        tested = p_text(float(width.array("null_p_value")))
        name += f", {tested}\n{width.null_label}: {low} to {high}"
    lines = ax.plot(strength, dimension, label=name, **style)
    for end in {known[0], known[-1]}:
        outwards = 1 if strength[end] > strength[known].mean() else -1
        ax.annotate(
            f"q = {labels.value_text(moments[end])}",
            (strength[end], dimension[end]),
            xytext=(7 * outwards, 0),
            textcoords="offset points",
            ha="left" if outwards > 0 else "right",
            va="center",
            fontsize="small",
            color=style["color"],
        )
    ax.margins(0.18, 0.08)
    ax.set(xlabel="Singularity strength", ylabel="Singularity spectrum f")
    set_title(ax, result)
    return Artists(ax, lines=tuple(lines), legend=legend_inside(ax, labels.flag_note(result)))

"""σ(n) of one series on logarithmic axes, with the power laws fitted to it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdma.analysis.scaling.local_slope import local_slope
from xdma.labeled.wording.phrases import length_text, p_text
from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.canvas import (
    BAND,
    CHART_SIZE,
    NULL_BAND,
    REFERENCE_LINE,
    Canvas,
    chart_axes,
    next_style,
    panel_below,
)
from xdma.plot.captions import draw_nothing, legend_inside, set_title
from xdma.plot.quantity import Quantity
from xdma.plot.ticks import label_logarithms, label_scales

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZE_WITH_SLOPES = (6.0, 5.6)
CURVE_VARIABLES = ("sigma", "flag", "intercept", "fit_low", "fit_high")
CROSSOVER_VARIABLES = (
    *("fit_low", "crossover_scale", "fit_high"),
    *("alpha_short", "alpha_long", "intercept", "p_value"),
)


def draw_curve(result: xr.Dataset, canvas: Canvas, label: str | None) -> Artists:
    """Draw σ(n), its fit and the fit's interval, above a panel of local slopes."""
    if "scale" not in result.dims:
        result = result.assign(sigma=result["sigma"].expand_dims("scale"))
    result = result.sortby("scale")
    has_slopes = result.sizes["scale"] > 1 and "sample_count" in result
    ax = chart_axes(canvas, _SIZE_WITH_SLOPES if has_slopes else CHART_SIZE)
    style = next_style(ax)
    scales, sigma = result["scale"].values, result["sigma"].where(result["sigma"] > 0).values
    if np.isnan(sigma).all():
        return draw_nothing(ax, result)
    lines = ax.plot(
        scales, sigma, linestyle="none", label=label or labels.method_of(result), **style
    )
    drawn = Artists(ax, lines=tuple(lines))

    alpha = Quantity(result, "alpha")
    ends = np.array([alpha.array("fit_low"), alpha.array("fit_high")])
    if np.isfinite(alpha.values):
        fitted = np.exp(alpha.array("intercept")) * ends**alpha.values
        fits = ax.plot(ends, fitted, color=style["color"], label=f"α = {alpha.estimate_text}")
        drawn = replace(drawn, fits=tuple(fits))
        if alpha.interval:
            # The lines of the least and the greatest slope, through the middle of the fit.
            middle, level = np.sqrt(ends.prod()), np.sqrt(fitted.prod())
            knots = np.array([ends[0], middle, ends[1]])
            limits = (level * (knots / middle) ** slope for slope in alpha.interval)
            band = ax.fill_between(knots, *limits, color=style["color"], **BAND)
            drawn = replace(drawn, interval=band)

    slopes = _draw_slopes(panel_below(ax), alpha, ends, style) if has_slopes else None
    _frame(ax, slopes.ax if slopes else ax, result)
    return replace(drawn, legend=legend_inside(ax, labels.flag_note(result)), slopes=slopes)


def draw_crossover(result: xr.Dataset, canvas: Canvas, label: str | None) -> Artists:
    """Draw the two power laws of one series, alone or over the curve that they were fitted to."""
    ax = chart_axes(canvas)
    if result["crossover_scale"].isnull():
        return draw_nothing(ax, result)
    style = {key: value for key, value in next_style(ax).items() if key in ("color", "gid")}
    low, knee, high, short, long, intercept, p_value = (
        float(result[name]) for name in CROSSOVER_VARIABLES
    )
    level = np.exp(intercept) * knee**short
    name = f"{label or 'crossover'} at {length_text(knee, result)}, {p_text(p_value)}"
    ax.plot(knee, level, "D", markersize=9, markerfacecolor="none", label=name, **style)
    fits = []
    for end, slope, side, dashes in ((low, short, "below", "--"), (high, long, "above", "-.")):
        ends, text = np.sort([end, knee]), f"α = {labels.number(slope)} {side}"
        fits += ax.plot(ends, level * (ends / knee) ** slope, dashes, label=text, **style)
    if ax.get_xscale() != "log":
        _frame(ax, ax, result)
    return Artists(ax, fits=tuple(fits), legend=legend_inside(ax, labels.flag_note(result)))


def _frame(ax: Axes, bottom: Axes, result: xr.Dataset) -> None:
    ax.set_yscale("log")
    label_logarithms(ax.yaxis)
    ax.set_ylabel(labels.axis_label(result.get("sigma", xr.DataArray()), "Fluctuation σ(n)"))
    label_scales(ax, bottom, result)
    set_title(ax, result)


def _draw_slopes(ax: Axes, alpha: Quantity, ends: np.ndarray, style: dict[str, Any]) -> Artists:
    slopes = local_slope(alpha.result)
    parts: dict[str, Any] = {
        "lines": tuple(ax.plot(slopes["scale"], slopes, linewidth=0.8, **style))
    }
    if np.isfinite(alpha.values):
        parts["fits"] = tuple(ax.plot(ends, [alpha.values] * 2, color=style["color"]))
    if alpha.interval:
        parts["interval"] = ax.fill_between(ends, *alpha.interval, color=style["color"], **BAND)
    if alpha.null_band:
        places, band = ends, alpha.null_band
        if "null_slope_low" in alpha.result:
            places = slopes["scale"].values
            band = alpha.result["null_slope_low"].values, alpha.result["null_slope_high"].values
        parts["null_band"] = ax.fill_between(places, *band, label=alpha.null_label, **NULL_BAND)
        parts["legend"] = legend_inside(ax)
    ax.axhline(0.5, **REFERENCE_LINE)
    ax.set_ylabel("Local slope")
    ax.margins(y=0.15)
    return Artists(ax, **parts)

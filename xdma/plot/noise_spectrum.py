"""The spectrum of one series, with the fitted model and the range of short-memory noise."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdma.analysis.long_memory.findings import hurst_text, verdict
from xdma.labeled.wording.phrases import time_unit, units_in_words
from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.bands import split_bands, variance_range
from xdma.plot.canvas import NULL_BAND, Canvas, chart_axes, next_style
from xdma.plot.captions import draw_nothing, legend_inside, set_title
from xdma.plot.ticks import add_top_axis, label_logarithms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOISE_SPECTRUM_VARIABLES = (
    *("spectrum", "spectrum_fit", "spectrum_period", "spectrum_dof"),
    *("hurst_low", "hurst_high"),
)
# The range of one cosine reaches down a thousandfold; it is cut off this far below the data.
_ROOM_BELOW = 3


def draw_noise_spectrum(result: xr.Dataset, canvas: Canvas, label: str | None) -> Artists:
    """Draw the power in each band against its period. Long memory keeps rising to the right."""
    ax = chart_axes(canvas)
    bands, scalars = split_bands(result, "spectrum")
    if not bands.sizes["band"]:
        return draw_nothing(ax, scalars)
    periods, power = bands["spectrum_period"].values, bands["spectrum"].values
    style = next_style(ax)
    lines = ax.plot(periods, power, linestyle="none", label=label or "the record", **style)
    exponent = "model-averaged H" if "family" in scalars else "H"
    name = f"best model\n{exponent} = {hurst_text(scalars)}"
    fits = ax.plot(periods, bands["spectrum_fit"].values, color=style["color"], label=name)

    null_band = None
    if "spectrum_short" in bands:
        limits = bands["spectrum_short"].values * variance_range(bands["spectrum_dof"].values)
        limits = np.maximum(limits, power.min() / _ROOM_BELOW)
        name = "95% range of the best short memory"
        if "p_value" in scalars:
            name += f"\nlong memory: {verdict(scalars['p_value'].item())}"
        null_band = ax.fill_between(periods, *limits, label=name, **NULL_BAND)
    _frame(ax, result)
    legend = legend_inside(ax, labels.flag_note(result))
    return Artists(ax, lines=tuple(lines), fits=tuple(fits), null_band=null_band, legend=legend)


def _frame(ax: Axes, result: xr.Dataset) -> None:
    ax.set(xscale="log", yscale="log", xlabel="Period (samples)")
    label_logarithms(ax.xaxis)
    label_logarithms(ax.yaxis)
    # The units are stored as "(K) (K)", which UDUNITS can read.
    squared = re.fullmatch(r"\((.+)\) \(\1\)", units_in_words(result["spectrum"]))
    ax.set_ylabel(labels.plain(f"Power, in ({squared[1]})²") if squared else "Power")
    if unit := time_unit(result, ax.dataLim.xmax):
        name, step = unit
        add_top_axis(ax, f"Period ({name})", lambda n: n * step, lambda time: time / step)
    set_title(ax, result)

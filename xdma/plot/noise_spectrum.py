"""The spectrum of one series, with the fitted model and the range of short-memory noise."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdma.analysis.long_memory.findings import hurst_text, verdict
from xdma.labeled.wording import time_unit, units_in_words
from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.canvas import NULL_BAND, Canvas, chart_axes, next_style
from xdma.plot.captions import draw_nothing, legend_inside, set_title
from xdma.plot.ticks import add_top_axis, label_logarithms

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NOISE_SPECTRUM_VARIABLES = (
    *("spectrum", "spectrum_fit", "spectrum_period", "spectrum_dof"),
    *("hurst_low", "hurst_high"),
)
_BAND_TAILS = np.array([[0.975], [0.025]])
# The range of one cosine reaches down a thousandfold; it is cut off this far below the data.
_ROOM_BELOW = 3


def draw_noise_spectrum(result: xr.Dataset, canvas: Canvas, label: str | None) -> Artists:
    """Draw the power in each band against its period. Long memory keeps rising to the right."""
    from scipy.special import chdtri

    ax = chart_axes(canvas)
    if "band" not in result.dims:
        result = result.expand_dims("band")
    known = (result["spectrum"] > 0).values & np.isfinite(result["spectrum"].values)
    if not known.any():
        return draw_nothing(ax, result)
    bands = result.isel(band=known)
    periods, power = bands["spectrum_period"].values, bands["spectrum"].values
    style = next_style(ax)
    lines = ax.plot(periods, power, linestyle="none", label=label or "the record", **style)
    scalars = result.drop_dims("band") if result["hurst"].ndim == 0 else result.isel(band=0)
    name = f"best model\nH = {hurst_text(scalars)}"
    fits = ax.plot(periods, bands["spectrum_fit"].values, color=style["color"], label=name)

    null_band = None
    if "spectrum_short" in bands:
        freedom = bands["spectrum_dof"].values
        limits = bands["spectrum_short"].values * chdtri(freedom, _BAND_TAILS) / freedom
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

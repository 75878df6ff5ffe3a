"""One series with its fitted line or curve, and the band of that."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.analysis.trend.findings import coefficient_units
from xdma.analysis.trend.fitted import fitted_series
from xdma.analysis.trend.study import PREDICTOR
from xdma.labeled.inputs.record import Record
from xdma.labeled.inputs.times import step_numbers
from xdma.labeled.wording.phrases import level_text, units_in_words
from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.canvas import BAND, INK, REFERENCE_LINE, Canvas, chart_axes, next_style
from xdma.plot.captions import draw_nothing, legend_inside, name_record, unless_in_legend
from xdma.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection

FITTED_VARIABLES = ("intercept", "noise_hurst", "p_value")
SMOOTH_LABEL = "with the smooth curve"

_MAX_PREDICTORS_LISTED = 4
# With more values than this, a line through them needs no markers.
_MAX_MARKED = 200


def draw_fitted_series(
    result: xr.Dataset, canvas: Canvas, label: str | None, data: xr.DataArray
) -> Artists:
    """Draw the data, less any fitted cycle, and over them what was fitted."""
    ax = chart_axes(canvas)
    if np.isnan(result["intercept"]):
        return draw_nothing(ax, result)
    fitted, style = fitted_series(result, data), next_style(ax)
    colour, x = style["color"], step_numbers(fitted.record)
    lines = ax.plot(
        x,
        fitted.values,
        color=colour,
        alpha=0.45,
        linewidth=0.8,
        marker=".",
        markersize=3,
        markevery=_marked(fitted.values),
        gid=style["gid"],
        label=unless_in_legend(ax, "the record"),
    )
    # The fit is not drawn beyond the values that it rests on.
    first, last = np.flatnonzero(np.isfinite(fitted.values))[[0, -1]]
    span = slice(first, last + 1)
    x, curve, margin = x[span], fitted.curve[span], fitted.margin[span]
    text = "\n".join(filter(None, [label, labels.plain(_estimates_text(result))]))
    fits = ax.plot(x, curve, color=colour, linewidth=1.8, label=text, zorder=3)
    if fitted.with_covariates is not None:
        text = labels.plain(f"with {', '.join(map(str, np.ravel(result[PREDICTOR])))}")
        fits += ax.plot(x, fitted.with_covariates[span], color=INK, linewidth=0.7, label=text)
    if fitted.smooth is not None:
        text = unless_in_legend(ax, SMOOTH_LABEL)
        dashed: dict[str, Any] = {"color": colour, "linewidth": 1.4, "linestyle": "--", "zorder": 3}
        fits += ax.plot(x, fitted.smooth[span], label=text, **dashed)
    band = None
    if np.isfinite(margin).all():
        band = draw_margin(ax, result, x, curve, margin, colour)
    if "change_time" in result:
        ax.axvline(float(result["change_time"]), **REFERENCE_LINE)
    if x[0] > x[-1] and not ax.xaxis_inverted():  # Ages: time still runs to the right.
        ax.invert_xaxis()
    ax.ticklabel_format(useOffset=False)
    ax.set_xlabel(_time_label(fitted.record))
    name_record(ax, result, result["intercept"])
    legend = legend_inside(ax, labels.flag_note(result))
    return Artists(ax, lines=tuple(lines), fits=tuple(fits), interval=band, legend=legend)


def draw_margin(
    ax: Axes, result: xr.Dataset, x: Floats, curve: Floats, margin: Floats, colour: str
) -> Collection:
    """The band of a fit, which leaves out the uncertainty of its mean level."""
    label = unless_in_legend(ax, f"{level_text(result.attrs)} interval, about the mean")
    return ax.fill_between(x, curve - margin, curve + margin, color=colour, label=label, **BAND)


def _marked(values: Floats) -> list[int]:
    """All values of a short series; of a long one, those that no line reaches."""
    valid = np.pad(np.isfinite(values), 1)
    alone = ~(valid[:-2] | valid[2:]) | (len(values) <= _MAX_MARKED)
    return np.flatnonzero(valid[1:-1] & alone).tolist()


def _estimates_text(result: xr.Dataset) -> str:
    name = description_of(result).main
    if PREDICTOR not in result[name].coords:
        text = labels.margin_text(result, name, units_in_words(result[name]))
        return f"{'jump' if result.attrs.get('jump') else name} {text}"
    each = result if PREDICTOR in result.dims else result.expand_dims(PREDICTOR)
    lines = []
    for index in range(min(each.sizes[PREDICTOR], _MAX_PREDICTORS_LISTED)):
        one = each.isel({PREDICTOR: index})
        estimate = labels.margin_text(one, name, coefficient_units(one))
        lines.append(f"{one[PREDICTOR].item()}: {estimate}")
    return "\n".join(lines + ["…"] * (each.sizes[PREDICTOR] > len(lines)))


def _time_label(record: Record) -> str:
    return "Year" if record.axis.ticks is not None else labels.axis_label(record.data[record.dim])

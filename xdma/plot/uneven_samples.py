"""A record on its own uneven times: with its trend, or above its Haar fluctuations."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from xdma.analysis.long_memory.findings import hurst_text
from xdma.analysis.trend.times import YEARS_PER
from xdma.errors import XdmaError
from xdma.kernels.contract import Floats
from xdma.labeled.uneven_record import UnevenRecord
from xdma.labeled.uneven_results import scale_range_text
from xdma.labeled.wording import level_text, p_text, units_in_words
from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.canvas import BAND, NULL_BAND, Canvas, chart_axes, next_style
from xdma.plot.captions import draw_nothing, legend_inside, set_title
from xdma.plot.ticks import label_logarithms
from xdma.timeaxis.ages import age_scale

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HAAR_VARIABLES = ("haar", "haar_fit", "haar_dof", "hurst_low", "hurst_high", "shortest_scale")
TREND_VARIABLES = ("intercept", "trend_high", "p_value")

_TWO_PANELS = (6.4, 6.2)
_BAND_TAILS = np.array([[0.975], [0.025]])
# The range of a single difference reaches far down; it is cut off this far below the data.
_ROOM_BELOW = 2
# Ages in years beyond this are written in ka.
_LEAST_YEARS_FOR_KA = 20_000


class Course(NamedTuple):
    """The times of a record, as its axis shows them."""

    record: UnevenRecord
    x: Floats
    title: str

    @classmethod
    def of(cls, result: xr.Dataset, data: xr.DataArray) -> Course:
        """Of those series of `data` that `result` has."""
        attrs = result.attrs
        dim = attrs["dim"] if attrs["dim"] in data.dims else None
        chosen = {
            name: result[name].values
            for name, index in data.indexes.items()
            if name != dim and name in result.coords and not np.array_equal(index, result[name])
        }
        try:
            record = UnevenRecord.of(data.sel(chosen), dim, attrs["samples"], attrs["duplicates"])
        except KeyError:
            raise XdmaError(
                f"data lacks the result's labels along {list(chosen)}. Pass what was analysed."
            ) from None
        period = tuple(attrs.get(end) for end in ("period_start", "period_end"))
        if any(period) and period != record.times.period:
            raise XdmaError(
                f"data does not run from {period[0]} to {period[1]}. Pass what was analysed."
            )
        ages = record.times.labels
        if age_scale(ages) is None:
            return cls(record, record.times.years, "Year")
        x, units = ages.values.astype(np.float64), ages.attrs["units"]
        if units.startswith("yr") and np.abs(x).max() >= _LEAST_YEARS_FOR_KA:
            x, units = x / 1000, units.replace("yr", "ka")
        return cls(record, x, f"Age ({units})")

    def elapsed(self, per: str) -> Floats:
        """The time since the oldest sample, in a trend's unit."""
        middles = self.record.times.middles
        return (middles - middles[0]) / YEARS_PER[per]

    def one_series(self) -> Floats:
        data = self.record.data
        if data.size != self.x.size:
            others = [dim for dim in data.dims if dim != self.record.dim]
            raise XdmaError(f"data holds several series, along {others}. Select the one analysed.")
        return data.values.astype(np.float64).ravel()


def coarse_course(result: xr.Dataset, data: xr.DataArray, most_points: int) -> xr.Dataset:
    """`values`, and the `fitted` line or NaN, as means over at most `most_points` runs."""
    course = Course.of(result, data)
    record, size = course.record, -(-course.x.size // most_points)

    def coarse(array: xr.Variable) -> xr.Variable:
        windows = {"period": size}
        filled = array.fillna(0).coarsen(windows, "sum", boundary="pad")
        counts = array.notnull().astype(float).coarsen(windows, "sum", boundary="pad")
        return filled / counts.where(counts > 0)

    dims = ["period" if dim == record.dim else dim for dim in record.data.dims]
    found = {"values": coarse(xr.Variable(dims, record.data.data))}
    found["fitted"] = found["values"] * np.nan
    if "trend" in result:
        elapsed = coarse(xr.Variable("period", course.elapsed(result.attrs["per"])))
        found["fitted"] = result["intercept"].variable + result["trend"].variable * elapsed
    found["values"].attrs = {"long_name": _value_title(record.data)}
    x = coarse(xr.Variable("period", course.x)).values
    return xr.Dataset(found, {"period": ("period", x, {"long_name": course.title})})


def draw_uneven_trend(
    result: xr.Dataset, canvas: Canvas, label: str | None, data: xr.DataArray
) -> Artists:
    """Draw the samples, and over them the line with the range of its slope."""
    ax = chart_axes(canvas)
    if np.isnan(result["intercept"]):
        return draw_nothing(ax, result)
    course, style = Course.of(result, data), next_style(ax)
    values = course.one_series()
    lines = _draw_samples(ax, course, values, color=style["color"], alpha=0.5, gid=style["gid"])
    valid = np.isfinite(values)
    x, elapsed = course.x[valid], course.elapsed(result.attrs["per"])[valid]
    trend, margin = float(result["trend"]), float(result["trend_high"] - result["trend"])
    line = float(result["intercept"]) + trend * elapsed
    text = (
        f"trend {labels.number(trend, '.3g')} ± {labels.number(margin, '.2g')} "
        f"{units_in_words(result['trend'])}\n"
        f"towards the present, {p_text(float(result['p_value']))}"
    )
    text = "\n".join(filter(None, [label, labels.plain(text)]))
    fits = ax.plot(x, line, color=style["color"], linewidth=1.8, label=text, zorder=3)
    reach = margin * np.abs(
        elapsed - np.average(elapsed, weights=course.record.times.widths[valid])
    )
    name = f"{level_text(result.attrs)} interval, about the mean"
    band = ax.fill_between(x, line - reach, line + reach, color=style["color"], label=name, **BAND)
    set_title(ax, result)
    legend = legend_inside(ax, labels.flag_note(result))
    return Artists(ax, lines=lines, fits=tuple(fits), interval=band, legend=legend)


def draw_haar(
    result: xr.Dataset, canvas: Canvas, label: str | None, data: xr.DataArray | None = None
) -> Artists:
    """Draw the Haar fluctuations with those of the best model; and above them any `data`."""
    ax = chart_axes(canvas) if data is None else chart_axes(canvas, _TWO_PANELS)
    if "band" not in result.dims:
        result = result.expand_dims("band")
    scalars = result.drop_dims("band") if result["hurst"].ndim == 0 else result.isel(band=0)
    known = (result["haar"] > 0).values
    if not known.any():
        return draw_nothing(ax, scalars)
    style, above = next_style(ax), None
    if data is not None:
        course, above = Course.of(result, data), _panel_above(ax)
        record = _draw_samples(above, course, course.one_series(), color=style["color"])
    set_title(above or ax, scalars)
    drawn = _draw_fluctuations(ax, result.isel(band=known), scalars, label, style)
    return drawn if above is None else replace(drawn, lines=(*drawn.lines, *record))


def _draw_fluctuations(
    ax: Axes, bands: xr.Dataset, scalars: xr.Dataset, label: str | None, style: dict[str, Any]
) -> Artists:
    from scipy.special import chdtri

    scales, haar, fit, freedom = (
        np.ravel(bands[name]) for name in ("time_scale", "haar", "haar_fit", "haar_dof")
    )
    lines = ax.plot(scales, haar, linestyle="none", label=label or "the record", **style)
    name = f"H = {hurst_text(scalars)}\nfrom {scale_range_text(scalars)}"
    fits = ax.plot(scales, fit, color=style["color"], label=name)
    limits = np.maximum(
        fit * np.sqrt(chdtri(freedom, _BAND_TAILS) / freedom), haar.min() / _ROOM_BELOW
    )
    name = "95% range of that model"
    is_named = name in ax.get_legend_handles_labels()[1]
    band = ax.fill_between(scales, *limits, label="" if is_named else name, **NULL_BAND)
    ax.set(xscale="log", yscale="log", xlabel="Time scale (years)")
    ax.set_ylabel(labels.with_units("Haar fluctuation", bands["haar"]))
    label_logarithms(ax.xaxis)
    label_logarithms(ax.yaxis)
    legend = legend_inside(ax, labels.flag_note(scalars))
    return Artists(ax, lines=tuple(lines), fits=tuple(fits), null_band=band, legend=legend)


def _draw_samples(ax: Axes, course: Course, values: Floats, **style: Any) -> tuple[Any, ...]:
    """Ages grow to the right, so that the present is on the left, as at the top of a core."""
    # Thin samples say nothing of the time between them.
    are_apart = course.record.times.samples not in ("means", "bounds")
    valid = np.isfinite(values)
    lines = ax.plot(
        course.x[valid],
        values[valid],
        linewidth=0.4 if are_apart else 0.7,
        marker="." if are_apart else "",
        markersize=2.5,
        **style,
    )
    ax.ticklabel_format(useOffset=False)
    ax.margins(x=0.01)
    ax.set(xlabel=course.title, ylabel=labels.wrapped(_value_title(course.record.data)))
    return tuple(lines)


def _value_title(data: xr.DataArray) -> str:
    is_unnamed = data.name is None and "long_name" not in data.attrs
    return labels.name_and_units(data, "Value" if is_unnamed else None)


def _panel_above(ax: Axes) -> Axes:
    """Axes that take the upper part of the space of `ax`."""
    name = f"xdma panel above {id(ax)}"
    for other in ax.figure.axes:
        if other.get_label() == name:
            return other
    if (cell := ax.get_subplotspec()) is not None:
        rows = cell.subgridspec(2, 1, height_ratios=[1, 1.7])
        ax.set_subplotspec(rows[1])
        return ax.figure.add_subplot(rows[0], label=name)
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom, width, 0.55 * height))
    return ax.figure.add_axes((left, bottom + 0.7 * height, width, 0.3 * height), label=name)

"""A record on its own uneven times: with its trend, or above its Haar fluctuations."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import xarray as xr

from xdma.analysis.long_memory.findings import hurst_text
from xdma.errors import XdmaError
from xdma.labeled.inputs.times import YEARS_PER
from xdma.labeled.inputs.uneven_record import UnevenRecord
from xdma.labeled.results.uneven_results import scale_range_text
from xdma.labeled.wording.phrases import units_in_words
from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.bands import split_bands, variance_range
from xdma.plot.canvas import NULL_BAND, Canvas, chart_axes, next_style, panel_above
from xdma.plot.captions import draw_nothing, legend_inside, name_record, set_title, unless_in_legend
from xdma.plot.fitted_series import draw_margin
from xdma.plot.ticks import label_logarithms
from xdma.timeaxis.ages import age_scale
from xdma.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HAAR_VARIABLES = ("haar", "haar_fit", "haar_dof", "hurst_low", "hurst_high", "shortest_scale")
TREND_VARIABLES = ("intercept", "trend_high", "p_value")

_TWO_PANELS = (6.4, 6.2)
# The range of a single difference reaches far down; it is cut off this far below the data.
_ROOM_BELOW = 2
# Ages in years beyond this are written in ka.
_MIN_YEARS_FOR_KA = 20_000


class PlacedRecord(NamedTuple):
    """An uneven record, with its places on a picture's x axis and the label of that."""

    record: UnevenRecord
    x: Floats
    x_label: str

    @classmethod
    def of(cls, result: xr.Dataset, data: xr.DataArray) -> PlacedRecord:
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
        if units.startswith("yr") and np.abs(x).max() >= _MIN_YEARS_FOR_KA:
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


def coarse_samples(result: xr.Dataset, data: xr.DataArray, most_points: int) -> xr.Dataset:
    """`values`, and the `fitted` line or NaN, as means over at most `most_points` runs."""
    placed = PlacedRecord.of(result, data)
    record, size = placed.record, math.ceil(placed.x.size / most_points)

    def coarse(array: xr.Variable) -> xr.Variable:
        windows = {"period": size}
        filled = array.fillna(0).coarsen(windows, "sum", boundary="pad")
        counts = array.notnull().astype(float).coarsen(windows, "sum", boundary="pad")
        return filled / counts.where(counts > 0)

    dims = ["period" if dim == record.dim else dim for dim in record.data.dims]
    found = {"values": coarse(xr.Variable(dims, record.data.data))}
    found["fitted"] = found["values"] * np.nan
    if "trend" in result:
        elapsed = coarse(xr.Variable("period", placed.elapsed(result.attrs["per"])))
        found["fitted"] = result["intercept"].variable + result["trend"].variable * elapsed
    found["values"].attrs = {"long_name": labels.record_text(result, record.data)}
    x = coarse(xr.Variable("period", placed.x)).values
    return xr.Dataset(found, {"period": ("period", x, {"long_name": placed.x_label})})


def draw_uneven_trend(
    result: xr.Dataset, canvas: Canvas, label: str | None, data: xr.DataArray
) -> Artists:
    """Draw the samples, and over them the line with the range of its slope."""
    ax = chart_axes(canvas)
    if np.isnan(result["intercept"]):
        return draw_nothing(ax, result)
    placed, style = PlacedRecord.of(result, data), next_style(ax)
    values = placed.one_series()
    faint = {"color": style["color"], "alpha": 0.5, "gid": style["gid"]}
    lines = _draw_samples(ax, placed, values, label=unless_in_legend(ax, "the record"), **faint)
    valid = np.isfinite(values)
    x, elapsed = placed.x[valid], placed.elapsed(result.attrs["per"])[valid]
    line = float(result["intercept"]) + float(result["trend"]) * elapsed
    estimate = labels.margin_text(result, "trend", units_in_words(result["trend"]))
    text = "\n".join(filter(None, [label, "trend towards the present:", labels.plain(estimate)]))
    fits = ax.plot(x, line, color=style["color"], linewidth=1.8, label=text, zorder=3)
    middle = np.average(elapsed, weights=placed.record.times.widths[valid])
    margin = float(result["trend_high"] - result["trend"]) * np.abs(elapsed - middle)
    band = draw_margin(ax, result, x, line, margin, style["color"])
    name_record(ax, result, placed.record.data)
    legend = legend_inside(ax, labels.flag_note(result))
    return Artists(ax, lines=lines, fits=tuple(fits), interval=band, legend=legend)


def draw_haar(
    result: xr.Dataset, canvas: Canvas, label: str | None, data: xr.DataArray | None = None
) -> Artists:
    """Draw the Haar fluctuations with those of the best model; and above them any `data`."""
    ax = chart_axes(canvas) if data is None else chart_axes(canvas, _TWO_PANELS)
    bands, scalars = split_bands(result, "haar")
    if not bands.sizes["band"]:
        return draw_nothing(ax, scalars)
    style = next_style(ax)
    record: tuple[Any, ...] = ()
    if data is None:
        set_title(ax, scalars)
    else:
        placed, above = PlacedRecord.of(result, data), panel_above(ax)
        record = _draw_samples(above, placed, placed.one_series(), color=style["color"])
        name_record(above, scalars, placed.record.data)
    drawn = _draw_fluctuations(ax, bands, scalars, label, style)
    return replace(drawn, lines=(*drawn.lines, *record))


def _draw_fluctuations(
    ax: Axes, bands: xr.Dataset, scalars: xr.Dataset, label: str | None, style: dict[str, Any]
) -> Artists:
    scales, haar, fit, dof = (
        np.ravel(bands[name]) for name in ("time_scale", "haar", "haar_fit", "haar_dof")
    )
    lines = ax.plot(scales, haar, linestyle="none", label=label or "the record", **style)
    name = f"H = {hurst_text(scalars)}\nfrom {scale_range_text(scalars)}"
    fits = ax.plot(scales, fit, color=style["color"], label=name)
    limits = np.maximum(fit * np.sqrt(variance_range(dof)), haar.min() / _ROOM_BELOW)
    band = ax.fill_between(
        scales, *limits, label=unless_in_legend(ax, "95% range of that model"), **NULL_BAND
    )
    ax.set(xscale="log", yscale="log", xlabel="Time scale (years)")
    ax.set_ylabel(labels.axis_label(bands["haar"], "Haar fluctuation"))
    label_logarithms(ax.xaxis)
    label_logarithms(ax.yaxis)
    legend = legend_inside(ax, labels.flag_note(scalars))
    return Artists(ax, lines=tuple(lines), fits=tuple(fits), null_band=band, legend=legend)


def _draw_samples(ax: Axes, placed: PlacedRecord, values: Floats, **style: Any) -> tuple[Any, ...]:
    """Ages grow to the right, so that the present is on the left, as at the top of a core."""
    # Thin samples say nothing of the time between them.
    are_apart = placed.record.times.samples not in ("means", "bounds")
    valid = np.isfinite(values)
    lines = ax.plot(
        placed.x[valid],
        values[valid],
        linewidth=0.4 if are_apart else 0.7,
        marker="." if are_apart else "",
        markersize=2.5,
        **style,
    )
    ax.ticklabel_format(useOffset=False)
    ax.margins(x=0.01)
    ax.set_xlabel(placed.x_label)
    return tuple(lines)

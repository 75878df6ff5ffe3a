"""The charts of one cell. Each trace holds arrays over all cells, and the page picks from them."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

import xarray as xr

from xdma.analysis.scaling.durations import SAME_SPACING
from xdma.analysis.scaling.local_slope import local_slope
from xdma.analysis.trend.fitted import coarse_fit
from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.uneven_results import is_on_samples
from xdma.labeled.wording.phrases import rounded, spacings, time_unit
from xdma.plot import labels
from xdma.plot.fitted_series import SMOOTH_LABEL
from xdma.plot.quantity import Quantity
from xdma.plot.uneven_samples import coarse_samples
from xdma.report.arrays import Arrays
from xdma.report.variables import units_of

# The dimension of the ends and bends of a fitted line.
_KNOT = "xdma knot"
# A coarse copy of the record and of its fit travels with the result, as coordinates.
_PERIOD, _VALUES, _FITTED = "xdma period", "xdma values", "xdma fitted"
_SMOOTH = "xdma smooth"
# The letters that fit beside a chart, in one line.
_Y_TITLE_WIDTH = 34


@dataclass(frozen=True)
class Trace:
    name: str
    """In the legend; empty if the axis says it all."""
    style: Literal[
        "points", "line", "reference", "joined", "one of several", "bars", "interval", "null band"
    ]
    along: Hashable
    x: xr.DataArray
    y: tuple[xr.DataArray, ...]
    """The values; or, of a band, its two edges; or, of bars, the values and both ends."""


@dataclass
class Chart:
    x_title: str
    y_title: str
    traces: list[Trace] = field(default_factory=list)
    log_x: bool = False
    log_y: bool = False
    reversed_x: bool = False
    x_factor: float = 1.0
    """The page multiplies x by this, which spares it a second copy of a large array."""
    centre: float | None = None
    is_low: bool = False
    """It adds to the chart above it, and takes less height."""

    def encoded(self, arrays: Arrays) -> dict[str, Any]:
        traces = [
            vars(trace)
            | {"along": str(trace.along), "x": arrays.add(trace.x)}
            | {"y": [arrays.add(one) for one in trace.y]}
            for trace in self.traces
        ]
        return vars(self) | {
            "y_title": textwrap.fill(self.y_title, _Y_TITLE_WIDTH),
            "traces": traces,
        }


def charts_of(result: xr.Dataset, description: Description) -> list[Chart]:
    """The main variable along each dimension that is not the cells', then the portrait."""
    main = Quantity(result, description.main)
    dims = inner_dims(result, description)
    charts = [_along(main, dim) for dim in dims if main.variable.sizes.get(dim, 0) > 1]
    if portrait := PORTRAITS.get(description.portrait_of(result)):
        charts += portrait(result)
    return charts


def inner_dims(result: xr.Dataset, description: Description) -> list[Hashable]:
    """The dimensions along which one series has several values."""
    return [*description.own_dims, *([result.attrs["dim"]] if description.has_windows else [])]


def missing_curve_note(result: xr.Dataset, description: Description) -> str:
    """What a reader would look for in the charts in vain, and where to find it."""
    portrait = description.portrait_of(result)
    if portrait == "crossover":
        return "This result holds the fit alone. The report of the result it came from shows σ(n)."
    if portrait in ("fitted series", "uneven trend") and _VALUES not in result.coords:
        return (
            "A result does not hold the record, so there is no curve. To see each series beneath "
            "its fit, add --report FILE to the analysis, or call "
            "result.dma.report(path, data=record)."
        )
    return ""


def _along(quantity: Quantity, dim: Hashable) -> Chart:
    result, name = quantity.result, quantity.name
    x, title = result[dim], "Moment q" if dim == "q" else labels.name_and_units(result[dim])
    if dim == "scale":
        x, title = _window_lengths(result)
    elif isinstance(result.indexes.get(dim), xr.CFTimeIndex):  # Plotly knows no 30 February.
        x, title = x.dt.decimal_year, "Year"
    chart = Chart(title, quantity.text, log_x=dim == "scale", centre=quantity.look.centre)
    if x.dtype.kind in "SUTO" and dim in quantity.description.own_dims:  # Names have no order.
        ends = tuple(result[end] for end in (f"{name}_low", f"{name}_high") if end in result)
        chart.traces.append(
            Trace("", "bars", dim, _with_units(x, quantity), (quantity.variable, *ends))
        )
        return chart
    if quantity.null_band:
        ends = (result["null_low"], result["null_high"])
        chart.traces.append(Trace(quantity.null_label, "null band", dim, x, ends))
    if quantity.interval:
        ends = (result[f"{name}_low"], result[f"{name}_high"])
        chart.traces.append(Trace(quantity.interval_label, "interval", dim, x, ends))
    chart.traces.append(Trace("", "joined", dim, x, (quantity.variable,)))
    return chart


def _with_units(names: xr.DataArray, quantity: Quantity) -> xr.DataArray:
    """The coefficients of several predictors share an axis, but not their units."""
    units = units_of(quantity.result, quantity.name).set_dims(names.sizes).values
    texts = [
        f"{name} ({unit})" if unit else name for name, unit in zip(names.values, units, strict=True)
    ]
    return xr.DataArray(texts, dims=names.dims)


def _curve(result: xr.Dataset) -> list[Chart]:
    if "sigma" not in result or "scale" not in result.dims:
        return []
    (x, title), sigma = _window_lengths(result), result["sigma"]
    step, alpha = float(x[0] / result["scale"][0]), Quantity(result, "alpha")
    chart = Chart(title, Quantity(result, "sigma").text, log_x=True, log_y=True)
    low, high = result["fit_low"], result["fit_high"]
    middle = (low * high) ** 0.5
    knots = _knots(low, middle, high)
    lengths = step * knots
    level = math.e ** result["intercept"] * middle**alpha.variable
    if alpha.interval:
        # The lines of the least and the greatest slope, through the middle of the fit.
        fan = tuple(level * (knots / middle) ** result[end] for end in ("alpha_low", "alpha_high"))
        name = f"{alpha.interval_label} of the slope"
        chart.traces.append(Trace(name, "interval", _KNOT, lengths, fan))
    fitted = level * (knots / middle) ** alpha.variable
    chart.traces.append(Trace("fitted power law", "line", _KNOT, lengths, (fitted,)))
    chart.traces.append(Trace("σ(n)", "points", "scale", x, (sigma,)))
    if result.sizes["scale"] < 2 or "sample_count" not in result:
        return [chart]
    slopes = Chart(title, "Local slope", log_x=True, centre=alpha.look.centre, is_low=True)
    if "null_slope_low" in result:
        ends = (result["null_slope_low"], result["null_slope_high"])
        slopes.traces.append(Trace(alpha.null_label, "null band", "scale", x, ends))
    slopes.traces += [
        Trace("", "line", _KNOT, lengths, (alpha.variable,)),
        Trace("", "joined", "scale", x, (local_slope(result).reindex_like(sigma),)),
    ]
    return [chart, slopes]


def _crossover(result: xr.Dataset) -> list[Chart]:
    knee, short = result["crossover_scale"], result["alpha_short"]
    knots = _knots(result["fit_low"], knee, result["fit_high"])
    slope = xr.where(knots <= knee, short, result["alpha_long"])
    fitted = math.e ** result["intercept"] * knee**short * (knots / knee) ** slope
    unit, step = shared_time_unit(result, float(knots.fillna(0).max())) or ("samples", 1)
    trace = Trace("", "joined", _KNOT, step * knots, (fitted,))
    return [Chart(f"Window length ({unit})", "Fitted σ(n)", [trace], log_x=True, log_y=True)]


def _singularity_spectrum(result: xr.Dataset) -> list[Chart]:
    if "q" not in result.dims:
        return []
    trace = Trace("", "joined", "q", result["singularity"], (result["spectrum"],))
    spectrum = Chart("Singularity strength", "Singularity spectrum f", [trace])
    return [spectrum, _along(Quantity(result, "h"), "q"), *_moment_curves(result)]


def _moment_curves(result: xr.Dataset) -> list[Chart]:
    """Of the lowest, the middle and the highest moment, which show whether power laws hold."""
    if "sigma_q" not in result or "scale" not in result.dims:
        return []
    (x, title), count = _window_lengths(result), result.sizes["q"]
    curves = [result["sigma_q"].isel(q=place) for place in sorted({0, count // 2, count - 1})]
    traces = [
        Trace(f"q = {labels.number(float(one['q']), 'g')}", "one of several", "scale", x, (one,))
        for one in curves
    ]
    return [Chart(title, Quantity(result, "sigma_q").text, traces, log_x=True, log_y=True)]


def _noise_spectrum(result: xr.Dataset) -> list[Chart]:
    if "spectrum" not in result or "band" not in result.dims:
        return []
    periods = result["spectrum_period"]
    unit, step = shared_time_unit(result, float(periods.max())) or ("samples", 1)
    chart = Chart(f"Period ({unit})", "Power", log_x=True, log_y=True, x_factor=step)
    if "spectrum_short" in result:
        short = (result["spectrum_short"],)
        chart.traces.append(Trace("best short memory", "reference", "band", periods, short))
    chart.traces.append(Trace("best model", "line", "band", periods, (result["spectrum_fit"],)))
    chart.traces.append(Trace("the record", "points", "band", periods, (result["spectrum"],)))
    return [chart]


def with_series(result: xr.Dataset, data: xr.DataArray, most_points: int) -> xr.Dataset:
    """`result` with what the chart of each series beneath its fit needs."""
    coarsen = coarse_samples if is_on_samples(result) else coarse_fit
    coarse = coarsen(result, data, most_points).compute()
    # The fit is not drawn beyond the values that it rests on.
    seen = coarse["values"].notnull().cumsum("period")
    is_within = (seen > 0) & (seen.shift(period=1, fill_value=0) < seen.max("period"))
    names = {"period": _PERIOD, "values": _VALUES}
    for name, stored_as in (("fitted", _FITTED), ("smooth", _SMOOTH)):
        if name == "fitted" or (name in coarse and coarse[name].count()):
            coarse[name], names[name] = coarse[name].where(is_within), stored_as
    coarse = coarse.rename(names)
    return result.assign_coords({name: coarse[name].variable for name in names.values()})


def _fitted_series(result: xr.Dataset) -> list[Chart]:
    if _VALUES not in result.coords:
        return []
    x, steps = result[_PERIOD], int(result.attrs["step_count"])
    record = (
        "the record" if x.size == steps else f"means of about {rounded(steps / x.size, 2)} steps"
    )
    traces = [
        Trace(record, "joined", _PERIOD, x, (result[_VALUES],)),
        Trace("fit", "line", _PERIOD, x, (result[_FITTED],)),
    ]
    if _SMOOTH in result.coords:
        traces.append(Trace(SMOOTH_LABEL, "reference", _PERIOD, x, (result[_SMOOTH],)))
    y_title = labels.record_text(result, result["intercept"])
    return [Chart(labels.name_and_units(x), y_title, traces, reversed_x=bool(x[0] > x[-1]))]


def _uneven_samples(result: xr.Dataset) -> list[Chart]:
    if _VALUES not in result.coords:
        return []
    x, values = result[_PERIOD], result[_VALUES]
    name = "the record" if x.size >= result["sample_count"].max() else "means of a few samples"
    traces = [Trace(name, "joined", _PERIOD, x, (values,))]
    if "trend" in result:
        traces.append(Trace("fit", "line", _PERIOD, x, (result[_FITTED],)))
    title = values.attrs["long_name"]
    return [Chart(x.attrs["long_name"], title, traces, reversed_x=bool(x[0] > x[-1]))]


def _haar(result: xr.Dataset) -> list[Chart]:
    if "haar" not in result or "band" not in result.dims:
        return []
    x, haar = result["time_scale"], result["haar"]
    traces = [
        Trace("best model", "line", "band", x, (result["haar_fit"],)),
        Trace("the record", "points", "band", x, (haar,)),
    ]
    chart = Chart("Time scale (years)", labels.name_and_units(haar), traces, log_x=True, log_y=True)
    return [chart, *_uneven_samples(result)]


PORTRAITS: dict[str, Callable[[xr.Dataset], list[Chart]]] = {
    "curve": _curve,
    "crossover": _crossover,
    "fitted series": _fitted_series,
    "haar": _haar,
    "uneven trend": _uneven_samples,
    "noise spectrum": _noise_spectrum,
    "singularity spectrum": _singularity_spectrum,
}


def _window_lengths(result: xr.Dataset) -> tuple[xr.DataArray, str]:
    steps = "samples" if "dim" in result.attrs else "grid steps"
    unit, step = shared_time_unit(result, float(result["scale"].max())) or (steps, 1)
    return result["scale"] * step, f"Window length ({unit})"


def shared_time_unit(result: xr.Dataset, samples: float) -> tuple[str, float] | None:
    """None where the series differ in their gaps, since one axis serves the charts of them all."""
    known = spacings(result)
    return time_unit(result, samples) if known.max() <= SAME_SPACING * known.min() else None


def _knots(*places: xr.DataArray) -> xr.DataArray:
    return xr.concat([place.reset_coords(drop=True) for place in places], _KNOT)

"""The charts of one cell. Each trace holds arrays over all cells, and the page picks from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, Literal

import xarray as xr

from xdma.analysis.scaling.durations import SAME_SPACING
from xdma.analysis.trend.fitted import coarse_fit
from xdma.labeled.description import Description
from xdma.labeled.uneven_results import is_on_samples
from xdma.labeled.wording import rounded, spacings, time_unit
from xdma.plot import labels
from xdma.plot.quantity import Quantity
from xdma.plot.uneven_samples import coarse_course
from xdma.report.arrays import Arrays

_KNOT = "xdma knot"
# A coarse copy of the record and of its fit travels with the result, as coordinates.
_PERIOD, _VALUES, _FITTED = "xdma period", "xdma values", "xdma fitted"


@dataclass(frozen=True)
class Trace:
    name: str
    style: Literal["points", "line", "reference", "joined", "bars", "interval", "null band"]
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

    def encoded(self, arrays: Arrays) -> dict[str, Any]:
        traces = [
            vars(trace)
            | {"along": str(trace.along), "x": arrays.add(trace.x)}
            | {"y": [arrays.add(one) for one in trace.y]}
            for trace in self.traces
        ]
        return vars(self) | {"traces": traces}


def charts_of(result: xr.Dataset, description: Description) -> list[Chart]:
    """The main variable along each dimension that is not the cells', then the portrait."""
    main = Quantity(result, description.main)
    alongs = [*description.own_dims, *([result.attrs["dim"]] if description.has_windows else [])]
    charts = [_along(main, dim) for dim in alongs if main.variable.sizes.get(dim, 0) > 1]
    if portrait := PORTRAITS.get(description.portrait_of(result)):
        charts += portrait(result)
    return charts


def _along(quantity: Quantity, dim: Hashable) -> Chart:
    result, name = quantity.result, quantity.name
    x, title = _window_lengths(result) if dim == "scale" else (result[dim], _title(result[dim]))
    chart = Chart(title, quantity.text, log_x=dim == "scale", centre=quantity.look.centre)
    if x.dtype.kind in "SUTO" and dim in quantity.description.own_dims:  # Names have no order.
        ends = tuple(result[end] for end in (f"{name}_low", f"{name}_high") if end in result)
        chart.traces.append(Trace(name, "bars", dim, x, (quantity.variable, *ends)))
        return chart
    if quantity.null_band:
        ends = (result["null_low"], result["null_high"])
        chart.traces.append(Trace(quantity.null_label, "null band", dim, x, ends))
    if quantity.interval:
        ends = (result[f"{name}_low"], result[f"{name}_high"])
        chart.traces.append(Trace(quantity.interval_label, "interval", dim, x, ends))
    chart.traces.append(Trace(name, "joined", dim, x, (quantity.variable,)))
    return chart


def _curve(result: xr.Dataset) -> list[Chart]:
    if "sigma" not in result or "scale" not in result.dims:
        return []
    (x, title), sigma = _window_lengths(result), result["sigma"]
    step, alpha = float(x[0] / result["scale"][0]), Quantity(result, "alpha")
    chart = Chart(title, Quantity(result, "sigma").text, log_x=True, log_y=True)
    low, high = result["fit_low"], result["fit_high"]
    middle = (low * high) ** 0.5
    knots = _knots(low, middle, high)
    level = math.e ** result["intercept"] * middle**alpha.variable
    if alpha.interval:
        # The lines of the least and the greatest slope, through the middle of the fit.
        fan = tuple(level * (knots / middle) ** result[end] for end in ("alpha_low", "alpha_high"))
        name = f"{alpha.interval_label} of the slope"
        chart.traces.append(Trace(name, "interval", _KNOT, step * knots, fan))
    fitted = level * (knots / middle) ** alpha.variable
    chart.traces.append(Trace("fitted power law", "line", _KNOT, step * knots, (fitted,)))
    chart.traces.append(Trace("σ(n)", "points", "scale", x, (sigma,)))
    return [chart]


def _crossover(result: xr.Dataset) -> list[Chart]:
    knee, short = result["crossover_scale"], result["alpha_short"]
    knots = _knots(result["fit_low"], knee, result["fit_high"])
    slope = xr.where(knots <= knee, short, result["alpha_long"])
    fitted = math.e ** result["intercept"] * knee**short * (knots / knee) ** slope
    unit, step = _shared_time_unit(result, float(knots.fillna(0).max())) or ("samples", 1)
    trace = Trace("two power laws", "joined", _KNOT, step * knots, (fitted,))
    return [Chart(f"Window length ({unit})", "Fitted σ(n)", [trace], log_x=True, log_y=True)]


def _singularity_spectrum(result: xr.Dataset) -> list[Chart]:
    if "q" not in result.dims:
        return []
    trace = Trace("spectrum", "joined", "q", result["singularity"], (result["spectrum"],))
    spectrum = Chart("Singularity strength", "Singularity spectrum f", [trace])
    return [spectrum, _along(Quantity(result, "h"), "q")]


def _noise_spectrum(result: xr.Dataset) -> list[Chart]:
    if "spectrum" not in result or "band" not in result.dims:
        return []
    periods = result["spectrum_period"]
    unit, step = _shared_time_unit(result, float(periods.max())) or ("samples", 1)
    chart, x = Chart(f"Period ({unit})", "Power", log_x=True, log_y=True), periods
    chart.x_factor = step
    if "spectrum_short" in result:
        short = (result["spectrum_short"],)
        chart.traces.append(Trace("best short memory", "reference", "band", x, short))
    chart.traces.append(Trace("best model", "line", "band", x, (result["spectrum_fit"],)))
    chart.traces.append(Trace("the record", "points", "band", x, (result["spectrum"],)))
    return [chart]


def with_series(result: xr.Dataset, data: xr.DataArray, most_points: int) -> xr.Dataset:
    """`result` with what the chart of each series beneath its fit needs."""
    coarsen = coarse_course if is_on_samples(result) else coarse_fit
    coarse = coarsen(result, data, most_points).compute()
    # The fit is not drawn beyond the values that it rests on.
    seen = coarse["values"].notnull().cumsum("period")
    is_within = (seen > 0) & (seen.shift(period=1, fill_value=0) < seen.max("period"))
    coarse["fitted"] = coarse["fitted"].where(is_within)
    coarse = coarse.rename({"period": _PERIOD, "values": _VALUES, "fitted": _FITTED})
    return result.assign_coords(
        {name: coarse[name].variable for name in (_PERIOD, _VALUES, _FITTED)}
    )


def _fitted_series(result: xr.Dataset) -> list[Chart]:
    if _VALUES not in result.coords:
        return []
    x, steps = result[_PERIOD], int(result.attrs["step_count"])
    name = "Value less its mean cycle" if result.attrs["deseasonalize"] else "Value"
    record = (
        "the record" if x.size == steps else f"means of about {rounded(steps / x.size, 2)} steps"
    )
    traces = [
        Trace(record, "joined", _PERIOD, x, (result[_VALUES],)),
        Trace("fit", "line", _PERIOD, x, (result[_FITTED],)),
    ]
    y_title = labels.name_and_units(result["intercept"], name)
    return [Chart(_title(x), y_title, traces, reversed_x=bool(x[0] > x[-1]))]


def _uneven_samples(result: xr.Dataset) -> list[Chart]:
    if _VALUES not in result.coords:
        return []
    x, values = result[_PERIOD], result[_VALUES]
    name = "the record" if x.size >= result["sample_count"].max() else "means of a few samples"
    traces = [Trace(name, "joined", _PERIOD, x, (values,))]
    if "trend" in result:
        traces.append(Trace("fit", "line", _PERIOD, x, (result[_FITTED],)))
    return [Chart(x.attrs["long_name"], values.attrs["long_name"], traces)]


def _haar(result: xr.Dataset) -> list[Chart]:
    if "haar" not in result or "band" not in result.dims:
        return []
    x, haar = result["time_scale"], result["haar"]
    traces = [
        Trace("best model", "line", "band", x, (result["haar_fit"],)),
        Trace("the record", "points", "band", x, (haar,)),
    ]
    chart = Chart("Time scale (years)", _title(haar), traces, log_x=True, log_y=True)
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
    unit, step = _shared_time_unit(result, float(result["scale"].max())) or (steps, 1)
    return result["scale"] * step, f"Window length ({unit})"


def _shared_time_unit(result: xr.Dataset, samples: float) -> tuple[str, float] | None:
    """None where the series differ in their gaps, since one axis serves the charts of them all."""
    known = spacings(result)
    return time_unit(result, samples) if known.max() <= SAME_SPACING * known.min() else None


def _knots(*places: xr.DataArray) -> xr.DataArray:
    return xr.concat([place.reset_coords(drop=True) for place in places], _KNOT)


def _title(coordinate: xr.DataArray) -> str:
    return labels.name_and_units(coordinate)

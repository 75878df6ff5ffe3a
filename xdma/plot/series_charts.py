"""The charts that one series has to itself. A description names its own in `chart`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.analysis.long_memory.findings import hurst_text, verdict
from xdma.analysis.scaling.local_slope import local_slope
from xdma.analysis.trend.findings import coefficient_units
from xdma.analysis.trend.study import PREDICTOR
from xdma.labeled.results.uneven_results import is_on_samples, scale_range_text
from xdma.labeled.wording.phrases import length_text, level_text, p_text, units_in_words
from xdma.plot import labels
from xdma.plot.canvas import CHART_SIZE
from xdma.plot.chart import Axis, Chart, Style, Trace, samples_axis, window_axis
from xdma.plot.quantity import Quantity
from xdma.plot.quantity_charts import line_chart
from xdma.plot.record_series import PERIOD, series_of

# The dimension of the ends and bends of a fitted line.
_KNOT = "xdma knot"
_WITH_SLOPES, _WITH_RECORD = (6.0, 5.6), (6.4, 6.2)
_MAX_PREDICTORS_LISTED = 4
_SIGMA = "Fluctuation σ(n)"


def _curve(result: xr.Dataset, label: str | None) -> list[Chart]:
    """σ(n), its fit and the fit's interval, above the local slopes."""
    scales, sigma, alpha = result["scale"], result["sigma"], Quantity(result, "alpha")
    low, high, intercept = result["fit_low"], result["fit_high"], result["intercept"]
    ends, middle = _knots(low, high), (low * high) ** 0.5
    fitted = math.e**intercept * ends**alpha.variable
    estimate = f"α = {alpha.estimate_text}" if _is_one(result) else ""
    traces = [
        Trace("points", "scale", scales, (sigma,), "σ(n)", label or labels.method_of(result)),
        Trace("line", _KNOT, ends, (fitted,), "fitted power law", estimate),
    ]
    if alpha.interval:
        # The lines of the least and the greatest slope, through the middle of the fit.
        knots, level = _knots(low, middle, high), math.e**intercept * middle**alpha.variable
        fan = tuple(level * (knots / middle) ** slope for slope in alpha.interval)
        name = f"{alpha.interval_label} of the slope"
        traces.append(Trace("interval", _KNOT, knots, fan, name, caption=""))
    x, y = window_axis(result, scales), Axis(labels.name_and_units(sigma, _SIGMA), log=True)
    if scales.size < 2 or "sample_count" not in result:
        return [Chart(x, y, traces)]

    slopes = [
        Trace("joined", "scale", scales, (local_slope(result).reindex_like(sigma),)),
        Trace("line", _KNOT, ends, (alpha.variable,)),
    ]
    if alpha.interval:
        slopes.append(Trace("interval", _KNOT, ends, alpha.interval))
    if "null_slope_low" in result:
        band = result["null_slope_low"], result["null_slope_high"]
        slopes.append(Trace("null band", "scale", scales, band, alpha.null_label))
    elif alpha.null_band:
        slopes.append(Trace("null band", _KNOT, ends, alpha.null_band, alpha.null_label))
    slope_axis = Axis("Local slope", reference=0.5, margin=0.15)
    return [Chart(x, y, traces, size=_WITH_SLOPES), Chart(x, slope_axis, slopes, "below")]


def _crossover(result: xr.Dataset, label: str | None) -> list[Chart]:
    """The two power laws, and the point where they meet."""
    knee, short, is_one = result["crossover_scale"], result["alpha_short"], _is_one(result)
    level, caption = math.e ** result["intercept"] * knee**short, ""
    if is_one:
        tested = p_text(float(result["p_value"]))
        caption = f"{label or 'crossover'} at {length_text(float(knee), result)}, {tested}"

    def power_law(style: Style, ends: xr.DataArray, slope: xr.DataArray, side: str) -> Trace:
        caption = f"α = {labels.number(float(slope))} {side}" if is_one else ""
        return Trace(style, _KNOT, ends, (level * (ends / knee) ** slope,), side, caption)

    traces = [
        Trace("knee", _KNOT, knee, (level,), "crossover", caption),
        power_law("dashed", _knots(result["fit_low"], knee), short, "below"),
        power_law("dash-dotted", _knots(knee, result["fit_high"]), result["alpha_long"], "above"),
    ]
    return [Chart(window_axis(result, result["fit_high"]), Axis(_SIGMA, log=True), traces)]


def _singularity_spectrum(result: xr.Dataset, label: str | None) -> list[Chart]:
    """A point for each moment; then h(q), and the curves that show whether power laws hold."""
    x, y, width = result["singularity"], result["spectrum"], Quantity(result, "width")
    caption = label or labels.method_of(result)
    if _is_one(result) and np.isfinite(width.values):
        caption += f": width {width.estimate_text}"
    if _is_one(result) and width.null_band:
        low, high = (labels.number(end.item()) for end in width.null_band)
        tested = p_text(float(width.array("null_p_value")))
        caption += f", {tested}\n{width.null_label}: {low} to {high}"
    traces, more = [Trace("joined", "q", x, (y,), caption=caption)], []
    if "q" in result.dims:
        known = np.flatnonzero((x + y).count([dim for dim in x.dims if dim != "q"]))
        for end in np.unique([*known[:1], *known[-1:]]):
            name = labels.series_name(result["q"][end])
            traces.append(Trace("label", "q", x.isel(q=end), (y.isel(q=end),), name))
        if "h" in result:
            more.append(line_chart(Quantity(result, "h"), "q"))
        if "sigma_q" in result and "scale" in result.dims:
            some = result.isel(q=sorted({0, result.sizes["q"] // 2, result.sizes["q"] - 1}))
            more.append(line_chart(Quantity(some, "sigma_q"), "scale", across="q"))
    axes = Axis("Singularity strength", margin=0.18), Axis("Singularity spectrum f", margin=0.08)
    return [Chart(*axes, traces), *(replace(chart, panel="extra") for chart in more)]


def _noise_spectrum(result: xr.Dataset, label: str | None) -> list[Chart]:
    """The power in each band against its period. Long memory keeps rising to the right."""
    x, power, is_one = result["spectrum_period"], result["spectrum"], _is_one(result)
    exponent = "model-averaged H" if "family" in result else "H"
    caption = f"best model\n{exponent} = {hurst_text(result)}" if is_one else ""
    traces = [
        Trace("points", "band", x, (power,), "the record", label or "the record"),
        Trace("line", "band", x, (result["spectrum_fit"],), "best model", caption),
    ]
    if "spectrum_short" in result and is_one:
        # The range of one cosine reaches down a thousandfold, so it is cut off below the data.
        spread = _variance_range(result["spectrum_dof"])
        band = tuple((result["spectrum_short"] * end).clip(power.min() / 3) for end in spread)
        caption = name = "95% range of the best short memory"
        if "p_value" in result:
            caption += f"\nlong memory: {verdict(result['p_value'].item())}"
        traces.append(Trace("null band", "band", x, band, name, caption))
    elif "spectrum_short" in result:  # A range for each cell of a map would swell its report.
        short = result["spectrum_short"]
        traces.append(Trace("reference", "band", x, (short,), "best short memory"))
    # The units are stored as "(K) (K)", which UDUNITS can read.
    squared = re.fullmatch(r"\((.+)\) \(\1\)", units_in_words(power))
    y = Axis(f"Power, in ({squared[1]})²" if squared else "Power", log=True)
    return [Chart(samples_axis(result, "Period", x), y, traces)]


def _haar(result: xr.Dataset, label: str | None) -> list[Chart]:
    """The Haar fluctuations with those of the best model, beneath the record if that is given."""
    x, haar, fit = result["time_scale"], result["haar"], result["haar_fit"]
    caption, bands = "", []
    if _is_one(result) and haar.count():
        caption = f"H = {hurst_text(result)}\nfrom {scale_range_text(result)}"
        # The range of a single difference reaches far down, so it is cut off below the data.
        spread = _variance_range(result["haar_dof"])
        band = tuple((fit * end**0.5).clip(haar.min() / 2) for end in spread)
        bands.append(Trace("null band", "band", x, band, "95% range of that model"))
    traces = [
        Trace("points", "band", x, (haar,), "the record", label or "the record"),
        Trace("line", "band", x, (fit,), "best model", caption),
        *bands,
    ]
    y = Axis(labels.name_and_units(haar, "Haar fluctuation"), log=True)
    record = [replace(chart, panel="above") for chart in _fitted_series(result, None)]
    size = _WITH_RECORD if record else CHART_SIZE
    return [Chart(Axis("Time scale (years)", log=True), y, traces, size=size), *record]


def _fitted_series(result: xr.Dataset, label: str | None) -> list[Chart]:
    """The record, less any fitted cycle, and over it what was fitted, with the band of that."""
    if not (series := series_of(result)):
        return []
    x, values, is_uneven = result[PERIOD], series["values"], is_on_samples(result)

    def trace(style: Style, *y: xr.DataArray, name: str, caption: str | None = None) -> Trace:
        return Trace(style, PERIOD, x, y, name, caption)

    style: Style = "record"
    if is_uneven and "fitted" not in series:
        # Thin samples say nothing of the time between them.
        style = "means" if result.attrs["samples"] in ("means", "bounds") else "samples"
    traces = [trace(style, values, name=values.attrs["long_name"])]
    if (fit := series.get("fitted")) is not None:
        caption = "\n".join(filter(None, [label, _estimates_text(result)]))
        traces.append(trace("fit", fit, name="fit", caption=caption))
    if "with_covariates" in series:
        name = f"with {', '.join(map(str, np.ravel(result[PREDICTOR])))}"
        traces.append(trace("reference", series["with_covariates"], name=name))
    if "smooth" in series:
        traces.append(trace("dashed", series["smooth"], name="with the smooth curve"))
    if fit is not None and (margin := series.get("margin")) is not None:
        name = f"{level_text(result.attrs)} interval, about the mean"
        traces.append(trace("interval", fit - margin, fit + margin, name=name))
    time = Axis(
        labels.name_and_units(x),
        # Time runs to the right, but a core has the present on the left, as at its top.
        reversed=bool(x[0] > x[-1]) and not is_uneven,
        reference=result.get("change_time"),
        margin=0.01 if is_uneven else None,
    )
    named, general = (labels.record_text(result, values, named) for named in (True, False))
    return [Chart(time, Axis(named, general_title=general), traces)]


def _estimates_text(result: xr.Dataset) -> str:
    name = description_of(result).main
    if not _is_one(result):
        return ""
    if PREDICTOR not in result[name].coords:
        text = labels.margin_text(result, name, units_in_words(result[name]))
        if is_on_samples(result):
            return f"trend towards the present:\n{text}"
        return f"{'jump' if result.attrs.get('jump') else name} {text}"
    each = result if PREDICTOR in result.dims else result.expand_dims(PREDICTOR)
    lines = []
    for index in range(min(each.sizes[PREDICTOR], _MAX_PREDICTORS_LISTED)):
        one = each.isel({PREDICTOR: index})
        estimate = labels.margin_text(one, name, coefficient_units(one))
        lines.append(f"{one[PREDICTOR].item()}: {estimate}")
    return "\n".join(lines + ["…"] * (each.sizes[PREDICTOR] > len(lines)))


def _is_one(result: xr.Dataset) -> bool:
    """Whether it is of one series, whose numbers can be spelled out."""
    description = description_of(result)
    return set(result[description.main].dims) <= set(description.own_dims)


def _knots(*places: xr.DataArray) -> xr.DataArray:
    return xr.concat([place.reset_coords(drop=True) for place in places], _KNOT)


def _variance_range(dof: xr.DataArray) -> list[xr.DataArray]:
    """The ends of the central 95% of an estimated variance over its mean: χ² / dof."""
    from scipy.special import chdtri

    return [chdtri(dof, tail) / dof for tail in (0.975, 0.025)]


@dataclass(frozen=True)
class ChartKind:
    describe: Callable[[xr.Dataset, str | None], list[Chart]]
    """Takes the result and the user's label, and gives the main panel first."""
    required: tuple[str, ...]
    """The variables that it cannot do without."""
    shows_data: bool = False
    needs_data: bool = False
    """Whether there is no chart without the record."""


_FIT = ("intercept", "fit_low", "fit_high")
_HURST = ("hurst_low", "hurst_high")
CHARTS = {
    "curve": ChartKind(_curve, ("scale", "sigma", "flag", *_FIT)),
    "crossover": ChartKind(_crossover, ("alpha_short", "alpha_long", "p_value", *_FIT)),
    "singularity spectrum": ChartKind(_singularity_spectrum, ("singularity", "spectrum")),
    "noise spectrum": ChartKind(
        _noise_spectrum, ("spectrum", "spectrum_fit", "spectrum_period", "spectrum_dof", *_HURST)
    ),
    "haar": ChartKind(
        _haar, ("haar", "haar_fit", "haar_dof", "shortest_scale", *_HURST), shows_data=True
    ),
    "fitted series": ChartKind(
        _fitted_series, ("intercept", "noise_hurst", "p_value"), shows_data=True, needs_data=True
    ),
    "uneven trend": ChartKind(
        _fitted_series, ("intercept", "trend_high", "p_value"), shows_data=True, needs_data=True
    ),
}


def chart_kind(result: xr.Dataset) -> ChartKind | None:
    """None if the analysis has no chart of its own, or the result lacks a variable for it."""
    description = description_of(result)
    kind = CHARTS.get(description.chart_of(result))
    has_all = kind and all(name in result for name in (description.main, *kind.required))
    return kind if has_all else None

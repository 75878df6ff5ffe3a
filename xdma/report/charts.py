"""The charts of one cell. Each trace holds arrays over all cells, and the page picks from them."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable
from dataclasses import replace
from typing import Any, get_args

import xarray as xr

from xdma.analysis.trend.study import PREDICTOR
from xdma.labeled.descriptions.description import Description
from xdma.plot.chart import Axis, Chart, Style
from xdma.plot.quantity import Quantity
from xdma.plot.quantity_charts import Rows, estimate_chart, line_chart
from xdma.plot.record_series import series_of
from xdma.plot.series_charts import chart_kind
from xdma.report.arrays import Arrays
from xdma.report.variables import label_of, units_of

# The letters that fit beside a chart, in one line.
_Y_TITLE_WIDTH = 34


def charts_of(result: xr.Dataset, description: Description) -> list[Chart]:
    """The main variable along each dimension that is not the cells', then the analysis's own."""
    main, kind = Quantity(result, description.main), chart_kind(result)
    dims = [dim for dim in inner_dims(result, description) if main.variable.sizes.get(dim, 0) > 1]
    charts = [_coefficients(main) if dim == PREDICTOR else line_chart(main, dim) for dim in dims]
    return charts + (kind.describe(result, None) if kind else [])


def inner_dims(result: xr.Dataset, description: Description) -> list[Hashable]:
    """The dimensions along which one series has several values."""
    return [*description.own_dims, *([result.attrs["dim"]] if description.has_windows else [])]


def missing_curve_note(result: xr.Dataset, description: Description) -> str:
    """What a reader would look for in the charts in vain, and where to find it."""
    if description.chart_of(result) == "crossover":
        return "This result holds the fit alone. The report of the result it came from shows σ(n)."
    if (kind := chart_kind(result)) and kind.needs_data and not series_of(result):
        return (
            "A result does not hold the record, so there is no curve. To see each series beneath "
            "its fit, add --report FILE to the analysis, or call "
            "result.dma.report(path, data=record)."
        )
    return ""


def encoded(chart: Chart, arrays: Arrays) -> dict[str, Any]:
    """The chart as `chart.js` takes it, with its traces from the back to the front."""
    traces = [
        {"style": trace.style, "name": trace.name, "series": trace.series}
        | {"along": str(trace.along), "across": trace.across and str(trace.across)}
        | {"x": arrays.add(trace.x), "y": list(map(arrays.add, trace.y))}
        for trace in sorted(chart.traces, key=lambda trace: get_args(Style).index(trace.style))
    ]
    y = (
        chart.y
        if chart.is_sideways
        else replace(chart.y, title=textwrap.fill(chart.y.title, _Y_TITLE_WIDTH))
    )
    axes = {"x": _encoded_axis(chart.x, arrays), "y": _encoded_axis(y, arrays)}
    return axes | {"traces": traces, "panel": chart.panel, "is_sideways": chart.is_sideways}


def _encoded_axis(axis: Axis, arrays: Arrays) -> dict[str, Any]:
    # The page multiplies by the factor, which spares it a second copy of a large array.
    title, factor = axis.in_time or (axis.title, 1.0)
    reference = None if axis.reference is None else arrays.add(xr.DataArray(axis.reference))
    names = list(axis.names.values())
    return vars(axis) | {"title": title, "factor": factor, "reference": reference, "names": names}


def _coefficients(quantity: Quantity) -> Chart:
    """Those of several predictors share an axis, but not their units."""
    chart = estimate_chart(quantity, Rows(PREDICTOR), by_name=True)
    units = units_of(quantity.result, quantity.name).set_dims({PREDICTOR: len(chart.x.names)})
    names = {
        place: f"{name} ({unit})" if unit else name
        for (place, name), unit in zip(chart.x.names.items(), units.values, strict=True)
    }
    x, y = replace(chart.x, title="", names=names), replace(chart.y, title=label_of(quantity))
    return replace(chart, x=x, y=y)

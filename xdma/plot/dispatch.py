"""Which picture suits a result."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.errors import OptionError, XdmaError, warn
from xdma.labeled.conventions.cf import find_position, with_degrees
from xdma.labeled.descriptions.description import Description
from xdma.labeled.inputs.arrays import as_data_array
from xdma.labeled.results.build import as_result
from xdma.labeled.results.combined import WITNESSES, is_combined
from xdma.labeled.wording.phrases import p_text
from xdma.plot import maps
from xdma.plot.artists import Artists
from xdma.plot.canvas import COLOURS, Canvas, canvas_of, text_settings
from xdma.plot.captions import write_across
from xdma.plot.coastlines import coastline_folder
from xdma.plot.colours import Colours
from xdma.plot.drawing import draw_charts
from xdma.plot.pooled import matched_pooled
from xdma.plot.quantity import COMPANIONS, Quantity, ready_to_draw
from xdma.plot.quantity_charts import (
    Rows,
    estimate_chart,
    line_chart,
    marked_estimates,
    marked_lines,
    rows_and_series,
    with_pooled_row,
)
from xdma.plot.record_series import with_series
from xdma.plot.series_charts import ChartKind, chart_kind
from xdma.plot.shapes import check_shape
from xdma.spelling import option

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

Drawer = Callable[[xr.Dataset, Canvas], Artists]

_MAX_MOMENTS = 12
_ROW = "xdma_row"


@dataclass(frozen=True)
class Picture:
    """The part of a result that a picture needs, which may still be lazy, and how to draw it."""

    needed: xr.Dataset
    name: str
    """The variable that is shown."""
    by_shape: Drawer
    """Draws that variable by its shape alone."""
    of_series: Drawer | None = None
    """Draws the charts that the analysis has for one series."""

    def draw(self, canvas: Canvas) -> Artists:
        loaded = self.needed.compute()
        with text_settings():
            # A count or a code has a value even where there is no series, so it is no witness.
            main = description_of(loaded).main
            if is_combined(loaded, main if main in loaded else self.name):
                warn(
                    "This result was averaged or subtracted, so its intervals, tests and flags no "
                    "longer hold and are not drawn. For those, use .dma.pool or xdma.compare."
                )
                return self.by_shape(loaded[[self.name]].squeeze(), canvas)
            return (self.of_series or self.by_shape)(loaded, canvas)


def result(
    result: xr.Dataset,
    *,
    ax: Axes | None = None,
    variable: str | None = None,
    label: str | None = None,
    data: Any = None,
    pooled: xr.Dataset | None = None,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
) -> Artists:
    """Draw a result in the way that suits its method and its shape.

    One series gives its curve, a grid or stations give a map, and any other dimension gives points
    with their intervals: for names, a forest plot, in which a short second dimension gives coloured
    series. Select first to get another picture: ``.sel(lat=0, lon=220)``.

    Parameters
    ----------
    result
        What a method of xdma returned, or a selection of it, also from a file. Of a lazy result,
        the variables that are drawn are computed.
    ax
        The axes to draw on; for a map they may be cartopy's. By default, those of a new pyplot
        figure. Curves that are drawn on the same axes get different colours and markers. A legend
        takes a free place, or stretches the y axis to make one; if it is nearly as high as the
        axes, it goes beside them. In a forest plot, names shrink to 5 pt before any is left out.
    variable
        A variable to draw in place of the method's main one, such as ``"alpha_stderr"``,
        ``"q_value"``, ``"sigma"`` or ``"h"``.
    label
        The name of a curve in the legend.
    data
        The series that was analysed, to draw a trend or a regression over it; or, on uneven
        times, to draw it above its fluctuations.
    pooled
        What `pool` gave for these estimates: one, or one for each series of a row. It is drawn as
        a last row, and its interval as a band behind the others. Stations are then listed.
    cmap, vmin, vmax
        The colours of a map, and the values at their two ends. By default they are centred on 0.5
        for an exponent, and on 0 for a trend or a correlation. The centre keeps the middle colour
        if it lies between the ends.

    Returns
    -------
    Artists
        What was drawn, with its `ax` and `figure`.

    Raises
    ------
    XdmaError
        If the variable is not in the result, or has more dimensions than a picture has room for.

    See Also
    --------
    response : the frequency response of a detrending filter.

    Examples
    --------
    >>> import xdma
    >>> drawn = xdma.fluctuation(xdma.synthetic.fgn(4000, 0.8, seed=1)).dma.plot()
    >>> drawn
    <Artists: ax, lines, fits, interval, legend, slopes>
    >>> drawn.figure.savefig("curve.pdf")
    """
    canvas, result = canvas_of(ax), as_result(result)
    kind = _kind_of_one_series(result, variable)
    if data is not None and not (kind and kind.shows_data):
        raise OptionError(
            "data is drawn only beneath a trend or a regression of one series. Select one series "
            "of such a result, or leave data out."
        )
    colours = Colours(cmap, vmin, vmax)
    return choose_picture(result, variable, label, colours, data, pooled).draw(canvas)


def choose_picture(
    result: xr.Dataset,
    variable: str | None = None,
    label: str | None = None,
    colours: Colours | None = None,
    data: Any = None,
    pooled: xr.Dataset | None = None,
) -> Picture:
    """Choose by names and shapes alone, so that nothing is computed."""
    description = description_of(result)
    name = _name_to_draw(result, description, variable)
    label = None if label is None else str(label)
    window_dim = result.attrs["dim"] if description.has_windows else None
    by_shape: Drawer = partial(_draw_variable, name, window_dim, label, colours or Colours())
    kind = _kind_of_one_series(result, variable)
    if kind and pooled is None and (data is not None or not kind.needs_data):
        # The result's own dimensions stay, even where they have one label.
        cells = [dim for dim in result[name].dims if dim not in description.own_dims]
        record = as_data_array(data) if kind.shows_data and data is not None else None
        return Picture(
            result.squeeze(cells), name, by_shape, partial(_draw_series, kind, label, record)
        )
    result = with_degrees(result.squeeze())
    drawn = result[name]
    check_shape(drawn, window_dim, description.own_dims)
    names = [name, f"{name}_low", f"{name}_high", f"{name}_stderr", *COMPANIONS, *WITNESSES]
    if drawn.dtype.kind in "biu":
        names.append(description.main)
    if drawn.ndim == 0:
        names += [key for key, one in description.variables.items() if one.assumption is not None]
    if pooled is not None:
        by_shape = partial(_draw_with_pooled, *matched_pooled(result, name, pooled))
    elif find_position(drawn, drawn.dims):
        coastline_folder()  # If the coastlines are not installed, say so before any work.
    return Picture(_only(result, names, drawn), name, by_shape)


def _kind_of_one_series(result: xr.Dataset, variable: str | None) -> ChartKind | None:
    description, kind = description_of(result), chart_kind(result)
    if variable is not None or kind is None:
        return None
    sizes = result[description.main].sizes
    is_one_series = all(size == 1 or dim in description.own_dims for dim, size in sizes.items())
    return kind if is_one_series else None


def _name_to_draw(result: xr.Dataset, description: Description, variable: str | None) -> str:
    names = [str(name) for name in result.data_vars]
    if variable is not None:
        if variable not in names:
            raise OptionError(
                f"{option('variable', variable)} is not in this result; use one of {names}."
            )
        return variable
    if description.main not in names:
        raise XdmaError(
            f"This result of {description.name} lacks the variable that its picture shows. Pass "
            f"the whole result, or set {option('variable')} to one of {names}."
        )
    return description.main


def _only(result: xr.Dataset, names: Iterable[str], within: xr.DataArray) -> xr.Dataset:
    """Those of `names` that the result has, and that have no other dimensions than `within`."""
    kept = [name for name in dict.fromkeys(names) if name in result]
    return result[[name for name in kept if set(within.dims).issuperset(result[name].dims)]]


def _draw_series(
    kind: ChartKind,
    label: str | None,
    data: xr.DataArray | None,
    result: xr.Dataset,
    canvas: Canvas,
) -> Artists:
    shown = result.sortby("scale") if "scale" in result.dims else result
    if data is not None:
        shown = with_series(shown, data, max_points=None)
    return draw_charts(kind.describe(shown, label), result, canvas)


def _draw_variable(
    name: str,
    window_dim: Hashable | None,
    label: str | None,
    colours: Colours,
    result: xr.Dataset,
    canvas: Canvas,
) -> Artists:
    quantity = ready_to_draw(result, name)
    dims = quantity.variable.dims
    if not dims:
        return _draw_estimate(quantity, canvas)
    if (along := _line_dim(quantity.variable, window_dim)) is not None:
        quantity = Quantity(quantity.result.transpose(..., along), name)
        across = next((dim for dim in dims if dim != along), None)
        if result.sizes.get(across, 1) <= (_MAX_MOMENTS if across == "q" else len(COLOURS)):
            if along != window_dim:
                quantity = Quantity(quantity.result.sortby(along), name)
            chart = marked_lines(line_chart(quantity, along, across, label), quantity)
            return draw_charts([chart], quantity.result, canvas)
    if position := maps.map_position(quantity):
        return maps.draw_map(quantity, position, canvas, colours)
    if along is None and (rows := rows_and_series(quantity, dims)):
        return _draw_estimates(quantity, rows, canvas)
    return maps.draw_table(quantity, canvas, colours)


def _draw_estimates(quantity: Quantity, rows: Rows, canvas: Canvas) -> Artists:
    chart = marked_estimates(estimate_chart(quantity, rows), quantity)
    return draw_charts([chart], quantity.result, canvas)


def _draw_with_pooled(rows: Rows, pooled: Quantity, result: xr.Dataset, canvas: Canvas) -> Artists:
    quantity = ready_to_draw(result, pooled.name)
    chart = marked_estimates(estimate_chart(quantity, rows, by_name=True), quantity)
    pooled = Quantity(pooled.result.compute(), pooled.name)
    return draw_charts([with_pooled_row(chart, pooled)], quantity.result, canvas)


def _draw_estimate(quantity: Quantity, canvas: Canvas) -> Artists:
    """Draw one number as a point with its interval, and spell both out."""
    drawn = _draw_estimates(
        Quantity(quantity.result.expand_dims(_ROW), quantity.name), Rows(_ROW), canvas
    )
    ax = drawn.ax
    ax.yaxis.set_visible(False)
    if quantity.variable.notnull():
        p_values = [
            p_text(float(quantity.result[name])) + declared.assumption
            for name, declared in quantity.description.variables.items()
            if declared.assumption is not None and name in quantity.result
        ]
        write_across(ax, 0.8, [quantity.estimate_text])
        write_across(ax, 0.2, p_values, small=True)
    return drawn


def _line_dim(variable: xr.DataArray, window_dim: Hashable | None) -> Hashable | None:
    """The dimension that lines would run along. Of lags and scales, it is the longer."""
    sizes = variable.sizes
    if "lag" in sizes and sizes["lag"] > sizes.get("scale", sizes["lag"]):
        return "lag"
    return next((dim for dim in (window_dim, "scale", "q", "lag") if dim in sizes), None)

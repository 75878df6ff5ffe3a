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
from xdma.plot import (
    curves,
    fitted_series,
    lines,
    maps,
    noise_spectrum,
    points,
    singularity_spectrum,
    uneven_samples,
)
from xdma.plot.artists import Artists
from xdma.plot.canvas import Canvas, canvas_of, text_settings
from xdma.plot.coastlines import coastline_folder
from xdma.plot.colours import Colours
from xdma.plot.labels import plain
from xdma.plot.quantity import COMPANIONS, Quantity, ready_to_draw
from xdma.plot.shapes import check_shape
from xdma.spelling import option

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


@dataclass(frozen=True)
class Portrait:
    """The picture that one series has to itself."""

    draw: Callable[..., Artists]
    """Takes the result, the canvas and `label`; and `data`, if it `shows_data`."""
    required: tuple[str, ...]
    """The variables that it cannot do without."""
    shows_data: bool = False
    needs_data: bool = False
    """Whether the plain picture of the estimate takes its place if there are no `data`."""


PORTRAITS = {
    "curve": Portrait(curves.draw_curve, curves.CURVE_VARIABLES),
    "crossover": Portrait(curves.draw_crossover, curves.CROSSOVER_VARIABLES),
    "fitted series": Portrait(
        fitted_series.draw_fitted_series,
        fitted_series.FITTED_VARIABLES,
        shows_data=True,
        needs_data=True,
    ),
    "haar": Portrait(uneven_samples.draw_haar, uneven_samples.HAAR_VARIABLES, shows_data=True),
    "uneven trend": Portrait(
        uneven_samples.draw_uneven_trend,
        uneven_samples.TREND_VARIABLES,
        shows_data=True,
        needs_data=True,
    ),
    "noise spectrum": Portrait(
        noise_spectrum.draw_noise_spectrum, noise_spectrum.NOISE_SPECTRUM_VARIABLES
    ),
    "singularity spectrum": Portrait(
        singularity_spectrum.draw_singularity_spectrum, singularity_spectrum.SINGULARITY_VARIABLES
    ),
}


@dataclass(frozen=True)
class Picture:
    """The part of a result that a picture needs, which may still be lazy, and how to draw it."""

    needed: xr.Dataset
    name: str
    """The variable that is shown."""
    by_shape: Callable[[xr.Dataset, Canvas], Artists]
    """Draws that variable by its shape alone."""
    portrait: Callable[[xr.Dataset, Canvas], Artists] | None = None

    def draw(self, canvas: Canvas) -> Artists:
        loaded = self.needed.compute()
        with text_settings():
            if is_combined(loaded, self.name):
                warn(
                    "This result was averaged or subtracted, so its intervals, tests and flags no "
                    "longer hold and are not drawn. For those, use .dma.pool or xdma.compare."
                )
                return self.by_shape(loaded[[self.name]].squeeze(), canvas)
            return (self.portrait or self.by_shape)(loaded, canvas)


def result(
    result: xr.Dataset,
    *,
    ax: Axes | None = None,
    variable: str | None = None,
    label: str | None = None,
    data: Any = None,
    cmap: str | Colormap | None = None,
    vmin: float | None = None,
    vmax: float | None = None,
) -> Artists:
    """Draw a result in the way that suits its method and its shape.

    One series gives its curve, a grid or stations give a map, and any other dimension gives points
    with their intervals. Select first to get another picture: ``.sel(lat=0, lon=220)``.

    Parameters
    ----------
    result
        What a method of xdma returned, or a selection of it, also from a file. Of a lazy result,
        the variables that are drawn are computed.
    ax
        The axes to draw on; for a map they may be cartopy's. By default, those of a new pyplot
        figure. Curves that are drawn on the same axes get different colours and markers.
    variable
        A variable to draw in place of the method's main one, such as ``"alpha_stderr"``.
    label
        The name of a curve in the legend.
    data
        The series that was analysed, to draw a trend or a regression over it; or, on uneven
        times, to draw it above its fluctuations.
    cmap, vmin, vmax
        The colours of a map, and the values at their two ends. By default they are centred on 0.5
        for an exponent, and on 0 for a trend or a correlation.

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
    if data is not None and not shows_data(result, variable):
        raise OptionError(
            "data is drawn only beneath a trend or a regression of one series. Select one series "
            "of such a result, or leave data out."
        )
    return choose_picture(result, variable, label, Colours(cmap, vmin, vmax), data).draw(canvas)


def choose_picture(
    result: xr.Dataset,
    variable: str | None = None,
    label: str | None = None,
    colours: Colours | None = None,
    data: Any = None,
) -> Picture:
    """Choose by names and shapes alone, so that nothing is computed."""
    description = description_of(result)
    name = _name_to_draw(result, description, variable)
    label = None if label is None else plain(label)
    window_dim = result.attrs["dim"] if description.has_windows else None
    by_shape = partial(_draw_variable, name, window_dim, label, colours or Colours())
    portrait = _portrait(result, variable)
    if portrait and portrait.shows_data and data is not None:
        # The result's own dimensions stay, even where they have one label.
        cells = [dim for dim in result[name].dims if dim not in description.own_dims]
        over_data = partial(portrait.draw, label=label, data=as_data_array(data))
        return Picture(result.squeeze(cells), name, by_shape, over_data)
    if portrait and not portrait.needs_data:
        return Picture(result.squeeze(), name, by_shape, partial(portrait.draw, label=label))
    result = with_degrees(result.squeeze())
    drawn = result[name]
    check_shape(drawn, window_dim, description.own_dims)
    names = [name, f"{name}_low", f"{name}_high", f"{name}_stderr", *COMPANIONS, *WITNESSES]
    if drawn.ndim == 0:
        names += [key for key, one in description.variables.items() if one.assumption is not None]
    if find_position(drawn, drawn.dims):
        coastline_folder()  # If the coastlines are not installed, say so before any work.
    return Picture(_only(result, names, drawn), name, by_shape)


def shows_data(result: xr.Dataset, variable: str | None = None) -> bool:
    """Whether the picture of `result` has a place for the series that was analysed."""
    portrait = _portrait(result, variable)
    return portrait is not None and portrait.shows_data


def _portrait(result: xr.Dataset, variable: str | None) -> Portrait | None:
    description = description_of(result)
    if variable is not None or description.portrait is None or description.main not in result:
        return None
    portrait, sizes = PORTRAITS[description.portrait_of(result)], result[description.main].sizes
    is_one_series = all(size == 1 or dim in description.own_dims for dim, size in sizes.items())
    return portrait if is_one_series and all(name in result for name in portrait.required) else None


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
        return points.draw_estimate(quantity, canvas)
    if (along := _line_dim(quantity.variable, window_dim)) is not None:
        if not lines.have_room(quantity.variable, along):
            quantity = Quantity(quantity.result.transpose(..., along), name)
        elif along == window_dim:
            return lines.draw_rolling(quantity, canvas, label)
        else:
            return lines.draw_along(quantity, along, canvas, label)
    if maps.is_on_earth(quantity):
        return maps.draw_map(quantity, canvas, colours)
    if len(dims) == 2:
        return maps.draw_table(quantity, canvas, colours)
    return points.draw_points(quantity, canvas)


def _line_dim(variable: xr.DataArray, window_dim: Hashable | None) -> Hashable | None:
    """The dimension that lines would run along. Of lags and scales, it is the longer."""
    sizes = variable.sizes
    if "lag" in sizes and sizes["lag"] > sizes.get("scale", sizes["lag"]):
        return "lag"
    return next((dim for dim in (window_dim, "scale", "q", "lag") if dim in sizes), None)

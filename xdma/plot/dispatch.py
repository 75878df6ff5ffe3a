"""Which picture suits a result."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from xdma.analysis.scaling.stored import analysis_of
from xdma.errors import OptionError, XdmaError
from xdma.plot import curves, lines, maps, points, spectrum
from xdma.plot.artists import Artists
from xdma.plot.canvas import Canvas, canvas_of, own_text
from xdma.plot.coastlines import coastline_folder
from xdma.plot.colours import Colours
from xdma.plot.geography import find_position
from xdma.plot.labels import plain
from xdma.plot.quantity import COMPANIONS, Quantity, without_fit_flags
from xdma.plot.shapes import check_shape

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_MAIN_VARIABLES = {
    "fluctuation": "alpha",
    "rolling": "alpha",
    "crossover": "crossover_scale",
    "trend": "trend",
    "cross": "rho",
    "multifractal": "width",
    "surface": "alpha",
}
# The picture that one series has to itself, and the variables that it cannot do without.
_PORTRAITS = {
    "fluctuation": (curves.draw_curve, curves.CURVE_VARIABLES),
    "rolling": (curves.draw_curve, curves.CURVE_VARIABLES),
    "crossover": (curves.draw_crossover, curves.CROSSOVER_VARIABLES),
    "multifractal": (spectrum.draw_spectrum, spectrum.SPECTRUM_VARIABLES),
    "surface": (curves.draw_curve, curves.CURVE_VARIABLES),
}


@dataclass(frozen=True)
class Picture:
    """A drawing function, and the part of a result that it needs, which may still be lazy."""

    needed: xr.Dataset
    function: Callable[[xr.Dataset, Canvas], Artists]

    def draw(self, canvas: Canvas) -> Artists:
        loaded = self.needed.compute()
        with own_text():
            return self.function(loaded, canvas)


def result(
    result: xr.Dataset,
    *,
    ax: Axes | None = None,
    variable: str | None = None,
    label: str | None = None,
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
    cmap, vmin, vmax
        The colours of a map, and the values at their two ends. By default they are centred on 0.5
        for an exponent, and on 0 for a trend or a correlation.

    Returns
    -------
    Artists
        What was drawn, with its `ax` and `figure`.

    Examples
    --------
    >>> import xdma
    >>> drawn = xdma.fluctuation(xdma.synthetic.fgn(4000, 0.8, seed=1)).dma.plot()
    >>> drawn
    <Artists: ax, lines, fits, interval, legend, slopes>
    >>> drawn.figure.savefig("curve.pdf")
    """
    canvas = canvas_of(ax)
    return choose_picture(result, variable, label, Colours(cmap, vmin, vmax)).draw(canvas)


def choose_picture(
    result: xr.Dataset,
    variable: str | None = None,
    label: str | None = None,
    colours: Colours | None = None,
) -> Picture:
    """Choose by names and shapes alone, so that nothing is computed."""
    analysis = analysis_of(result)
    name = _name_to_draw(result, analysis, variable)
    label = None if label is None else plain(label)
    result = result.squeeze()
    drawn = result[name]
    window_dim = result.attrs["dim"] if analysis == "rolling" else None
    check_shape(drawn, window_dim)
    names = [name, f"{name}_low", f"{name}_high", *COMPANIONS]
    if variable is None and drawn.ndim == 0 and analysis in _PORTRAITS:
        portrait, required = _PORTRAITS[analysis]
        if all(other in result for other in required):
            return Picture(
                _only(result, [*names, *required, "sample_count"]), partial(portrait, label=label)
            )
    if find_position(drawn, drawn.dims):
        coastline_folder()
    draw = partial(_draw_variable, name, window_dim, label, colours or Colours())
    return Picture(_only(result, names + [*points.P_VALUES] * (drawn.ndim == 0), drawn), draw)


def _name_to_draw(result: xr.Dataset, analysis: str, variable: str | None) -> str:
    names = [str(name) for name in result.data_vars]
    if variable is not None:
        if variable not in names:
            raise OptionError(f"variable={variable!r} is not in this result; use one of {names}.")
        return variable
    if _MAIN_VARIABLES.get(analysis) not in names:
        raise XdmaError(
            f"This result of {analysis} lacks the variable that its picture shows. Pass the whole "
            f"result, or set variable to one of {names}."
        )
    return _MAIN_VARIABLES[analysis]


def _only(
    result: xr.Dataset, names: Iterable[str], within: xr.DataArray | None = None
) -> xr.Dataset:
    """Those of `names` that the result has, and that have no other dimensions than `within`."""
    dims = set(result.dims if within is None else within.dims)
    kept = [name for name in dict.fromkeys(names) if name in result]
    return result[[name for name in kept if dims.issuperset(result[name].dims)]]


def _draw_variable(
    name: str,
    window_dim: Hashable | None,
    label: str | None,
    colours: Colours,
    result: xr.Dataset,
    canvas: Canvas,
) -> Artists:
    if name == "crossover_scale":
        result = curves.with_crossover_in_time(result)
    if analysis_of(result) == "cross" and name != "alpha":
        result = without_fit_flags(result, name)
    quantity = Quantity(result, name)
    dims = quantity.variable.dims
    if not dims:
        return points.draw_estimate(quantity, canvas)
    drawers = {
        window_dim: lines.draw_rolling,
        "scale": lines.draw_by_scale,
        "q": lines.draw_by_moment,
        "lag": lines.draw_by_lag,
    }
    alongs = [dim for dim in drawers if dim in dims]
    if "lag" in alongs and "scale" in alongs and result.sizes["lag"] > result.sizes["scale"]:
        alongs.reverse()
    if alongs:
        if lines.have_room(quantity.variable, alongs[0]):
            return drawers[alongs[0]](quantity, canvas, label)
        quantity = Quantity(result.transpose(..., alongs[0]), name)
    if maps.is_on_earth(quantity):
        return maps.draw_map(quantity, canvas, colours)
    if len(dims) == 2:
        return maps.draw_table(quantity, canvas, colours)
    return points.draw_points(quantity, canvas)

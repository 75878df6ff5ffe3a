"""Which picture suits a result."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import xarray as xr

from xdma.analysis.stored import analysis_of
from xdma.errors import OptionError, XdmaError
from xdma.plot.artists import Artists
from xdma.plot.canvas import Canvas, canvas_of, own_text
from xdma.plot.coastlines import coastline_folder
from xdma.plot.colours import Colours
from xdma.plot.curves import (
    CROSSOVER_VARIABLES,
    CURVE_VARIABLES,
    draw_crossover,
    draw_curve,
    with_crossover_in_time,
)
from xdma.plot.geography import find_position
from xdma.plot.labels import plain, value_text
from xdma.plot.maps import draw_map, draw_table, is_on_earth
from xdma.plot.quantity import Quantity, companions
from xdma.plot.series import ESTIMATE_VARIABLES, draw_estimate, draw_points

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_MAIN_VARIABLES = {"fluctuation": "alpha", "crossover": "crossover_scale", "trend": "trend"}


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
    """Draw a result."""
    picture = choose_picture(result, variable, label, Colours(cmap, vmin, vmax))
    return picture.draw(canvas_of(ax))


def choose_picture(
    result: xr.Dataset,
    variable: str | None = None,
    label: str | None = None,
    colours: Colours | None = None,
) -> Picture:
    """Choose by names and shapes alone, so that nothing is computed."""
    analysis = analysis_of(result)
    name = variable or _MAIN_VARIABLES[analysis]
    result = result.squeeze()
    label = label and plain(label)
    if variable is None and result[name].ndim == 0:
        if analysis == "fluctuation":
            return Picture(
                _only(result, [*companions(name), *CURVE_VARIABLES]),
                partial(draw_curve, label=label),
            )
        if analysis == "crossover":
            return Picture(
                _only(result, ["flag", *CROSSOVER_VARIABLES]), partial(draw_crossover, label=label)
            )
    _check_shape(result[name])
    draw = partial(_draw_quantity, name, colours or Colours())
    return Picture(_only(result, [*companions(name), *ESTIMATE_VARIABLES]), draw)


def _only(result: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    return result[[name for name in dict.fromkeys(names) if name in result]]


def _check_shape(variable: xr.DataArray) -> None:
    if variable.size == 0:
        raise XdmaError(f"The result is empty: {dict(variable.sizes)}. Check your selection.")
    drawn: Sequence[Hashable] = variable.dims[-2:]
    if position := find_position(variable, variable.dims):
        coastline_folder()
        drawn = [dim for name in position for dim in variable[name].dims]
    if variable.ndim > 2:
        extra = [dim for dim in variable.dims if dim not in drawn] or variable.dims[:-2]
        firsts = {dim: value_text(variable[dim].values[0]) for dim in extra}
        in_python = ", ".join(f"{dim}={label}" for dim, label in firsts.items())
        in_shell = " ".join(f"--sel {dim}={label}" for dim, label in firsts.items())
        raise OptionError(
            f"A picture has room for two dimensions, and {variable.name} has {variable.dims}. "
            f"Pick one label of the others: .sel({in_python}), or {in_shell} on the command line."
        )


def _draw_quantity(name: str, colours: Colours, result: xr.Dataset, canvas: Canvas) -> Artists:
    if name == "crossover_scale":
        result = with_crossover_in_time(result)
    quantity = Quantity(result, name)
    if quantity.variable.ndim == 0:
        return draw_estimate(quantity, canvas)
    if is_on_earth(quantity):
        return draw_map(quantity, canvas, colours)
    if quantity.variable.ndim == 2:
        return draw_table(quantity, canvas, colours)
    return draw_points(quantity, canvas)

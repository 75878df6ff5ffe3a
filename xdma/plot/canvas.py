"""Where a picture is drawn, and the look that all pictures share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

from xdma.errors import OptionError, import_extra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Canvas: TypeAlias = Callable[[tuple[float, float]], "Axes"]
"""Gives the axes to draw on, for the size in inches that would suit a new figure."""

CHART_SIZE = (6.4, 4.2)
# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "os^Dv<"
STROKE: Any = (2, 2, -45)
"""The marker of a flagged value: matplotlib's asterisk of two arms, turned to a slash."""
INK = "0.1"
UNDECIDED = "#a6a6a6"
"""Darker than a cell without a value, and than the pale centre of a colour scale."""
UNTESTED = "#00794f"
"""A green, which neither diverging scale has."""
CROSS: dict[str, Any] = {"marker": "X", "color": UNTESTED, "edgecolors": "white"}
"""The mark of a value that was not tested."""


def require_matplotlib() -> None:
    import_extra("matplotlib", extra="plot", purpose="Drawing a picture")


def canvas_of(ax: Axes | None) -> Canvas:
    """The user's axes, or else a new pyplot figure."""
    require_matplotlib()
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        return lambda size: pyplot.figure(figsize=size, layout="compressed").add_subplot()
    if not isinstance(ax, Axes):
        raise OptionError(f"ax must be one matplotlib Axes, not this {type(ax).__name__}.")
    return lambda size: ax


def offscreen(size: tuple[float, float]) -> Axes:
    """A canvas that needs no display, and that pyplot does not keep alive."""
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="compressed").add_subplot()


@contextmanager
def text_settings() -> Iterator[None]:
    """The text settings that the labels are written for: LaTeX would refuse α and users' names."""
    from matplotlib import rcParams

    # `rc_context` would restore all settings. A notebook's first figure turns `interactive` on,
    # and with that undone the notebook would show no later figure:
    # https://github.com/matplotlib/matplotlib/issues/24351
    ours: dict[Any, bool] = {"text.usetex": False, "text.parse_math": True}
    theirs = {name: rcParams[name] for name in ours}
    rcParams.update(ours)
    try:
        yield
    finally:
        rcParams.update(theirs)


def is_projected(ax: Axes) -> bool:
    """Whether these are cartopy's axes."""
    return hasattr(ax, "projection") and hasattr(ax, "set_extent")


def chart_axes(canvas: Canvas, size: tuple[float, float] = CHART_SIZE) -> Axes:
    """Axes for anything but a geographic map."""
    ax = canvas(size)
    if is_projected(ax):
        raise OptionError(
            "ax has a map projection, but this picture is not a map of longitudes and latitudes. "
            "Pass ordinary axes."
        )
    return ax


def panel_below(ax: Axes) -> Axes:
    """Axes that take the lowest part of the space of `ax`, and share its x axis."""
    name = f"xdma panel below {id(ax)}"
    if panel := _axes_named(ax, name):
        return panel
    if (cell := ax.get_subplotspec()) is not None:
        rows = cell.subgridspec(2, 1, height_ratios=[2.6, 1], hspace=0.06)
        ax.set_subplotspec(rows[0])
        panel = ax.figure.add_subplot(rows[1], sharex=ax, label=name)
    else:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position((left, bottom + 0.3 * height, width, 0.7 * height))
        panel = ax.figure.add_axes((left, bottom, width, 0.27 * height), sharex=ax, label=name)
    ax.tick_params(which="both", labelbottom=False)
    return panel


def panel_above(ax: Axes) -> Axes:
    """Axes that take the upper part of the space of `ax`, with an x axis of their own."""
    name = f"xdma panel above {id(ax)}"
    if panel := _axes_named(ax, name):
        return panel
    if (cell := ax.get_subplotspec()) is not None:
        rows = cell.subgridspec(2, 1, height_ratios=[1, 1.7])
        ax.set_subplotspec(rows[1])
        return ax.figure.add_subplot(rows[0], label=name)
    left, bottom, width, height = ax.get_position().bounds
    ax.set_position((left, bottom, width, 0.55 * height))
    return ax.figure.add_axes((left, bottom + 0.7 * height, width, 0.3 * height), label=name)


def _axes_named(ax: Axes, name: str) -> Axes | None:
    """The panel that an earlier curve on `ax` has made."""
    return next((other for other in ax.figure.axes if other.get_label() == name), None)


def next_style(ax: Axes) -> dict[str, Any]:
    """A colour and a marker that no earlier curve of xdma has on these axes, while they last."""
    turn = len({line.get_gid() for line in ax.lines if str(line.get_gid()).startswith("xdma")})
    return {
        "color": COLOURS[turn % len(COLOURS)],
        "marker": MARKERS[turn % len(MARKERS)],
        "markersize": 4,
        "gid": f"xdma-{turn}",
    }

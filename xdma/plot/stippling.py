"""Stipples and strokes on the cells of a field, fine enough to leave their colour visible."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from xdma.plot.canvas import CROSS, INK, STROKE
from xdma.plot.captions import add_note
from xdma.plot.mesh import Raster
from xdma.plot.quantity import NOT_TESTED, Quantity
from xdma.typing import Booleans, Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.collections import Collection
    from matplotlib.legend import Legend
    from matplotlib.path import Path
    from matplotlib.transforms import Transform

# In points. Marks that lie closer would merge, so a finer grid is sampled at this spacing.
_MIN_SPACING = 3.5
_WIDEST_MARK = 9.0
# The spacing of a fine grid is measured along this many of its rows and columns.
_MEASURED_LINES = 100
_LUMA = np.array([0.299, 0.587, 0.114])
# A dot would hide a smaller station, which gets a ring.
_MIN_DOTTED_STATION = 3.5
# White marks look like another kind, so a diverging scale has them only at its darkest.
_DARK, _DARK_IF_DIVERGING = 0.35, 0.27


class Cells(NamedTuple):
    """Where the values of a field lie."""

    x: Floats
    y: Floats
    transform: Transform
    width: float | None = None
    """In points; None for a grid, whose cells are as wide as they are apart."""
    raster: Raster | None = None


def mark_cells(ax: Axes, field: Collection, quantity: Quantity, cells: Cells) -> dict[str, Any]:
    """Mark the significant, untested and flagged cells, in white where their colour is dark."""
    x, y, transform, width, raster = cells
    stroke, stroke_area = (_hatch(), 1.0) if width is None else (STROKE, 1.4)
    shown = np.ones(x.shape, dtype=bool)
    if raster:
        shown, width = _mesh_lattice(ax, raster, transform, x.size)
    elif width is None:
        shown, width = _lattice(ax, x, y, transform)
    width = min(width, _WIDEST_MARK)
    dark = _DARK if quantity.look.centre is None else _DARK_IF_DIVERGING

    def mark(where: Booleans, label: str, **style: Any) -> Collection:
        brightness = field.to_rgba(quantity.values[where])[:, :3] @ _LUMA
        is_dark = (brightness < dark) & ~quantity.undecided[where]
        look: dict[str, Any] = {
            "color": np.where(is_dark[:, None], 1.0, np.full(3, float(INK)))
        } | style
        return ax.scatter(x[where], y[where], transform=transform, label=label, zorder=3, **look)

    marks = {}
    if (where := quantity.significant).any():
        where, size = _thinned(ax, cells, where, shown, width), max(0.38 * width, 1.3) ** 2
        style: dict[str, Any] = {"s": size, "linewidths": 0}
        if cells.width is not None and width < _MIN_DOTTED_STATION:
            style = {"s": (2.2 * width) ** 2, "linewidths": 0.5, "color": INK, "facecolors": "none"}
        marks["significant"] = mark(where, quantity.significance_label, **style)
    if (where := quantity.untested).any():
        where, size = _thinned(ax, cells, where, shown, width), max(0.95 * width, 3) ** 2
        marks["untested"] = mark(where, quantity.untested_label, s=size, linewidths=0.25, **CROSS)
    if (where := quantity.flagged).any():
        marks["flagged"] = mark(
            _thinned(ax, cells, where, shown, width),
            quantity.flag_label,
            marker=stroke,
            s=stroke_area * width**2,
            linewidths=np.clip(width / 14, 0.25, 0.6),
        )
    if "significant" not in marks and quantity.is_tested_as_a_map:
        add_note(ax, f"none {quantity.significance_label}")
    return marks


def enlarge_marks(legend: Legend | None) -> None:
    """The marks of a fine grid are too small to be told apart on their own."""
    from matplotlib.collections import PathCollection

    for handle in legend.legend_handles if legend else ():
        if not isinstance(handle, PathCollection):
            continue
        if str(handle.get_label()).startswith(NOT_TESTED):
            handle.set(sizes=[45])
        elif not len(handle.get_facecolor()):  # A ring.
            handle.set(sizes=[30])
        else:
            stroke = bool(np.any(handle.get_linewidth()))
            handle.set(sizes=[70 if stroke else 9], linewidth=0.7 * stroke, color=INK)


def _hatch() -> Path:
    """Two strokes that join those of the next cells, and leave the middle free for a dot."""
    from matplotlib.path import Path

    return Path([(-1, 0), (0, 1), (0, -1), (1, 0)], [Path.MOVETO, Path.LINETO] * 2)


def _thinned(ax: Axes, cells: Cells, where: Booleans, shown: Booleans, width: float) -> Booleans:
    """Those of `where` that are `shown`, and one of each patch that would else have no mark."""
    from scipy.ndimage import binary_dilation

    kept = where & shown
    if shown.all():
        return kept
    points = cells.transform.transform(np.column_stack([cells.x[where], cells.y[where]]))
    is_inside = ((points >= ax.bbox.min) & (points <= ax.bbox.max)).all(axis=1)
    numbers = np.flatnonzero(where)[is_inside]
    squares = ((points[is_inside] - ax.bbox.min) * 72 / ax.figure.dpi / width).astype(int).T
    marked = np.zeros(squares.max(axis=1, initial=0) + 1, dtype=bool)
    marked[*squares[:, kept.flat[numbers]]] = True
    is_lone = ~binary_dilation(marked, np.ones((3, 3)))[*squares]
    _, firsts = np.unique(squares[:, is_lone] // 3, axis=1, return_index=True)
    kept.flat[numbers[is_lone][firsts]] = True
    return kept


def _lattice(ax: Axes, x: Floats, y: Floats, transform: Transform) -> tuple[Booleans, float]:
    """The cells of a grid that have room for a mark, and that room in points."""
    ax.apply_aspect()
    strides, room = [], []
    for axis in (0, 1):
        some = np.arange(0, x.shape[1 - axis], x.shape[1 - axis] // _MEASURED_LINES + 1)
        lines = np.stack([x.take(some, 1 - axis), y.take(some, 1 - axis)], axis=-1)
        places = transform.transform(lines.reshape(-1, 2)) * 72 / ax.figure.dpi
        places = np.where(np.isfinite(places), places, np.nan).reshape(lines.shape)
        steps = np.linalg.norm(np.diff(places, axis=axis), axis=-1)
        steps = steps[steps > 0]
        step = float(np.median(steps)) if steps.size else _WIDEST_MARK
        strides.append(slice(None, None, int(np.ceil(_MIN_SPACING / step))))
        room.append(step * strides[-1].step)
    shown = np.zeros(x.shape, dtype=bool)
    shown[tuple(strides)] = True
    return shown, min(room)


def _mesh_lattice(
    ax: Axes, raster: Raster, transform: Transform, size: int
) -> tuple[Booleans, float]:
    """The cells under a lattice of pixels, which are all of a coarse mesh; and their room."""
    x, y = np.meshgrid(raster.x, raster.y, copy=False)
    pixels, room = _lattice(ax, x, y, transform)
    cells = raster.cells[pixels & (raster.cells >= 0)]
    shown = np.bincount(cells, minlength=size) > 0
    return shown, room * np.sqrt(cells.size / max(shown.sum(), 1))

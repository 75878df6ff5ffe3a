"""Titles and legends, fitted to the size of the axes so that they cover nothing."""

from __future__ import annotations

import itertools
import math
import textwrap
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdma.plot import labels
from xdma.plot.artists import Artists
from xdma.plot.ticks import label_logarithms
from xdma.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

_LETTER_WIDTH = 0.53  # on average, over the font's size
# The legend's font over the normal one; and the same above axes of fewer letters than these.
_SMALL, _SMALLER, _NARROW_LETTERS = 0.833, 0.65, 45
_HANDLE_LETTERS = 6
_FEWEST_LETTERS = 20  # Words inside narrower axes overhang them, or their lines would be too many.
_CLEARANCE = 0.13  # inches, for the legend's distance from the frame and from a marker's centre
_MIN_ROOM = 0.25  # the share of the axes' height that a legend must leave to the data


def set_title(ax: Axes, result: xr.Dataset, pad: float = 6, with_subject: bool = True) -> None:
    """Set the title. Axes that show several different things get none."""
    title = labels.title_of(result, with_subject)
    # The axes remember their first title, since the one that they show is wrapped.
    if title != vars(ax).setdefault("_xdma_title", title):
        title = vars(ax)["_xdma_title"] = ""
    width = _letters_across(ax)
    # Lines end at commas where they can: textwrap does not break at a no-break space.
    parts = [part.replace(" ", "\xa0") if len(part) < width else part for part in title.split(", ")]
    title = textwrap.fill(", ".join(parts), width, max_lines=3, placeholder=" …")
    title = title.replace("\xa0", " ")
    # matplotlib forgets the padding with each new title, which would then cover the legend.
    vars(ax)["set_title"] = partial(type(ax).set_title, ax, pad=pad)
    ax.set_title(labels.plain(title), loc="left", fontsize="medium")


def add_note(ax: Axes, note: str) -> None:
    """Give the legend an entry of words alone."""
    ax.plot([], [], linestyle="none", label=note)


def legend_above(ax: Axes, result: xr.Dataset) -> Legend | None:
    """Set the title, with a legend of all labelled artists between it and the axes."""
    from matplotlib import rcParams

    widths = [len(label) + _HANDLE_LETTERS for label in ax.get_legend_handles_labels()[1]]
    size = _SMALLER if _letters_across(ax) < _NARROW_LETTERS else _SMALL
    room = _letters_across(ax) / size + _HANDLE_LETTERS
    columns = max(len(widths) if sum(widths) <= room else int(room // max(widths)), 1)
    rows = math.ceil(len(widths) / columns)
    set_title(ax, result, pad=6 + 1.56 * size * rcParams["font.size"] * rows)
    if not widths:
        return None
    return ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize=size * rcParams["font.size"],
        borderaxespad=0.3,
        borderpad=0,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.4,
    )


def legend_inside(ax: Axes, note: str = "") -> Legend | None:
    """A legend of all labelled artists and `note`, in a corner that is free or is made so.

    One that would leave the data no room goes beside the axes.
    """
    if note:
        add_note(ax, note)
    if not ax.get_legend_handles_labels()[0]:
        return None
    # Its backing keeps a reference line from running through the text.
    legend = ax.legend(loc="upper left", fontsize="small", labelspacing=0.3, edgecolor="none")
    ax.autoscale_view()
    _settle_layout(ax, legend)
    if legend.get_window_extent().width > ax.bbox.width:
        room = _letters_across(ax, _FEWEST_LETTERS) / _SMALL - _HANDLE_LETTERS
        for text in legend.get_texts():
            text.set_text(_filled(text.get_text(), room))
    needed = np.add(legend.get_window_extent().size, _CLEARANCE * ax.figure.dpi)
    width, height = needed / ax.bbox.size
    if 1 - height < _MIN_ROOM:
        legend.set_bbox_to_anchor((1, 1))
        return legend
    x, y = _occupied(ax).T
    # For each place, the factor by which the y axis must grow to leave it free.
    stretches = {}
    for level, side in itertools.product(("upper", "lower"), ("left", "right")):
        beside = (x if side == "left" else 1 - x) < width
        reach = (y if level == "upper" else 1 - y)[beside].max(initial=0)
        stretches[level, side] = max(reach / (1 - height), 1)
    for side, beside in (("left", x < width), ("right", 1 - x < width)):
        if (np.abs(y[beside] - 0.5) > height / 2).all():
            stretches["center", side] = 1
    level, side = min(stretches, key=stretches.__getitem__)
    legend.set_loc(f"{level} {side}")  # type: ignore[arg-type]
    if (stretch := stretches[level, side]) > 1 and ax.get_autoscaley_on():
        ends = (0, stretch) if level == "upper" else (1 - stretch, 1)
        to_data = ax.transAxes + ax.transData.inverted()
        ax.set_ylim(*to_data.transform([(0, end) for end in ends])[:, 1], auto=None)
        if ax.get_yscale() == "log":
            label_logarithms(ax.yaxis)
    return legend


def write_across(ax: Axes, height: float, parts: Sequence[str], *, small: bool = False) -> None:
    """Centre `parts` at this share of the axes' height, on one line if they fit."""
    room = _letters_across(ax, _FEWEST_LETTERS) / (_SMALL if small else 1)
    text = "; ".join(parts)
    ax.text(
        0.5,
        height,
        text if len(text) <= room else _filled("\n".join(parts), room),
        transform=ax.transAxes,
        ha="center",
        va="center",
        fontsize="small" if small else "medium",
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1.5},
    )


def upright_label(ax: Axes, label: str) -> str:
    """`label` with its units on a line of their own, if it is longer than the axes are high."""
    too_long = "\n" not in label and len(label) > _room_in_letters(ax)[1]
    return label.replace(" (", "\n(", 1) if too_long else label


def say_empty(ax: Axes, result: xr.Dataset) -> None:
    message = f"No values\n{labels.flag_note(result)}".strip()
    box = {"facecolor": "white", "edgecolor": "0.6", "boxstyle": "round,pad=0.5"}
    ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", va="center", bbox=box, zorder=9)


def draw_nothing(ax: Axes, result: xr.Dataset) -> Artists:
    """Say why a series has no curve, and leave any curves that the axes have as they are."""
    if ax.lines:
        note = f"{labels.title_of(result)}: no values".removeprefix(": ")
        return Artists(ax, legend=legend_inside(ax, labels.plain(note)))
    ax.set(xticks=[], yticks=[])
    set_title(ax, result)
    say_empty(ax, result)
    return Artists(ax)


def _settle_layout(ax: Axes, legend: Legend) -> None:
    """Give the axes their final size, which a layout engine would do only when they are shown."""
    figure: Any = ax.figure.figure
    if engine := figure.get_layout_engine():
        legend.set_in_layout(False)
        engine.execute(figure)
        legend.set_in_layout(True)


def _filled(text: str, letters: float) -> str:
    fill = partial(textwrap.fill, width=int(letters), break_long_words=False)
    return "\n".join(map(fill, text.splitlines()))


def _letters_across(ax: Axes, least: int = 30) -> int:
    return max(_room_in_letters(ax)[0], least)


def _room_in_letters(ax: Axes) -> list[int]:
    """Along the width and along the height."""
    from matplotlib import rcParams

    ax.apply_aspect()
    points = np.array(ax.bbox.size) * 72 / ax.figure.dpi
    return [int(side / (_LETTER_WIDTH * rcParams["font.size"])) for side in points]


def _occupied(ax: Axes) -> Floats:
    """Points (count, 2) all along the curves and the edges of bands, in fractions of the axes."""
    outlines = [line.get_xydata() for line in ax.lines if line.get_transform() is ax.transData]
    for band in ax.collections:
        if band.get_transform() is ax.transData:
            outlines += [path.vertices for path in band.get_paths()]
    to_axes = ax.transData + ax.transAxes.inverted()
    corners = [to_axes.transform(outline) for outline in outlines]
    steps = [np.linspace(line[:-1], line[1:], 8).reshape(-1, 2) for line in corners]
    points = np.concatenate([np.empty((0, 2)), *corners, *steps])
    return points[((points >= 0) & (points <= 1)).all(axis=1)]

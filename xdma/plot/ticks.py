"""Axes of degrees, of labels, of dates and of window lengths."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from xdma.labeled.conventions.cf import Role
from xdma.plot import chart, labels
from xdma.plot.geography import degrees_text
from xdma.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

MAX_ROWS = 200
"""Of a forest plot that names each."""
_MAX_TABLE_NAMES, _THINNED_NAMES = 80, 50
_INCHES_PER_NAME, _MIN_INCHES_PER_NAME = 0.17, 0.125
_MIN_FONT_SIZE = 5
_TOP_AXIS = "xdma top axis"
# By the least span. A step must divide 180°, or the ticks would differ across the date line.
_DEGREE_STEPS: dict[int, list[float]] = {
    100: [1, 1.5, 3, 4.5, 6, 9, 10],
    45: [1, 1.5, 2, 3, 6, 10],
    0: [1, 2, 5, 10],
}
_REFERENCE_LINE: dict[str, Any] = {"color": "0.35", "linewidth": 0.8, "linestyle": ":", "zorder": 1}


def label_degrees(axis: Axis, role: Role) -> None:
    from matplotlib.ticker import MaxNLocator

    width, height = np.array(axis.axes.bbox.size) / axis.axes.figure.dpi
    room = width / 0.85 if axis is axis.axes.xaxis else height / 0.4
    span = np.ptp(axis.get_view_interval())
    steps = next(steps for least, steps in _DEGREE_STEPS.items() if span >= least)
    axis.set_major_locator(MaxNLocator(int(np.clip(room, 3, 7)), steps=steps))
    axis.set_major_formatter(lambda degrees, _: degrees_text(degrees, role))
    axis.set_label_text(role.capitalize())


def label_logarithms(axis: Axis, limits: Any = None) -> None:
    """Label a logarithmic axis with plain numbers, and with enough of them on a short range."""
    from matplotlib import ticker

    low, high = sorted(axis.get_view_interval() if limits is None else limits)
    decades = np.log10(high / low)
    if decades < 0.8:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif decades < 2.5:
        # Left to count by itself, the locator gives a short axis no ticks at all:
        # https://github.com/matplotlib/matplotlib/issues/24092
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5), numticks=12))
    else:
        axis.set_major_locator(ticker.LogLocator())
    if low >= 1e-4 and high < 1e6:
        axis.set_major_formatter("{x:g}")
    elif decades < 0.8:
        axis.set_major_formatter(ticker.ScalarFormatter(useOffset=False, useMathText=True))
    else:
        axis.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(np.inf, np.inf)))
    axis.set_minor_formatter(ticker.NullFormatter())


def add_top_axis(
    ax: Axes, label: str, forward: Callable[[Any], Any], inverse: Callable[[Any], Any]
) -> None:
    """Show a logarithmic x axis in another unit too."""
    if not any(child.get_label() == _TOP_AXIS for child in ax.child_axes):  # type: ignore[attr-defined]
        top = ax.secondary_xaxis("top", functions=(forward, inverse), label=_TOP_AXIS)
        top.set_xlabel(label)
        label_logarithms(top.xaxis, forward(np.array(ax.get_xlim())))


def add_durations(ax: Axes, x: chart.Axis) -> None:
    """Show lengths in samples as durations too, above the axes."""
    if x.step_days is None:
        return
    if not np.isclose(vars(ax).setdefault("_xdma_step_days", x.step_days), x.step_days, 0.02, 0):
        # Records of different steps share the axes, so no duration belongs to a length.
        for child in ax.child_axes:  # type: ignore[attr-defined]
            child.set_visible(child.get_visible() and child.get_label() != _TOP_AXIS)
    elif x.in_time:
        title, step = x.in_time
        add_top_axis(ax, title, lambda samples: samples * step, lambda time: time / step)


def as_numbers(values: np.ndarray) -> Floats:
    """Places along an axis, with dates as matplotlib counts them."""
    from matplotlib.dates import date2num

    return date2num(values) if values.dtype.kind == "M" else values.astype(np.float64)


def inches_for(axis: chart.Axis, max_names: int = _MAX_TABLE_NAMES) -> float:
    """The length that its names need. More than `max_names` are thinned."""
    count = len(axis.names)
    usual = _INCHES_PER_NAME * min(count, _THINNED_NAMES)
    return max(usual, _MIN_INCHES_PER_NAME * count) if count <= max_names else usual


def set_up_axis(axis: Axis, described: chart.Axis) -> None:
    """Give an axis its scale, title and ticks, once its values are drawn."""
    ax, is_x = axis.axes, axis is axis.axes.xaxis
    title = labels.wrapped(described.title)
    if described.general_title and axis.get_label_text() not in ("", title):
        title = labels.wrapped(described.general_title)
    axis.set_label_text(title)
    if described.margin is not None:
        (ax.set_xmargin if is_x else ax.set_ymargin)(described.margin)
    if described.reference is not None:
        (ax.axvline if is_x else ax.axhline)(float(described.reference), **_REFERENCE_LINE)
    if described.reversed:
        axis.set_inverted(True)
    if described.names:
        _label_names(axis, described)
    elif described.log:
        (ax.set_xscale if is_x else ax.set_yscale)("log")
        label_logarithms(axis)
    elif described.ticks == "dates":
        _label_dates(axis)
    elif described.ticks == "integers":
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    elif described.ticks != "numbers":
        label_degrees(axis, described.ticks)
    elif axis.get_scale() == "linear":  # Years and temperatures in kelvin are written in full.
        ax.ticklabel_format(axis="x" if is_x else "y", useOffset=False)


def _label_names(axis: Axis, described: chart.Axis) -> None:
    """All that have room, in smaller letters if need be."""
    from matplotlib.font_manager import FontProperties

    ax, count = axis.axes, len(described.names)
    room = 72 * ax.bbox.size[int(axis is ax.yaxis)] / ax.figure.dpi / count
    stride = 1 if room >= _MIN_FONT_SIZE else math.ceil(2 * _MIN_FONT_SIZE / room)
    small = FontProperties(size="small").get_size_in_points()
    places, names = list(described.names)[::stride], list(described.names.values())[::stride]
    upright = axis is axis.axes.xaxis and len(names) * max(map(len, names)) > 50
    axis.set_ticks(
        places,
        list(map(labels.plain, names)),
        rotation=90 * upright,
        fontsize=min(small, room * stride) if len(names) > 12 else None,
    )
    if axis is axis.axes.yaxis:
        axis.axes.set_ylim(max(described.names) + 0.5, -0.5)


def _label_dates(axis: Axis) -> None:
    from matplotlib import dates

    axis.axis_date()
    locator = dates.AutoDateLocator(minticks=3, maxticks=10)
    axis.set_major_locator(locator)
    axis.set_major_formatter(dates.ConciseDateFormatter(locator))

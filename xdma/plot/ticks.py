"""Axes of degrees, of labels, of dates and of window lengths."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xdma.labeled.conventions.cf import Role, geographic_role
from xdma.labeled.wording.phrases import time_unit, typical_spacing
from xdma.plot import labels
from xdma.plot.geography import degrees_text
from xdma.typing import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

_MAX_NAMES = 50
_INCHES_PER_NAME = 0.17
_LONGEST_NAME = 32
_TOP_AXIS = "xdma top axis"
# By the least span. A step must divide 180°, or the ticks would differ across the date line.
_DEGREE_STEPS: dict[int, list[float]] = {
    100: [1, 1.5, 3, 4.5, 6, 9, 10],
    45: [1, 1.5, 2, 3, 6, 10],
    0: [1, 2, 5, 10],
}
_IN_SAMPLES = ("scale", "lag")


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
        # Left to count by itself, the locator gives a short axis no ticks at all.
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


def label_scales(ax: Axes, bottom: Axes, result: xr.Dataset) -> None:
    """Window lengths along x: in samples under `bottom`, and as durations above `ax`."""
    ax.set_xscale("log")
    label_logarithms(bottom.xaxis)
    bottom.set_xlabel(f"Window length n ({'samples' if 'dim' in result.attrs else 'grid steps'})")
    step_days = result.attrs.get("step_days", 0) * typical_spacing(result)
    if not np.isclose(vars(ax).setdefault("_xdma_step_days", step_days), step_days, 0.02, 0):
        # Records of different steps share the axes, so no duration belongs to a scale.
        for child in ax.child_axes:  # type: ignore[attr-defined]
            child.set_visible(child.get_visible() and child.get_label() != _TOP_AXIS)
    elif unit := time_unit(result, ax.dataLim.xmax):
        name, step = unit
        add_top_axis(ax, f"Window length ({name})", lambda n: n * step, lambda time: time / step)


@dataclass(frozen=True)
class DimensionAxis:
    """Where the elements of a dimension lie along an axis: by value, or in a row by name."""

    coordinate: xr.DataArray
    places: Floats
    names: list[str] | None

    @classmethod
    def of(cls, result: xr.Dataset, dim: Hashable) -> DimensionAxis:
        coordinate = result[dim]
        values = coordinate.values
        if values.dtype.kind in "fiu" and _is_measure(coordinate):
            return cls(coordinate, values.astype(np.float64), None)
        if values.dtype.kind == "M":
            from matplotlib.dates import date2num

            return cls(coordinate, date2num(values), None)
        if isinstance(result.indexes.get(dim), xr.CFTimeIndex):
            years = coordinate.dt.decimal_year.values
            return cls(xr.DataArray(years, name=dim, attrs={"units": "year"}), years, None)
        names = [
            text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…"
            for text in map(labels.value_text, values)
        ]
        return cls(coordinate, np.arange(len(values), dtype=np.float64), names)

    @property
    def inches(self) -> float:
        """The length that the names need."""
        return _INCHES_PER_NAME * min(len(self.names or ()), _MAX_NAMES)

    @property
    def logarithmic(self) -> bool:
        return self.coordinate.name == "scale" and self.names is None

    def label(self, axis: Axis) -> None:
        axis.set_label_text(labels.axis_label(self.coordinate))
        if self.names is None:
            if role := geographic_role(self.coordinate):
                label_degrees(axis, role)
            elif self.logarithmic:
                (axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale)("log")
                label_logarithms(axis)
            elif self.coordinate.dtype.kind == "M":
                _label_dates(axis)
            elif self.coordinate.dtype.kind in "iu":
                axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
            return
        stride = math.ceil(len(self.names) / _MAX_NAMES)
        names = self.names[::stride]
        upright = axis is axis.axes.xaxis and len(names) * max(map(len, names)) > 50
        axis.set_ticks(
            self.places[::stride],
            [labels.plain(name) for name in names],
            rotation=90 * upright,
            fontsize="small" if len(names) > 12 else None,
        )
        if axis is axis.axes.yaxis:
            axis.set_inverted(True)


def _label_dates(axis: Axis) -> None:
    from matplotlib import dates

    axis.axis_date()
    locator = dates.AutoDateLocator(minticks=3, maxticks=10)
    axis.set_major_locator(locator)
    axis.set_major_formatter(dates.ConciseDateFormatter(locator))


def _is_measure(coordinate: xr.DataArray) -> bool:
    """Whether numbers are positions along a line, and not the numbers of members or stations."""
    steps = np.diff(coordinate.values.astype(np.float64))
    if not (steps.size and (np.all(steps > 0) or np.all(steps < 0))):
        return False
    has_units = str(coordinate.attrs.get("units", "1")) != "1" or coordinate.name in _IN_SAMPLES
    long_count = coordinate.size > 12 and np.ptp(steps) == 0
    return bool(coordinate.dtype.kind == "f" or has_units or long_count)

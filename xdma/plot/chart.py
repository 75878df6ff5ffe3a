"""A chart as plain data. `drawing.py` draws it with matplotlib, and a report's script with plotly.

Its arrays may have the dimensions of the cells too: a report shows them at the chosen cell.
Its texts are as the reader should see them, and each drawer escapes them in its own way.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import xarray as xr

from xdma.analysis.scaling.durations import SAME_SPACING
from xdma.labeled.conventions.cf import Role, geographic_role
from xdma.labeled.wording.phrases import length_text, spacings, time_unit, typical_spacing
from xdma.plot import labels
from xdma.plot.canvas import CHART_SIZE

Style = Literal[
    # Between two edges.
    "null band", "interval", "null bars",
    # A record through time, and what was fitted.
    "record", "samples", "means", "reference", "dashed", "dash-dotted", "line", "fit",
    # Values. Estimates have both ends of their intervals too, if there are any.
    "knee", "joined", "points", "estimates", "pooled",
    # Marks on some of the values. A label is the trace's name, written beside its one point.
    "undecided", "significant", "ringed", "untested", "flagged", "flagged along the foot", "label",
]  # fmt: skip
"""From the back to the front."""

_MAX_NAME_LENGTH = 48
_IN_SAMPLES = ("scale", "lag")


@dataclass(frozen=True)
class Trace:
    style: Style
    along: Hashable
    x: xr.DataArray
    y: tuple[xr.DataArray, ...]
    """The values, or the edges. One that lacks the dimension `along` is level."""
    name: str = ""
    """In the legend; empty if the axis says it all."""
    caption: str | None = None
    """In place of the name in a picture, which is of one series and so can give its numbers."""
    across: Hashable | None = None
    """A dimension of `y` whose few places each get a colour."""
    series: Sequence[str] = ()
    """The names of those places."""
    grey: xr.DataArray | None = None
    """The estimates that their test does not support."""


@dataclass(frozen=True)
class Axis:
    title: str
    log: bool = False
    reversed: bool = False
    ticks: Literal["numbers", "integers", "dates"] | Role = "numbers"
    names: Mapping[float, str] = field(default_factory=dict)
    """By place, for an axis of things that have no order."""
    reference: float | xr.DataArray | None = None
    """Where a dotted line crosses it."""
    margin: float | None = None
    """The room at either end, as a share of the values' range."""
    in_time: tuple[str, float] | None = None
    """For lengths in samples: the title of the same lengths as durations, and one sample's."""
    step_days: float | None = None
    """For lengths in samples, of which only those of one step can share their durations."""
    general_title: str = ""
    """If `title` names the record: what to say where the axis shows another record too."""


@dataclass(frozen=True)
class Chart:
    x: Axis
    y: Axis
    traces: Sequence[Trace]
    """In the order of the legend."""
    panel: Literal["main", "below", "above", "extra"] = "main"
    """One below shares the main one's x axis. A picture has no room for an extra one."""
    is_sideways: bool = False
    """x runs down the page, and y across it."""
    size: tuple[float, float] = CHART_SIZE
    """In inches, of a figure whose main panel this is."""
    legend_above: bool = False
    has_flag_note: bool = True
    """Whether the legend lists the flags of the series, since no marks show them."""


def samples_axis(result: xr.Dataset, name: str, lengths: xr.DataArray, symbol: str = "") -> Axis:
    """A logarithmic axis of `lengths` in samples."""
    steps = "samples" if "dim" in result.attrs else "grid steps"
    unit = shared_time_unit(result, float(lengths.fillna(0).max()))
    return Axis(
        f"{name}{symbol} ({steps})",
        log=True,
        in_time=unit and (f"{name} ({unit[0]})", unit[1]),
        step_days=result.attrs.get("step_days", 0) * typical_spacing(result),
    )


def window_axis(result: xr.Dataset, lengths: xr.DataArray) -> Axis:
    return samples_axis(result, "Window length", lengths, " n")


def shared_time_unit(result: xr.Dataset, samples: float) -> tuple[str, float] | None:
    """None where the series differ in their gaps, since one axis serves them all."""
    known = spacings(result)
    return time_unit(result, samples) if known.max() <= SAME_SPACING * known.min() else None


def axis_along(result: xr.Dataset, dim: Hashable) -> tuple[xr.DataArray, Axis]:
    """Where the elements of a dimension lie, by value or in a row by name; and their axis."""
    places, axis = _plain_axis(result, dim)
    if dim == result.attrs.get("dim") and "window" in result.attrs:
        length = length_text(result.attrs["window"], result)
        axis = replace(axis, title=f"End of the window of {length}")
    return places, axis


def _plain_axis(result: xr.Dataset, dim: Hashable) -> tuple[xr.DataArray, Axis]:
    if has_names(result, dim):
        return names_axis(result, dim)
    coordinate = result[dim]
    title, kind = labels.name_and_units(coordinate), coordinate.dtype.kind
    if kind == "M":
        return coordinate, Axis(title, ticks="dates")
    if kind == "O":  # Neither library knows 30 February.
        return coordinate.dt.decimal_year, Axis("Year")
    if role := geographic_role(coordinate):
        return coordinate, Axis(role.capitalize(), ticks=role)
    return coordinate, Axis(title, dim == "scale", ticks="numbers" if kind == "f" else "integers")


def names_axis(result: xr.Dataset, dim: Hashable) -> tuple[xr.DataArray, Axis]:
    """The elements in a row. Long names lose their middle, since runs differ at the end."""
    half = _MAX_NAME_LENGTH // 2
    names = {
        float(place): name if len(name) <= 2 * half else f"{name[: half - 1]}…{name[-half:]}"
        for place, name in enumerate(labels.names_along(result, dim))
    }
    title = labels.name_and_units(result[dim])
    return xr.DataArray(list(names), dims=[dim]), Axis(title, names=names)


def has_names(result: xr.Dataset, dim: Hashable) -> bool:
    """Whether its elements have no order: they are neither dates nor places along a line."""
    coordinate = result[dim]
    if coordinate.dtype.kind == "M" or isinstance(result.indexes.get(dim), xr.CFTimeIndex):
        return False
    return not (coordinate.dtype.kind in "fiu" and _is_measure(coordinate))


def _is_measure(coordinate: xr.DataArray) -> bool:
    """Whether numbers are positions along a line, and not the numbers of members or stations."""
    steps = np.diff(coordinate.values.astype(np.float64))
    if not (steps.size and (np.all(steps > 0) or np.all(steps < 0))):
        return False
    has_units = str(coordinate.attrs.get("units", "1")) != "1" or coordinate.name in _IN_SAMPLES
    is_named = any(one.ndim and one.dtype.kind in "SUT" for one in coordinate.coords.values())
    long_count = coordinate.size > 12 and np.ptp(steps) == 0 and not is_named
    return bool(coordinate.dtype.kind == "f" or has_units or long_count)

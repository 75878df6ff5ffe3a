"""Axes of degrees, of labels, of dates and of window lengths."""

from __future__ import annotations

import textwrap
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from xdma.kernels.contract import Floats
from xdma.plot import labels
from xdma.plot.geography import Role, degrees_text, geographic_role

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_MOST_NAMES = 50
_INCHES_PER_NAME = 0.17
_LONGEST_NAME = 32


def label_degrees(axis: Axis, role: Role) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(7, steps=[1, 2, 3, 5, 6, 10]))
    axis.set_major_formatter(lambda degrees, _: degrees_text(degrees, role))
    axis.set_label_text(role.capitalize())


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
        names = [
            textwrap.shorten(text, _LONGEST_NAME, placeholder="…") if " " in text else text
            for text in map(labels.value_text, values)
        ]
        return cls(coordinate, np.arange(len(values), dtype=np.float64), names)

    @property
    def inches(self) -> float:
        """The length that the names need."""
        return _INCHES_PER_NAME * min(len(self.names or ()), _MOST_NAMES)

    def label(self, axis: Axis) -> None:
        axis.set_label_text(labels.axis_label(self.coordinate))
        if self.names is None:
            if role := geographic_role(self.coordinate):
                label_degrees(axis, role)
            return
        stride = -(-len(self.names) // _MOST_NAMES)
        names = self.names[::stride]
        upright = axis.axis_name == "x" and len(names) * max(map(len, names)) > 50  # type: ignore[attr-defined]
        axis.set_ticks(
            self.places[::stride],
            [labels.plain(name) for name in names],
            rotation=90 * upright,
            fontsize="small" if len(names) > 12 else None,
        )
        if axis.axis_name == "y":  # type: ignore[attr-defined]
            axis.set_inverted(True)


def _is_measure(coordinate: xr.DataArray) -> bool:
    """Whether numbers are positions along a line, and not the numbers of members or stations."""
    steps = np.diff(coordinate.values.astype(np.float64))
    if not (np.all(steps > 0) or np.all(steps < 0)):
        return False
    has_units = str(coordinate.attrs.get("units", "1")) != "1"
    long_count = coordinate.size > 12 and np.ptp(steps) == 0
    return bool(coordinate.dtype.kind == "f" or has_units or long_count)

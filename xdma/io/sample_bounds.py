"""The bounds of unevenly spaced samples, from the netCDF files or Zarr stores that hold them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.io.gridded.files import open_file
from xdma.io.joining import Timeline
from xdma.io.paths import in_natural_order
from xdma.labeled.conventions.bounds import bounds_of
from xdma.timeaxis import Irregular
from xdma.timeaxis.ages import coordinate_age_units
from xdma.timeaxis.decoding import decode
from xdma.timeaxis.uneven import bound_names


def with_sample_bounds(
    record: xr.DataArray, timeline: Timeline, files: Sequence[Path], irregular: Irregular
) -> xr.DataArray:
    """`record` with coordinates for its bounds, if its times are uneven and all files have some."""
    axis, dim = timeline.axis, timeline.dim
    are_uneven_ages = axis.years is not None and axis.spacing.rhythm == "irregular"
    if timeline.times is None or not (are_uneven_ages or irregular == "keep"):
        return record
    parts = []
    for path in in_natural_order(files):
        if (edges := _read_bounds(path, dim)) is None:
            return record
        parts.append(edges)
    edges = np.concatenate(parts)[timeline.positions]
    return record.assign_coords(
        {name: (dim, edges[:, side]) for side, name in enumerate(bound_names(dim))}
    )


def _read_bounds(path: Path, dim: Hashable) -> NDArray[Any] | None:
    """(samples, 2), as ages or as dates."""
    with open_file(path) as file:
        dataset = file.holding(dim)
        times = dataset.variables.get(dim)
        if times is None or (bounds := bounds_of(dataset, dim, times)) is None:
            return None
        edges = bounds.values
    if coordinate_age_units(dim, times):
        return edges
    # Bounds are in the units and the calendar of their coordinate.
    return decode(xr.Variable([dim], edges.ravel(), times.attrs), dim).values.reshape(-1, 2)

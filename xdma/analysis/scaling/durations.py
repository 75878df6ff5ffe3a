"""The length in days of a window whose gaps were closed up."""

from __future__ import annotations

import numpy as np
import xarray as xr

SAME_SPACING = 1.02
"""Series whose `sample_spacing` lies within this factor share their `scale_days`."""


def with_real_durations(result: xr.Dataset) -> xr.Dataset:
    """`result` with `scale_days` stretched by the `sample_spacing` that all its series share.

    Where they differ, the coordinate is that of a series without gaps. So it is for a lazy map,
    since otherwise no cell could be computed without all the others.
    """
    if "scale_days" not in result.coords or "sample_spacing" not in result:
        return result
    spacing, days = result.variables["sample_spacing"], result.variables["scale_days"]
    shared: xr.Variable | float = 1.0
    if spacing.chunks is not None:
        shared = spacing.fillna(1.0) if spacing.ndim == 0 else 1.0
    else:
        measured = spacing.values[
            result.variables["sample_count"].set_dims(spacing.dims).values > 1
        ]
        if measured.size and measured.max() <= SAME_SPACING * measured.min():
            shared = float(np.median(measured))
    scales = result.variables["scale"].values * result.attrs["step_days"]
    if isinstance(shared, float) and not days.chunks and np.array_equal(scales * shared, days):
        return result
    return result.assign_coords(
        scale_days=days.copy(data=(xr.Variable("scale", scales) * shared).data)
    )

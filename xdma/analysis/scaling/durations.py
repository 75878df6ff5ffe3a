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
    spacing, days = result["sample_spacing"].variable, result["scale_days"].variable
    shared: xr.Variable | float = 1.0
    if spacing.ndim == 0:
        shared = spacing.fillna(1.0)
    elif spacing.chunks is None:
        measured = spacing.values[result["sample_count"].transpose(*spacing.dims).values > 1]
        if measured.size and measured.max() <= SAME_SPACING * measured.min():
            shared = float(np.median(measured))
    stretched = result["scale"].variable.to_base_variable() * result.attrs["step_days"] * shared
    return result.assign_coords(scale_days=days.copy(data=stretched.data))

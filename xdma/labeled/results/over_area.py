"""A map as a whole: its mean over the area, and the share of the area that is significant."""

from __future__ import annotations

from typing import NamedTuple

import xarray as xr

from xdma.errors import XdmaError
from xdma.labeled.conventions.cf import WEIGHTS
from xdma.labeled.means.area import UnknownAreasError, cell_weights


class OverArea(NamedTuple):
    """Over the cells that have a value."""

    mean: float
    significant_share: float | None
    weights: str | None
    """In words that follow "weighted by". None if the cells' areas are unknown and count alike."""


def over_area(result: xr.Dataset, name: str) -> OverArea | None:
    """Of the variable `name`; None unless that is one map with some values."""
    values = result[name].squeeze()
    if values.size < 2:
        return None
    try:
        if cell_weights(values).ndim < values.ndim:
            return None
        values = values.compute()
        weights = cell_weights(values, present=values.notnull())
    except UnknownAreasError:
        weights = xr.DataArray(1.0 * values.notnull().variable)
    except XdmaError:  # The series have no places.
        return None
    if not (total := float(weights.sum())):
        return None
    share = None
    if "significant" in result and result["significant"].size == values.size:
        share = float((weights.variable * (result["significant"].variable > 0)).sum()) / total
    mean = float((weights.variable * values.variable).sum()) / total
    return OverArea(mean, share, weights.attrs.get(WEIGHTS))

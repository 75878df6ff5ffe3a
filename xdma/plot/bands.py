"""What the two pictures of `long_memory` share: estimates by band of time scales."""

from __future__ import annotations

import numpy as np
import xarray as xr

from xdma.typing import Floats

_TAILS = np.array([[0.975], [0.025]])


def split_bands(result: xr.Dataset, name: str) -> tuple[xr.Dataset, xr.Dataset]:
    """The bands in which `name` fits on a logarithmic axis; and the rest of the series' result."""
    if "band" not in result.dims:
        result = result.expand_dims("band")
    scalars = result.drop_dims("band") if result["hurst"].ndim == 0 else result.isel(band=0)
    values = result[name].values
    return result.isel(band=np.isfinite(values) & (values > 0)), scalars


def variance_range(dof: Floats) -> Floats:
    """The ends (2, bands) of the central 95% of an estimated variance over its mean: χ² / dof."""
    from scipy.special import chdtri

    return chdtri(dof, _TAILS) / dof

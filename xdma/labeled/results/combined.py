"""Results that were averaged or subtracted with xarray, which does the same to their error bars."""

from __future__ import annotations

import numpy as np
import xarray as xr

CELL_DIMS = "xdma_cell_dims"
"""The attribute that lists the dimensions which a result kept from its data."""
WITNESSES = ("flag", "sample_count", "fit_low", "p_value")
"""The variables that give away arithmetic, beside standard errors."""


def is_combined(result: xr.Dataset, main: str) -> bool:
    """Whether the values of a computed result cannot be those that an analysis gave.

    xarray leaves no mark of arithmetic, so this goes by what it does to counts and flags.
    """
    known = result[main].notnull()

    def anywhere(name: str, impossible: np.ufunc, limit: float) -> bool:
        return name in result and bool((impossible(result[name], limit) & known).any())

    counts = [result[name] for name in ("flag", "sample_count") if name in result]
    if any(bool((count % 1 > 0).any()) for count in counts):
        return True
    # A selection leaves its label behind, and `where` alone keeps every dimension.
    cell_dims = filter(None, str(result.attrs.get(CELL_DIMS, "")).split(","))
    reduced = any(dim not in result.dims and dim not in result.coords for dim in cell_dims)
    return (
        (reduced and any(count.dtype.kind == "f" for count in counts))
        or anywhere("sample_count", np.less_equal, 0)
        or anywhere("fit_low", np.less_equal, 0)
        or any(anywhere(name, np.less, 0) for name in ("flag", "p_value", f"{main}_stderr"))
    )

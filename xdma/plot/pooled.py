"""A pooled estimate beneath the estimates that went into it."""

from __future__ import annotations

import xarray as xr

from xdma.errors import OptionError
from xdma.plot.quantity import Quantity
from xdma.plot.quantity_charts import MAX_SERIES, Rows
from xdma.spelling import option


def matched_pooled(result: xr.Dataset, name: str, pooled: object) -> tuple[Rows, Quantity]:
    """The rows of the variable `name`, and `pooled` under that name and with its labels."""
    variable, flag = result[name], option("pooled")
    own = "alpha" if name == "hurst" else name  # Every exponent is pooled as alpha.
    if not isinstance(pooled, xr.Dataset) or own not in pooled:
        raise OptionError(f"{flag} must be a result that has {own}, as pool gives for this one.")
    names = {own + end: name + end for end in ("", "_low", "_high") if own + end in pooled}
    pooled = pooled[list(names)].rename(names).squeeze()
    units = [str(one[name].attrs.get("units", "1")) for one in (pooled, result)]
    if units[0] != units[1]:
        raise OptionError(
            f"{flag} is in {units[0]}, and the result in {units[1]}. Pool this result."
        )
    shared = pooled[name].dims
    dims = sorted(variable.dims, key=lambda dim: (dim in shared, -variable.sizes[dim]))
    if not 0 < len(dims) <= 2 or any(variable.sizes[dim] > MAX_SERIES for dim in dims[1:]):
        raise OptionError(
            f"{flag} is drawn beneath rows of up to {MAX_SERIES} estimates each, and {name} has "
            f"the sizes {dict(variable.sizes)}. Select a part, or leave {flag} out."
        )
    if not set(shared) <= set(dims[1:]):
        raise OptionError(
            f"{flag} must be one estimate, or one for each series of a row, but it has the "
            f"dimensions {shared} and {name} has {variable.dims}. Select a part of it."
        )
    for dim in shared:
        if sorted(pooled[dim].values) != sorted(result[dim].values):
            raise OptionError(
                f"{flag} has other labels along {dim} than the result. Select the same."
            )
        pooled = pooled.sel({dim: result[dim].values})
    pooled.attrs = result.attrs | {"confidence": pooled.attrs.get("confidence")}
    return Rows(*dims), Quantity(pooled, name)

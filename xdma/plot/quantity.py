"""One variable of a result, with all that belongs beside it in a picture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xdma.kernels.contract import Booleans, Floats
from xdma.plot import labels


@dataclass(frozen=True)
class Look:
    """How a variable is named and coloured."""

    name: str | None = None
    centre: float | None = None
    """The value that means "nothing here", around which the colours diverge."""
    cmap: str = "viridis"


_LOOKS = {
    "alpha": Look("Scaling exponent α", 0.5, "RdYlBu_r"),
    "trend": Look("Trend", 0.0, "RdBu_r"),
}


def companions(name: str) -> list[str]:
    """The variables that a picture of `name` shows, if the result has them."""
    return [name, f"{name}_low", f"{name}_high", "null_low", "null_high", "flag", "significant"]


@dataclass(frozen=True)
class Quantity:
    """Every array here has the shape of the variable."""

    result: xr.Dataset
    name: str

    @property
    def variable(self) -> xr.DataArray:
        return self.result[self.name]

    @property
    def look(self) -> Look:
        return _LOOKS.get(self.name, Look())

    @property
    def label(self) -> str:
        if self.look.name is None:
            return labels.axis_label(self.variable)
        return labels.with_units(self.look.name, self.variable)

    @property
    def values(self) -> Floats:
        values = self.array(self.name)
        return np.where(np.isfinite(values), values, np.nan)

    def array(self, name: object) -> Floats:
        """A variable or coordinate, spread over the cells; NaN if the result has none for them."""
        variable = self.variable.variable
        other = self.result.variables.get(name)
        if other is None or not set(other.dims) <= set(variable.dims):
            return np.full(variable.shape, np.nan)
        return other.set_dims(variable.sizes).values.astype(np.float64)

    @property
    def interval(self) -> tuple[Floats, Floats] | None:
        return self._pair(self.name)

    @property
    def null_band(self) -> tuple[Floats, Floats] | None:
        return self._pair("null")

    @property
    def flagged(self) -> Booleans:
        return (self.array("flag") > 0) & np.isfinite(self.values)

    @property
    def flag_label(self) -> str:
        return labels.flag_label(self.array("flag")[self.flagged])

    @property
    def significant(self) -> Booleans:
        return (self.array("significant") > 0) & np.isfinite(self.values)

    @property
    def significance_label(self) -> str:
        return f"significant (false-discovery rate {self.result.attrs['fdr']:g})"

    def _pair(self, prefix: str) -> tuple[Floats, Floats] | None:
        low, high = self.array(f"{prefix}_low"), self.array(f"{prefix}_high")
        return (low, high) if np.isfinite(high - low).any() else None

"""One variable of a result, with all that belongs beside it in a picture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xdma.kernels.contract import Booleans, Floats
from xdma.plot import labels

_LEVEL = 0.05
_NULL_NAMES = {"shuffle": "shuffled", "signflip": "sign-flipped", "iaaft": "IAAFT"}


@dataclass(frozen=True)
class Look:
    """How a variable is named and coloured."""

    name: str | None = None
    centre: float | None = None
    """The value that means "nothing here", around which the colours diverge."""
    cmap: str = "viridis"
    least_reach: float = 0.0
    """The colours span at least this much on either side, so that noise stays pale."""
    logarithmic: bool = False
    has_null: bool = False
    """Whether the result's `null_low` and `null_high` are of this variable."""


_LOOKS = {
    "alpha": Look("Scaling exponent α", 0.5, "RdYlBu_r", 0.2, has_null=True),
    "alpha_short": Look("α below the crossover", 0.5, "RdYlBu_r", 0.2),
    "alpha_long": Look("α above the crossover", 0.5, "RdYlBu_r", 0.2),
    "crossover_scale": Look("Window length at the crossover", logarithmic=True),
    "sigma": Look("Fluctuation σ(n)", logarithmic=True),
    "sigma_q": Look("Fluctuation of moment q", logarithmic=True),
    "h": Look("Generalized Hurst exponent h(q)", 0.5, "RdYlBu_r", 0.2),
    "width": Look(has_null=True),
    "trend": Look(centre=0.0, cmap="RdBu_r"),
}
# What decides significance, in order of preference.
_TESTS = ("significant", "p_value", "null_p_value")
COMPANIONS = ("null_low", "null_high", "flag", *_TESTS)
"""The variables that a picture shows beside its own and that one's interval."""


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
        return self._pair("null") if self.look.has_null else None

    @property
    def null_label(self) -> str:
        name = _NULL_NAMES.get(self.result.attrs.get("null", ""))
        return f"95% of {name} surrogates" if name else "95% band of the null hypothesis"

    @property
    def estimate_text(self) -> str:
        """A single value with its interval."""
        style = ".3g" if self.look.centre == 0 else ".2f"
        text = labels.number(float(self.values.item()), style)
        if self.interval:
            low, high = (labels.number(end.item(), style) for end in self.interval)
            text += f" (95%: {low} to {high})"
        return text

    @property
    def flagged(self) -> Booleans:
        return (self.array("flag") > 0) & np.isfinite(self.values)

    @property
    def flag_label(self) -> str:
        return labels.flag_label(self.array("flag")[self.flagged])

    @property
    def significant(self) -> Booleans:
        test = self._test
        passed = self.array(test) > 0 if test == "significant" else self.array(test) <= _LEVEL
        return passed & np.isfinite(self.values)

    @property
    def significance_label(self) -> str:
        if self._test == "significant":
            return f"significant (false-discovery rate {self.result.attrs['fdr']:g})"
        return f"p ≤ {_LEVEL}" + (" against surrogates" if self._test == "null_p_value" else "")

    @property
    def _test(self) -> str | None:
        tests = _TESTS if self.look.has_null else _TESTS[:-1]
        return next((name for name in tests if name in self.result), None)

    def _pair(self, prefix: str) -> tuple[Floats, Floats] | None:
        low, high = self.array(f"{prefix}_low"), self.array(f"{prefix}_high")
        return (low, high) if np.isfinite(high - low).any() else None

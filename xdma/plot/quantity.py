"""One variable of a result, with all that belongs beside it in a picture."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import xarray as xr

from xdma.kernels.contract import Booleans, Floats
from xdma.plot import labels
from xdma.stats.flags import Flag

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


_LOOKS = {
    "alpha": Look("Scaling exponent α", 0.5, "RdYlBu_r", 0.2),
    "alpha_short": Look("α below the crossover", 0.5, "RdYlBu_r", 0.2),
    "alpha_long": Look("α above the crossover", 0.5, "RdYlBu_r", 0.2),
    "crossover_scale": Look("Window length at the crossover", logarithmic=True),
    "sigma": Look("Fluctuation σ(n)", logarithmic=True),
    "sigma_q": Look("Fluctuation of moment q", logarithmic=True),
    "h": Look("Generalized Hurst exponent h(q)", 0.5, "RdYlBu_r", 0.2),
    "rho": Look("Correlation ρ", 0.0, "RdBu_r", 0.2),
    "trend": Look(centre=0.0, cmap="RdBu_r"),
}
# The variable that an analysis tests, where that is not `alpha`.
_TESTED = {"multifractal": "width", "cross": "rho"}
# What decides significance, in order of preference.
_TESTS = ("significant", "p_value", "null_p_value")
COMPANIONS = ("null_low", "null_high", "flag", *_TESTS)
"""The variables that a picture shows beside its own and that one's interval."""
_FIT_FLAGS = Flag.TOO_SHORT | Flag.SATURATED | Flag.MIXED_SIGNS


def without_fit_flags(result: xr.Dataset, name: str) -> xr.Dataset:
    """Clear the flags that are about a fit, for a variable that does not depend on it."""
    if "flag" not in result or result[name].isnull().all():
        return result
    return result.assign(flag=result["flag"].fillna(0).astype(np.int64) & ~int(_FIT_FLAGS))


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
        partial = self.name == "rho" and "given_long_name" in self.result.attrs
        name = "Partial correlation ρ" if partial else self.look.name
        return labels.with_units(name, self.variable)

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
        return self._pair("null") if self._has_null else None

    @property
    def null_label(self) -> str:
        name = _NULL_NAMES.get(self.result.attrs.get("null", ""))
        return f"95% of {name} surrogates" if name else "95% of independent pairs"

    @property
    def estimate_text(self) -> str:
        """A single value with its interval."""
        numbers = [part.item() for part in (self.values, *(self.interval or ()))]
        largest = np.abs(numbers).max()
        style = ".2f"
        if self.name.startswith("trend"):
            # A trend can have any size. The largest number gets three digits, and all its decimals.
            plain = 1e-4 <= largest < 1e3
            style = f".{2 - int(np.floor(np.log10(largest)))}f" if plain else ".3g"
        value, *ends = (labels.number(number, style) for number in numbers)
        return f"{value} (95%: {' to '.join(ends)})" if ends else value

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
    def _has_null(self) -> bool:
        """Whether the result's `null_low` and `null_high` are of this variable."""
        return self.name == _TESTED.get(self.result.attrs.get("xdma_analysis", ""), "alpha")

    @property
    def _test(self) -> str | None:
        if self.result.attrs.get("xdma_analysis") == "cross" and not self._has_null:
            return None
        tests = _TESTS if self._has_null else _TESTS[:-1]
        return next((name for name in tests if name in self.result), None)

    def _pair(self, prefix: str) -> tuple[Floats, Floats] | None:
        low, high = self.array(f"{prefix}_low"), self.array(f"{prefix}_high")
        return (low, high) if np.isfinite(high - low).any() else None

"""One variable of a result, with all that belongs beside it in a picture."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.analysis.trend.findings import allows_for_curve
from xdma.labeled.descriptions.description import Description, Look, Undecided, Variable
from xdma.labeled.results.combined import CELL_DIMS
from xdma.labeled.results.summary import TEST_LEVEL
from xdma.labeled.wording.phrases import level_text, time_unit, typical_spacing
from xdma.plot import labels
from xdma.stats.flags import Flag
from xdma.typing import Booleans, Floats

_NULL_NAMES = {"shuffle": "shuffled", "signflip": "sign-flipped", "iaaft": "IAAFT", "ar1": "AR(1)"}
# What decides significance, in order of preference.
_TESTS = ("significant", "p_value", "null_p_value")
_P_VALUE = re.compile(r"(^|_)[pq]_value(_|$)")
_P_VALUE_LOOK = Look(cmap="magma", logarithmic=True)
NOT_TESTED = "not tested"
# The flags that keep a series out of a test. Of several, the first is the reason.
_DISTRUSTED = (Flag.CONSTANT, Flag.MANY_TIES, Flag.NO_NOISE_MODEL)
COMPANIONS = (
    *("null_low", "null_high", "flag", "q_value", *_TESTS),
    # For durations, for the period in the title, and for the data's units in a coefficient's.
    *("sample_spacing", "first_time", "last_time", "intercept"),
)
"""The variables that a picture needs beside its own and that one's interval."""


def ready_to_draw(result: xr.Dataset, name: str) -> Quantity:
    """The variable `name`, with lengths as durations, and only the flags that concern it."""
    quantity = Quantity(result, name)
    variable, unaffected = result[name], quantity.ignored_flags
    if quantity.look.counts_samples:
        in_time = time_unit(result, float(variable.fillna(0).max()))
        unit, step = in_time or ("samples", 1)
        # A sample of a gappy series lasts longer.
        is_spaced = in_time and "sample_spacing" in result
        length = step * (result["sample_spacing"] / typical_spacing(result) if is_spaced else 1)
        parts = [part for part in (name, f"{name}_low", f"{name}_high") if part in result]
        result = result.assign(
            {
                part: (result[part] * length).assign_attrs(variable.attrs, units=unit)
                for part in parts
            }
        )
    if quantity.is_p_value and (variable == 0).any():
        # One too small for a float still needs a place on a logarithmic scale.
        least = np.fmin(float(variable.where(variable > 0).min()), np.finfo(float).eps)
        result = result.assign({name: variable.where(variable != 0, least)})
    if name == "significant":
        result = result.assign(significant=_verdicts(quantity))
    units_of = quantity.declared.units_when_selected
    if units_of and set(variable.dims).isdisjoint(quantity.declared.dims):
        result = result.assign({name: variable.assign_attrs(units=units_of(result))})
    if unaffected and "flag" in result and variable.notnull().any():
        result = result.assign(flag=result["flag"].fillna(0).astype(np.int64) & ~int(unaffected))
    return Quantity(result, name)


def _verdicts(significant: Quantity) -> xr.DataArray:
    """`significant` is false too where there was no test. Here those get a code of their own."""
    codes = significant.values
    if "q_value" in significant.result:
        codes = np.where(np.isnan(significant.array("q_value")), 2, codes)
    if "p_value" in significant.result:
        codes = np.where(np.isnan(significant.array("p_value")), np.nan, codes)
    words = (*significant.verdict_words, NOT_TESTED)
    return significant.variable.copy(data=codes).assign_attrs(
        flag_values=np.arange(3), flag_meanings=" ".join(one.replace(" ", "_") for one in words)
    )


@dataclass(frozen=True)
class Quantity:
    """Every plain array here has the shape of the variable."""

    result: xr.Dataset
    name: str

    @property
    def variable(self) -> xr.DataArray:
        return self.result[self.name]

    @property
    def description(self) -> Description:
        return description_of(self.result)

    @property
    def declared(self) -> Variable:
        """Its declaration; a plain one for a variable that the user has added."""
        return self.description.variables.get(self.name, Variable(self.name))

    @property
    def look(self) -> Look:
        if self.is_p_value:
            return _P_VALUE_LOOK
        estimate = self.description.variables.get(re.sub("_(low|high)$", "", self.name))
        if estimate not in (None, self.declared) and estimate.look.centre is not None:
            return replace(estimate.look, name=None, name_if={})
        return self.declared.look

    @property
    def is_p_value(self) -> bool:
        return bool(_P_VALUE.search(self.name))

    @property
    def reference(self) -> float | None:
        """The value to hold the others against."""
        return TEST_LEVEL if self.is_p_value else self.look.centre

    @property
    def codes(self) -> dict[int, str]:
        """What each value stands for, in rising order; empty for a number."""
        attrs = self.variable.attrs
        words = (word.replace("_", " ") for word in attrs.get("flag_meanings", "").split())
        values = np.atleast_1d(attrs.get("flag_values", [])).tolist()
        return dict(sorted(zip(values, words, strict=False)))

    @property
    def text(self) -> str:
        """Its name and units."""
        names = [name for key, name in self.look.name_if.items() if key in self.result.attrs]
        name = names[0] if names else self.look.name
        return labels.name_and_units(self.variable, name and name.format_map(self.result.attrs))

    @property
    def label(self) -> str:
        return labels.wrapped(self.text)

    @property
    def interval_label(self) -> str:
        return f"{level_text(self.result.attrs)} interval"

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
    def interval(self) -> tuple[xr.DataArray, xr.DataArray] | None:
        return self._pair(self.name)

    @property
    def null_band(self) -> tuple[xr.DataArray, xr.DataArray] | None:
        return self._pair("null") if self._is_main else None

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
        if self.declared.units is None:
            # In the data's units it can have any size. The largest number gets three digits.
            is_moderate = 1e-4 <= largest < 1e3
            style = f".{2 - int(np.floor(np.log10(largest)))}f" if is_moderate else ".3g"
        value, *ends = (labels.number(number, style) for number in numbers)
        level = level_text(self.result.attrs)
        return f"{value} ({level}: {' to '.join(ends)})" if ends else value

    @property
    def ignored_flags(self) -> Flag:
        """Those that cast no doubt on this variable, and so get no stroke."""
        is_harmless = allows_for_curve(self.result) and self.name != "flag"
        return self.declared.unaffected_by | (Flag.CURVED if is_harmless else 0)

    @property
    def flagged(self) -> Booleans:
        return (self.array("flag") > 0) & np.isfinite(self.values) & ~self.untested

    @property
    def flag_label(self) -> str:
        return labels.flag_label(self.array("flag")[self.flagged])

    @property
    def significant(self) -> Booleans:
        test = self._test
        passed = self.array(test) > 0 if test == "significant" else self.array(test) <= TEST_LEVEL
        return passed & np.isfinite(self.values) & ~self.untested

    @property
    def untested(self) -> Booleans:
        """The estimates that were left out of the test which the others took."""
        is_of_map = "q_value" in self.result and self.result.attrs.get(CELL_DIMS) != ""
        missing = np.isnan(self.array("q_value" if is_of_map else self._test))
        if self._test is None or (missing.all() and not is_of_map):
            return np.zeros(self.variable.shape, dtype=bool)
        return missing & np.isfinite(self.array("p_value") if self.is_p_value else self.values)

    @property
    def untested_reasons(self) -> dict[Flag, Booleans]:
        """The untested values by the flag that kept them out. Any others have no p-value."""
        flags, left, found = np.nan_to_num(self.array("flag")).astype(np.int64), self.untested, {}
        for flag in _DISTRUSTED:
            found[flag] = left & (flags & flag > 0)
            left = left & ~found[flag]
        return {flag: where for flag, where in found.items() if where.any()}

    @property
    def untested_label(self) -> str:
        names = labels.flag_names(np.array(list(self.untested_reasons), dtype=np.int64))
        return f"{NOT_TESTED}: {', '.join(names) or 'no p-value'}"

    @property
    def verdict_words(self) -> tuple[str, str]:
        """For a test that failed, and for one that passed."""
        rule = Quantity(self.result, self.description.main).declared.undecided
        return (rule.label, "established") if rule else ("not significant", "significant")

    @property
    def undecided_rule(self) -> Undecided | None:
        rule = self.declared.undecided
        return None if rule is None or rule.unless_attribute in self.result.attrs else rule

    @property
    def is_tested(self) -> bool:
        """Whether the test is of this variable, or decides where it is grey."""
        tested = (*(self.description.tested or [self.name]), "p_value", "q_value")
        return self.name != "significant" and (self.name in tested or bool(self.undecided_rule))

    @property
    def undecided(self) -> Booleans:
        """The values that are drawn grey. A lone value is spelled out with its test instead."""
        rule = self.undecided_rule
        if rule is None or self.variable.size == 1:
            return np.zeros(self.variable.shape, dtype=bool)
        undecided = (self.array("significant") == 0) & np.isfinite(self.values)
        if rule.unless_below is not None:
            # A series that was kept out of the test has no interval to trust either.
            is_trusted = np.isfinite(self.array("q_value"))
            undecided &= ~(is_trusted & (self.array(f"{self.name}_high") < rule.unless_below))
        return undecided

    @property
    def undecided_label(self) -> str:
        return self.declared.undecided.label if self.declared.undecided else ""

    @property
    def coloured(self) -> Floats:
        """The values, with NaN for those that are undecided."""
        values = self.values
        values[self.undecided] = np.nan
        return values

    @property
    def is_tested_as_a_map(self) -> bool:
        """Whether any value took part in the control of false discoveries."""
        return self._test == "significant" and bool(np.isfinite(self.array("q_value")).any())

    @property
    def significance_label(self) -> str:
        if self._test == "significant":
            return f"{self.verdict_words[1]} (false-discovery rate {self.result.attrs['fdr']:g})"
        return f"p ≤ {TEST_LEVEL}" + (" against surrogates" if self._test == "null_p_value" else "")

    @property
    def _is_main(self) -> bool:
        """The surrogates' band and test are those of the main variable alone."""
        return self.name == self.description.main

    @property
    def _test(self) -> str | None:
        """The variable that says which values are significant."""
        if not self.is_tested:
            return None
        if self.variable.size == 1 and "p_value" in self.result:
            return "p_value"  # A lone value is judged as its interval is, not as one of a map.
        tests = (name for name in _TESTS if self._is_main or name != "null_p_value")
        return next((name for name in tests if name in self.result), None)

    def _pair(self, prefix: str) -> tuple[xr.DataArray, xr.DataArray] | None:
        low, high = self.array(f"{prefix}_low"), self.array(f"{prefix}_high")
        if not (np.isfinite(low) & ~np.isnan(high)).any():
            return None
        return self.result[f"{prefix}_low"], self.result[f"{prefix}_high"]

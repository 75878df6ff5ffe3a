"""The variables as the page lists and colours them, and the marks of significance."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.descriptions.description import Description, Variable
from xdma.labeled.results.combined import CELL_DIMS
from xdma.labeled.results.summary import TEST_LEVEL
from xdma.labeled.wording.phrases import split_rate, units_in_words
from xdma.plot.colours import Colours, code_colours, default_range
from xdma.plot.labels import name_and_units
from xdma.plot.quantity import NOT_TESTED, Quantity, ready_to_draw
from xdma.report.arrays import Arrays
from xdma.stats.flags import Flag
from xdma.typing import Booleans

_COLOUR_STEPS = 17
_WHY_UNTESTED = {
    Flag.CONSTANT: "the series has one value throughout",
    Flag.MANY_TIES: "the series has one value much of the time, so its p-value does not hold",
    Flag.NO_NOISE_MODEL: "no model fits its noise, so its p-value does not hold",
}
_OF_MANY_TESTS = ("q_value", "significant")


def listed_names(result: xr.Dataset, description: Description) -> list[str]:
    """All but what serves only a chart, and a false-discovery rate where there was one series."""
    left_out = [name for name, one in description.variables.items() if not one.in_tables]
    if result.attrs.get(CELL_DIMS) == "":
        left_out += _OF_MANY_TESTS
    return [str(name) for name in result.data_vars if name not in left_out]


def variable_entry(result: xr.Dataset, name: str, arrays: Arrays) -> dict[str, Any]:
    variable = result[name]
    entry: dict[str, Any] = {
        "name": name,
        # A rate, such as "per decade", goes with the units.
        "meaning": split_rate(str(variable.attrs.get("long_name", name)))[0],
        "units": arrays.add(units_of(result, name)),
    }
    if "flag_masks" in variable.attrs:
        masks = np.atleast_1d(variable.attrs["flag_masks"]).tolist()
        entry["bits"] = dict(zip(masks, variable.attrs["flag_meanings"].split(), strict=True))
    if variable.dtype.kind in "biuf" and name != "flag":
        quantity = ready_to_draw(result, name)
        entry["drawn"] = _drawn(quantity, arrays)
        if quantity.codes:
            return entry | {"words": quantity.codes, "array": entry["drawn"]["array"]}
    return entry | {"array": arrays.add(variable)}


def units_of(result: xr.Dataset, name: str) -> xr.Variable:
    """In words. Those of a coefficient and of its interval differ from predictor to predictor."""
    declared = _declared_estimate(result, name)
    if declared.units_when_selected is None:
        return xr.Variable((), units_in_words(result[name]))
    dims = [dim for dim in declared.dims if dim in result.dims]
    shape = [result.sizes[dim] for dim in dims]
    parts = (result.isel(dict(zip(dims, place, strict=True))) for place in np.ndindex(*shape))
    return xr.Variable(dims, np.reshape(list(map(declared.units_when_selected, parts)), shape))


def label_of(quantity: Quantity) -> str:
    """Without the units, where the page takes those from the chosen predictor."""
    if _declared_estimate(quantity.result, quantity.name).units_when_selected is None:
        return quantity.text
    return name_and_units(quantity.variable.assign_attrs(units="1"), quantity.look.name)


def _declared_estimate(result: xr.Dataset, name: str) -> Variable:
    """That of `name`, or of the estimate whose error or interval it is."""
    return Quantity(result, re.sub("_(stderr|low|high)$", "", name)).declared


def significance_entry(main: Quantity, arrays: Arrays) -> dict[str, Any] | None:
    """Where the main variable is significant; None if it was not tested."""
    tests = ("p_value", "null_p_value")
    p_value = next((name for name in tests if not np.isnan(main.array(name)).all()), None)
    if p_value is None:
        return None
    failed, passed = main.verdict_words
    label, is_of_map = main.significance_label, main.is_tested_as_a_map
    rule = label.removeprefix(passed) if is_of_map else f" ({label})"
    has_value = np.isfinite(main.values)
    # Each series gets the first of these that holds.
    verdicts = [
        (~has_value, "empty", NOT_TESTED, ": there is no estimate"),
        *(
            (where, "untested", NOT_TESTED, f": {_WHY_UNTESTED[flag]}")
            for flag, where in main.untested_reasons.items()
        ),
        (main.untested, "untested", NOT_TESTED, ": there is no p-value"),
        (main.significant, "significant", passed, rule),
        (_is_below(main), "failed", f"not {passed}", ": the interval lies on the other side"),
        (has_value, "failed", failed, rule if is_of_map else f" (p > {TEST_LEVEL})"),
    ]
    numbers = np.argmax([where for where, *_ in verdicts], axis=0)
    return {
        "p_value": p_value,
        "array": arrays.add(xr.Variable(main.variable.dims, numbers)),
        "verdicts": [
            {"kind": kind, "words": words, "reason": reason} for _, kind, words, reason in verdicts
        ],
        "label": label,
        "untested_label": main.untested_label,
        "variables": [name for name in main.result if _shows_test(main, str(name), p_value)],
    }


def _shows_test(main: Quantity, name: str, p_value: str) -> bool:
    if main.description.tested:
        return Quantity(main.result, name).is_tested
    return name in (main.name, p_value, "q_value")


def _is_below(main: Quantity) -> Booleans:
    """Where a test of larger values alone failed, and the interval shows a smaller one."""
    rule = main.declared.undecided
    limit = -np.inf if rule is None or rule.unless_below is None else rule.unless_below
    return main.array(f"{main.name}_high") < limit


def _drawn(quantity: Quantity, arrays: Arrays) -> dict[str, Any]:
    """How the overview shows a variable: a length in samples becomes a duration."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    look, (low, high) = quantity.look, default_range(quantity)
    colours = code_colours(quantity)
    if not colours:
        colour_map = colormaps[Colours().scale(quantity)["cmap"]]
        colours = list(map(to_hex, colour_map(np.linspace(0, 1, _COLOUR_STEPS))))
    return {
        "array": arrays.add(quantity.variable),
        "duration_units": quantity.variable.attrs["units"] if look.counts_samples else "",
        "label": label_of(quantity),
        "interval": list(map(arrays.add, quantity.interval or ())),
        "reference": quantity.reference,
        "range": [float(low), float(high)],
        "log": bool(look.logarithmic and low > 0),
        "colours": colours,
        "ignored_flags": int(quantity.ignored_flags),
        "undecided": _undecided(quantity, arrays),
    }


def _undecided(quantity: Quantity, arrays: Arrays) -> dict[str, Any] | None:
    if not (undecided := quantity.undecided).any():
        return None
    return {
        "array": arrays.add(xr.Variable(quantity.variable.dims, undecided)),
        "label": quantity.undecided_label,
        "range_of_all": list(map(float, default_range(quantity, of_all=True))),
    }

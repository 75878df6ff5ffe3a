"""The variables as the page lists and colours them, and the marks of significance."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.combined import CELL_DIMS
from xdma.labeled.wording.phrases import split_rate, units_in_words
from xdma.plot.canvas import UNDECIDED
from xdma.plot.colours import Colours, default_range
from xdma.plot.quantity import Quantity, ready_to_draw
from xdma.report.arrays import Arrays

_COLOUR_STEPS = 17
_OF_MANY_TESTS = ("q_value", "significant")
_COMPANION_SUFFIXES = ("_stderr", "_low", "_high")


def listed_names(result: xr.Dataset, description: Description) -> list[str]:
    """All but what serves only a chart, and a false-discovery rate where there was one series."""
    left_out = [name for name, one in description.variables.items() if not one.in_tables]
    if result.attrs.get(CELL_DIMS) == "":
        left_out += _OF_MANY_TESTS
    return [str(name) for name in result.data_vars if name not in left_out]


def variable_entry(result: xr.Dataset, name: str, arrays: Arrays) -> dict[str, Any]:
    variable = result[name]
    entry = {
        "name": name,
        # A rate, such as "per decade", goes with the units.
        "meaning": split_rate(str(variable.attrs.get("long_name", name)))[0],
        "units": arrays.add(units_of(result, name)),
        "array": arrays.add(variable),
    }
    if "flag_values" in variable.attrs:
        codes = np.atleast_1d(variable.attrs["flag_values"]).tolist()
        words = (word.replace("_", " ") for word in variable.attrs["flag_meanings"].split())
        entry["words"] = dict(zip(codes, words, strict=True))
    if variable.dtype.kind in "biuf" and name != "flag":
        entry["drawn"] = _drawn(ready_to_draw(result, name), arrays)
    return entry


def units_of(result: xr.Dataset, name: str) -> xr.Variable:
    """In words. Those of a coefficient and of its interval differ from predictor to predictor."""
    estimate = next(
        (name.removesuffix(end) for end in _COMPANION_SUFFIXES if name.endswith(end)), name
    )
    declared = Quantity(result, estimate).declared
    if declared.units_when_selected is None:
        return xr.Variable((), units_in_words(result[name]))
    dims = [dim for dim in declared.dims if dim in result.dims]
    shape = [result.sizes[dim] for dim in dims]
    parts = (result.isel(dict(zip(dims, place, strict=True))) for place in np.ndindex(*shape))
    return xr.Variable(dims, np.reshape(list(map(declared.units_when_selected, parts)), shape))


def significance_entry(main: Quantity, arrays: Arrays) -> dict[str, Any] | None:
    """Where the main variable is significant; None if it was not tested."""
    tests = ("p_value", "null_p_value")
    p_value = next((name for name in tests if not np.isnan(main.array(name)).all()), None)
    if p_value is None:
        return None
    return {
        "p_value": p_value,
        "array": arrays.add(xr.Variable(main.variable.dims, main.significant)),
        "label": main.significance_label,
        "is_of_map": main.is_tested_as_a_map,
        "variables": main.description.tested or [main.name, p_value, "q_value"],
    }


def _drawn(quantity: Quantity, arrays: Arrays) -> dict[str, Any]:
    """How the overview shows a variable: a length in samples becomes a duration."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    look, (low, high) = quantity.look, default_range(quantity)
    colour_map = colormaps[Colours().scale(quantity)["cmap"]]
    return {
        "array": arrays.add(quantity.variable),
        "duration_units": quantity.variable.attrs["units"] if look.counts_samples else "",
        "label": quantity.text,
        "centre": look.centre,
        "range": [float(low), float(high)],
        "log": bool(look.logarithmic and low > 0),
        "colours": list(map(to_hex, colour_map(np.linspace(0, 1, _COLOUR_STEPS)))),
        "ignored_flags": int(quantity.ignored_flags),
        "undecided": _undecided(quantity, arrays),
    }


def _undecided(quantity: Quantity, arrays: Arrays) -> dict[str, Any] | None:
    if not (undecided := quantity.undecided).any():
        return None
    return {
        "array": arrays.add(xr.Variable(quantity.variable.dims, undecided)),
        "label": quantity.undecided_label,
        "colour": UNDECIDED,
        "range_of_all": list(map(float, default_range(quantity, of_all=True))),
    }

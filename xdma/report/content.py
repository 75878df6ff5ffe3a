"""All that the page shows of a result, as data for its script."""

from __future__ import annotations

import math
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.errors import XdmaError
from xdma.labeled.cf import with_degrees
from xdma.labeled.combined import is_combined
from xdma.labeled.description import Description
from xdma.labeled.summary import summarize
from xdma.labeled.wording import level_text, units_in_words
from xdma.plot import labels
from xdma.plot.colours import Colours, default_range
from xdma.plot.dispatch import PORTRAITS
from xdma.plot.quantity import Quantity
from xdma.report.arrays import MOST_VALUES, Arrays, strides
from xdma.report.charts import charts_of, with_series
from xdma.report.methods import Methods
from xdma.report.overview import dimension_labels, in_drawing_order, overview_of

# What a fitted power law and its band take in a chart.
_CURVE_VALUES = 12
# The points of a series beneath its fit.
_LEAST_POINTS, _MOST_POINTS = 24, 2000
_COLOUR_STEPS = 17


def content_of(result: xr.Dataset, data: xr.DataArray | None) -> dict[str, Any]:
    description = description_of(result)
    if lacking := [name for name in (description.main, "flag") if name not in result]:
        raise XdmaError(f"A report needs the variables {lacking}. Pass the whole result.")
    result = _without_stacked_labels(result)
    portrait = PORTRAITS.get(description.portrait_of(result))
    if portrait is None or not portrait.shows_data:
        data = None
    kept = _kept_labels(result, description, 0 if data is None else 2 * _LEAST_POINTS)
    whole, shown = _computed(result, description, kept)
    if is_combined(whole, description.main):
        raise XdmaError(
            "This result was averaged or subtracted, so its intervals and flags no longer hold. "
            "Report the result itself, or combine results with .dma.pool or xdma.compare."
        )
    if data is not None:
        spare = (MOST_VALUES - _value_count(shown)) // (2 * shown["flag"].size)
        shown = with_series(shown, data, int(np.clip(spare, _LEAST_POINTS, _MOST_POINTS)))
    summary, methods = summarize(whole, description), Methods.of(whole)
    shown = with_degrees(
        shown.squeeze([dim for dim in _cells(shown).dims if shown.sizes[dim] == 1])
    )
    shown = in_drawing_order(shown, _cells(shown))
    arrays, quantities = Arrays(), [Quantity(shown, str(name)) for name in shown.data_vars]
    dims = dict.fromkeys(dim for one in quantities for dim in one.variable.dims)
    return {
        "title": str(result.attrs.get("title", "xdma")),
        "place": ", ".join(labels.selections_of(shown)),
        "summary": summary.text,
        "thinned": _thinning_note(kept),
        "methods": vars(methods) | {"command_note": methods.command_note},
        "level": level_text(result.attrs),
        "main": description.main,
        "cell_dims": list(map(str, _cells(shown).dims)),
        "dims": dimension_labels(shown, list(dims)),
        "last_by_default": [str(result.attrs["dim"])] if description.has_windows else [],
        "overview": overview_of(_cells(shown), arrays),
        "variables": [_variable(one, arrays) for one in quantities if one.declared.in_tables],
        "flags": [
            {"mask": int(flag), "name": str(flag.name).lower(), "words": words}
            for flag, words in summary.flag_words.items()
        ],
        "charts": [chart.encoded(arrays) for chart in charts_of(shown, description)],
        "arrays": arrays.encoded,
    }


def _cells(result: xr.Dataset) -> xr.DataArray:
    """An array with the dimensions along which the series lie."""
    description, flag = description_of(result), result["flag"]
    others = [*description.own_dims, *([result.attrs["dim"]] if description.has_windows else [])]
    return flag.isel({dim: 0 for dim in others if dim in flag.dims}, drop=True)


def _without_stacked_labels(result: xr.Dataset) -> xr.Dataset:
    stacked = [dim for dim in result.dims if getattr(result.indexes.get(dim), "nlevels", 1) > 1]
    return result.reset_index(stacked) if stacked else result


def _value_count(result: xr.Dataset) -> int:
    own = sum(variable.size for variable in result.data_vars.values())
    return own + (_CURVE_VALUES * result["flag"].size if "fit_low" in result else 0)


def _kept_labels(
    result: xr.Dataset, description: Description, more_per_cell: int
) -> dict[Hashable, slice]:
    dims = [dim for dim in result["flag"].dims if dim not in description.own_dims]
    cells = math.prod(result.sizes[dim] for dim in dims)
    if cells == 0:
        raise XdmaError("There is nothing to report: the result is empty. Check your selection.")
    values = _value_count(result) // cells + more_per_cell
    found = strides(dict(result.sizes), dims, values)
    # Counted from the end, so that the latest window stays.
    return {dim: slice((result.sizes[dim] - 1) % step, None, step) for dim, step in found.items()}


def _computed(
    result: xr.Dataset, description: Description, kept: dict[Hashable, slice]
) -> tuple[xr.Dataset, xr.Dataset]:
    """What the summary needs of the whole result, and the part that is shown, in one pass."""
    if not kept:
        return (result.compute(),) * 2
    import dask

    dims = {*result["flag"].dims, *result[description.main].dims}
    bulky = [name for name, one in result.data_vars.items() if not dims.issuperset(one.dims)]
    needed = [name for name in bulky if result[name].size <= 16 * result["flag"].size]
    whole, shown = dask.compute(result.drop_vars(set(bulky) - set(needed)), result.isel(kept))
    return whole, shown


def _thinning_note(kept: dict[Hashable, slice]) -> str:
    if not kept:
        return ""
    steps = " and ".join(f"one in {part.step} along {dim}" for dim, part in kept.items())
    return (
        f"The result is too large to embed, so it is thinned: this page shows {steps}. "
        "The summary is of the whole result."
    )


def _variable(quantity: Quantity, arrays: Arrays) -> dict[str, Any]:
    variable, attrs = quantity.variable, quantity.variable.attrs
    entry = {
        "name": quantity.name,
        "meaning": str(attrs.get("long_name", quantity.name)),
        "units": units_in_words(variable),
        "array": arrays.add(variable),
    }
    if "flag_values" in attrs:
        codes = np.atleast_1d(attrs["flag_values"]).tolist()
        entry["words"] = dict(zip(codes, attrs["flag_meanings"].split(), strict=True))
    if variable.dtype.kind not in "biuf":
        return entry
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    colours = colormaps[Colours().scale(quantity)["cmap"]](np.linspace(0, 1, _COLOUR_STEPS))
    return entry | {
        "label": quantity.text,
        "centre": quantity.look.centre,
        "range": list(map(float, default_range(quantity))),
        "colours": list(map(to_hex, colours)),
    }

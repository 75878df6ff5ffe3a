"""Which cells and windows a page keeps, so that it stays small enough to mail."""

from __future__ import annotations

import math
from collections.abc import Hashable

import xarray as xr

from xdma.analysis.trend.fitted import may_have_curve
from xdma.errors import XdmaError
from xdma.labeled.descriptions.description import Description
from xdma.report.charts import charts_of
from xdma.report.variables import listed_names

# Up to about 9.5 MB of text, beside the 4.8 MB of plotly.js.
MAX_VALUES = 2_000_000
# The points of a series beneath its fit. Each takes two values, and a third for any smooth curve.
_MIN_POINTS, _MAX_POINTS = 24, 2000
# Summaries read variables along a few predictors or moments, but none as long as a curve.
_MAX_SUMMARIZED_PER_CELL = 16

Kept = dict[Hashable, slice]


def kept_labels(result: xr.Dataset, description: Description, *, with_series: bool) -> Kept:
    """Empty if the whole result fits."""
    sizes = _thinnable_sizes(result, description)
    if 0 in result.sizes.values():
        raise XdmaError("There is nothing to report: the result is empty. Check your selection.")
    values = _values_per_cell(result, description) + with_series * 3 * _MIN_POINTS
    found = _strides(sizes, max(MAX_VALUES // values, 1))
    # Counted from the end, so that the latest window stays.
    return {dim: slice((sizes[dim] - 1) % step, None, step) for dim, step in found.items()}


def points_per_series(shown: xr.Dataset, description: Description) -> int:
    """How many points of each series there is room for, beside the result."""
    spare = MAX_VALUES // shown["flag"].size - _values_per_cell(shown, description)
    return min(max(spare // (2 + may_have_curve(shown)), _MIN_POINTS), _MAX_POINTS)


def whole_and_shown(
    result: xr.Dataset, description: Description, kept: Kept
) -> tuple[xr.Dataset, xr.Dataset]:
    """What the summary needs of the whole result, and the part that is shown, in one pass."""
    if not kept:
        return (result.compute(),) * 2
    import dask

    most = max(result[description.main].size, _MAX_SUMMARIZED_PER_CELL * result["flag"].size)
    bulky = [name for name, one in result.data_vars.items() if one.size > most]
    whole, shown = dask.compute(result.drop_vars(bulky), result.isel(kept))
    return whole, shown


def thinning_note(kept: Kept) -> str:
    if not kept:
        return ""
    steps = " and ".join(f"one in {part.step} along {dim}" for dim, part in kept.items())
    return (
        f"The result is too large to embed, so it is thinned: this page shows {steps}. "
        "The summary is of the whole result."
    )


def _thinnable_sizes(result: xr.Dataset, description: Description) -> dict[Hashable, int]:
    sizes = result["flag"].sizes
    return {dim: size for dim, size in sizes.items() if dim not in description.own_dims}


def _values_per_cell(result: xr.Dataset, description: Description) -> int:
    """Counted on the page of one made-up cell, so that a lazy result is not computed for it."""
    dims = _thinnable_sizes(result, description)
    cell = xr.ones_like(result.isel({dim: [0] for dim in dims})).compute()
    arrays = [cell[name] for name in listed_names(cell, description)]
    for chart in charts_of(cell, description):
        arrays += [array for trace in chart.traces for array in (trace.x, *trace.y)]
    # A chart often shows a variable as it is, and the page holds that once.
    sizes = {id(one.variable): one.size for one in arrays if set(dims) <= set(one.dims)}
    # One array marks what is significant, and one for each such variable what is undecided.
    marks = 1 + sum(one.undecided is not None for one in description.variables.values())
    return sum(sizes.values()) + marks * cell[description.main].size


def _strides(sizes: dict[Hashable, int], most_cells: int) -> dict[Hashable, int]:
    """The longest dimension gives way first, so that a few seasons or members all stay."""
    found = dict.fromkeys(sizes, 1)

    def kept(dim: Hashable) -> int:
        return math.ceil(sizes[dim] / found[dim])

    while math.prod(map(kept, sizes)) > most_cells:
        longest = max(sizes, key=kept)
        found[longest] += 1 + found[longest] // 10
    return {dim: stride for dim, stride in found.items() if stride > 1}

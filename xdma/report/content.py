"""All that the page shows of a result, as data for its script."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.catalogue import description_of
from xdma.analysis.cross.cross import pair_distances
from xdma.errors import XdmaError
from xdma.labeled.conventions.cf import SELECTION, with_degrees
from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.combined import is_combined
from xdma.labeled.results.summary import summarize
from xdma.labeled.wording.phrases import length_text, level_text, printable
from xdma.plot import labels
from xdma.plot.canvas import COLOURS, UNDECIDED, UNTESTED
from xdma.plot.map_layout import in_drawing_order, is_mesh
from xdma.plot.quantity import Quantity
from xdma.plot.record_series import with_series
from xdma.plot.series_charts import chart_kind
from xdma.report import thinning
from xdma.report.arrays import Arrays
from xdma.report.charts import charts_of, encoded, inner_dims, missing_curve_note
from xdma.report.methods import Methods
from xdma.report.overview import dimension_labels, map_overview, overview_position, plain_overview
from xdma.report.subject import title_of
from xdma.report.variables import listed_names, significance_entry, variable_entry


def content_of(
    result: xr.Dataset, data: xr.DataArray | None, methods: Methods | None = None
) -> dict[str, Any]:
    """`methods` are by default those of the result."""
    description = description_of(result)
    if lacking := [name for name in (description.main, "flag") if name not in result]:
        raise XdmaError(f"A report needs the variables {lacking}. Pass the whole result.")
    result = _without_stacked_labels(result)
    if not ((kind := chart_kind(result)) and kind.shows_data):
        data = None
    kept = thinning.kept_labels(result, description, with_series=data is not None)
    # Places without labels are numbered, so that those which stay keep their numbers and series.
    numbers = {dim: np.arange(result.sizes[dim]) for dim in kept if dim not in result.coords}
    result = result.assign_coords(numbers)
    if data is not None:
        data = data.assign_coords(
            {dim: np.arange(data.sizes[dim]) for dim in numbers if dim in data.dims}
        )
    whole, shown = thinning.whole_and_shown(result, description, kept)
    if is_combined(whole, description.main):
        raise XdmaError(
            "This result was averaged or subtracted, so its intervals and flags no longer hold. "
            "Report the result itself, or combine results with .dma.pool or xdma.compare."
        )
    if data is not None:
        shown = with_series(shown, data, thinning.points_per_series(shown, description))
    summary, methods = summarize(whole, description), methods or Methods.of(whole)
    lone = [dim for dim, size in _cells(shown, description).sizes.items() if size == 1]
    shown = with_degrees(shown.squeeze(lone))
    arrays, cells = Arrays(), _cells(shown, description)
    if position := overview_position(cells):
        shown = in_drawing_order(shown, position)
        # Thinning leaves the cells of a mesh uneven, so the whole result decides.
        overview = map_overview(
            shown, position, arrays, is_mesh=is_mesh(with_degrees(whole), position)
        )
    else:
        overview = plain_overview(Quantity(shown, description.main), cells, arrays)
    listed, apart = listed_names(shown, description), pair_distances(shown)
    dims = dict.fromkeys(dim for one in shown.data_vars.values() for dim in one.dims)
    selection = whole.attrs.get(SELECTION)
    return {
        "title": title_of(whole) + (f" ({selection})" if selection else ""),
        "place": ", ".join(labels.selections_of(shown)),
        # The title names the variable.
        "facts": [(label, printable(text)) for label, text in summary.lines if label != "Variable"],
        "advice": summary.advice,
        "thinned": thinning.thinning_note(kept),
        "missing_curve": missing_curve_note(shown, description),
        "methods": vars(methods) | {"command_note": methods.command_note},
        "level": level_text(result.attrs),
        "main": description.main,
        "cell_dims": list(map(str, cells.dims)),
        "dims": dimension_labels(shown, list(dims)),
        "window": _window(result) if description.has_windows else None,
        "overview": overview,
        "own_pairs": None if apart is None else arrays.add(apart == 0),
        "variables": [variable_entry(shown, name, arrays) for name in listed],
        "significance": significance_entry(Quantity(shown[listed], description.main), arrays),
        "flags": [
            {"mask": int(flag), "name": str(flag.name).lower(), "words": words}
            for flag, words in summary.flag_words.items()
        ],
        "charts": [encoded(chart, arrays) for chart in charts_of(shown, description)],
        "colours": {"series": COLOURS, "undecided": UNDECIDED, "untested": UNTESTED},
        "arrays": arrays.encoded,
    }


def _window(result: xr.Dataset) -> dict[str, str]:
    """A window goes by its last date, so that is not just called "time"."""
    length = length_text(result.attrs["window"], result)
    return {"dim": str(result.attrs["dim"]), "name": f"window of {length} ending"}


def _cells(result: xr.Dataset, description: Description) -> xr.DataArray:
    """An array with the dimensions along which the series lie."""
    first = dict.fromkeys(inner_dims(result, description), 0)
    return result["flag"].isel(first, drop=True, missing_dims="ignore")


def _without_stacked_labels(result: xr.Dataset) -> xr.Dataset:
    stacked = [dim for dim in result.dims if getattr(result.indexes.get(dim), "nlevels", 1) > 1]
    return result.reset_index(stacked) if stacked else result

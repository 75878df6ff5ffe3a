"""The table of a batch: its file, and the columns that a paper would quote."""

from __future__ import annotations

import contextlib
import csv
import io
from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from xdma.errors import XdmaError
from xdma.io.output import write_whole
from xdma.io.tables import write_rows
from xdma.labeled.conventions.cf import RUN_ATTRIBUTES
from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.over_area import over_area
from xdma.labeled.wording.phrases import DEFAULT_CONFIDENCE, time_unit, units_in_words
from xdma.timeaxis import find_dim
from xdma.timeaxis.calendars import format_stamp

FIRST_COLUMNS = ("input", "status", "output")
# A result's attributes for the record that it was made of, and their columns.
_RECORD_COLUMNS = {
    "variable": "variable",
    "variable_units": "variable_units",
    "time_coverage_start": "start",
    "time_coverage_end": "end",
}


def table_path(folder: Path, analysis: str) -> Path:
    """summary.csv, unless that is the table of another analysis."""
    plain, own = folder / "summary.csv", folder / f"summary.{analysis}.csv"
    if own.exists():
        return own
    if not is_batch_table(plain):
        return plain
    text = plain.read_text(encoding="utf-8-sig", errors="replace")
    outputs = [row["output"] for row in csv.DictReader(io.StringIO(text)) if row["output"]]
    return plain if all(output.endswith(f".{analysis}.nc") for output in outputs) else own


def is_batch_table(path: Path) -> bool:
    """Whether an earlier run wrote it. Each run brings such a table up to date."""
    if not (path.match("summary*.csv") and path.is_file()):
        return False
    with path.open(encoding="utf-8-sig", errors="replace") as table:
        return table.readline().replace('"', "").startswith(",".join(FIRST_COLUMNS))


def write_table(
    path: Path, rows: Sequence[Mapping[str, Any]], details: Sequence[Mapping[str, Any]]
) -> None:
    """The `details` come after the message, so that scripts find the other columns in place."""
    figures = [key for row in rows for key in row if key != "message"]
    columns = [*FIRST_COLUMNS, *figures, "message", *(key for row in details for key in row)]
    merged = [{**more, **row} for row, more in zip(rows, details, strict=True)]
    frame = pd.DataFrame(merged, columns=list(dict.fromkeys(columns)), dtype=object)
    write_whole({path: partial(write_rows, frame)})


def record_attributes(data: xr.DataArray, dim: Hashable | None) -> dict[str, str]:
    """What `paper_columns` needs to know of the record, also when a later run skips it."""
    attrs = {"variable_units": str(data.attrs["units"])} if "units" in data.attrs else {}
    with contextlib.suppress(XdmaError):
        if (dim := find_dim(data, dim)) in data.coords and data.sizes[dim]:
            start, end = map(format_stamp, data[dim].values[[0, -1]])
            attrs |= {"time_coverage_start": start, "time_coverage_end": end}
    return attrs


def paper_columns(result: xr.Dataset, description: Description) -> dict[str, Any]:
    """The run, its period and units, the fit range, and the estimate or its mean over a map."""
    names = {key: key for key in RUN_ATTRIBUTES} | _RECORD_COLUMNS
    row = {column: result.attrs[key] for key, column in names.items() if key in result.attrs}
    if (name := description.main) not in result:
        return row
    main = result[name].squeeze()
    row["units"] = units_in_words(main) or "1"
    if "fit_low" in result and result["fit_low"].notnull().any():
        low, high = float(result["fit_low"].min()), float(result["fit_high"].max())
        row |= {"fit_low": round(low), "fit_high": round(high)}
        if in_time := time_unit(result, high):
            unit, step = in_time
            row |= {"fit_from": low * step, "fit_to": high * step, "fit_unit": unit}
    if main.size > 1:
        found = over_area(result, name)
        return row | ({f"area_mean_{name}": found.mean} if found and found.weights else {})
    for key in (name, f"{name}_low", f"{name}_high", "p_value", "null_p_value"):
        if key in result and result[key].size == 1:
            row[key] = float(result[key].values.item())
    if f"{name}_low" in row:
        row["confidence"] = result.attrs.get("confidence") or DEFAULT_CONFIDENCE
    return row

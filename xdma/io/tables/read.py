"""A table as a Dataset."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Unpack

import pandas as pd
import xarray as xr

from xdma.io.tables.options import TableOptions

SUFFIXES = (".csv", ".tsv", ".txt", ".dat")


def is_table(path: str | Path) -> bool:
    """Tell by its suffix whether a file is a table."""
    return Path(path).name.lower().removesuffix(".gz").endswith(SUFFIXES)


def read_table(
    path: str | Path,
    *,
    var: str | Sequence[str] | None = None,
    duplicates: str = "raise",
    **options: Unpack[TableOptions],
) -> xr.Dataset:
    """Read a table's columns of numbers along `time`, or along `step` if it has no dates."""
    frame = pd.read_csv(path, na_values=[".", *options.get("missing", ())]).rename_axis("step")
    if frame.columns[0].lower() == "date":
        frame.index = pd.to_datetime(frame.pop(frame.columns[0]), format="ISO8601").rename("time")
    return frame.select_dtypes("number").astype(float).to_xarray()


def as_record(dataset: xr.Dataset, names: Sequence[str] | None = None) -> xr.DataArray:
    """Stack columns along `series`."""
    return dataset[list(names or dataset.data_vars)].to_dataarray("series")

"""Results as tables."""

from __future__ import annotations

from pathlib import Path

import pandas as pd
import xarray as xr


def write_table(result: xr.Dataset, path: str | Path) -> None:
    """Write one row for each cell of a result."""
    write_rows(result.to_dataframe().reset_index(), path)


def write_rows(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a frame without its index."""
    frame.to_csv(path, index=False, sep="\t" if Path(path).suffix.lower() == ".tsv" else ",")

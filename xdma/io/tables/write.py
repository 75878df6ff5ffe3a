"""Results as tables."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from xdma.analysis.to_table import tabulated
from xdma.errors import import_extra
from xdma.labeled.results.table import table_columns

PARQUET_SUFFIXES = (".parquet", ".pq")
# A spreadsheet that expects another separator starts a new cell after a semicolon or a tab too.
_FORMULA_START = re.compile(
    r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])(?![-+]\d+\.?\d*(?:[eE][-+]?\d+)?\Z)"""
)


def write_table(result: xr.Dataset, path: str | Path, *, long: bool = False) -> None:
    """Write a result as CSV, TSV or Parquet, as the suffix says, with one row for each series.

    Parameters
    ----------
    result
        Its variables along `scale` or `q` are spread over columns such as ``sigma_21``, and each
        flag gets a column that spells out its meanings.
    path
        The file to write.
    long
        Give each scale or moment a row instead.

    Examples
    --------
    >>> result = xr.Dataset({"alpha": 0.5, "sigma": ("scale", [1.0, 2.0])}, {"scale": [5, 21]})
    >>> write_table(result, "result.csv")
    >>> print(Path("result.csv").read_text())
    alpha,sigma_5,sigma_21
    0.5,1.0,2.0
    """
    write_rows(table_columns(*tabulated(result, long))[0], path)


def write_rows(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a frame, without its index, so that no text in it can run as a formula.

    Text that a spreadsheet would evaluate gets an apostrophe in front; numbers keep every digit.
    Parquet holds no formulas, so its text is left as it is.

    Examples
    --------
    >>> write_rows(pd.DataFrame({"file": ["=1+1.nc"], "trend": [-0.25]}), "summary.csv")
    >>> print(Path("summary.csv").read_text())
    file,trend
    '=1+1.nc,-0.25
    """
    if Path(path).suffix.lower() in PARQUET_SUFFIXES:
        _write_parquet(frame, path)
        return
    safe = pd.DataFrame(
        {i: _protect_column(column) for i, (_, column) in enumerate(frame.items())}
    ).set_axis([_protect(str(name)) for name in frame.columns], axis="columns")
    is_tsv = Path(path).name.lower().removesuffix(".gz").endswith(".tsv")
    safe.to_csv(
        path,
        index=False,
        sep="\t" if is_tsv else ",",
        lineterminator="\n",
        errors="backslashreplace",
    )


def _write_parquet(frame: pd.DataFrame, path: str | Path) -> None:
    import_extra("pyarrow", extra="parquet", purpose="Writing Parquet")
    frame = frame.copy(deep=False)
    for name, column in frame.items():
        # Arrow has no type for the dates of other calendars, nor for labels of mixed types.
        if column.dtype == object and pd.api.types.infer_dtype(column).startswith("mixed"):
            frame[name] = column.map(str, na_action="ignore")
    frame.to_parquet(path, engine="pyarrow", index=False)


def _protect_column(column: pd.Series) -> pd.Series:
    kind = column.dtype.kind
    if kind in "iubM" or (kind == "f" and not (column == -np.inf).any()):
        return column
    return column.astype(object).map(_protect, na_action="ignore")


def _protect(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    # Not every version of the csv module quotes a lone carriage return.
    return _FORMULA_START.sub(r"\1'", text).replace("\r", "\n")

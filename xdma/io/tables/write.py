"""Results as tables."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

_SPREAD_DIMS = ("q", "scale")
# A spreadsheet that expects another separator starts a new cell after a semicolon or a tab too.
_FORMULA_START = re.compile(
    r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])(?![-+]\d+\.?\d*(?:[eE][-+]?\d+)?\Z)"""
)


def write_table(result: xr.Dataset, path: str | Path) -> None:
    """Write a result as CSV, or as TSV if the suffix says so, with one row for each cell.

    Parameters
    ----------
    result
        Its variables along `scale` or `q` are spread over columns such as ``sigma_21``, and each
        flag gets a column that spells out its meanings.
    path
        The file to write.

    Examples
    --------
    >>> result = xr.Dataset({"alpha": 0.5, "sigma": ("scale", [1.0, 2.0])}, {"scale": [5, 21]})
    >>> write_table(result, "result.csv")
    >>> print(Path("result.csv").read_text())
    alpha,sigma_5,sigma_21
    0.5,1.0,2.0
    """
    result = result.compute()
    spread = [dim for dim in _SPREAD_DIMS if dim in result.dims]
    dims = dict.fromkeys(dim for array in result.data_vars.values() for dim in array.dims)
    sizes = {dim: result.sizes[dim] for dim in dims if dim not in spread}

    def flatten(array: xr.DataArray) -> np.ndarray:
        return array.variable.set_dims(sizes).transpose(*sizes).values.ravel()

    stacked = [
        name for name, index in result.indexes.items() if name in sizes and index.nlevels > 1
    ]
    columns = [
        (str(name), flatten(result[name]))
        for name in dict.fromkeys([*sizes, *result.coords])
        if set(result[name].dims) <= sizes.keys() and name not in stacked
    ]
    for name, array in sorted(
        result.data_vars.items(), key=lambda item: bool(set(item[1].dims) & set(spread))
    ):
        across = [dim for dim in spread if dim in array.dims]
        for position in np.ndindex(*(result.sizes[dim] for dim in across)):
            index = dict(zip(across, position, strict=True))
            suffix = "".join(_label(dim, result[dim].values[i]) for dim, i in index.items())
            values = flatten(array.isel(index))
            columns.append((f"{name}{suffix}", values))
            if {"flag_masks", "flag_meanings"} <= array.attrs.keys():
                columns.append((f"{name}{suffix}_meanings", _spell_flags(values, array)))
    frame = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    write_rows(frame.set_axis([name for name, _ in columns], axis="columns"), path)


def write_rows(frame: pd.DataFrame, path: str | Path) -> None:
    """Write a frame, without its index, so that no text in it can run as a formula.

    Text that a spreadsheet would evaluate gets an apostrophe in front; numbers keep every digit.

    Examples
    --------
    >>> write_rows(pd.DataFrame({"file": ["=1+1.nc"], "trend": [-0.25]}), "summary.csv")
    >>> print(Path("summary.csv").read_text())
    file,trend
    '=1+1.nc,-0.25
    """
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


def _label(dim: str, value: np.generic) -> str:
    return f"_{'q' if dim == 'q' else ''}{str(value).removesuffix('.0')}"


def _spell_flags(values: np.ndarray, flag: xr.DataArray) -> np.ndarray:
    masks = np.atleast_1d(flag.attrs["flag_masks"])
    meanings = list(zip(masks, flag.attrs["flag_meanings"].split(), strict=True))
    # A flag that went through `where` is a float, with NaN for the cells that were masked.
    distinct, codes = np.unique(np.nan_to_num(values).astype(int), return_inverse=True)
    words = [" ".join(word for mask, word in meanings if value & int(mask)) for value in distinct]
    return np.array(words, dtype=object)[codes]


def _protect_column(column: pd.Series) -> pd.Series:
    kind = column.dtype.kind
    if kind in "iubM" or (kind == "f" and not (column == -np.inf).any()):
        return column
    return column.astype(object).map(_protect, na_action="ignore")


def _protect(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    # Not every version of the csv module quotes a lone carriage return.
    return _FORMULA_START.sub(r"\1'", text).replace("\r", "\n")

"""From a row for each time and series to an array with a dimension for each."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.labeled.wording.places import quoted_label
from xdma.spelling import option

# A long frame is refused if it would fill less than this share of a large array.
MIN_FILLED_SHARE = 0.02
SMALL_ARRAY_VALUES = 10**7

ASSET_NAMES = ("ticker", "symbol", "asset", "permno")
# Whole numbers in a column of such a name are labels, not measurements.
LABEL_NAME = re.compile(
    "|".join([*ASSET_NAMES, "permco|gvkey|station|site|member|(.*[_ ])?(id|code)"]), re.IGNORECASE
)
_PART_OF_TIME = re.compile(r"quarter|month|week|day|hour|minute|time", re.IGNORECASE)


def unstack(
    table: pd.DataFrame, values: NDArray[Any], columns: pd.Index, keep_first: bool
) -> xr.DataArray:
    """Lay out `values` (rows, columns) by the labels in `table`, whose index holds the times.

    Each label that tells series apart becomes a dimension, and several columns make one more.
    """
    labels = list(table.columns)
    time_codes, times = table.index.factorize(sort=True)
    codes, distinct = {}, {}
    for name in labels:
        codes[name], distinct[name] = pd.factorize(table[name].to_numpy(), sort=True)
    keys = _keys(codes, time_codes)
    for name in keys:
        if _PART_OF_TIME.fullmatch(str(name)) and len(distinct[name]) > 1:
            raise XdmaError(
                f"{name!r} looks like a part of the time. Join the parts into one column of dates "
                f"with pd.to_datetime; or, for a series for each {name}, give it another name."
            )
        if (blank := np.flatnonzero(codes[name] < 0)).size:
            raise XdmaError(
                f"{len(blank):,} rows have no {name}, the first at "
                f"{quoted_label(table.index[blank[0]])}. Drop them, or fill them in."
            )
    shape = (len(times), *(len(distinct[name]) for name in keys))
    if math.prod(shape) > max(len(table) / MIN_FILLED_SHARE, SMALL_ARRAY_VALUES):
        raise XdmaError(
            f"The {len(table):,} rows hold {len(times):,} times and {math.prod(shape[1:]):,} "
            f"series, by {keys}, so the series share few of their times. Leave out columns that "
            "do not name a series, or bring the series onto one step."
        )
    places = np.ravel_multi_index((time_codes, *(codes[name] for name in keys)), shape)
    repeated = pd.Index(places).duplicated()
    if repeated.any() and not keep_first:
        row = int(repeated.argmax())
        series = ", ".join(f"{name} {quoted_label(table[name].iloc[row])}" for name in keys)
        raise XdmaError(
            f"There are several rows for {series} at {quoted_label(table.index[row])}. Remove the "
            f"repeats, or pass {option('duplicates', 'first')} to keep the first of each."
        )
    # Single precision stays, because what counts as mere rounding depends on it.
    dtype = values.dtype if values.dtype.kind == "f" else np.float64
    filled = np.full((math.prod(shape), values.shape[1]), np.nan, dtype)
    filled[places[~repeated]] = values[~repeated]
    coords = [
        (str(table.index.name or "time"), pd.Index(times).rename(None)),
        *((str(name), distinct[name]) for name in keys),
    ]
    if values.shape[1] == 1:
        array = xr.DataArray(filled.reshape(shape), coords=coords, name=columns[0])
    else:
        coords.append(("column", columns.to_flat_index().rename(None)))
        array = xr.DataArray(filled.reshape(*shape, -1), coords=coords)
    for name in (name for name in labels if name not in keys):
        if key := next((key for key in keys if _decides(codes[key], codes[name])), None):
            first_rows = np.unique(codes[key], return_index=True)[1]
            described = table[name].iloc[first_rows].astype(object).fillna("").tolist()
            array.coords[str(name)] = (str(key), described)
    return array


def _keys(codes: dict[Any, NDArray[np.intp]], time_codes: NDArray[np.intp]) -> list[Any]:
    """The labels that are needed to tell the rows of one time apart.

    A ticker is one. Its sector is not, nor is a company's name, which may change over time.
    """

    def count_distinct(names: list[Any]) -> int:
        columns = [time_codes, *(codes[name] for name in names)]
        return int((~pd.DataFrame(dict(enumerate(columns))).duplicated()).sum())

    # A column that numbers the rows would tell them all apart, but names no series.
    keys = [name for name in codes if codes[name].max(initial=0) + 1 < len(time_codes)]
    keys = keys or list(codes)
    if len(keys) == 1:
        return keys
    everything = count_distinct(keys)
    # Of two labels that would each do, the one with a label's usual name stays, else the first.
    for name in sorted(keys, key=lambda name: not LABEL_NAME.fullmatch(str(name)))[::-1]:
        rest = [other for other in keys if other != name]
        if rest and count_distinct(rest) == everything:
            keys = rest
    return keys


def _decides(key: NDArray[np.intp], label: NDArray[np.intp]) -> bool:
    """Whether all rows with the same `key` have the same `label`."""
    one_of_each = np.empty(key.max() + 1, label.dtype)
    one_of_each[key] = label
    return bool((one_of_each[key] == label).all())

"""Data frames as labeled arrays: pandas, polars or Arrow; wide or long.

A wide frame has a column for each series. A long one has a row for each date and series, and
columns of labels, such as a ticker, that tell the series apart.
"""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError, warn
from xdma.labeled.inputs.long_frames import LABEL_NAME, unstack
from xdma.spelling import option
from xdma.timeaxis.dimension import has_time_name

SERIES = "series"
"""The dimension along which the columns of a table lie."""
REAL_KINDS = "biuf"

_DECIMAL = r"\s*[-+$€£]?[\d,]*\d[.,]\d+\s*%?"
_ISO_DATE = r"\d{4}-\d\d(-\d\d.*)?"
# Fewer rows that repeat a time are slips in a wide frame, unless a column is named as a label.
_MIN_REPEATED_SHARE = 0.1
# Times rise, or fall, in at least this share of the rows, even where series are stacked.
_MIN_SHARE_IN_ORDER = 0.8
# Smaller numbers may be months, days or hours, which start again.
_MIN_YEAR = 1000


def from_other_library(data: Any) -> pd.Series | pd.DataFrame | None:
    """A frame or series that narwhals knows, in pandas; None for anything else."""
    import narwhals as nw

    found = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(found, nw.LazyFrame):
        found = found.collect()
    if isinstance(found, nw.Series):
        return _column_in_pandas(found).rename(found.name or None)
    if not isinstance(found, nw.DataFrame):
        return None
    frame = pd.DataFrame({name: _column_in_pandas(found[name]) for name in found.columns})
    # Arrow keeps the index of a pandas frame as a column, even if it only numbered the rows.
    for name in frame.columns:
        if name.startswith("__index_level_") and frame[name].dtype.kind in "iu":
            return frame.drop(columns=name)
    return frame


def _column_in_pandas(column: Any) -> pd.Series:
    """By way of NumPy, so that polars does not need pyarrow."""
    import narwhals as nw

    dtype = column.dtype
    if isinstance(dtype, nw.Datetime) and dtype.time_zone:
        in_utc = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return pd.Series(in_utc.to_numpy()).dt.tz_localize("UTC").dt.tz_convert(dtype.time_zone)
    if dtype in (nw.Decimal, nw.Boolean):
        column = column.cast(nw.Float64)
    elif dtype in (nw.Categorical, nw.Enum):
        column = column.cast(nw.String)
    elif dtype.is_nested():
        return pd.Series(column.to_list(), dtype=object)
    return pd.Series(column.to_numpy())


def from_pandas(
    table: pd.Series | pd.DataFrame,
    dim: Hashable | None = None,
    *,
    keep_first: bool = False,
    has_index: bool = True,
) -> xr.DataArray:
    """`table` along time and, for a frame, its series.

    `dim` may name the column of times. With `keep_first`, a long frame may repeat a date of a
    series. Without `has_index`, the frame comes from a library that keeps its times in a column.
    """
    if isinstance(table.index, pd.MultiIndex):
        return _from_levels(table, dim, keep_first)
    if isinstance(table, pd.Series):
        return _wide(table)
    names_column = dim in list(table.columns) and dim != (table.index.name or "time")
    if has_index and not names_column and all(map(_is_real, table.dtypes)):
        is_stacked = table.index.has_duplicates and _holds_dates(table.index.to_series())
        has_labels = is_stacked and any(_holds_labels(column) for _, column in table.items())
        if not has_labels and not _rows_are_not_steps(table):
            _warn_of_times_as_series(table)
            return _wide(table)
    if not table.columns.is_unique:
        raise XdmaError(
            f"The column {table.columns[table.columns.duplicated()][0]!r} occurs twice. "
            "Rename or drop one."
        )
    table = _indexed_by_time(table, dim)
    labels = [name for name, column in table.items() if _holds_labels(column)]
    if 0 < len(labels) < table.shape[1] and _is_long(table, labels):
        return _long(table, labels, keep_first)
    return _wide(table)


def _is_long(table: pd.DataFrame, labels: list[Any]) -> bool:
    """Whether the columns `labels` tell series apart, in a frame that is indexed by time."""
    counts = {name: table[name].nunique() for name in labels}
    names_series = any(
        LABEL_NAME.fullmatch(str(name)) and count < len(table) for name, count in counts.items()
    )
    if not table.index.has_duplicates:  # Series may follow each other, but only dates show that.
        return max(counts.values()) == 1 or (names_series and _holds_dates(table.index.to_series()))
    return bool(
        names_series
        or max(counts.values()) == 1
        or table.index.duplicated().mean() > _MIN_REPEATED_SHARE
    )


def _only_numbers_rows(index: pd.Index) -> bool:
    return index.name is None and index.dtype.kind in "iu"


def _rows_are_not_steps(table: pd.DataFrame) -> bool:
    """Whether a column of years or dates shows that the rows run backwards, or stack series."""
    if not _only_numbers_rows(table.index):
        return False
    for _, column in table.items():
        if _counts_time(column) and (column >= _MIN_YEAR).all():
            labels = (one for _, one in table.items() if _holds_labels(one))
            is_stacked = not column.is_unique and any(one.nunique() > 1 for one in labels)
            return is_stacked or not column.is_monotonic_increasing
    return False


def _warn_of_times_as_series(table: pd.DataFrame) -> None:
    """Every column of an all-numeric pandas frame in order is a series, even one of years."""
    if not _only_numbers_rows(table.index):
        return
    for name, column in table.items():
        if _counts_time(column):
            warn(
                f"The column {name!r} is analysed as a series, and the rows count as steps. If it "
                f"holds the times, pass {option('dim', name)}."
            )
            return


def _from_levels(
    table: pd.Series | pd.DataFrame, dim: Hashable | None, keep_first: bool
) -> xr.DataArray:
    """An index of several levels holds the times and the labels of a long frame."""
    levels = table.index.to_frame(index=False)
    frame = table.to_frame(table.name or "value") if isinstance(table, pd.Series) else table
    time = _time_column(levels, dim)
    if time is None:
        raise XdmaError(
            f"No level of the index {list(table.index.names)} looks like time. "
            f"Name it with {option('dim')}."
        )
    unnamed = [name for name in levels.columns if isinstance(name, int) and name != time]
    names = {name: SERIES if len(unnamed) == 1 else f"level_{name}" for name in unnamed}
    labels = levels.drop(columns=time).rename(columns=names)
    frame = frame.drop(columns=[name for name in frame.columns if name in list(levels.columns)])
    joined = pd.concat([labels, frame.reset_index(drop=True)], axis="columns")
    joined.index = _as_times(levels[time]).rename(None if isinstance(time, int) else time)
    further = [name for name, column in frame.items() if _holds_labels(column)]
    return _long(joined, [*labels.columns, *further], keep_first)


def _indexed_by_time(table: pd.DataFrame, dim: Hashable | None) -> pd.DataFrame:
    if dim not in list(table.columns) and _holds_dates(table.index.to_series()):
        return table.set_axis(_as_times(table.index.to_series()))
    time = _time_column(table, dim)
    if time is None:
        return table
    name = None if str(time).startswith("__index_level_") else time
    return table.drop(columns=time).set_axis(_as_times(table[time]).rename(name))


def _time_column(table: pd.DataFrame, dim: Hashable | None) -> Hashable | None:
    """The column that `dim` names; else the one with dates; else the one named like time."""
    if dim in list(table.columns):
        return dim
    found = [name for name, column in table.items() if _holds_dates(column)] or [
        name for name, column in table.items() if _counts_time(column)
    ]
    if len(found) > 1:
        raise XdmaError(
            f"Several columns look like time: {found}. Keep only one of them, or join them into "
            "one column of dates."
        )
    return found[0] if found else None


def _counts_time(column: pd.Series) -> bool:
    """The name alone is not enough: T is also a temperature, and yield_10_year a rate."""
    if not (has_time_name(column.name) and _is_real(column.dtype)):
        return False
    values = column.dropna().to_numpy(dtype=float)
    if len(values) < 2 or (len(str(column.name)) > 1 and (values == np.round(values)).all()):
        return True
    steps = np.diff(values)
    return bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) >= _MIN_SHARE_IN_ORDER)


def _is_real(dtype: Any) -> bool:
    return dtype.kind in REAL_KINDS


def _holds_dates(column: pd.Series) -> bool:
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if _is_real(column.dtype) or not column.notna().any():
        return False
    first = column.iloc[column.notna().to_numpy().argmax()]
    if isinstance(first, str):
        return re.fullmatch(_ISO_DATE, first) is not None
    return isinstance(first, datetime.date)


def _as_times(column: pd.Series) -> pd.Index:
    if column.isna().any():
        raise XdmaError(
            f"{column.isna().sum():,} rows have no time in {column.name or 'the index'!r}, the "
            f"first at position {column.isna().to_numpy().argmax()}. Drop them, or fill them in."
        )
    if not _holds_dates(column) or isinstance(column.dtype, pd.PeriodDtype):
        return pd.Index(column)
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column)
    try:
        return pd.to_datetime(column.to_numpy(), format="ISO8601").rename(column.name)
    except ValueError as error:
        raise XdmaError(
            f"The dates in {column.name or 'the index'!r} cannot be read: "
            f"{str(error).splitlines()[0]} Convert them with pd.to_datetime."
        ) from None


def _holds_labels(column: pd.Series) -> bool:
    """Text does, unless it is dates, or numbers that were not converted."""
    if _is_real(column.dtype):
        return column.dtype.kind in "iu" and LABEL_NAME.fullmatch(str(column.name)) is not None
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    sample = column.dropna().iloc[:100]
    is_text = len(sample) > 0 and all(isinstance(value, str) for value in sample)
    if not is_text or _holds_dates(column):
        return False
    return sum(re.fullmatch(_DECIMAL, value) is not None for value in sample) < len(sample) / 2


def _real_values(table: pd.Series | pd.DataFrame) -> NDArray[Any]:
    frame = table.to_frame() if isinstance(table, pd.Series) else table
    others = {name: str(dtype) for name, dtype in frame.dtypes.items() if not _is_real(dtype)}
    if others:
        raise XdmaError(
            f"These columns do not hold real numbers: {others}. Convert numbers with "
            "pd.to_numeric and dates with pd.to_datetime, or leave them out."
        )
    values = table.to_numpy()
    if not _is_real(values.dtype):  # Nullable columns come as objects.
        values = table.to_numpy(dtype=np.float64, na_value=np.nan)
    return values


def _wide(table: pd.Series | pd.DataFrame) -> xr.DataArray:
    coords = [(str(table.index.name or "time"), table.index.rename(None))]
    if isinstance(table, pd.Series):
        return xr.DataArray(_real_values(table), coords=coords, name=table.name)
    if table.columns.empty:
        raise XdmaError("The frame has no column of numbers to analyse. Select one as well.")
    coords.append((str(table.columns.name or SERIES), table.columns.to_flat_index().rename(None)))
    return xr.DataArray(_real_values(table), coords=coords)


def _unreadable_times(name: Hashable, first: Any) -> XdmaError:
    return XdmaError(
        f"The times in {name!r}, such as {first!r}, are text. Convert them with pd.to_datetime."
    )


def _long(table: pd.DataFrame, labels: list[Any], keep_first: bool) -> xr.DataArray:
    numbers = table.drop(columns=labels)
    # Rows are sorted by their times, which would scramble text, and row numbers are no times.
    if pd.api.types.infer_dtype(table.index) == "string":
        raise _unreadable_times(table.index.name or "the index", table.index[0])
    has_row_numbers = table.index.name is None and table.index.dtype.kind in "iu"
    if has_row_numbers and (name := next(filter(has_time_name, labels), None)):
        raise _unreadable_times(name, table[name].iloc[0])
    return unstack(table[labels], _real_values(numbers), numbers.columns, keep_first)

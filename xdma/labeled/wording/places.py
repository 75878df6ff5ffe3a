"""Where in the data something is, in the words of its labels: a ticker and a date."""

from __future__ import annotations

import datetime
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


def quoted_label(label: Any) -> str:
    """A label for a message. Midnight is left off a date.

    >>> [quoted_label(one) for one in (np.datetime64("2020-03-16T00:00"), "AAPL", np.int8(7))]
    ['2020-03-16', "'AAPL'", '7']
    """
    if isinstance(label, np.datetime64):
        label = pd.Timestamp(label)
    elif isinstance(label, np.generic):
        label = label.item()
    if isinstance(label, datetime.date) or hasattr(label, "calendar"):
        return str(label).removesuffix(" 00:00:00")
    if isinstance(label, float):
        return f"{label:.8g}"
    return repr(label) if isinstance(label, str) else str(label)


def place_text(data: xr.DataArray, dim: Hashable, position: Mapping[Hashable, int]) -> str:
    """The series and the time at a `position` of `data`, as in "ticker 'GE' at 2020-03-16"."""

    def label(along: Hashable) -> str:
        if along not in data.indexes:
            return f"number {position[along]}" if along != dim else f"position {position[along]}"
        return quoted_label(data.indexes[along][position[along]])

    series = ", ".join(
        f"{data[along].attrs.get('long_name', along)} {label(along)}"
        for along in data.dims
        if along != dim
    )
    name = "the series" if data.name is None else repr(str(data.name))
    return f"{series or name} at {label(dim)}"

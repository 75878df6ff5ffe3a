"""The options that settle what a table leaves open."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypedDict

DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = (".", ",")


class TableOptions(TypedDict, total=False):
    """The keywords of `read_table` that only tables have."""

    missing: Sequence[str | float]
    date_order: str | None
    decimal: str | None
    time_column: str | None
    station_column: str | None
    encoding: str | None

"""Second tables that have the columns of the first, and give themselves away by their times."""

from __future__ import annotations

import numpy as np
import pandas as pd

from xdma.io.tables.numeric_dates import are_recent_years, are_whole, split_digits
from xdma.io.tables.stamps import Times
from xdma.io.tables.stations import station_labels
from xdma.io.tables.table import Table
from xdma.io.tables.vocabulary import HEADER_WORDS, LEADING_COLUMNS, plain


def rows_before_coarser_dates(table: Table) -> int | None:
    """The number of rows after which dates such as 200412 change to another form, such as 2001."""
    named = [name for name in table.names if plain(name) in HEADER_WORDS]
    first, *others = list(table.names)[:LEADING_COLUMNS]
    candidates = named[:1] or [first, *(name for name in others if name in table.unnamed)]
    changes = (_change_of_form(table, name) for name in candidates if others)
    return next(filter(None, changes), None)


def _change_of_form(table: Table, name: str) -> int | None:
    if table.kind(name) != "number":
        return None
    values = table.plain_numbers(name)
    if values is None or not (values.min() >= 1000 and values.max() > 50 * values.min()):
        return None
    changes = np.flatnonzero(np.diff(np.floor(np.log10(values)))) + 1
    if len(changes) != 1 or not 2 <= changes[0] <= len(values) - 2:
        return None  # One odd row is a typing error.
    return int(changes[0]) if all(map(_are_dates, np.split(values, changes))) else None


def _are_dates(values: np.ndarray) -> bool:
    are_years = are_recent_years(values) and are_whole(values, 0, 9999)
    return are_years or split_digits(values) is not None


def rows_before_same_times(table: Table, times: Times, station_columns: list[str]) -> int | None:
    """The number of rows after which, under a title or a header, only earlier times come again."""
    firsts = np.array(list(table.layout.skipped), dtype=table.lines.dtype)
    starts = np.unique(np.searchsorted(table.lines, firsts))
    if not (starts := starts[(starts > 0) & (starts < len(table.lines) - 1)]).size:
        return None
    places = pd.factorize(times.stamps)[0]
    if station_columns:
        labels = station_labels(table, station_columns)
        places = pd.factorize(places * len(labels.distinct) + labels.codes)[0]
    # The codes count up with each new time, so none is new after the first row with the largest.
    starts = starts[starts > places.argmax()]
    # Where times repeat above as well, the series are stacked, and that is reported otherwise.
    is_one_table = starts.size and places.max() + 1 > 0.9 * starts[0]
    return int(starts[0]) if is_one_table else None

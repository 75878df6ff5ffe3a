"""Tell the columns of data from those that date, place, count or qualify them."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from xdma.io.tables.ages import is_age
from xdma.io.tables.columns import Coded
from xdma.io.tables.notation import is_number, to_number
from xdma.io.tables.numeric_dates import are_recent_years, split_digits
from xdma.io.tables.stamps import Times
from xdma.io.tables.table import Table
from xdma.io.tables.vocabulary import (
    CLOSING_PRICES,
    COUNTER_NAMES,
    DATE_PARTS,
    LEADING_COLUMNS,
    POSITION_NAMES,
    STATION_NAMES,
    TIME_NAMES,
    plain,
)

# Only the plainest words for a place or a date: "long" or "mm" may well head data.
_LABEL_NAMES = STATION_NAMES.union(
    {"lat", "latitude", "lon", "longitude", "elevation", "year", "month", "day"},
    DATE_PARTS["day_of_year"],
)
_TIME_AND_PLACE_NAMES = TIME_NAMES.union(*DATE_PARTS.values(), *POSITION_NAMES.values())
_ROWS_COMPARED, _MIN_TIMES = 200, 10
_SECONDS_IN_UNITS = (1e-3, 1, 60, 3600, 86_400, 86_400 * 365.2425 / 12, 86_400 * 365.2425)
_MAIN_VALUE = re.compile(r"value|(temperature|temp|t)?anom.*")
_ASIDE = re.compile(
    r"depth.*|.*depth|z?(top|bot|bottom)|bag|sample.*|(sou|sta|src|source|site)id|.*(code|flag)s?"
    r"|.*qualifiers?|quality.*|.*(err|error|unc|uncertainty|sigma|stdev|std)|.*(time|date|year)(number)?"
    r"|(lower|upper).*|fraction|datatype|cores?|section"
)


def data_columns(table: Table, taken: Collection[str], times: Times | None = None) -> list[str]:
    """The columns of numbers that are not `taken`, a label, or a count of rows or `times`."""
    free = [name for name in table.names if name not in taken and name not in table.qualifiers]
    names = [name for name in free if _is_variable(table, name)]
    if times is None or len(names) < 2 or times.stamps.dtype.kind not in "Mf":
        return names
    clocks = _other_clocks(table, names, times.stamps)
    return [name for name in names if name not in clocks] or names


def _other_clocks(table: Table, names: list[str], stamps: np.ndarray) -> set[str]:
    """The columns that give the rows' own times again: in another unit, or one of their parts."""
    rows = np.unique(np.linspace(0, len(stamps) - 1, _ROWS_COMPARED).astype(int))
    names = [
        name
        for name in names
        if table.kind(name) == "number" and not isinstance(table.column(name), Coded)
    ]
    if len(np.unique(stamps[rows])) < _MIN_TIMES or not names:
        return set()
    values = np.array([table.column(name)[rows] for name in names], dtype=float)
    found = np.zeros(len(names), dtype=bool)
    if stamps.dtype.kind == "M":
        dates = pd.DatetimeIndex(stamps[rows].astype("datetime64[us]"))
        for part in (dates.month, dates.day, dates.day_of_year, dates.hour):
            found |= (values == part.to_numpy()).all(axis=1) & (part.nunique() > 2)
        for digits in (0, 2, 3, 4, 6, 8, 10):  # As in 1971.04, 197101 and 1971015.
            found |= (np.floor(values / 10**digits) == dates.year.to_numpy()).all(axis=1)
        counts = dates.to_numpy().astype(float) / 1e6 / np.array(_SECONDS_IN_UNITS)[:, None]
    else:
        counts = stamps[rows] * np.array([1, -1, 1e3, -1e3, 1e-3, -1e-3])[:, None]
    # A count starts at its first step or long before it.
    is_count = (np.abs(values).min(axis=1) <= 1) | (np.abs(values).max(axis=1) >= 1000)
    for count in counts:
        # Months differ in length, and a stamp may mark the start or the middle of one.
        slack = 0.15 * np.diff(np.unique(count)).min()
        found |= is_count & (np.ptp(values - count, axis=1) <= min(slack, np.ptp(count) / 200))
    return set(np.array(names, dtype=object)[found])


def _is_variable(table: Table, name: str) -> bool:
    if len(table.names) > 1 and _is_label(table, name):
        return False
    if table.kind(name) == "text":
        # Numbers among many words, such as T for a trace of rain, are to be reported, not lost.
        return sum(map(is_number, table.sample(name))) > 0.2 * len(table.sample(name))
    if table.kind(name) != "number":
        return False
    may_count = name in table.unnamed or plain(name) in COUNTER_NAMES
    return not (may_count and len(table.names) > 1 and _counts_rows(table, name))


def _is_label(table: Table, name: str) -> bool:
    """The name alone is not enough: SITE and DAY are also ticker symbols."""
    if plain(name) not in _LABEL_NAMES:
        return plain(name) in TIME_NAMES or plain(name) == "closetime"
    sample = table.sample(name)
    return all(map(str.isdecimal, sample)) or len(set(sample)) <= len(sample) / 2


def _counts_rows(table: Table, name: str) -> bool:
    values = table.plain_numbers(name)
    return values is not None and bool(values[0] % 1 == 0 and np.all(np.diff(values) == 1))


def likely_column(table: Table, names: list[str] | None = None) -> str | None:
    """What to pass as `var` for the column, among `names`, that most likely holds the record."""
    names = data_columns(table, ()) if names is None else names
    by_plain_name = {plain(name): name for name in reversed(names)}
    preferred = [by_plain_name[key] for key in CLOSING_PRICES if key in by_plain_name]
    preferred = [name for name in preferred if not table.is_repeated(name)]
    preferred += [name for name in names if _MAIN_VALUE.fullmatch(plain(name))]
    others = (name for name in names if not _is_aside(table, name))
    name = next(iter(preferred), None) or next(others, None) or next(iter(names), None)
    return f"column_{table.names[name] + 1}" if name and table.is_repeated(name) else name


def _is_aside(table: Table, name: str) -> bool:
    """Tell a depth, a number, a flag or another form of the date, by its name or its values."""
    key = plain(name)
    is_named = _ASIDE.fullmatch(key) or key in COUNTER_NAMES or key in _TIME_AND_PLACE_NAMES
    if is_named or re.match(r"q_|.*_(id|qc?)$", name, re.IGNORECASE) or is_age(table, name):
        return True
    numbers = [to_number(cell, ".") for cell in table.sample(name)]
    values = np.array([number for number in numbers if number is not None])
    if len(values) < 3:
        return False
    if name not in table.unnamed:
        return np.ptp(values) == 0 or _runs_like_a_clock(table.plain_numbers(name))
    steps = np.diff(values)
    is_date = (steps >= 0).all() and values.min() >= 1000
    is_even = np.ptp(steps) <= 0.1 * abs(steps.mean())
    is_part_of_date = (values == np.round(values)).all() and 0 <= values.min() <= values.max() <= 31
    is_leading = table.names[name] < LEADING_COLUMNS
    return bool(is_date or is_even or (is_part_of_date and is_leading))


def _runs_like_a_clock(values: np.ndarray | None) -> bool:
    """Tell whether numbers run one way, mostly by one step or as dates do."""
    if values is None or len(steps := np.diff(values[np.isfinite(values)])) < _MIN_TIMES:
        return False
    moves = np.abs(steps[steps != 0])
    is_even = np.mean(np.abs(moves / np.median(moves) - 1) < 0.15) > 0.5
    is_date = are_recent_years(values) or split_digits(values) is not None
    return bool((steps.min() >= 0 or steps.max() <= 0) and (is_even or is_date))

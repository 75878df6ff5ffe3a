"""Dates from their parts, from text and from numbers."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from itertools import chain

import numpy as np
import pandas as pd

from xdma.errors import XdmaError, warn
from xdma.io.tables.columns import Coded
from xdma.io.tables.notation import Clock, Spelling, day_fields, split_stamp, to_clock
from xdma.io.tables.options import DATE_ORDERS
from xdma.io.tables.table import Table
from xdma.spelling import option

# The readings of each pattern that does not show which of its numbers is which.
_READINGS = {
    "??Y": {"dmy": "dmY", "mdy": "mdY"},
    "?m?": {"dmy": "dmy", "ymd": "ymd"},
    "???": {"dmy": "dmy", "mdy": "mdy", "ymd": "ymd"},
}
_ISO_STAMPS = re.compile(
    r"(?:\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?)?Z?\n)++", re.ASCII
)
# The share of its steps that a regular reading of dates fills, and that no other reading reaches.
_REGULAR_COVERAGE, _SPARSE_COVERAGE = 0.5, 0.15
_MIN_PAUSE_YEARS = 10


def not_a_date(table: Table, name: str, row: int) -> XdmaError:
    """The error for a cell that should hold a date or part of one."""
    return XdmaError(
        f"{table.describe(name, row)} does not give a date that exists. Correct it, name another "
        f"column with {option('time_column', 'NAME')}, or take the rows as steps with "
        f"{option('time_column', 'none')}."
    )


def to_days(year: np.ndarray, month: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Dates from whole numbers, with NaT where there is no such date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(exists, days, np.datetime64("NaT", "D"))


def to_stamps(
    table: Table, name: str, parts: Sequence[np.ndarray], seconds: np.ndarray | float = 0.0
) -> np.ndarray:
    """Time stamps from year, month, day and the seconds since midnight."""
    year, month, day = parts
    days = to_days(year, month, day)
    shift = np.broadcast_to(as_duration(seconds), days.shape)
    absent = np.isnat(days)
    if not absent.any():
        return days + shift
    in_360_days = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 30)
    if in_360_days.all() and len(np.unique(year[absent & (day == 30)])) > 1:
        import cftime

        dates = map(cftime.Datetime360Day, year.tolist(), month.tolist(), day.tolist())
        return np.array([date + time for date, time in zip(dates, shift.tolist(), strict=True)])
    raise not_a_date(table, name, int(absent.argmax()))


def read_dates(table: Table, name: str, seconds: np.ndarray | float) -> np.ndarray:
    """The stamps of a column of dates, at `seconds` after midnight unless they have own times."""
    column = table.column(name)
    is_stored = not isinstance(column, Coded) and column.dtype.kind == "M"
    stamps = np.asarray(column) if is_stored else _read_iso_stamps(table.coded(name))
    if stamps is None:
        parts, own_seconds = _parse_dates(table, name)
        return to_stamps(table, name, list(parts), own_seconds if own_seconds.any() else seconds)
    if np.isnat(stamps).any():
        raise not_a_date(table, name, int(np.isnat(stamps).argmax()))
    if not np.any(seconds) or (stamps != stamps.astype("datetime64[D]")).any():
        return stamps
    return stamps + as_duration(seconds)


def as_duration(seconds: np.ndarray | float) -> np.ndarray:
    return np.round(np.multiply(seconds, 1e6)).astype("timedelta64[us]")


def _read_iso_stamps(column: Coded) -> np.ndarray | None:
    """The quick way, for stamps that NumPy reads."""
    joined = "\n".join([*column.distinct.tolist(), ""])
    if not _ISO_STAMPS.fullmatch(joined):
        return None
    texts = joined.replace("Z", "").split("\n")[:-1] if "Z" in joined else column.distinct
    try:
        return np.array(texts, dtype="datetime64[us]")[column.codes]
    except ValueError:
        return None


def _parse_dates(table: Table, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Year, month and day (as rows) and the seconds since midnight of a column of text."""
    column = table.coded(name)
    halves = chain.from_iterable(map(split_stamp, column.distinct))
    day_texts, clock_texts = np.fromiter(halves, dtype=object).reshape(-1, 2).T
    codes, distinct = pd.factorize(day_texts)
    codes = codes[column.codes]
    first_rows = np.flatnonzero(~pd.Index(codes).duplicated())
    spellings = []
    for text, row in zip(distinct, first_rows, strict=True):
        if (spelling := day_fields(text)) is None:
            raise not_a_date(table, name, int(row))
        spellings.append(spelling)
    parts = _settle_order(table, name, spellings, first_rows)[:, codes]
    short = np.array(["Y" not in pattern for pattern, _ in spellings])[codes]
    if short.any():
        parts[0] = full_years(table, name, parts[0], short)
    return parts, _parse_clocks(table, name, clock_texts)[column.codes]


def read_clock_column(table: Table, name: str) -> np.ndarray:
    """Seconds since midnight from a column of times such as 9:30, 930 or 093000."""
    codes, distinct = table.coded(name)
    texts = distinct.tolist()
    if all(map(str.isdecimal, texts)):
        digits = max(map(len, texts))
        padded = (text.zfill(digits + digits % 2).ljust(6, "0") for text in texts)
        texts = [f"{text[:2]}:{text[2:4]}:{text[4:]}" for text in padded]
    return _parse_clocks(table, name, texts)[codes]


def _parse_clocks(table: Table, name: str, texts: Sequence[str] | np.ndarray) -> np.ndarray:
    """Seconds since midnight for each distinct cell: in UTC, unless all have one local time."""
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    clocks = [to_clock(text) if text else Clock(0, 0) for text in distinct]
    if None in clocks:
        code = int(np.argmax(codes == clocks.index(None)))
        raise not_a_date(table, name, table.coded(name).first_row(code))
    seconds, offsets = np.array(clocks, dtype=float).T
    # Daily prices are stamped at local midnight, whose distance from UTC changes twice a year.
    return (seconds if np.ptp(seconds) == 0 else seconds - offsets)[codes]


def full_years(table: Table, name: str, years: np.ndarray, short: np.ndarray) -> np.ndarray:
    """Give two-digit years their century, the latest that is not in the future, and say so."""
    running = _unwrap(years)
    if not _runs_one_way(running):
        # The rows show nothing, so the record starts after the longest stretch without any.
        known = np.unique(years % 100)
        pauses = np.diff(known, prepend=known[-1] - 100)
        running = (years - known[pauses.argmax()]) % 100 + known[pauses.argmax()]
        short = short & (pauses.max() > _MIN_PAUSE_YEARS)
    if not short.all():
        raise XdmaError(
            f"{table.describe(name, int((years < 100).argmax()))} has a two-digit year, and the "
            "other rows do not show its century. Save the years with four digits."
        )
    running += (datetime.date.today().year - running.max()) // 100 * 100
    warn(
        f"{table.path}: the two-digit years in column {name!r} were read as {running.min()} to "
        f"{running.max()}. If that is wrong, save them with four digits."
    )
    return running


def _unwrap(years: np.ndarray) -> np.ndarray:
    """Years that go on from 99 to 100."""
    return np.unwrap(years, period=100).round().astype(int) if years.max() < 100 else years


def _runs_one_way(times: np.ndarray) -> bool:
    return bool((times[1:] >= times[:-1]).all() or (times[1:] <= times[:-1]).all())


def _settle_order(
    table: Table, name: str, spellings: list[Spelling], rows: np.ndarray
) -> np.ndarray:
    """Read distinct dates in the given order, or the only one that makes them real and regular."""
    given = table.options.get("date_order")
    is_open = [pattern in _READINGS for pattern, _ in spellings]
    patterns = {pattern for pattern, _ in spellings} & _READINGS.keys()
    orders = [given] if given else DATE_ORDERS if patterns else DATE_ORDERS[:1]
    readings = {
        order: _read_as(order, spellings)
        for order in orders
        if all(order in _READINGS[pattern] for pattern in patterns)
    }
    if not readings:
        place = table.describe(name, rows[is_open.index(True)])
        raise XdmaError(f"{place} cannot be read with {option('date_order', str(given))}.")
    if len(readings) == 1:
        return readings.popitem()[1]
    days = {order: to_days(_unwrap(y), m, d) for order, (y, m, d) in readings.items()}
    faults = {order: np.isnat(days[order]).sum() for order in days}
    if not (coverage := {order: _coverage(days[order]) for order in days if not faults[order]}):
        # The closest reading goes on, so that the message points at the odd date.
        return readings[min(faults, key=faults.__getitem__)]
    is_regular = {order: share >= _REGULAR_COVERAGE for order, share in coverage.items()}
    in_order = {order: is_regular[order] and _runs_one_way(days[order]) for order in coverage}
    best = max(coverage, key=lambda order: (in_order[order], coverage[order]))
    for order in coverage:
        is_sparse = is_regular[best] and coverage[order] < _SPARSE_COVERAGE
        is_ruled_out = is_sparse or (in_order[best] and not _runs_one_way(days[order]))
        if not is_ruled_out and (differs := (readings[order] != readings[best]).any(axis=0)).any():
            raise XdmaError(
                f"{table.describe(name, rows[differs.argmax()])} is ambiguous, and no other date "
                "shows the order of day, month and year. Use "
                f"{' or '.join(option('date_order', order) for order in coverage)}."
            )
    return readings[best]


def _coverage(days: np.ndarray) -> float:
    """The share of the steps from the first date to the last that have a date."""
    distances = np.diff(np.unique(days)).astype(float)
    return len(distances) * np.median(distances) / distances.sum() if distances.size else 1.0


def _read_as(order: str, spellings: list[Spelling]) -> np.ndarray:
    parts = []
    for pattern, fields in spellings:
        letters = _READINGS[pattern][order] if pattern in _READINGS else pattern
        named = dict(zip(letters.lower(), fields, strict=True))
        parts.append((named["y"], named["m"], named.get("d", 1)))
    return np.array(parts).T

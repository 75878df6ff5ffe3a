"""The time of each row, from the columns that are known to hold it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from xdma.errors import XdmaError, warn
from xdma.io.tables import dates, numeric_dates
from xdma.io.tables.numbers import parse_numbers
from xdma.io.tables.table import Table
from xdma.io.tables.vocabulary import (
    DATE_NAMES,
    DATE_PARTS,
    MJD_NAMES,
    middle_month,
    month_number,
    plain,
)

_SAYS_MJD = re.compile(r"(?<![a-z])mjd(?![a-z])|modified julian", re.IGNORECASE)
SECONDS = {"hour": 3600, "minute": 60, "second": 1}
LIMITS = {
    "year": (-200_000, 200_000),
    "quarter": (1, 4),
    "month": (1, 12),
    "day": (1, 31),
    "day_of_year": (1, 366),
    "hour": (0, 24),
    "minute": (0, 59),
    "second": (0, 60),
}


@dataclass(frozen=True)
class Times:
    """A date, an age or a plain number for each row."""

    dim: str
    stamps: np.ndarray
    columns: list[str]
    """Those that they came from."""
    attrs: dict[str, str] = field(default_factory=dict)
    bounds: tuple[np.ndarray, np.ndarray] | None = None
    """The least and the greatest age of each sample."""


def read_time_columns(table: Table, roles: dict[str, str]) -> Times:
    """Read the columns that `roles` names for the date, the year, the clock and so on."""
    stamps, columns = _read_stamps(table, roles), list(roles.values())
    if stamps.dtype.kind != "f":
        return Times("time", stamps, columns)
    if _are_years(roles["date"], stamps):
        return Times("time", stamps, columns, {"units": "year"})
    return Times("step", stamps, columns)


def whole_numbers(table: Table, name: str, role: str) -> np.ndarray:
    """A column of years, quarters, months, days, hours, minutes or seconds."""
    if role in ("month", "quarter") and table.kind(name) == "text":
        codes, distinct = table.coded(name)
        number = quarter_number if role == "quarter" else _month_or_season
        values = np.array(list(map(number, distinct)), dtype=float)[codes]
    else:
        values = parse_numbers(table, name)
    low, high = LIMITS[role]
    if not (valid := (values == np.round(values)) & (values >= low) & (values <= high)).all():
        raise dates.not_a_date(table, name, int(valid.argmin()))
    return values.astype(int)


def quarter_number(cell: str) -> int | None:
    return int(cell[1]) if re.fullmatch("[Qq][1-4]", cell) else None


def _month_or_season(cell: str) -> int | None:
    return month_number(cell) or middle_month(cell)


def _are_years(name: str, values: np.ndarray) -> bool:
    return plain(name) in DATE_PARTS["year"] or numeric_dates.are_recent_years(values)


def _read_stamps(table: Table, roles: dict[str, str]) -> np.ndarray:
    parts = {
        role: whole_numbers(table, name, role) for role, name in roles.items() if role in LIMITS
    }
    seconds: np.ndarray | float = sum(
        parts[role] * SECONDS[role] for role in parts.keys() & SECONDS
    )
    if "clock" in roles:
        seconds = seconds + dates.read_clock_column(table, roles["clock"])
    if "date" in roles and table.kind(roles["date"]) == "number":
        return _read_numeric_dates(table, roles["date"], seconds)
    if "date" in roles:
        return dates.read_dates(table, roles["date"], seconds)
    year, ones = parts["year"], np.ones_like(parts["year"])
    if "day_of_year" in parts:
        seconds = seconds + (parts["day_of_year"] - 1) * 86400
    if year[0] > 1 and year.min() >= 0 and year.max() < 100:  # Models count their years from 1.
        year = dates.full_years(table, roles["year"], year, np.full(len(year), True))
    month = parts["month"] if "month" in parts else 3 * parts.get("quarter", ones) - 2
    fields = year, month, parts.get("day", ones)
    return dates.to_stamps(table, roles.get("day", roles["year"]), fields, seconds)


def _read_numeric_dates(table: Table, name: str, seconds: np.ndarray | float) -> np.ndarray:
    every_value = parse_numbers(table, name)
    if np.isnan(every_value).any():
        raise dates.not_a_date(table, name, int(np.isnan(every_value).argmax()))
    # Stacked stations repeat their dates, and each needs to be converted only once.
    codes, values = pd.factorize(every_value)
    if digits := numeric_dates.split_digits(values):
        parts, own_seconds = digits
        if np.isnat(days := dates.to_days(*parts)).any():  # A typing error, or 360 days a year.
            fields = [part[codes] for part in parts]
            return dates.to_stamps(table, name, fields, own_seconds[codes] + seconds)
        return (days + dates.as_duration(own_seconds))[codes] + dates.as_duration(seconds)
    if _are_years(name, values):
        stamps = numeric_dates.from_year_numbers(values)
    elif (stamps := numeric_dates.from_unix_time(values)) is None:
        stamps = _read_day_numbers(table, name, values)
    return every_value if stamps is None else stamps[codes] + dates.as_duration(seconds)


def _read_day_numbers(table: Table, name: str, values: np.ndarray) -> np.ndarray | None:
    """Dates from modified Julian days or from a spreadsheet's; None for plain numbers."""
    low, high, is_date = values.min(), values.max(), plain(name) in DATE_NAMES
    # A time that is not called a date must look like one: 1927 to 2091 in a spreadsheet.
    if not (is_date or 10_000 <= low <= high <= 70_000):
        return None
    if low < 367 or high > 80_000:
        raise dates.not_a_date(table, name, 0)
    julian = numeric_dates.from_day_numbers(values, numeric_dates.MJD_EPOCH)
    if (
        _SAYS_MJD.search(name if is_date else f"{name} {table.preamble}")
        or plain(name) in MJD_NAMES
    ):
        return julian
    stamps = numeric_dates.from_day_numbers(values, numeric_dates.SPREADSHEET_EPOCH)
    place, first = table.describe(name, 0), stamps[0].astype("datetime64[D]")
    if not is_date and stamps.min() > np.datetime64("today"):
        raise XdmaError(
            f"{place} is {julian[0].astype('datetime64[D]')} as a modified Julian day and {first} "
            "as a spreadsheet's. Head the column MJD for the first, or Date for the second."
        )
    warn(
        f"{place} was read as a spreadsheet's day number, {first}. If that is wrong, save the "
        "dates as text, or head modified Julian days MJD."
    )
    return stamps

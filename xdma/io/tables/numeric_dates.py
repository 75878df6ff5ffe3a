"""Dates that are written as one number."""

from __future__ import annotations

import numpy as np

from xdma.io.tables.dates import to_days

MJD_EPOCH = np.datetime64("1858-11-17", "us")
SPREADSHEET_EPOCH = np.datetime64("1899-12-30", "us")
_UNIX_EPOCH = np.datetime64("1970-01-01", "us")
_FIRST_YEAR, _LAST_YEAR = 1000, 2500


def are_whole(values: np.ndarray, low: float, high: float) -> bool:
    """Tell whether all values are whole numbers within the limits."""
    return bool(np.all((values == np.round(values)) & (values >= low) & (values <= high)))


def are_recent_years(values: np.ndarray) -> bool:
    """Tell whether numbers are in the range in which they pass for years without being named so."""
    return bool(values.min() >= _FIRST_YEAR and values.max() < _LAST_YEAR)


def split_digits(values: np.ndarray) -> tuple[list[np.ndarray], np.ndarray] | None:
    """Year, month, day and seconds of YYYYMM, YYYYMMDD and so on, down to YYYYMMDDhhmmss.

    Seven digits are a year and its day.
    """
    if are_whole(values, 1000_001, 2200_366) and are_whole(values % 1000, 1, 366):
        year, day = np.divmod(values.astype(np.int64), 1000)
        days = to_days(year, np.ones_like(year), np.ones_like(year)) + (day - 1)
        months = days.astype("datetime64[M]")
        # Day 366 of a common year gets a month that does not exist.
        month = months.astype(int) - 12 * (year - 1970) + 1
        return [year, month, (days - months).astype(int) + 1], np.zeros(len(year))
    for pairs in range(1, 6):
        if are_whole(values, 1, 1e14) and are_recent_years(values // 100**pairs):
            digits = values.astype(np.int64)
            fields = [digits // 100**power % 100 for power in reversed(range(pairs))]
            defaults = [np.full(len(values), default) for default in (1, 1, 0, 0, 0)]
            month, day, hour, minute, second = fields + defaults[pairs:]
            parts = [digits // 100**pairs, month, day]
            # A few faults are typing errors, to be reported; many mean another kind of number.
            if np.mean(np.isnat(to_days(*parts)) | (hour > 24) | (minute > 59)) < 0.05:
                return parts, 3600 * hour + 60 * minute + second
    return None


def from_year_numbers(values: np.ndarray) -> np.ndarray | None:
    """Dates from distinct years, YYYY.MM or decimal years, if each gets a date of its own."""
    days = _round_years(values)
    return days if days is not None and len(np.unique(days)) == len(values) else None


def _round_years(values: np.ndarray) -> np.ndarray | None:
    """To the year, the month or the day, whichever they lie apart."""
    if np.abs(values).max() > 200_000:
        return None
    year = np.floor(values).astype(int)
    fraction, ones = values - year, np.ones_like(year)
    spacing = np.diff(np.unique(values))
    if np.ptp(fraction) < 1e-6:
        return to_days(year, ones, ones)
    if are_whole(np.round(fraction * 100, 6), 1, 12):
        return to_days(year, np.round(fraction * 100).astype(int), ones)
    if any(abs(np.median(spacing) * 12 / months - 1) < 0.1 for months in (1, 3)):
        # The margin takes in starts of months that were rounded down, such as 0.08 for 1/12.
        months = np.floor(values * 12 + 0.15).astype(int)
        return to_days(months // 12, months % 12 + 1, ones)
    if abs(np.median(spacing) * 365.25 - 1) < 0.15:
        start = to_days(year, ones, ones)
        length = (to_days(year + 1, ones, ones) - start).astype(int)
        return start + np.floor(fraction * length + 0.25).astype("timedelta64[D]")
    return None


def from_unix_time(values: np.ndarray) -> np.ndarray | None:
    """Dates from seconds, milli-, micro- or nanoseconds since 1970, for 1973 to 2096."""
    per_second = unix_rates(values)
    if not per_second.all():
        # Values near 1970 fit no unit, and then the whole column has that of its largest.
        per_second = unix_rates(np.abs(values).max(keepdims=True))
    if not per_second.all():
        return None
    return _UNIX_EPOCH + np.round(values * (1e6 / per_second)).astype("timedelta64[us]")


def unix_rates(values: np.ndarray) -> np.ndarray:
    """The counts a second of each value as Unix time, or 0. An exchange may change its unit."""
    rates = (1, 1e3, 1e6, 1e9)
    return np.select([(values >= 1e8 * rate) & (values < 4e9 * rate) for rate in rates], rates)


def from_day_numbers(values: np.ndarray, epoch: np.datetime64) -> np.ndarray:
    """Dates, to the second, from the days since `epoch`."""
    return epoch + np.round(values * 86400).astype("timedelta64[s]")

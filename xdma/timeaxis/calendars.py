"""Dates of every CF calendar as plain integers, so that arithmetic on them is vectorised.

A *tick* is a microsecond since 1970-01-01 of the calendar at hand; days and months are counted from
the same moment. Years are astronomical: the year before 1 is 0.
"""

from __future__ import annotations

from itertools import chain
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.typing import Booleans, Integers

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
EPOCH_YEAR = 1970
# Of `day % 7`: 1970-01-01 was a Thursday.
FRIDAY, SATURDAY, SUNDAY, MONDAY = 1, 2, 3, 4

YEAR_DAYS = {
    "standard": 365.25,
    "proleptic_gregorian": 365.25,
    "julian": 365.25,
    "noleap": 365.0,
    "all_leap": 366.0,
    "360_day": 360.0,
}
GREGORIAN_YEAR_DAYS = 365.2425
REAL_CALENDARS = ("standard", "proleptic_gregorian")
CALENDARS_WITH_LEAP_YEARS = (*REAL_CALENDARS, "julian")
_ALIASES = {
    **dict.fromkeys(("", "gregorian", "tai", "utc"), "standard"),
    **dict.fromkeys(("365", "365_day", "365_days", "no_leap"), "noleap"),
    **dict.fromkeys(("366", "366_day", "366_days", "allleap"), "all_leap"),
    **dict.fromkeys(("360", "360_days", "360d"), "360_day"),
}
_DAYS_BEFORE_MONTH = np.array([0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334])
# The standard calendar is Julian up to 4 October 1582, and goes on with the 15th.
_REFORM_MONTH = (1582 - EPOCH_YEAR) * 12 + 9
_JULIAN_LAG_DAYS = 13
_FIELDS = ("year", "month", "day", "hour", "minute", "second", "microsecond")


def canonical_calendar(name: object) -> str | None:
    """The CF name of a calendar however it is spelled, or None if it is not one."""
    spelled = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    spelled = _ALIASES.get(spelled, spelled)
    return spelled if spelled in YEAR_DAYS else None


def month_starts(months: Integers, calendar: str) -> Integers:
    """The day on which each month begins."""
    if calendar == "360_day":
        return 30 * months
    if calendar in REAL_CALENDARS:
        starts = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        if calendar == "standard" and (early := months <= _REFORM_MONTH).any():
            starts[early] = month_starts(months[early], "julian") + _JULIAN_LAG_DAYS
        return starts
    years, month = np.divmod(months, 12)
    starts = 365 * years + _DAYS_BEFORE_MONTH[month]
    februaries_passed = years + (month >= 2)
    if calendar == "all_leap":
        return starts + februaries_passed
    return starts + (februaries_passed + 1) // 4 if calendar == "julian" else starts


def split_days(days: Integers, calendar: str) -> tuple[Integers, Integers]:
    """Each day's month, and its day of that month counted from 0."""
    mean_month = YEAR_DAYS[calendar] / 12
    first, last = int(days.min() / mean_month), int(days.max() / mean_month)
    margin = 3 + max(abs(first), abs(last)) // 10_000
    starts = month_starts(np.arange(first - margin, last + margin), calendar)
    index = np.searchsorted(starts, days, side="right") - 1
    months, day = index + (first - margin), days - starts[index]
    if calendar == "standard":
        day[(months == _REFORM_MONTH) & (day >= 4)] += 10
    return months, day


def join_days(months: Integers, day: Integers, calendar: str) -> Integers:
    """The inverse of `split_days`."""
    days = month_starts(months, calendar) + day
    if calendar == "standard":
        days[(months == _REFORM_MONTH) & (day >= 14)] -= 10
    return days


def month_ticks(months: Integers, calendar: str) -> Integers:
    """The tick at which each month begins."""
    return month_starts(months, calendar) * DAY


def month_lengths(months: Integers, calendar: str) -> Integers:
    """The number of days in each month."""
    return month_starts(months + 1, calendar) - month_starts(months, calendar)


def is_leap_day(months: Integers, day: Integers) -> Booleans:
    """Whether each date is 29 February."""
    return (months % 12 == 1) & (day == 28)


def change_calendar(ticks: Integers, source: str, target: str) -> Integers:
    """The ticks of the dates that are written the same in another calendar."""
    days, time_of_day = np.divmod(ticks, DAY)
    return join_days(*split_days(days, source), target) * DAY + time_of_day


def holds_dates(values: NDArray[Any]) -> bool:
    """Whether `values` are datetime64 or cftime dates."""
    if values.dtype.kind == "O":
        return values.size > 0 and hasattr(values.flat[0], "has_year_zero")
    return values.dtype.kind == "M"


def to_ticks(dates: NDArray[Any]) -> tuple[Integers, str]:
    """The ticks of datetime64 or cftime dates, and their calendar."""
    if dates.dtype.kind == "M":
        return dates.astype("datetime64[us]", copy=False).view(np.int64), "proleptic_gregorian"
    try:
        calendars = {canonical_calendar(name) for name in set(map(attrgetter("calendar"), dates))}
    except AttributeError:
        calendars = {None}
    calendar = calendars.pop()
    if calendar is None or calendars:
        raise XdmaError(
            "The time stamps are not all dates of one calendar. Drop those that are missing, and "
            "bring the rest to one calendar, for example with convert_calendar."
        )
    fields = chain.from_iterable(map(attrgetter(*_FIELDS), dates))
    table = np.fromiter(fields, np.int64, count=dates.size * len(_FIELDS))
    year, month, day, hour, minute, second, microsecond = table.reshape(-1, len(_FIELDS)).T
    if not dates[0].has_year_zero:
        year = year + (year < 0)
    days = join_days((year - EPOCH_YEAR) * 12 + month - 1, day - 1, calendar)
    return days * DAY + hour * HOUR + minute * MINUTE + second * SECOND + microsecond, calendar


def to_dates(ticks: Integers, calendar: str) -> NDArray[Any]:
    """Dates from ticks: datetime64 where that writes them as the calendar does, else cftime."""
    if calendar in REAL_CALENDARS:
        earliest = "1582-10-15" if calendar == "standard" else "0001-01-01"
        dates = ticks.astype("datetime64[us]")
        if ((dates >= np.datetime64(earliest)) & (dates < np.datetime64("10000"))).all():
            return dates
    return to_cftime(ticks, calendar)


def to_cftime(ticks: Integers, calendar: str, like: Any = None) -> NDArray[Any]:
    """cftime dates from ticks, of the same type as the date `like` if one is given."""
    import cftime

    dates = np.empty(ticks.size, dtype=object)
    if not ticks.size:
        return dates
    days, rest = np.divmod(ticks, DAY)
    months, day = split_days(days, calendar)
    year = months // 12 + EPOCH_YEAR
    if like is None:
        like = cftime.num2date(0, "days since 2000-01-01", calendar)
    if not like.has_year_zero:
        year = year - (year <= 0)
    clock = rest // HOUR, rest // MINUTE % 60, rest // SECOND % 60, rest % SECOND
    rows = zip(*(field.tolist() for field in (year, months % 12 + 1, day + 1, *clock)), strict=True)
    date_type, options = type(like), {"has_year_zero": like.has_year_zero}
    if date_type is cftime.datetime:
        options["calendar"] = calendar
    dates[:] = [date_type(*row, **options) for row in rows]
    return dates


def format_stamp(stamp: Any) -> str:
    """A time stamp for a message, without a time of day that is all zeros."""
    if isinstance(stamp, np.datetime64):
        stamp = str(stamp.astype("datetime64[us]")).replace("T", " ").removesuffix(".000000")
    return str(stamp).removesuffix(" 00:00:00")

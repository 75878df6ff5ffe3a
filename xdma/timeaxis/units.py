"""Ticks from CF's "UNIT since ORIGIN", in the spellings of UDUNITS, and from decimal years."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from xdma.errors import warn
from xdma.timeaxis import calendars
from xdma.timeaxis.calendars import DAY, EPOCH_YEAR, HOUR, MINUTE, SECOND, YEAR_DAYS
from xdma.typing import Floats, Integers

_TICKS_IN_UNIT = {
    **dict.fromkeys(("nanosecond", "nanosec", "nsec", "ns"), 1e-3),
    **dict.fromkeys(("microsecond", "microsec", "usec", "us", "µs"), 1),
    **dict.fromkeys(("millisecond", "millisec", "msec", "ms"), 1000),
    **dict.fromkeys(("second", "sec", "s"), SECOND),
    **dict.fromkeys(("minute", "min"), MINUTE),
    **dict.fromkeys(("hour", "hr", "h"), HOUR),
    **dict.fromkeys(("day", "d"), DAY),
    "week": 7 * DAY,
    "fortnight": 14 * DAY,
}
_MONTHS_IN_UNIT = {
    **dict.fromkeys(("month", "mon", "calendar_month"), 1),
    **dict.fromkeys(("year", "yr", "common_year", "calendar_year"), 12),
    **dict.fromkeys(("julian_year", "gregorian_year", "tropical_year"), 12),
}
_UDUNITS_YEAR_DAYS = 365.242198781
_LONGEST_SPAN_YEARS = 140_000  # differences of ticks must fit into 64 bits

_COUNT = re.compile(r"(?P<unit>.+?)(?:\s+(?:since|after|from|ref)\s+|\s*@\s*)(?P<origin>.+)")
_ORIGIN = re.compile(
    r"""(?: (?P<packed>\d{8})
      | (?P<year>[-+]?\d{1,6}) (?:[-/](?P<month>\d\d?) (?:[-/](?P<day>\d\d?))?)? )
    (?: (?:[t_]|\s+)
        (?P<hour>\d\d?) (?::?(?P<minute>\d\d?) (?::?(?P<second>\d\d?(?:\.\d*)?))?)? )?
    \s* (?:z|utc|gmt|ut)?
    (?: \s* (?P<sign>[-+]|(?<=\s)) (?P<zone_hours>\d\d??) (?::?(?P<zone_minutes>\d\d))? )?""",
    re.VERBOSE,
)


class UndecodableTimeError(ValueError):
    """A coordinate claims to be time, but its dates cannot be worked out."""


class _Origin(NamedTuple):
    month: int
    """Counted from January 1970."""
    day: int
    """Of that month, counted from 0."""
    clock: int
    """Ticks since the local midnight."""
    zone: int
    """Ticks by which that clock is ahead of UTC."""


def counts_from_origin(units: object) -> bool:
    """Whether these are units such as "days since 1850-01-01"."""
    match = _COUNT.fullmatch(text := str(units).strip().lower())
    # "from" and "after" also stand in prose, as in "degrees from north".
    return match is not None and (" since " in text or _unit_size(match["unit"]) is not None)


def count_from_origin(values: NDArray[Any], units: str, calendar: str) -> Integers:
    """Ticks from CF's "UNIT since DATE". Months and years are those of the calendar."""
    size, months_in_unit, origin_text = _split(values, units)
    origin = _read_origin(origin_text, calendar)
    start = _origin_ticks(origin, origin_text, calendar)
    if months_in_unit:
        months = values.astype(float) * months_in_unit
        if not (_are_half_months(months) or _go_by_months(months)):
            # Fractions of a month are days or hours, divided by some fixed length of the year.
            for year_days in (
                _UDUNITS_YEAR_DAYS,
                YEAR_DAYS[calendar],
                calendars.GREGORIAN_YEAR_DAYS,
                365.0,
            ):
                ticks = _evened(months / 12 * year_days, _rounding(values) * size / DAY)
                if ticks is not None:
                    return start - origin.zone + ticks
        # A zone would only move each month's start into the month before.
        return from_months(origin.month + months, calendar, origin.day) + origin.clock
    return start - origin.zone + _elapsed(values, size)


def count_in_own_months(
    values: NDArray[Any], units: str, attrs: Mapping[Any, Any]
) -> tuple[Integers, str]:
    """Ticks and their calendar, for a calendar that `month_lengths` defines (CF 4.4).

    No type of date holds such a calendar. Monthly or longer steps keep their year, their month and
    their place in it; shorter steps keep their day of the year.
    """
    lengths, leap_year, leap_month = _own_calendar(attrs)
    year = int(lengths.sum())
    known = {365: "noleap", 366: "all_leap", 360: "360_day"}
    calendar = known.get(year, "360_day")
    if leap_year is not None and year == 365 and leap_year % 4 == 0:
        calendar = "julian"
    size, months_in_unit, origin_text = _split(values, units)
    origin = _read_origin(origin_text, "360_day")
    if months_in_unit:
        return from_months(origin.month + values.astype(float) * months_in_unit, calendar), calendar

    # Lay out the four years of a leap cycle, from January 1970.
    cycle = np.tile(lengths, 4)
    if leap_year is not None:
        cycle[(leap_year - EPOCH_YEAR) % 4 * 12 + leap_month - 1] += 1
    starts = np.append(0, np.cumsum(cycle))
    cycles, month = divmod(origin.month, 48)
    first_day = cycles * starts[-1] + starts[month] + origin.day
    ticks = first_day * DAY + origin.clock - origin.zone + _elapsed(values, size)
    usual = calendars.month_starts(np.arange(49), calendar)
    if (starts == usual).all():
        return ticks, calendar
    if ticks.size < 2 or np.median(np.abs(np.diff(ticks))) >= 0.75 * lengths.min() * DAY:
        cycles, within = np.divmod(ticks, starts[-1] * DAY)
        months = 48 * cycles + np.interp(within / DAY, starts, np.arange(49))
        return from_months(months, calendar), calendar
    if (starts[::12] != usual[::12]).any():
        raise UndecodableTimeError(
            f"its month_lengths make years of {starts[-1] / 4:g} days, which no type of date holds"
        )
    warn(
        f"The times have months of their own, of {lengths.tolist()} days. Each step keeps its day "
        f"of the year, but is written in the months of the {calendar} calendar."
    )
    return ticks, calendar


def from_months(months: Floats, calendar: str, day: int = 0) -> Integers:
    """Ticks of fractional months. A fraction within rounding of 0 or 1 is a month's start."""
    whole = np.floor(months + 0.01).astype(np.int64)
    fraction = np.where(months - whole < 0.01, 0, months - whole)
    lengths = calendars.month_lengths(whole, calendar)
    days = calendars.month_starts(whole, calendar) + np.minimum(day, lengths - 1)
    return days * DAY + np.rint(fraction * lengths * 24).astype(np.int64) * HOUR


def from_years(values: NDArray[Any], calendar: str, *, any_fraction: bool) -> Integers | None:
    """Ticks of decimal years: whole, or in months, days or hours; or with `any_fraction` at all."""
    years = values.astype(float) - EPOCH_YEAR
    if _are_half_months(12 * years):
        return from_months(np.rint(24 * years) / 2, calendar)
    whole = np.floor(years).astype(np.int64)
    start, end = (calendars.month_starts(12 * year, calendar) for year in (whole, whole + 1))
    days = start + (years - whole) * (end - start)
    # Makers divide the day of the year by that year's own length, by the mean one, or by 365.
    first, rounding = int(years.argmin()), 366 * _rounding(values)
    by_mean_year = days[first] + (years - years[first]) * YEAR_DAYS[calendar]
    for candidate in (days, by_mean_year):
        if (ticks := _evened(candidate, rounding)) is not None:
            return ticks
    if (
        calendar in calendars.CALENDARS_WITH_LEAP_YEARS
        and (ticks := _evened(years * 365, rounding)) is not None
    ):
        return calendars.change_calendar(ticks, "noleap", calendar)
    return np.rint(days * (DAY // 1000)).astype(np.int64) * 1000 if any_fraction else None


def _are_half_months(months: Floats) -> bool:
    # Two decimals of a year are good to 0.06 months.
    halves = np.rint(2 * months)
    is_near = np.abs(2 * months - halves).max(initial=0) <= 0.17
    return bool(is_near and np.unique(halves).size == np.unique(months).size)


def _go_by_months(months: Floats) -> bool:
    distances = np.diff(np.unique(months))
    return bool((np.abs(distances - np.maximum(np.rint(distances), 1)) < 2e-3).all())


def _rounding(values: NDArray[Any]) -> float:
    """The most by which the values can be off, from their type and their count of decimals."""
    numbers = values.astype(float)
    stored = float(np.spacing(np.abs(values).max())) if values.dtype.kind == "f" else 0.0
    for decimals in range(1, 10):
        if np.abs(numbers - numbers.round(decimals)).max() <= stored:
            return stored + 0.5 * 10.0**-decimals
    return stored


def _evened(days: Floats, rounding: float) -> Integers | None:
    """The ticks of `days`, if but for `rounding` they lie whole days or hours apart."""
    distances = np.diff(np.unique(days))
    if not distances.size:
        return None
    for unit in (DAY, 6 * HOUR, 3 * HOUR, HOUR, 30 * MINUTE):
        counts, slack = days * (DAY / unit), rounding * DAY / unit + 1e-3
        if slack > 0.45 or np.median(distances) * DAY / unit < 1 - 2 * slack:
            continue
        offset = np.angle(np.exp(2j * np.pi * counts).mean()) / (2 * np.pi)
        whole = np.rint(counts - offset)
        stay_apart = np.unique(whole).size > distances.size
        if stay_apart and np.abs(counts - offset - whole).max() <= 1.2 * slack + 1e-3:
            # Stamps mark the start or the middle of their day, or else some whole minute of it.
            half = round(2 * offset) / 2
            shift = (half if abs(offset - half) <= slack else offset) * unit
            return whole.astype(np.int64) * unit + round(shift / MINUTE) * MINUTE
    return None


def _unit_size(unit: str) -> tuple[float, float] | None:
    """The most ticks in a unit, and its months if it is a month or a year; also of "3 hours"."""
    match = re.fullmatch(r"(\d+\.?\d*)?\s*([a-zµ_ ]+)", unit)
    if match is None:
        return None
    factor, word = float(match[1] or 1), match[2].strip().replace(" ", "_")
    for name in (word, word.removesuffix("s")):
        if name in _TICKS_IN_UNIT:
            return factor * _TICKS_IN_UNIT[name], 0
        if name in _MONTHS_IN_UNIT:
            return factor * _MONTHS_IN_UNIT[name] * 31 * DAY, factor * _MONTHS_IN_UNIT[name]
    return None


def _split(values: NDArray[Any], units: str) -> tuple[float, float, str]:
    match = _COUNT.fullmatch(units)
    if match is None or (sizes := _unit_size(match["unit"])) is None:
        raise UndecodableTimeError(f"the units {units!r} are not known")
    if np.abs(values.astype(float)).max(initial=0) * sizes[0] > _LONGEST_SPAN_YEARS * 365 * DAY:
        raise UndecodableTimeError(f"its values reach {np.abs(values).max():g} {units}")
    return *sizes, match["origin"].strip()


def _elapsed(values: NDArray[Any], size: float) -> Integers:
    if size < 1:
        return values.astype(np.int64) // round(1 / size)
    whole = np.floor(values) if values.dtype.kind == "f" else values
    fraction = (values - whole).astype(float) * size
    if size >= MINUTE:  # 1/24 of a day has no exact float
        fraction = np.round(fraction, -3)
    return whole.astype(np.int64) * int(size) + np.rint(fraction).astype(np.int64)


def _read_origin(text: str, calendar: str) -> _Origin:
    match = _ORIGIN.fullmatch(text) or _ORIGIN.fullmatch(_as_iso(text))
    if match is None:
        raise UndecodableTimeError(f"{text!r} in its units is not a date")
    date = match["year"], match["month"], match["day"]
    if packed := match["packed"]:
        date = packed[:4], packed[4:6], packed[6:]
    year, month, day = (int(field or 0) for field in date)
    hour, minute, second, zone_hours, zone_minutes = (
        float(match[name] or 0)
        for name in ("hour", "minute", "second", "zone_hours", "zone_minutes")
    )
    if month > 12 or hour > 24 or minute > 59 or second >= 61 or zone_hours > 14 or year > 99_999:
        raise UndecodableTimeError(f"{text!r} in its units is not a date")
    if year < 0 and calendar in ("standard", "julian"):
        year += 1  # These calendars go from 1 BC, written -1, to AD 1.
    zone = round(zone_hours * HOUR + zone_minutes * MINUTE)
    return _Origin(
        # Old NCAR models count from the month 0 and the day 0 of the year 0.
        (year - EPOCH_YEAR) * 12 + max(month, 1) - 1,
        max(day, 1) - 1,
        round(hour * HOUR + minute * MINUTE + second * SECOND),
        -zone if match["sign"] == "-" else zone,
    )


def _as_iso(text: str) -> str:
    """An origin in words, such as "jan 1899", or one that a remark follows."""
    if start := re.match(r"-?\d+-\d\d?-\d\d?([ t]\d\d?:\d\d?(:\d\d?(\.\d*)?)?)?(?= \D*$)", text):
        return start[0]
    try:
        return pd.Timestamp(text).isoformat().lower()
    except (ValueError, TypeError):
        return ""


def _origin_ticks(origin: _Origin, text: str, calendar: str) -> int:
    month, day = np.array([origin.month]), np.array([origin.day])
    days = calendars.join_days(month, day, calendar)
    if calendars.split_days(days, calendar) != (month, day):
        raise UndecodableTimeError(f"{text!r} in its units is not a date")
    return int(days[0]) * DAY + origin.clock


def _own_calendar(attrs: Mapping[Any, Any]) -> tuple[Integers, int | None, int]:
    given = attrs["month_lengths"]
    try:
        lengths = np.array(re.findall(r"\d+", given) if isinstance(given, str) else given, np.int64)
        leap_year = int(attrs["leap_year"]) if "leap_year" in attrs else None
        leap_month = int(attrs.get("leap_month", 2))
        if lengths.shape == (12,) and lengths.min() > 0 and 1 <= leap_month <= 12:
            return lengths, leap_year, leap_month
    except (ValueError, TypeError):
        pass
    raise UndecodableTimeError(f"its month_lengths {given!r} do not define twelve months")

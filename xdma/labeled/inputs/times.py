"""The time of a record as a regressor, and its steps as users name them."""

from __future__ import annotations

import datetime
import re
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from xdma.errors import OptionError
from xdma.labeled.conventions import metadata
from xdma.labeled.inputs.record import Record
from xdma.spelling import option
from xdma.timeaxis import calendars
from xdma.timeaxis.calendars import DAY, EPOCH_YEAR
from xdma.timeaxis.periods import step_periods
from xdma.typing import Floats, Integers

Per = Literal["year", "decade", "century", "ka", "step"]
Moment: TypeAlias = str | float | datetime.date | np.datetime64

YEARS_PER = {"year": 1, "decade": 10, "century": 100, "ka": 1000}
_LONGEST_MONTH = 31
_DATE = re.compile(r"(-?\d{1,6})-(\d\d?)(?:-(\d\d?)(?:[ T](\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?)?)?")
# A moment this close to the end of a step, in steps, belongs to the next.
_ROUNDING = 1e-4


def elapsed(record: Record, per: Per) -> Floats:
    """The true time of each step since the first, in the unit `per`."""
    years, steps = record.axis.elapsed_years(), np.arange(record.axis.length, dtype=np.float64)
    if per != "step":
        if years is None:
            raise OptionError(
                f"A trend per {per} needs dates, and {record.dim!r} has none. "
                f"Pass {option('per', 'step')}, or give the data a coordinate of dates."
            )
        return years / YEARS_PER[per]
    if record.axis.spacing.rhythm != "irregular":
        return steps
    uneven = coordinate_numbers(record) if years is None else years
    return (uneven - uneven[0]) * steps[-1] / (uneven[-1] - uneven[0])


def evenly_elapsed(record: Record, per: Per) -> Floats:
    """As `elapsed`, but with all months, and all years, of one length."""
    times, axis = elapsed(record, per), record.axis
    if per == "step" or axis.spacing.rhythm != "months":
        return times
    return np.arange(axis.length) * axis.spacing.step / 12 / YEARS_PER[per]


def rate_units(da: xr.DataArray, per: Per) -> dict[str, Any]:
    units = metadata.difference_units(da)
    if units and per != "step":
        # UDUNITS knows no decade.
        units["units"] += "/year" if per == "year" else f"/({YEARS_PER[per]} year)"
    return units


def coordinate_numbers(record: Record) -> Floats:
    """The coordinate of a record without dates; its positions, if that holds no numbers."""
    labels = record.data[record.dim].values
    if labels.dtype.kind in "iufm":
        return labels.astype(np.float64)
    return np.arange(len(labels), dtype=np.float64)


def decimal_years(ticks: Integers, calendar: str, *, by_date: bool = False) -> Floats:
    """Dates as years with twelve equal months, which mean the same in every calendar.

    `by_date` gives every month 31 days, so that a day's number means the same too.
    """
    days, time_of_day = np.divmod(ticks, DAY)
    months, day = calendars.split_days(days, calendar)
    lengths = _LONGEST_MONTH if by_date else calendars.month_lengths(months, calendar)
    return EPOCH_YEAR + (months + (day + time_of_day / DAY) / lengths) / 12


def step_numbers(record: Record) -> Floats:
    """The decimal year in which each step begins; without dates, its coordinate."""
    axis = record.axis
    if axis.ticks is None:
        return coordinate_numbers(record)
    return decimal_years(step_periods(axis)[0], str(axis.calendar))


def time_attrs(record: Record, event: str) -> dict[str, Any]:
    """The attributes of a variable that gives the time of `event` in `step_numbers`."""
    if record.axis.ticks is not None:
        return {"long_name": f"time of {event}, as a decimal year", "units": "year"}
    units = record.data[record.dim].attrs.get("units", "")
    return {"long_name": f"{record.dim} at {event}" + (f", in {units}" if units else "")}


def period_text(result: xr.Dataset) -> str:
    """From the first value that was fitted to the last. The record's ends may be empty steps."""
    start, end = (str(result.attrs[name]) for name in ("period_start", "period_end"))
    if "first_time" not in result or "last_time" not in result or not result["first_time"].count():
        return f"{start} to {end}"
    first, last = result["first_time"], result["last_time"]
    if first.attrs.get("units") != "year":
        are_ages = bool((first > last).any())
        ends = (first.max(), last.min()) if are_ages else (first.min(), last.max())
        return " to ".join(f"{float(one):.15g}" for one in ends)
    return " to ".join(date_in(result, float(year)) for year in (first.min(), last.max()))


def date_in(result: xr.Dataset, decimal_year: float) -> str:
    """The date of a step of the result's record, written as the record's own start is."""
    calendar = result.attrs.get("period_calendar", "standard")
    left_off = max(2 - str(result.attrs["period_start"]).lstrip("-").count("-"), 0)
    return _date_text(_tick_of(decimal_year, calendar), calendar, left_off)


def step_label(record: Record, step: int) -> str:
    """A step in as few words as tell it from its neighbours: 1970, 1970-06 or 1970-06-15."""
    axis = record.axis
    if axis.ticks is None:
        return f"{coordinate_numbers(record)[step]:.15g}"
    left_off = 0 if axis.spacing.rhythm != "months" else 1 if axis.spacing.step < 12 else 2
    return _date_text(step_periods(axis)[0][step], str(axis.calendar), left_off)


def _date_text(tick: int, calendar: str, left_off: int) -> str:
    """With `left_off` 1, the first of a month has no day; with 2, New Year has no month either."""
    text = calendars.format_stamp(calendars.to_dates(np.array([tick]), calendar)[0])
    if left_off:
        text = text.removesuffix("-01")
    if left_off > 1 and text.endswith("-01"):
        text = str(int(text.removesuffix("-01")))
    return text


def _tick_of(decimal_year: float, calendar: str) -> int:
    """The inverse of `decimal_years`, to the millisecond, which is what such a number resolves."""
    whole, share = divmod(12 * (decimal_year - EPOCH_YEAR), 1)
    month = np.array([int(whole)])
    within = share * calendars.month_lengths(month, calendar)[0] * DAY
    day, time_of_day = divmod(int(round(within, -3)), DAY)
    return int(calendars.join_days(month, np.array([day]), calendar)[0]) * DAY + time_of_day


def step_at(record: Record, moment: Moment) -> int | None:
    """The step within which `moment` lies, or else the next; None outside the record."""
    axis = record.axis
    if axis.ticks is None:
        numbers, wanted = coordinate_numbers(record), _as_number(moment)
        if wanted is None:
            raise OptionError(
                f"{option('at', moment)} is not a value of {record.dim!r}, which has no dates. "
                f"Give a number from {step_label(record, 0)} to {step_label(record, -1)}."
            )
        slack = _ROUNDING * np.ptp(numbers) / len(numbers)
        if not numbers.min() - slack <= wanted <= numbers.max() + slack:
            return None
        return int(np.abs(numbers - wanted).argmin())
    starts, ends = (decimal_years(ticks, str(axis.calendar)) for ticks in step_periods(axis))
    year = _as_decimal_year(moment, str(axis.calendar)) + _ROUNDING * np.min(ends - starts)
    if not starts[0] <= year < ends[-1]:
        return None
    step = int(np.searchsorted(starts, year, side="right")) - 1
    return step + int(year >= ends[step])


def _as_number(moment: Any) -> float | None:
    if isinstance(moment, bool) or not isinstance(moment, str | Real):
        return None
    try:
        return float(moment)
    except ValueError:
        return None


def _as_decimal_year(moment: Moment, calendar: str) -> float:
    if (number := _as_number(moment)) is not None:
        return number
    text = calendars.format_stamp(getattr(moment, "values", np.asarray(moment))[()])
    if date := _DATE.fullmatch(re.sub(r"(?<=:\d\d)[+-]\d\d:\d\d$", "", text.strip())):
        year, month, day = (int(field or 1) for field in date.groups()[:3])
        hour, minute, second = (float(field or 0) for field in date.groups()[3:])
        months = np.array([12 * (year - EPOCH_YEAR) + month - 1])
        length = int(calendars.month_lengths(months, calendar)[0])
        if 1 <= month <= 12 and 1 <= day <= length and hour < 24:
            days = day - 1 + (hour + (minute + second / 60) / 60) / 24
            return year + (month - 1 + days / length) / 12
    raise OptionError(
        f"{option('at', moment)} is not a date of the record's calendar. "
        "Write it as 1970, 1970-06 or 1970-06-15."
    )

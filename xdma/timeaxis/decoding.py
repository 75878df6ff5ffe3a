"""Dates from the many ways in which files and tables write time."""

from __future__ import annotations

import datetime
import re
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.kernels.contract import Floats, Integers
from xdma.timeaxis import calendars
from xdma.timeaxis.calendars import DAY, EPOCH_YEAR, HOUR, MINUTE, SECOND
from xdma.timeaxis.dimension import dated_coordinates, has_time_name, is_declared_time

_TICKS_IN_UNIT = {
    **dict.fromkeys(("nanosecond", "ns"), 1e-3),
    **dict.fromkeys(("microsecond", "us"), 1),
    **dict.fromkeys(("millisecond", "msec", "ms"), 1000),
    **dict.fromkeys(("second", "sec", "s"), SECOND),
    **dict.fromkeys(("minute", "min"), MINUTE),
    **dict.fromkeys(("hour", "hr", "h"), HOUR),
    **dict.fromkeys(("day", "d"), DAY),
    "week": 7 * DAY,
}
_MONTHS_IN_UNIT = {"month": 1, "mon": 1, "year": 12, "yr": 12, "common_year": 12}
_YEAR_WORDS = ("year", "years", "yr", "yyyy", "year ad", "years ad", "year ce", "year as %y.%f")
# Unlabelled numbers outside these years are more likely a count of steps.
_LIKELY_YEARS = (1500, 2500)
_LONGEST_SPAN_YEARS = 140_000  # differences of ticks must fit into 64 bits
_RAW_ATTRIBUTES = ("units", "calendar", "actual_range", "valid_range", "valid_min", "valid_max")


class UndecodableTimeError(ValueError):
    """A coordinate claims to be time, but its dates cannot be worked out."""


def read_times(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> xr.Variable | None:
    """The coordinate that places the steps along `dim`, as dates if it can be read so.

    Dates are datetime64 or cftime. A coordinate that needs no decoding is returned itself, and
    None if there is none. Raises `UndecodableTimeError` with the cause.
    """
    coordinates = obj.coords.variables
    own = coordinates.get(dim)
    try:
        times = None if own is None else _decode(own, dim)
    except UndecodableTimeError:
        if not dated_coordinates(obj, dim):
            raise
        times = None
    if times is None or not calendars.holds_dates(times.values):
        for name in dated_coordinates(obj, dim)[:1]:
            return _decode(coordinates[name], name)
    return times


def _decode(coordinate: xr.Variable, name: Hashable) -> xr.Variable:
    dates: NDArray[Any] | None
    if isinstance(coordinate.dtype, np.dtype) and calendars.holds_dates(coordinate.values):
        return coordinate
    is_time = has_time_name(name) or is_declared_time(coordinate)
    if coordinate.dtype.kind in "iuf":
        if not isinstance(coordinate.dtype, np.dtype):  # pandas' nullable numbers
            numbers = coordinate.to_index().to_numpy(dtype=float, na_value=np.nan)
            coordinate = xr.Variable(coordinate.dims, numbers, coordinate.attrs)
        dates = _from_numbers(coordinate, name, is_time)
    else:
        dates = _from_objects(coordinate.to_index(), is_time)
    if dates is None:
        return coordinate
    attrs = {key: value for key, value in coordinate.attrs.items() if key not in _RAW_ATTRIBUTES}
    return xr.Variable(coordinate.dims, dates, attrs)


def _from_objects(index: pd.Index, is_time: bool) -> NDArray[Any] | None:
    """Periods, stamps with a time zone, date objects and ISO text. None for other labels."""
    if not index.size or isinstance(index, pd.MultiIndex):
        return None
    first = index[0]
    if isinstance(first, pd.Period):
        index = pd.PeriodIndex(index).to_timestamp()
    elif isinstance(first, str | bytes) and is_time:
        text = index.map(lambda label: label.decode() if isinstance(label, bytes) else label)
        if re.fullmatch(r"\d{6}", str(text[0])):
            text = text + "01"
        try:  # WRF writes an underscore before the time of day.
            index = _to_datetimes(text.str.replace("_", " "), format="ISO8601")
        except ValueError:
            raise UndecodableTimeError(f"labels such as {first!r} are not ISO dates") from None
    elif isinstance(first, datetime.date):
        index = _to_datetimes(index)
    else:
        return None
    if index.tz is not None:
        # Days keep their local date. Hours go by UTC, where no clock change repeats or skips one.
        steps = np.diff(np.sort(index.tz_convert(None).to_numpy()))
        is_daily = not steps.size or np.median(steps) >= np.timedelta64(23, "h")
        index = index.tz_localize(None) if is_daily else index.tz_convert(None)
    return index.to_numpy()


def _to_datetimes(index: pd.Index, **options: Any) -> pd.DatetimeIndex:
    with warnings.catch_warnings():
        warnings.simplefilter("error", FutureWarning)  # pandas 2 on mixed offsets
        try:
            return pd.DatetimeIndex(pd.to_datetime(index, **options))
        except (ValueError, FutureWarning):
            return pd.DatetimeIndex(pd.to_datetime(index, utc=True, **options))


def _from_numbers(coordinate: xr.Variable, name: Hashable, is_time: bool) -> NDArray[Any] | None:
    values = coordinate.values
    units = str(coordinate.attrs.get("units", "")).strip().lower()
    if not np.isfinite(values).all() or not (values.size or " since " in units):
        return None
    spelled = coordinate.attrs.get("calendar", "standard")
    calendar = calendars.canonical_calendar(spelled)
    if calendar is None:
        raise UndecodableTimeError(f"the calendar {spelled!r} is not known")
    if " since " in units:
        return calendars.to_dates(_count_from_origin(values, units, calendar), calendar)

    calendar = "proleptic_gregorian" if calendar == "standard" else calendar
    if "yyyymm" in units or "%y%m" in units:
        digits = 10 if "hh" in units else 8 if "dd" in units or "%d" in units else 6
        ticks = _unpack_digits(values, digits, calendar)
        if ticks is None:
            raise UndecodableTimeError(f"its values do not all have the form {units!r}")
    elif units in _YEAR_WORDS or (not units and str(name).lower() in _YEAR_WORDS):
        ticks = _from_years(values, (1, 9999), calendar)
    elif is_time and units in ("", "1", "none"):
        digits = len(str(int(values[0])))
        if digits in (6, 8, 10) and values.max() < _LIKELY_YEARS[1] * 10 ** (digits - 4):
            ticks = _unpack_digits(values, digits, calendar)
        else:
            ticks = _from_years(values, _LIKELY_YEARS, calendar)
    else:
        return None
    return None if ticks is None else calendars.to_dates(ticks, calendar)


def _count_from_origin(values: NDArray[Any], units: str, calendar: str) -> Integers:
    """Ticks from CF's "UNIT since DATE". Months and years are those of the calendar."""
    unit, _, origin_text = (part.strip() for part in units.partition(" since "))
    if unit not in _TICKS_IN_UNIT:
        unit = unit.removesuffix("s")
    if unit not in _TICKS_IN_UNIT and unit not in _MONTHS_IN_UNIT:
        raise UndecodableTimeError(f"the units {units!r} are not known")
    origin = _read_origin(origin_text, calendar)
    size = _TICKS_IN_UNIT.get(unit) or _MONTHS_IN_UNIT[unit] * 31 * DAY
    if np.abs(values.astype(float)).max(initial=0) * size > _LONGEST_SPAN_YEARS * 365 * DAY:
        raise UndecodableTimeError(f"its values reach {np.abs(values).max():g} {units}")

    if unit in _MONTHS_IN_UNIT:
        (month,), (day,) = calendars.split_days(np.array([origin // DAY]), calendar)
        months = month + values.astype(float) * _MONTHS_IN_UNIT[unit]
        return _from_months(months, calendar, day) + origin % DAY
    if size < 1:
        return origin + values.astype(np.int64) // 1000
    whole = np.floor(values) if values.dtype.kind == "f" else values
    fraction = (values - whole).astype(float) * size
    if size >= MINUTE:  # 1/24 of a day has no exact float
        fraction = np.round(fraction, -3)
    return origin + whole.astype(np.int64) * int(size) + np.rint(fraction).astype(np.int64)


def _read_origin(text: str, calendar: str) -> int:
    import cftime

    numeric = re.fullmatch(r"(-?\d{1,4})(?:-(\d\d?)(?:-(\d\d?))?)?([ tz].*)?", text)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # that CF has no year 0, and how the text was guessed
            if numeric:
                # Old NCAR models count from the month 0 and the day 0 of the year 0.
                year, month, day = (int(field or 0) for field in numeric.groups()[:3])
                clock = (numeric[4] or "").upper()
                text = f"{year:04}-{month or 1:02}-{day or 1:02}{clock}"
            else:
                year, text = 1, pd.Timestamp(text).isoformat()
            year_zero = True if year == 0 else None
            origin = cftime.num2date([0], f"days since {text}", calendar, has_year_zero=year_zero)
    except (ValueError, TypeError):
        raise UndecodableTimeError(f"{text!r} in its units is not a date") from None
    return int(calendars.to_ticks(np.asarray(origin))[0][0])


def _from_months(months: Floats, calendar: str, day: int = 0) -> Integers:
    """Ticks of fractional months. A fraction within rounding of 0 or 1 is a month's start."""
    whole = np.floor(months + 0.01).astype(np.int64)
    fraction = np.where(months - whole < 0.01, 0, months - whole)
    lengths = calendars.month_lengths(whole, calendar)
    days = calendars.month_starts(whole, calendar) + np.minimum(day, lengths - 1)
    return days * DAY + np.rint(fraction * lengths * 24).astype(np.int64) * HOUR


def _from_years(values: NDArray[Any], limits: tuple[int, int], calendar: str) -> Integers | None:
    """Ticks of whole years, or of decimal years that go in months."""
    if values.min() < limits[0] or values.max() > limits[1]:
        return None
    months = (values.astype(float) - EPOCH_YEAR) * 12
    halves = np.rint(2 * months)
    if np.abs(2 * months - halves).max() > 0.17:  # two decimals of a year are good to 0.06 months
        return None
    return _from_months(halves / 2, calendar)


def _unpack_digits(values: NDArray[Any], digits: int, calendar: str) -> Integers | None:
    """Ticks of YYYYMM, YYYYMMDD or YYYYMMDDHH, or None if one of them is no date."""
    whole = np.floor(values).astype(np.int64)
    padded = whole * 10_000 + 100 if digits == 6 else whole * 10 ** (10 - digits)
    year, month, day, hour = (
        padded // 10**6,
        padded // 10**4 % 100,
        padded // 100 % 100,
        padded % 100,
    )
    if year.min() < 0 or year.max() > 9999 or month.min() < 1 or month.max() > 12:
        return None
    months = (year - EPOCH_YEAR) * 12 + month - 1
    if day.min() < 1 or hour.max() > 24 or (day > calendars.month_lengths(months, calendar)).any():
        return None
    seconds = np.rint((values - whole) * 86_400).astype(np.int64) if digits == 8 else 0
    return calendars.join_days(months, day - 1, calendar) * DAY + hour * HOUR + seconds * SECOND

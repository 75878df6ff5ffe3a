"""Dates from the many ways in which files and tables write time."""

from __future__ import annotations

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.timeaxis import calendars
from xdma.timeaxis.ages import as_ages
from xdma.timeaxis.calendars import DAY, EPOCH_YEAR, HOUR, SECOND
from xdma.timeaxis.dimension import (
    age_coordinates,
    dated_coordinates,
    has_time_name,
    is_declared_time,
    names_years,
)
from xdma.timeaxis.units import (
    UndecodableTimeError,
    count_from_origin,
    count_in_own_months,
    counts_from_origin,
    from_years,
)
from xdma.timeaxis.zones import without_zone
from xdma.typing import Integers

__all__ = ["UndecodableTimeError", "decode", "read_times"]

_NO_UNITS = ("", "1", "none")
_ZONE = r"\d[T ]\d[\d:.,]* ?(Z|[+-][\d:]+)\s*$"
_CALENDAR_YEARS = (-130_000, 9999)
# Unlabelled numbers outside these years are more likely a count of steps.
_LIKELY_YEARS = (1500, 2500)
_RAW_ATTRIBUTES = (
    *("units", "calendar", "month_lengths", "leap_year", "leap_month"),
    *("actual_range", "valid_range", "valid_min", "valid_max"),
)


def read_times(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> xr.Variable | None:
    """The coordinate that places the steps along `dim`, as dates if it can be read so.

    Dates are datetime64 or cftime, and ages stay numbers. A coordinate that needs no decoding is
    returned itself, and None if there is none. Raises `UndecodableTimeError` with the cause.
    """
    coordinates = obj.coords.variables
    own = coordinates.get(dim)
    try:
        times = None if own is None else decode(own, dim)
    except UndecodableTimeError:
        if not dated_coordinates(obj, dim):
            raise
        times = None
    if times is None or not calendars.holds_dates(times.values):
        for name in dated_coordinates(obj, dim)[:1]:
            return decode(coordinates[name], name)
        for name in age_coordinates(obj, dim)[:1]:
            return times if name == dim else decode(coordinates[name], name)
    return times


def decode(coordinate: xr.Variable, name: Hashable) -> xr.Variable:
    """A coordinate as dates or as ages; itself if it is so already, or holds neither."""
    dates: NDArray[Any] | None
    zone: dict[str, str] = {}
    if isinstance(coordinate.dtype, np.dtype) and calendars.holds_dates(coordinate.values):
        return coordinate
    is_time = has_time_name(name) or is_declared_time(coordinate)
    if coordinate.dtype.kind in "iuf":
        if not isinstance(coordinate.dtype, np.dtype):  # pandas' nullable numbers
            numbers = coordinate.to_index().to_numpy(dtype=float, na_value=np.nan)
            coordinate = xr.Variable(coordinate.dims, numbers, coordinate.attrs)
        if (ages := as_ages(name, coordinate)) is not None:
            return ages
        dates = _from_numbers(coordinate, name, is_time)
    elif (index := _from_objects(coordinate.to_index(), is_time)) is not None:
        index, zone = without_zone(index)
        dates = index.to_numpy()
    else:
        dates = None
    if dates is None:
        return coordinate
    attrs = {key: value for key, value in coordinate.attrs.items() if key not in _RAW_ATTRIBUTES}
    return xr.Variable(coordinate.dims, dates, attrs | zone)


def _from_objects(index: pd.Index, is_time: bool) -> pd.DatetimeIndex | None:
    """Periods, stamps with a time zone, date objects and ISO text. None for other labels."""
    if not index.size or isinstance(index, pd.MultiIndex):
        return None
    first = index[0]
    if isinstance(first, pd.Period):
        return pd.PeriodIndex(index).to_timestamp()
    if isinstance(first, str | bytes) and is_time:
        text = index.map(lambda label: label.decode() if isinstance(label, bytes) else label)
        if re.fullmatch(r"\d{6}", str(text[0])):
            text = text + "01"
        try:  # WRF and MPAS write an underscore before the time of day.
            return _to_datetimes(text.str.strip("\0 ").str.replace("_", " "), format="ISO8601")
        except ValueError:
            raise UndecodableTimeError(f"labels such as {first!r} are not ISO dates") from None
    return _to_datetimes(index) if isinstance(first, datetime.date) else None


def _to_datetimes(index: pd.Index, **options: Any) -> pd.DatetimeIndex:
    """In UTC if the stamps differ in their zones, which one index cannot hold."""
    if isinstance(index, pd.DatetimeIndex):
        return index
    if isinstance(index[0], str):
        zones = set(index.str.extract(_ZONE, expand=False).fillna(""))
    else:
        zones = {str(getattr(stamp, "tzinfo", None)) for stamp in index.dropna()}
    return pd.DatetimeIndex(pd.to_datetime(index, utc=len(zones) > 1, **options))


def _from_numbers(coordinate: xr.Variable, name: Hashable, is_time: bool) -> NDArray[Any] | None:
    values, attrs = coordinate.values, coordinate.attrs
    units = " ".join(str(attrs.get("units", "")).lower().split())
    has_origin = counts_from_origin(units)
    if not np.isfinite(values).all() or not (values.size or has_origin):
        return None
    if has_origin and "month_lengths" in attrs:
        return calendars.to_dates(*count_in_own_months(values, units, attrs))
    spelled = attrs.get("calendar", "standard")
    calendar = calendars.canonical_calendar(spelled)
    if calendar is None:
        raise UndecodableTimeError(f"the calendar {spelled!r} is not known")
    if has_origin:
        return calendars.to_dates(count_from_origin(values, units, calendar), calendar)

    calendar = "proleptic_gregorian" if calendar == "standard" else calendar
    ticks = None
    if "yyyymm" in units or "%y%m" in units:
        digits = 10 if "hh" in units else 8 if "dd" in units or "%d" in units else 6
        ticks = _unpack_digits(values, digits, calendar)
        if ticks is None:
            raise UndecodableTimeError(f"its values do not all have the form {units!r}")
    elif names_years(units) or (units in _NO_UNITS and names_years(name)):
        if _CALENDAR_YEARS[0] <= values.min() and values.max() <= _CALENDAR_YEARS[1]:
            ticks = from_years(values, calendar, any_fraction=True)
    elif is_time and units in _NO_UNITS:
        digits = len(str(int(values[0])))
        if digits in (6, 8, 10) and values.max() < _LIKELY_YEARS[1] * 10 ** (digits - 4):
            ticks = _unpack_digits(values, digits, calendar)
        elif _LIKELY_YEARS[0] <= values.min() and values.max() <= _LIKELY_YEARS[1]:
            ticks = from_years(values, calendar, any_fraction=False)
    return None if ticks is None else calendars.to_dates(ticks, calendar)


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

"""How sorted, distinct stamps are spaced, and which steps are absent between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from xdma.timeaxis import calendars
from xdma.timeaxis.calendars import DAY, FRIDAY, HOUR, SATURDAY, SUNDAY, YEAR_DAYS
from xdma.typing import Integers

Rhythm = Literal["even", "months", "trading", "irregular"]

# Stamps may wander by this share of a step, as those of pentads, dekads and float32 days do.
_WANDER = 0.6
# A market is open on more of its days than this, whatever its closures.
_MIN_OPEN_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Spacing:
    """The rule that the stamps follow."""

    rhythm: Rhythm
    step: float
    """The usual distance of two stamps: in months for "months", else in the stamps' own unit."""
    strides: Integers | None = None
    """Steps from each stamp to the next, or None if no step is absent."""
    calendar: str | None = None
    """The calendar in which the rule holds."""


def lower_median(distances: NDArray[Any]) -> Any:
    """Unlike the median, it is one of the distances."""
    middle = (distances.size - 1) // 2
    return np.partition(distances, middle)[middle]


def space_numbers(stamps: NDArray[Any], calendar: str | None = None) -> Spacing:
    """Lay the stamps on an even grid, if most of them are one step from their neighbour."""
    distances = np.diff(stamps)
    if not distances.size or distances.min() == distances.max():
        return Spacing("even", float(distances[0]) if distances.size else 0.0, None, calendar)
    step = lower_median(distances)
    irregular = Spacing("irregular", float(step), None, calendar)
    if distances.min() <= step / 2 or distances.max() / step > 2.0**53:
        return irregular
    if stamps.dtype.kind == "i" and not (distances % step).any():
        return Spacing("even", float(step), distances // step, calendar)

    single = distances[distances < 1.5 * step]
    strides = np.maximum(np.rint(distances / single.mean()), 1).astype(np.int64)
    step = distances.sum(dtype=float) / strides.sum()
    slips = distances / step - strides
    # Small whole numbers are exact: 2, 2, 3, 2 is not a step of 2 with rounding.
    is_coarse = calendar is None and stamps.dtype.kind == "i" and step < 5
    drift = np.ptp(np.append(np.cumsum(slips), 0))
    if is_coarse or (drift > _WANDER and np.abs(slips).max() > 0.02):
        return irregular
    return Spacing("even", float(step), strides if strides.max() > 1 else None, calendar)


def space_dates(ticks: Integers, calendar: str) -> Spacing:
    """As `space_numbers`, but knowing of months, weekends and leap days."""
    even = space_numbers(ticks, calendar)
    if even.step >= 27 * DAY:
        return _space_months(ticks, calendar) or even
    if (even.rhythm == "even" and even.strides is None) or even.step > 1.1 * DAY:
        return even
    if calendar in calendars.REAL_CALENDARS and _follows_a_market(ticks, even.step):
        return Spacing("trading", even.step, None, calendar)
    if (
        even.rhythm == "even"
        and calendar in calendars.CALENDARS_WITH_LEAP_YEARS
        and _skips_leap_days(ticks, calendar)
    ):
        return space_numbers(calendars.change_calendar(ticks, calendar, "noleap"), "noleap")
    return even


def count_months(ticks: Integers, calendar: str) -> Integers | None:
    """The month that each stamp stands for, or None if they do not keep step with the months."""
    elapsed = np.diff(ticks) / (DAY * YEAR_DAYS[calendar] / 12)
    # Stamps that hover around the turn of the month are told apart half a month later.
    for shift in (0, 15 * DAY):
        months, _ = calendars.split_days((ticks + shift) // DAY, calendar)
        distances = np.diff(months)
        if (distances == np.rint(elapsed)).all() or (distances == 1).all():
            return months if distances.all() else None
    return None


def fill_ticks(ticks: Integers, spacing: Spacing, places: Integers) -> Integers:
    """The ticks of every step, from those of the steps at `places`."""
    assert spacing.calendar is not None
    before, ahead = _steps_ahead(places)
    if spacing.rhythm == "months":
        days, time_of_day = np.divmod(ticks, DAY)
        months, day = calendars.split_days(days, spacing.calendar)
        if (day == calendars.month_lengths(months, spacing.calendar) - 1).all():
            day = np.full_like(day, 30)
        months = months[before] + ahead * int(spacing.step)
        day = np.minimum(day[before], calendars.month_lengths(months, spacing.calendar) - 1)
        return calendars.join_days(months, day, spacing.calendar) * DAY + time_of_day[before]
    return fill_numbers(ticks, places)


def fill_numbers(stamps: NDArray[Any], places: Integers) -> NDArray[Any]:
    """The stamps of every step, spread evenly over each gap."""
    before, ahead = _steps_ahead(places)
    distances, strides = np.append(np.diff(stamps), 0), np.append(np.diff(places), 1)
    if stamps.dtype.kind == "f":
        return stamps[before] + ahead * (distances / strides)[before]
    step, rest = np.divmod(distances, strides)
    return stamps[before] + ahead * step[before] + ahead * rest[before] // strides[before]


def _steps_ahead(places: Integers) -> tuple[Integers, Integers]:
    """For every step, the last stamp at or before it, and how many steps lie between them."""
    before = np.repeat(np.arange(places.size), np.append(np.diff(places), 1))
    return before, np.arange(before.size) - places[before]


def _space_months(ticks: Integers, calendar: str) -> Spacing | None:
    months = count_months(ticks, calendar)
    if months is None:
        return None
    distances = np.diff(months)
    step = lower_median(distances)
    strides, rest = np.divmod(distances, step)
    if rest.any():
        return None
    return Spacing("months", float(step), strides if strides.max() > 1 else None, calendar)


def _follows_a_market(ticks: Integers, step: float) -> bool:
    """Whether these are days, or bars within days, that rest every weekend."""
    days = ticks // DAY
    distances, is_last_of_day = np.diff(ticks), np.diff(days) > 0
    if step > 0.9 * DAY:
        if distances.min() < DAY / 2:
            return False
    elif np.mean(np.abs(distances - step) <= 0.01 * step) < 0.5:
        return False  # single trades have no step
    days = days[np.append(is_last_of_day, True)]
    if days.size < _MIN_OPEN_SHARE * (days[-1] - days[0]):
        return False
    traded = np.bincount(days % 7, minlength=7)
    passed = (days[-1] - np.arange(7)) // 7 - (days[0] - 1 - np.arange(7)) // 7
    weekend = [SATURDAY, SUNDAY]
    if not traded[weekend].any():
        nights = distances[is_last_of_day]
        pauses_nightly = step < DAY / 4 and nights.size > 0 and nights.min() >= step + 6 * HOUR
        return bool(passed[weekend].all() or pauses_nightly)
    # Some markets trade on Saturdays or Sundays, or once did, but all rest on one day.
    rest_days = [FRIDAY, *weekend]
    return bool(traded.max() >= 4 and traded[rest_days].min() < 0.1 * traded.max())


def _skips_leap_days(ticks: Integers, calendar: str) -> bool:
    """Whether no stamp is on 29 February, though the record runs from a 28th on to 1 March."""
    days = ticks // DAY
    days = days[np.append(True, np.diff(days) > 0)]
    months, day = calendars.split_days(days, calendar)
    skips = (np.diff(days) == 2) & calendars.is_leap_day(months[:-1], day[:-1] + 1)
    skips &= day[1:] == 0
    return bool(skips.any() and not calendars.is_leap_day(months, day).any())

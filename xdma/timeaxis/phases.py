"""Each step's place in the year or in the day, as keys that grow through the cycle."""

from __future__ import annotations

import numpy as np

from xdma.timeaxis import calendars
from xdma.timeaxis.calendars import DAY
from xdma.typing import Integers


def place_in_day(ticks: Integers, step: float) -> tuple[Integers, Integers, int]:
    """Each step's day, its slot within the day, and the number of slots."""
    slots = max(round(DAY / step), 1)
    width = DAY // slots
    within = ticks % width
    if within.min() < width / 4 and within.max() > 3 * width / 4:
        ticks = ticks + width // 4  # 23:59:59.9 among midnights is a midnight
    days, time_of_day = np.divmod(ticks, DAY)
    return days, np.minimum(time_of_day // width, slots - 1), slots


def place_by_date(ticks: Integers, calendar: str, step: float) -> Integers:
    """Keys that grow with the month, the day and the time of day."""
    days, slot, slots = place_in_day(ticks, step)
    months, day = calendars.split_days(np.arange(days[0], days[-1] + 1), calendar)
    keys = months % 12 * 31 + day
    days -= days[0]
    leap_days = calendars.is_leap_day(months, day)
    if np.count_nonzero(np.bincount(days)[leap_days]) < 2:
        keys -= leap_days
    return keys[days] * slots + slot


def place_in_bins(ticks: Integers, calendar: str, bins: int) -> Integers:
    """Which of `bins` equal parts of the year each step falls in."""
    months, _ = calendars.split_days(ticks // DAY, calendar)
    january = months - months % 12
    start, end = (calendars.month_starts(month, calendar) for month in (january, january + 12))
    position = (ticks / DAY - start) / (end - start) * bins
    # Pentads and dekads come on the same dates each year: keep those clear of the bins' edges.
    centre = np.exp(2j * np.pi * position).mean()
    if abs(centre) > 0.5:
        position += 0.5 - ((np.angle(centre) / (2 * np.pi) + 0.25) % 1 - 0.25)
    return np.floor(position).astype(np.int64) % bins


def renumber(keys: Integers) -> Integers:
    """Number the keys that occur 0, 1, 2, ... in their order."""
    if keys.max() > 4 * keys.size + 1000:
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]

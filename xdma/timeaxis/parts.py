"""Periods cut into parts by their place in the year or the day, which tells what a gap lacks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdma.timeaxis import calendars
from xdma.timeaxis.axis import TimeAxis
from xdma.timeaxis.calendars import DAY
from xdma.timeaxis.means import PeriodSums, plan_sums
from xdma.timeaxis.phases import renumber
from xdma.typing import Floats, Integers

QUARTERS = 4


@dataclass(frozen=True, eq=False)
class Parts:
    """The steps of each part, the period that it belongs to, and its phase in the cycle."""

    sums: PeriodSums
    periods: Integers
    phases: Integers

    @classmethod
    def unsplit(cls, sums: PeriodSums) -> Parts:
        return cls(sums, np.arange(sums.count), np.zeros(sums.count, np.int64))

    @property
    def period_count(self) -> int:
        return int(self.periods[-1]) + 1

    @property
    def are_split(self) -> bool:
        return self.sums.count > self.period_count

    def coverage(self) -> Floats:
        """The share of each period that has steps, whether or not their values are missing."""
        held, whole = (
            np.bincount(self.periods, one) for one in (self.sums.held(), self.sums.whole)
        )
        return held / np.where(whole > 0, whole, np.inf)


def split_periods(axis: TimeAxis, starts: Integers, ends: Integers, seasons: int) -> Parts:
    """Days and months into quarters, and longer periods into months; on an even, dated axis.

    The periods run through so many `seasons`, each of which has phases of its own.
    """
    if not axis.has_cycle or axis.spacing.rhythm == "trading":
        return Parts.unsplit(plan_sums(axis, starts, ends))
    assert axis.step_days is not None
    calendar, days = str(axis.calendar), (ends - starts) / DAY
    first, last = (calendars.split_days(ticks // DAY, calendar)[0] for ticks in (starts, ends - 1))
    by_month = days > 31
    by_quarter = ((days == 1) | (days >= 28)) & (days > 1.9 * axis.step_days)
    counts = np.select([by_month, by_quarter], [last - first + 1, QUARTERS], 1)
    periods = np.repeat(np.arange(starts.size), counts)
    place = np.arange(periods.size) - (np.cumsum(counts) - counts)[periods]
    by_month, start, end = by_month[periods], starts[periods], ends[periods]
    months = first[periods] + place * by_month
    lower = np.where(
        by_month,
        np.maximum(calendars.month_ticks(months, calendar), start),
        start + (end - start) // QUARTERS * place,
    )
    upper = np.where(place == counts[periods] - 1, end, np.roll(lower, -1))
    phases = (periods % seasons * 12 + months % 12) * QUARTERS + place * ~by_month
    return Parts(plan_sums(axis, lower, upper), periods, renumber(phases))

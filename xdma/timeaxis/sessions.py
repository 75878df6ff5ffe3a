"""The trading days of intraday bars, found from the pauses between the bars."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdma.timeaxis.calendars import DAY, HOUR, MINUTE
from xdma.timeaxis.spacing import lower_median
from xdma.typing import Booleans, Integers

# A shorter pause is a few bars without trades, and no closure.
_MIN_CLOSURE = 15 * MINUTE


@dataclass(frozen=True, eq=False)
class Sessions:
    """Bars grouped into trading days. A break for lunch does not end one."""

    days: Integers
    """The date of each bar's trading day. One that opens in the evening has the next date."""
    clock: Integers
    """Each bar's ticks since the moment at which its trading day could begin."""
    starts: Booleans
    """Whether the market was closed for the night before each bar."""

    @classmethod
    def of(cls, ticks: Integers, step: float) -> Sessions:
        follows_pause = np.append(True, np.diff(ticks) >= _least_pause(step))
        boundary = _day_boundary(ticks, step, follows_pause)
        days, clock = np.divmod(ticks - boundary, DAY)
        is_first = np.append(True, np.diff(days) > 0)
        return cls(days + (boundary > DAY // 2), clock, is_first & follows_pause)

    @property
    def bars_per_day(self) -> int:
        """The number of bars in an ordinary trading day."""
        counts = np.unique(self.days, return_counts=True)[1]
        # The record may begin and end in the middle of a day.
        return int(lower_median(counts[1:-1]) if counts.size > 3 else counts.max())

    def market_clock(self) -> Integers:
        """`clock`, less the hour by which summer time moves whole sessions in stamps of UTC."""
        _, firsts, counts = np.unique(self.days, return_index=True, return_counts=True)
        opens, closes = self.clock[firsts], self.clock[firsts + counts - 1]
        usual_open = _most_common(opens)
        usual_close = _most_common(closes[opens == usual_open])
        hours = np.rint((opens - usual_open) / HOUR).astype(np.int64)
        is_whole = (hours == np.rint((closes - usual_close) / HOUR)) & (np.abs(hours) <= 1)
        # A day that opens late or closes early keeps the clock of the last whole day.
        latest = np.maximum.accumulate(np.where(is_whole, np.arange(hours.size), is_whole.argmax()))
        return self.clock - np.repeat(hours[latest], counts) * HOUR


def _least_pause(step: float) -> float:
    """The distance of two bars from which on the market was closed between them."""
    return max(1.5 * step, step + _MIN_CLOSURE)


def _day_boundary(ticks: Integers, step: float, follows_pause: Booleans) -> int:
    """The time of day that parts one trading day from the next."""
    times = np.unique(ticks % DAY)
    quiet = np.diff(times, append=times[0] + DAY)
    if quiet.max() >= _least_pause(step):
        longest = int(quiet.argmax())
        is_over_midnight = quiet[-1] == quiet[longest]
        return 0 if is_over_midnight else int(times[longest] + quiet[longest] // 2)
    # Some bar falls at every time of day, so go by the time at which the market reopens.
    opens = ticks[follows_pause][1:] % DAY
    if not opens.size:
        return 0
    usual = _most_common(opens)
    in_summer = (usual - HOUR) % DAY
    return in_summer if np.mean(opens == in_summer) > 0.05 else usual


def _most_common(values: Integers) -> int:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()])

"""Calendar periods: the one that each step stands for, and those into which a record is cut."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from xdma.errors import OptionError
from xdma.spelling import option
from xdma.timeaxis import calendars
from xdma.timeaxis.axis import TimeAxis
from xdma.timeaxis.calendars import DAY, EPOCH_YEAR, MINUTE, MONDAY, month_ticks
from xdma.timeaxis.durations import Duration
from xdma.timeaxis.phases import place_in_day
from xdma.timeaxis.seasons import Season, read_season
from xdma.timeaxis.spacing import count_months
from xdma.typing import Integers

_MONTHS_TO_END = {"month_end": 1, "quarter_end": 3, "year_end": 12}
PERIOD_ENDS = tuple(_MONTHS_TO_END)


def step_periods(axis: TimeAxis, season: str | None = None) -> tuple[Integers, Integers]:
    """The ticks at which the period of each step starts and ends, whatever its stamp within it.

    With `season`, each step is a year and stands for that season of it.
    """
    assert axis.ticks is not None
    calendar, step = str(axis.calendar), axis.spacing.step
    if season is not None:
        return season_periods(_months_of(axis) // 12, [read_season(season)], calendar)
    if axis.spacing.rhythm == "months":
        firsts = _first_months(axis)
        return month_ticks(firsts, calendar), month_ticks(firsts + int(step), calendar)
    if axis.has_daily_cycle:
        return axis.local_ticks, axis.local_ticks + round(step)
    starts = place_in_day(axis.local_ticks, DAY)[0] * DAY
    if axis.spacing.rhythm == "even" and step > 1.1 * DAY:
        # Pentads and dekads differ in length, and each lasts until the next.
        return starts, np.append(starts[1:], starts[-1] + round(step / DAY) * DAY)
    return starts, starts + DAY


def step_moments(axis: TimeAxis, by_trading_day: bool = True) -> Integers:
    """For each step, the tick that decides to which longer period it belongs.

    Bars of a market that opens in the evening count to the next date, if `by_trading_day`.
    """
    if axis.is_intraday and by_trading_day:
        return axis.sessions.days * DAY + axis.sessions.clock
    if axis.spacing.rhythm == "months":
        starts, ends = step_periods(axis)
        return starts + (ends - starts) // 2
    step, ticks = round(axis.spacing.step), axis.local_ticks
    if axis.spacing.rhythm == "irregular" or not step:
        return ticks
    # 23:59:59.9 among midnights is a midnight.
    return ticks + min(step // 100, MINUTE)


def even_periods(first: int, last: int, length: Duration, calendar: str) -> Integers | None:
    """The edges of periods of `length` from the tick `first` to `last`; None if it is not whole.

    Months count from January, years from the year 0, weeks from a Monday, and all else from the
    record's first midnight.
    """
    if length.months:
        if not float(length.months).is_integer():
            return None
        size, offset = int(length.months), EPOCH_YEAR * 12
        months = calendars.split_days(np.array([first, last]) // DAY, calendar)[0] + offset
        edges = np.arange(months[0] // size, months[1] // size + 2) * size - offset
        return month_ticks(edges, calendar)
    size = max(round(length.in_days(0) * DAY), 1)
    origin = first // DAY * DAY
    if length.weeks and calendar in calendars.REAL_CALENDARS:
        origin -= (first // DAY - MONDAY) % 7 * DAY
    return origin + np.arange((first - origin) // size, (last - origin) // size + 2) * size


def season_years(first: int, last: int, seasons: Sequence[Season], calendar: str) -> Integers:
    """The years, from 1970, in which one of `seasons` meets the ticks `first` to `last`."""
    months = calendars.split_days(np.array([first, last]) // DAY, calendar)[0]
    years = np.arange(months[0] // 12, months[1] // 12 + 2)
    starts, ends = season_periods(years, seasons, calendar)
    return years[((starts <= last) & (ends > first)).reshape(years.size, -1).any(axis=1)]


def season_periods(
    years: Integers, seasons: Sequence[Season], calendar: str
) -> tuple[Integers, Integers]:
    """The starts and ends of all `seasons` of the first year, then of the second, and so on."""
    firsts = 12 * years[:, None] + np.array([season.first_month for season in seasons])
    lasts = firsts + np.array([season.month_count for season in seasons])
    return month_ticks(firsts.ravel(), calendar), month_ticks(lasts.ravel(), calendar)


def period_ends(axis: TimeAxis, end: str) -> Integers:
    """The position of the last step of each month, quarter or year that the record finishes.

    The record's own last step counts only if no further step was due in its period, so that
    later data never move an end.
    """
    size = _MONTHS_TO_END[end]
    if axis.ticks is None or (axis.step_days or 0) > 1.1 * size * axis.year_days / 12:
        cause = "has no dates" if axis.ticks is None else f"has longer steps ({axis.step_name})"
        raise OptionError(
            f"{option('step', end)} cannot be used, as the time axis {cause}. "
            "Give a number of samples."
        )
    moments = step_moments(axis)
    moments = np.append(moments, _next_moment(axis, moments))
    periods = calendars.split_days(moments // DAY, str(axis.calendar))[0] // size
    return np.flatnonzero(np.diff(periods))


def open_weekdays(axis: TimeAxis) -> list[bool]:
    """From Monday to Sunday, whether the market still traded on that day in its last weeks."""
    days = np.unique(step_moments(axis) // DAY)[-40:]
    counts = np.bincount((days - MONDAY) % 7, minlength=7)
    if days.size < 10:
        return [bool(count) or weekday < 5 for weekday, count in enumerate(counts)]
    return (counts > counts.max() / 4).tolist()


def _next_moment(axis: TimeAxis, moments: Integers) -> int:
    if axis.spacing.rhythm == "months":
        return int(step_periods(axis)[1][-1])
    if axis.spacing.rhythm != "trading":
        return int(moments[-1] + axis.spacing.step)
    today = moments[-1] // DAY
    if axis.is_intraday:
        clock = axis.sessions.market_clock()
        closes = clock[np.flatnonzero(np.diff(axis.sessions.days))]
        if closes.size and clock[-1] < np.median(closes):
            return int(moments[-1])
    tomorrow = np.datetime64(int(today) + 1, "D")
    reopens = np.busday_offset(tomorrow, 0, roll="forward", weekmask=open_weekdays(axis))
    return int(reopens.astype(np.int64)) * DAY


def _months_of(axis: TimeAxis) -> Integers:
    assert axis.ticks is not None
    calendar = str(axis.calendar)
    months = count_months(axis.ticks, calendar)
    return calendars.split_days(axis.ticks // DAY, calendar)[0] if months is None else months


def _first_months(axis: TimeAxis) -> Integers:
    """The first month of each step. A stamp may mark its first day, its last, or its middle."""
    assert axis.ticks is not None
    months, size, calendar = _months_of(axis), int(axis.spacing.step), str(axis.calendar)
    if size == 12:
        return months - months % 12
    stamped, day = calendars.split_days(axis.ticks // DAY, calendar)
    if np.median(day) < 3:
        return months
    if (day == calendars.month_lengths(stamped, calendar) - 1).all():
        return months - (size - 1)
    return months - size // 2

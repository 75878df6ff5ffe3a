"""What the analyses need to know of a regular time axis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from xdma.errors import OptionError, XdmaError
from xdma.kernels.climatology import has_too_few_cycles
from xdma.spelling import option
from xdma.timeaxis import zones
from xdma.timeaxis.calendars import DAY, HOUR, MINUTE, REAL_CALENDARS, SECOND, YEAR_DAYS
from xdma.timeaxis.durations import StepLength
from xdma.timeaxis.phases import place_by_date, place_in_bins, place_in_day, renumber
from xdma.timeaxis.sessions import Sessions
from xdma.timeaxis.spacing import Spacing, count_months
from xdma.typing import Booleans, Floats, Integers

MIN_CYCLES_FOR_VARIANCE = 10
_SEASONS_IN_YEAR = 24
_STEP_TOLERANCE = 1.05
_PLAIN_STEPS = Spacing("even", 1.0)
_NO_DATES = "the time axis has no dates. Give it a coordinate of dates, or"
_MONTH_STEP_NAMES = {1: "monthly", 3: "seasonal", 12: "yearly"}
_STEP_UNITS = (
    (7 * DAY, "weekly", "weekly"),
    (DAY, "daily", "daily"),
    (HOUR, "hourly", "hourly"),
    (MINUTE, "1-minute", "minute"),
    (SECOND, "1-second", "second"),
)


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """A time axis after `regularize`."""

    length: int
    spacing: Spacing = _PLAIN_STEPS
    ticks: Integers | None = field(default=None, repr=False)
    """Each step's date, in the calendar of `spacing`; None without dates."""
    absent_steps: int = 0
    """Steps that the input lacked, and that were filled with NaN."""
    source_positions: Integers | None = field(default=None, repr=False)
    """Each step's index in the input, or -1 if it is absent; None if nothing moved."""
    years: Floats | None = field(default=None, repr=False)
    """Each step's calendar year, if the coordinate holds ages. Such an axis has no `ticks`."""
    zone: Mapping[str, str] = field(default_factory=dict)
    """The attributes that record the time zone, if the stamps had one."""
    even_period: str | None = None
    """If the step changes along the record, the longest period with the usual one, as ``A:B``."""

    @property
    def calendar(self) -> str | None:
        """The CF name of the calendar; "noleap" for real dates that leave out every leap day."""
        return self.spacing.calendar

    @property
    def year_days(self) -> float:
        """The mean length of the calendar's year."""
        return YEAR_DAYS[self.calendar or "standard"]

    @property
    def step_days(self) -> float | None:
        """The mean step in days, or None without dates or ages."""
        if self.years is not None and self.length > 1:
            return float(self.years[-1] - self.years[0]) * self.year_days / (self.length - 1)
        if self.ticks is None or self.length < 2:
            return None
        if self.spacing.rhythm == "months":
            return self.spacing.step * self.year_days / 12
        return (int(self.ticks[-1]) - int(self.ticks[0])) / (DAY * (self.length - 1))

    @property
    def step_name(self) -> str:
        """The step in words, such as "monthly", "6-hourly" or "trading days"."""
        rhythm, step = self.spacing.rhythm, self.spacing.step
        if rhythm == "irregular":
            return "irregular steps"
        if self.step_days is None:
            return "plain steps"
        if self.years is not None:
            years = f"{self.step_days / self.year_days:,.6g}"
            return "yearly" if years == "1" else f"{years}-yearly"
        if rhythm == "months":
            name = f"{step / 12:g}-yearly" if step % 12 == 0 else f"{step:g}-monthly"
            return _MONTH_STEP_NAMES.get(int(step), name)
        if rhythm == "trading":
            return "trading days" if step > 0.9 * DAY else f"{_name_step(step)} trading bars"
        return _name_step(step)

    @property
    def has_cycle(self) -> bool:
        """Whether the steps are dated and shorter than a year."""
        step_days = None if self.ticks is None else self.step_days
        return step_days is not None and step_days < 0.75 * self.year_days

    @property
    def span_years(self) -> float:
        """The length of the record, or 0 without dates or ages."""
        return self.length * (self.step_days or 0.0) / self.year_days

    @property
    def has_daily_cycle(self) -> bool:
        """Whether the steps are dated and shorter than a day."""
        return self.ticks is not None and self.length > 1 and self._usual_ticks < 0.75 * DAY

    @property
    def is_intraday(self) -> bool:
        """Whether the steps are bars within trading days."""
        return self.spacing.rhythm == "trading" and self.has_daily_cycle

    @property
    def step_length(self) -> StepLength:
        """What turns a duration into a number of steps."""
        if not self.is_intraday:
            return StepLength(self.step_days, self.year_days)
        bar_seconds = self.spacing.step / SECOND
        return StepLength(self.step_days, self.year_days, bar_seconds, self.sessions.bars_per_day)

    @cached_property
    def local_ticks(self) -> Integers:
        """`ticks` by the clocks of the record's own zone, where it has one."""
        assert self.ticks is not None
        if self.zone.get(zones.REFERENCE) != "UTC" or self.calendar not in REAL_CALENDARS:
            return self.ticks
        return zones.local_ticks(self.ticks, self.zone[zones.ZONE])

    @cached_property
    def sessions(self) -> Sessions:
        """The trading days of intraday bars."""
        return Sessions.of(self.local_ticks, self.spacing.step)

    def session_starts(self) -> Booleans:
        """Whether each bar is the first after a night: the return into it is an overnight one."""
        if not self.is_intraday:
            raise OptionError(
                f"{option('overnight', False)} needs bars within trading days, with pauses at "
                f"night, but the steps are {self.step_name}. Leave it out."
            )
        return self.sessions.starts

    def part(self, start: int, stop: int) -> TimeAxis:
        """The axis of the steps from `start` up to `stop`."""
        ticks = None if self.ticks is None else self.ticks[start:stop]
        years = None if self.years is None else self.years[start:stop]
        length = len(range(self.length)[start:stop])
        return TimeAxis(length, self.spacing, ticks, years=years, zone=self.zone)

    def elapsed_years(self) -> Floats | None:
        """The time of each step since the first, or None without dates or ages."""
        if self.years is not None:
            return self.years - self.years[:1]
        if self.ticks is None:
            return None
        return (self.ticks - self.ticks[:1]) / (DAY * self.year_days)

    def phases(self, daily: bool = False) -> Integers:
        """Each step's place in the year, or with `daily` in the day, numbered from 0 in order."""
        phases = self.optional_phases(daily)
        if phases is None:
            cycle, cause = (
                ("daily", self._why_no_daily_phases())
                if daily
                else ("seasonal", self._why_no_phases())
            )
            raise XdmaError(f"The {cycle} cycle cannot be removed: {cause}")
        return phases

    def optional_phases(self, daily: bool = False) -> Integers | None:
        """As `phases`, but None where the record has no such cycle to estimate."""
        if daily:
            return None if self._why_no_daily_phases() else renumber(self._place_in_day())
        if self._why_no_phases():
            return None
        ticks, calendar, step_days = self.ticks, self.calendar, self.step_days
        assert ticks is not None
        assert calendar is not None
        assert step_days is not None
        rhythm = self.spacing.rhythm
        if rhythm == "months" and (months := count_months(ticks, calendar)) is not None:
            keys = months % 12
        elif rhythm == "irregular" and step_days < 1.5:
            keys = place_by_date(ticks, calendar, max(self.spacing.step, HOUR))
        elif rhythm == "trading" or step_days < 1.1:
            keys = place_by_date(ticks, calendar, self.spacing.step)
        else:
            keys = place_in_bins(ticks, calendar, round(self.year_days / step_days))
        return renumber(keys)

    def usual_cycle(self) -> bool | Literal["day"]:
        """The cycle to remove unless told otherwise: the year's, the day's alone, or none.

        Markets have no annual cycle. One that most steps would be alone in cannot be estimated.
        """
        for daily in (True,) if self.spacing.rhythm == "trading" else (False, True):
            phases = self.optional_phases(daily)
            if phases is not None and not has_too_few_cycles(np.bincount(phases)):
                return "day" if daily else True
        return False

    def seasons(self, phases: Integers, daily: bool) -> Integers | None:
        """For each of the `phases`, the season that it shares a variance with.

        It is None under ten cycles. Days are pooled into half months, each time of day apart.
        """
        period = int(phases.max()) + 1
        cycles = self.length / period if daily else self.span_years
        if cycles < MIN_CYCLES_FOR_VARIANCE - 0.1:
            return None
        if daily:
            return np.arange(period)
        seasons = np.arange(period) * min(period, _SEASONS_IN_YEAR) // period
        if self.has_daily_cycle:
            seasons[phases] += _SEASONS_IN_YEAR * renumber(self._place_in_day())
        return seasons

    @property
    def _usual_ticks(self) -> float:
        return self.spacing.step * (30 * DAY if self.spacing.rhythm == "months" else 1)

    def _place_in_day(self) -> Integers:
        if self.is_intraday:
            clock = self.sessions.market_clock()
            # Half steps, since a day's first bar is often a shorter one.
            return np.rint(2 * (clock - clock.min()) / self.spacing.step).astype(np.int64)
        least = HOUR if self.spacing.rhythm == "irregular" else 0
        return place_in_day(self.local_ticks, max(self.spacing.step, least))[1]

    def _why_no_daily_phases(self) -> str | None:
        way_out = f"leave out {option('deseasonalize', 'day')}."
        if self.ticks is None:
            return f"{_NO_DATES} {way_out}"
        if not self.has_daily_cycle:
            return f"the record has none, as its steps are {self.step_name}; {way_out}"
        if self.ticks[-1] - self.ticks[0] + 1.5 * self.spacing.step < 2 * DAY:
            return f"the record spans less than two days. Use a longer record, or {way_out}"
        return None

    def _why_no_phases(self) -> str | None:
        way_out = f"leave out {option('deseasonalize', True)}."
        if self.years is not None:
            return f"ages do not tell the time of year; {way_out}"
        if self.ticks is None:
            return f"{_NO_DATES} {way_out}"
        step_days = self.step_days or 0.0
        if step_days and not self.has_cycle:
            return f"the record has none, as its steps are {self.step_name}; {way_out}"
        # Two years of weeks, or of trading days, fall a few days short.
        slack_days = 4 if step_days > 1.1 or self.spacing.rhythm == "trading" else 0.51
        if self.span_years + slack_days / self.year_days < 2:
            years = np.floor(100 * self.span_years) / 100
            if self.has_daily_cycle:
                way_out = f"remove the daily cycle alone with {option('deseasonalize', 'day')}."
            return (
                f"the record spans {years:g} years, fewer than two full cycles. "
                f"Use a longer record, or {way_out}"
            )
        return None


def _name_step(ticks: float) -> str:
    for size, single, plural in _STEP_UNITS:
        count = round(ticks / size)
        if count and abs(ticks / size / count - 1) < 0.016 and (size != 7 * DAY or count <= 4):
            return single if count == 1 else f"{count}-{plural}"
    return f"{ticks / DAY:.3g}-daily" if ticks > DAY else f"{ticks / SECOND:.3g}-second"


def steps_differ(first: float | None, second: float | None) -> bool:
    """Whether two steps, in days, are both known and differ by more than calendars do."""
    return bool(first and second and max(first, second) > _STEP_TOLERANCE * min(first, second))

"""What the analyses need to know of a regular time axis."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from xdma.errors import XdmaError
from xdma.kernels.contract import Floats, Integers
from xdma.timeaxis import calendars
from xdma.timeaxis.calendars import DAY, HOUR, MINUTE, SECOND, YEAR_DAYS
from xdma.timeaxis.spacing import Spacing, count_months

_PLAIN_STEPS = Spacing("even", 1.0)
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
        """The mean step in days, or None without dates."""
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
        if rhythm == "months":
            name = f"{step / 12:g}-yearly" if step % 12 == 0 else f"{step:g}-monthly"
            return _MONTH_STEP_NAMES.get(int(step), name)
        if rhythm == "trading":
            return "trading days" if step > 0.9 * DAY else f"{_name_step(step)} trading bars"
        return _name_step(step)

    @property
    def has_cycle(self) -> bool:
        """Whether the steps are dated and shorter than a year."""
        return self.step_days is not None and self.step_days < 0.75 * self.year_days

    def elapsed_years(self) -> Floats | None:
        """The time of each step since the first, or None without dates."""
        if self.ticks is None:
            return None
        return (self.ticks - self.ticks[:1]) / (DAY * self.year_days)

    def phases(self) -> Integers:
        """Each step's place in the seasonal cycle, numbered from 0 in calendar order."""
        phases = self.optional_phases()
        if phases is None:
            raise XdmaError(f"The seasonal cycle cannot be removed: {self._why_no_phases()}")
        return phases

    def optional_phases(self) -> Integers | None:
        """As `phases`, but None where the record has no seasonal cycle to estimate."""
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
            keys = _place_by_date(ticks, calendar, max(self.spacing.step, HOUR))
        elif rhythm == "trading" or step_days < 1.1:
            keys = _place_by_date(ticks, calendar, self.spacing.step)
        else:
            keys = _place_in_bins(ticks, calendar, round(self.year_days / step_days))
        return _renumber(keys)

    def _why_no_phases(self) -> str | None:
        way_out = "leave out deseasonalize=True."
        if self.ticks is None:
            return f"the time axis has no dates. Give it a coordinate of dates, or {way_out}"
        step_days = self.step_days or 0.0
        if step_days and not self.has_cycle:
            return f"the record has none, as its steps are {self.step_name}; {way_out}"
        # Two years of weeks, or of trading days, fall a few days short.
        slack_days = 4 if step_days > 1.1 or self.spacing.rhythm == "trading" else 0.51
        span_days = self.length * step_days
        if span_days + slack_days < 2 * self.year_days:
            years = np.floor(100 * span_days / self.year_days) / 100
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


def _place_by_date(ticks: Integers, calendar: str, step: float) -> Integers:
    """Keys that grow with the month, the day and the time of day."""
    slots = max(round(DAY / step), 1)
    width = DAY // slots
    within = ticks % width
    if within.min() < width / 4 and within.max() > 3 * width / 4:
        ticks = ticks + width // 4  # 23:59:59.9 among midnights is a midnight
    days, time_of_day = np.divmod(ticks, DAY)
    months, day = calendars.split_days(np.arange(days[0], days[-1] + 1), calendar)
    keys = months % 12 * 31 + day
    days -= days[0]
    leap_days = calendars.is_leap_day(months, day)
    if np.count_nonzero(np.bincount(days)[leap_days]) < 2:
        keys -= leap_days
    return keys[days] * slots + np.minimum(time_of_day // width, slots - 1)


def _place_in_bins(ticks: Integers, calendar: str, bins: int) -> Integers:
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


def _renumber(keys: Integers) -> Integers:
    """Number the keys that occur 0, 1, 2, ... in their order."""
    if keys.max() > 4 * keys.size + 1000:
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]

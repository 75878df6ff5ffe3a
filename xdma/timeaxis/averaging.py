"""From the options `average` and `season` to a plan of means and the stamps of its periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, warn
from xdma.spelling import option
from xdma.timeaxis import calendars, zones
from xdma.timeaxis.ages import age_scale
from xdma.timeaxis.axis import TimeAxis
from xdma.timeaxis.calendars import DAY, format_stamp
from xdma.timeaxis.durations import Duration, TimeLength, read_duration
from xdma.timeaxis.means import PeriodSums, plan_overlaps
from xdma.timeaxis.parts import Parts, split_periods
from xdma.timeaxis.periods import even_periods, season_periods, season_years, step_moments
from xdma.timeaxis.regular import ACCEPTED, MAX_GROWTH
from xdma.timeaxis.seasons import Season, read_seasons
from xdma.timeaxis.spacing import space_numbers
from xdma.typing import Floats, Integers

Bounds = tuple[NDArray[Any], NDArray[Any]]

_STALE_ATTRS = (ACCEPTED, "bounds", "climatology", "actual_range", "delta_t", "avg_period")
# In longer periods, an absent part takes much of the seasonal cycle along.
_SEASONAL_DAYS = 32
_NEARLY_WHOLE = 0.97
_LONGEST_YEARS = 10_000


@dataclass(frozen=True, eq=False)
class Averaging:
    """The periods of `parts` run through `times`, and within each of those through `seasons`."""

    parts: Parts
    times: xr.Variable
    seasons: Sequence[str] = ()
    has_season_dim: bool = False


def plan_averaging(
    times: xr.Variable | None,
    axis: TimeAxis,
    average: TimeLength | None,
    season: str | Sequence[str] | None,
    min_coverage: float,
    bounds: Bounds | None = None,
) -> Averaging:
    """Plan the means of a record whose coordinate `times` lies on `axis`.

    `bounds` are those of uneven samples: calendar years for ages, and otherwise ticks.
    """
    asked = option("average", average) if season is None else option("season", season)
    length = Duration(months=12) if average is None else _read_average(average)
    seasons, is_list = ([], False) if season is None else read_seasons(season)
    if seasons and length != Duration(months=12):
        raise OptionError(
            f"{asked} gives one mean a year, so {option('average', average)} cannot go with it. "
            "Leave one of them out."
        )
    if times is None or axis.step_days is None or (seasons and axis.ticks is None):
        raise OptionError(
            f"{asked} needs at least two steps with dates{'' if seasons else ' or ages'}, and the "
            "time axis lacks them. Give the data a coordinate of dates."
        )
    _refuse_short_periods(axis, length, seasons, asked)
    if length.in_days(axis.year_days) > _LONGEST_YEARS * axis.year_days and axis.years is None:
        raise OptionError(f"{asked} is beyond the limit of {_LONGEST_YEARS:,} years for dates.")
    if axis.years is not None:
        averaging = _average_ages(times, axis, length, bounds)
    else:
        averaging = _average_dates(times, axis, length, seasons, min_coverage, bounds, asked)
    if (best := averaging.parts.coverage().max()) < min_coverage - 1e-9:
        warn(
            f"Every mean of {asked} is missing: the record covers at most {best:.0%} of a period. "
            f"Choose other periods, or lower {option('min_coverage', min_coverage)}."
        )
    return replace(averaging, has_season_dim=is_list)


def _average_dates(
    times: xr.Variable,
    axis: TimeAxis,
    length: Duration,
    seasons: Sequence[Season],
    min_coverage: float,
    bounds: Bounds | None,
    asked: str,
) -> Averaging:
    is_within_day = length.in_days(axis.year_days) < 1
    if is_within_day:  # Hours go by the stamps as they are: in UTC none repeats.
        axis = replace(axis, zone={})
    moments, calendar = step_moments(axis, by_trading_day=not is_within_day), str(axis.calendar)
    first, last = int(moments.min()), int(moments.max())
    if seasons:
        years = season_years(first, last, seasons, calendar)
        if not years.size:
            raise OptionError(f"{asked} lies outside the record. Choose a season that it holds.")
        starts, ends = season_periods(years, seasons, calendar)
        stamps = calendars.month_ticks(12 * years, calendar)
    else:
        if (edges := even_periods(first, last, length, calendar)) is None:
            raise OptionError(f"{asked} is not a whole number of months. Give one, or give days.")
        starts, ends = edges[:-1], edges[1:]
        if axis.spacing.rhythm == "trading" and length.in_days(axis.year_days) < 7:
            held = np.unique(np.searchsorted(ends, moments, side="right"))
            starts, ends = starts[held], ends[held]  # A closed market leaves no gap.
        stamps = starts

    if axis.spacing.rhythm == "irregular":
        parts = Parts.unsplit(plan_overlaps(moments, bounds, starts, ends))
    else:
        parts = split_periods(axis, starts, ends, len(seasons) or 1)
    labels = _as_coordinate(stamps, times, axis)
    if axis.has_cycle and axis.spacing.rhythm in ("even", "months"):
        stamps = np.repeat(labels.values, len(seasons) or 1)
        _warn_of_short_ends(parts, min_coverage, (ends - starts) / DAY, stamps)
    return Averaging(parts, labels, [one.label for one in seasons])


def _read_average(average: TimeLength) -> Duration:
    try:
        return read_duration(average)
    except OptionError as error:
        raise OptionError(f"{option('average')}: {error}") from None


def _refuse_short_periods(
    axis: TimeAxis, length: Duration, seasons: Sequence[Season], asked: str
) -> None:
    assert axis.step_days is not None
    rhythm, step = axis.spacing.rhythm, axis.spacing.step
    days = length.in_days(axis.year_days)
    if seasons:
        days = min(season.month_count for season in seasons) * axis.year_days / 12
    if rhythm == "months":
        is_too_short = step > 1 if seasons else not length.months or length.months % step > 0
    elif rhythm == "irregular":
        is_too_short = days * MAX_GROWTH < axis.step_days
    else:
        is_too_short = days < 0.98 * (axis.step_days if axis.ticks is None else step / DAY)
    if is_too_short:
        steps = axis.step_name
        if rhythm == "irregular":
            steps = f"{axis.step_days / axis.year_days:.3g} years apart on average"
        raise OptionError(
            f"{asked} cannot be made of whole steps of the record, which are {steps}, and nothing "
            "is interpolated. Choose a longer period, or a record with shorter steps."
        )


def _average_ages(
    ages: xr.Variable, axis: TimeAxis, length: Duration, bounds: Bounds | None
) -> Averaging:
    """Bins with round ages at their edges, each labelled by the age of its middle."""
    scale = age_scale(ages)
    assert scale is not None
    assert axis.years is not None
    width = length.in_days(axis.year_days) / axis.year_days
    # Counting back from the present puts a sample of exactly 100 years into the bin 100 to 200.
    # The rounding undoes that of ages in ka, of which 0.3 / 0.1 is not quite 3.
    before = np.round((scale.present - axis.years) / width, 9)[::-1]
    edges = np.arange(np.floor(before[0]), np.floor(before[-1]) + 2)
    if bounds is not None:
        younger, older = ((scale.present - years[::-1]) / width for years in bounds[::-1])
        bounds = younger, older
    # The axis calls even ages irregular if some are absent, so the spacing is found anew.
    if bounds is None and (spacing := space_numbers(before)).rhythm == "even":
        back = _plan_whole_steps(before, spacing.step, edges)
    else:
        back = plan_overlaps(before, bounds, edges[:-1], edges[1:])
    weights = None if back.weights is None else back.weights[::-1]
    starts, stops = (axis.length - positions[::-1] for positions in (back.stops, back.starts))
    plan = PeriodSums(starts, stops, weights, back.whole[::-1])
    middles = (edges[:-1] + 0.5)[::-1] * width / -scale.years_per_unit
    return Averaging(Parts.unsplit(plan), xr.Variable(ages.dims, middles, _fresh_attrs(ages)))


def _plan_whole_steps(places: Floats, step: float, edges: Floats) -> PeriodSums:
    """Each even step goes into one bin. Bins that shared a step would be correlated."""
    positions = np.searchsorted(places, edges)
    whole = np.diff(positions).astype(np.float64)
    before, after = np.round(np.array([places[0] - edges[0], edges[-1] - places[-1]]) / step, 6)
    whole[0] += np.floor(before)
    whole[-1] += np.ceil(after) - 1
    return PeriodSums(positions[:-1], positions[1:], None, whole)


def _as_coordinate(ticks: Integers, times: xr.Variable, axis: TimeAxis) -> xr.Variable:
    """Dates of the same type and calendar as `times`."""
    example, attrs = times.values[:1], _fresh_attrs(times)
    calendar = calendars.to_ticks(example)[1]
    if calendar != axis.calendar:
        ticks = calendars.change_calendar(ticks, str(axis.calendar), calendar)
    if example.dtype.kind == "M":
        dates = ticks.astype("datetime64[us]")
        if (dates.astype(example.dtype).astype(dates.dtype) == dates).all():
            dates = dates.astype(example.dtype)
    else:
        dates = calendars.to_cftime(ticks, calendar, like=example[0])
    if axis.zone:
        attrs[zones.REFERENCE] = "local"
    return xr.Variable(times.dims, dates, attrs)


def _fresh_attrs(times: xr.Variable) -> dict[Any, Any]:
    return {key: value for key, value in times.attrs.items() if key not in _STALE_ATTRS}


def _warn_of_short_ends(
    parts: Parts, min_coverage: float, days: NDArray[Any], stamps: NDArray[Any]
) -> None:
    """Of a period that lacks a part of the cycle which no other period has either."""
    coverage = parts.coverage()
    is_kept = (coverage >= min_coverage) & (coverage > 0)
    seen = np.bincount(parts.phases, parts.sums.held() * is_kept[parts.periods])
    is_short = np.bincount(parts.periods, seen[parts.phases] == 0) > 0
    is_short &= is_kept & (coverage < _NEARLY_WHOLE) & (days > _SEASONAL_DAYS)
    if is_short.any():
        shares = [
            f"{coverage[at]:.0%} of {format_stamp(stamps[at])}" for at in np.flatnonzero(is_short)
        ]
        warn(
            f"The record holds only part of a period ({', '.join(shares)}), and no other period "
            "shows the rest of its seasonal cycle. Unless the values are anomalies, that biases "
            f"the mean. To leave it missing, give {option('min_coverage', 1.0)}."
        )

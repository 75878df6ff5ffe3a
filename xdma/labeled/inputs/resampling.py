"""One predictor on the steps of a record: averaged if it is finer, interpolated if coarser."""

from __future__ import annotations

from dataclasses import replace
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from xdma.errors import OptionError, XdmaError, warn
from xdma.labeled.inputs.record import Record
from xdma.labeled.inputs.times import coordinate_numbers, decimal_years
from xdma.spelling import option
from xdma.timeaxis import TimeAxis, calendars
from xdma.timeaxis.means import touching_slices
from xdma.timeaxis.periods import step_periods
from xdma.typing import Booleans, Floats

Lag: TypeAlias = int | str

MAX_LAG = 1_000_000

# Steps whose lengths differ by less than this factor count as equally long.
_SAME_STEP = 1.2
_SHORTEST_MONTH_DAYS = 27
# Periods that overlap by less than this share of the shorter step only touch.
_ROUNDING = 1e-3
# Steps of equal length that are out of line by less than this share of one count as the same.
_MIN_OFFSET = 0.05
# The months and days on which the mean of a calendar year is stamped: its start, middle or end.
_STAMPS_OF_A_YEAR = {(1, 1), (7, 2), (12, 31)}
_STAMPS_OF_360_DAYS = {(1, 1), (7, 1), (12, 30)}


class _Periods(NamedTuple):
    """What each step stands for, on a scale that record and predictor share."""

    starts: Floats
    ends: Floats
    durations: Floats
    """In any unit."""

    @property
    def middles(self) -> Floats:
        return (self.starts + self.ends) / 2

    @property
    def usual_length(self) -> float:
        return float(np.median(self.ends - self.starts))


def onto_steps(
    predictor: Record, name: str, record: Record, lag: Lag
) -> tuple[xr.Variable, Booleans, str]:
    """The predictor's value for each step of the record, `lag` earlier; NaN where it has a hole.

    Also returned: the steps that lie within its own first and last value, and what was done.
    """
    _refuse_other_kind_of_time(predictor, name, record)
    days = [one.axis.step_days or np.inf for one in (predictor, record)]
    by_date = max(days) < _SHORTEST_MONTH_DAYS
    steps_back = lag_in_steps(lag, name, record)
    if predictor.axis.has_daily_cycle and record.axis.has_daily_cycle:
        # Hours pair by the moment, and only days by the clocks of their own zone.
        predictor, record = (
            replace(one, axis=replace(one.axis, zone={})) for one in (predictor, record)
        )
    own, wanted = _periods(predictor, by_date), _periods(record, by_date, steps_back)
    is_finer = own.usual_length * _SAME_STEP < wanted.usual_length
    is_coarser = own.usual_length > wanted.usual_length * _SAME_STEP

    rows = predictor.data.values.astype(np.float64).reshape(-1, predictor.axis.length)
    rows[np.isinf(rows)] = np.nan
    if np.isnan(rows).all():
        raise XdmaError(f"The predictor {name!r} has no valid value. Leave it out.")
    is_missing = np.isnan(rows[~np.isnan(rows).all(axis=1)])
    is_whole = np.count_nonzero(is_missing, axis=0) == 0
    inside = slice(is_whole.argmax(), len(is_whole) - is_whole[::-1].argmax())
    rows, own = rows[:, inside], _Periods(*(part[inside] for part in own))

    dims, shape = predictor.data.dims[:-1], predictor.data.shape[:-1]
    season = record.data.coords.get("season") if is_finer else None
    if season is not None and not _is_of_seasons(season, record):
        season = None
    targets = [wanted]
    if season is not None:
        targets = [_periods(record, by_date, steps_back, str(one)) for one in season.values.flat]
    resample = _interpolated if is_coarser else _averaged
    slack = _ROUNDING * min(own.usual_length, wanted.usual_length)
    values = np.stack([resample(rows, own, target, slack) for target in targets])
    is_covered = np.all(
        [
            (target.starts > own.starts[0] - slack) & (target.ends < own.ends[-1] + slack)
            if is_finer
            else (target.middles > own.starts[0] - slack) & (target.middles < own.ends[-1] + slack)
            for target in targets
        ],
        axis=0,
    )
    if season is not None:
        dims, shape = (*season.dims, *dims), (*season.shape, *shape)

    note = f"{predictor.axis.step_name}, "
    note += "averaged" if is_finer else "interpolated" if is_coarser else "paired step by step"
    if season is not None:
        note += " over the season"
    elif is_finer and _is_yearly(record.axis):
        note += " over the calendar year"
        _warn_of_part_of_year(record.axis, "The record", f"the predictor {name!r}")
    elif is_finer and _lasts_some_days(record.axis):
        note += " from each stamp to the next"
    elif is_coarser and _is_yearly(predictor.axis):
        _warn_of_part_of_year(predictor.axis, f"The predictor {name!r}", "the record")
    elif not is_finer and not is_coarser and _straddle(own, wanted):
        note = f"{predictor.axis.step_name}, averaged over the steps that overlap"
        if float(steps_back).is_integer():
            warn(
                f"The steps of the predictor {name!r} begin at other times than the record's, so "
                "each value is a blend of two, which biases its coefficient. If they stand for "
                "the same periods, give both the same stamps."
            )
    if steps_back:
        note += f", lagged by {lag if isinstance(lag, str) else f'{lag:g} steps'}"
    return xr.Variable((*dims, record.dim), values.reshape(*shape, -1)), is_covered, note


def _is_yearly(axis: TimeAxis) -> bool:
    return (axis.spacing.rhythm, axis.spacing.step) == ("months", 12)


def _lasts_some_days(axis: TimeAxis) -> bool:
    """Whether the steps are weeks or the like, whose stamps do not show which end they mark."""
    is_even = axis.ticks is not None and axis.spacing.rhythm == "even"
    return is_even and axis.spacing.step > _SAME_STEP * calendars.DAY


def _warn_of_part_of_year(axis: TimeAxis, yearly: str, finer: str) -> None:
    """Warn of yearly steps whose stamps suggest one month or season, as after `sel`."""
    assert axis.ticks is not None
    calendar = str(axis.calendar)
    months, day = calendars.split_days(axis.ticks // calendars.DAY, calendar)
    dates = set(zip((months % 12 + 1).tolist(), (day + 1).tolist(), strict=True))
    if dates <= (_STAMPS_OF_360_DAYS if calendar == "360_day" else _STAMPS_OF_A_YEAR):
        return
    first = calendars.format_stamp(calendars.to_dates(axis.ticks[:1], calendar)[0])
    warn(
        f"{yearly} has one step a year, from {first}, and each is paired with {finer} as if it "
        "stood for the whole calendar year. If it stands for a month or a season, take that of "
        f"both with aggregate({option('season', 'Jul')}) or the like. If it is the year's mean, "
        f"confirm that with aggregate({option('average', '1y')})."
    )


def _straddle(own: _Periods, wanted: _Periods) -> bool:
    """Whether the wanted steps usually begin well inside one of the predictor's."""
    starts = wanted.starts[(wanted.starts > own.starts[0]) & (wanted.starts < own.starts[-1])]
    later = np.searchsorted(own.starts, starts)
    offsets = np.minimum(own.starts[later] - starts, starts - own.starts[later - 1])
    return bool(starts.size and np.median(offsets) > _MIN_OFFSET * own.usual_length)


def _is_of_seasons(season: xr.DataArray, record: Record) -> bool:
    """Whether the record holds one mean a year for each of these seasons, as `aggregate` gives."""
    if not _is_yearly(record.axis) or record.dim in season.dims:
        return False
    try:
        for label in season.values.flat:
            step_periods(record.axis, str(label))
    except OptionError:
        return False
    return True


def _refuse_other_kind_of_time(predictor: Record, name: str, record: Record) -> None:
    is_dated = [one.axis.elapsed_years() is not None for one in (predictor, record)]
    units = [one.data[one.dim].attrs.get("units") for one in (predictor, record)]
    if is_dated[0] != is_dated[1]:
        dated, plain = (f"predictor {name!r}", "record")[:: 1 if is_dated[0] else -1]
        raise XdmaError(
            f"The {dated} has dates, but the {plain} has none. Give both a coordinate of dates; "
            "or, to pair them by position, pass the predictor's .values."
        )
    if not is_dated[0] and all(units) and units[0] != units[1]:
        raise XdmaError(
            f"The times of the predictor {name!r} are in {units[0]!r}, and the record's in "
            f"{units[1]!r}. Bring them to the same units."
        )
    if predictor.axis.length < 2:
        raise XdmaError(f"The predictor {name!r} has one value, and so is constant. Leave it out.")


def lag_in_steps(lag: Lag, name: str, record: Record) -> float:
    try:
        if isinstance(lag, Real) and not isinstance(lag, bool):
            steps = float(lag)
        elif isinstance(lag, str) and lag.startswith("-"):
            steps = -record.axis.step_length.samples(lag[1:])
        else:
            steps = record.axis.step_length.samples(lag)
    except OptionError as error:
        raise OptionError(f"{option('lags')} for {name!r}: {error}") from None
    if not abs(steps) <= MAX_LAG:
        raise OptionError(
            f"{option('lags')} for {name!r} is {lag}; give at most {MAX_LAG:,} steps."
        )
    if record.axis.spacing.rhythm == "months" and record.axis.ticks is not None:
        return steps
    if (steps and not round(steps)) or (isinstance(lag, Real) and not steps.is_integer()):
        raise OptionError(
            f"{option('lags')} for {name!r} is {steps:.3g} of the record's steps. Give whole steps."
        )
    return round(steps)


def _periods(
    record: Record, by_date: bool, steps_back: float = 0, season: str | None = None
) -> _Periods:
    axis = record.axis
    if axis.ticks is None:
        places = coordinate_numbers(record) if axis.years is None else axis.years
        bounds = _moved_back(_slice_edges(places), steps_back)
        return _Periods(bounds[:-1], bounds[1:], np.diff(bounds))
    if axis.spacing.rhythm == "irregular":
        bounds = np.rint(_slice_edges(axis.ticks)).astype(np.int64)
        periods = bounds[:-1], bounds[1:]
    else:
        periods = step_periods(axis, season)
    in_months = axis.spacing.rhythm == "months"
    starts, ends = (_moved_back(ticks, 0 if in_months else steps_back) for ticks in periods)
    years_back = steps_back * axis.spacing.step / 12 if in_months else 0
    first, last = (
        decimal_years(ticks, str(axis.calendar), by_date=by_date) - years_back
        for ticks in (starts, ends)
    )
    return _Periods(first, last, (ends - starts).astype(np.float64))


def _slice_edges(places: np.ndarray) -> Floats:
    starts, ends = touching_slices(places)
    return np.append(starts, ends[-1])


def _moved_back(places: np.ndarray, steps_back: float) -> np.ndarray:
    """The place of the step that lies `steps_back` earlier. Beyond the ends, steps are as usual."""
    wanted = np.arange(len(places)) - round(steps_back)
    within = np.clip(wanted, 0, len(places) - 1)
    return places[within] + (wanted - within) * np.median(np.diff(places)).astype(places.dtype)


def _interpolated(rows: Floats, own: _Periods, wanted: _Periods, slack: float) -> Floats:
    """Linear between the middles of the predictor's steps, and level beyond the outermost."""
    return np.stack([np.interp(wanted.middles, own.middles, row) for row in rows])


def _averaged(rows: Floats, own: _Periods, wanted: _Periods, slack: float) -> Floats:
    """The mean over each wanted period, in which each step counts by the time that it has there."""
    first = np.minimum(np.searchsorted(own.ends, wanted.starts + slack), len(own.ends) - 1)
    counts = np.maximum(np.searchsorted(own.starts, wanted.ends - slack) - first, 1)
    offsets = np.cumsum(counts) - counts
    period = np.repeat(np.arange(len(counts)), counts)
    step = first[period] + np.arange(len(period)) - offsets[period]
    overlap = np.minimum(own.ends[step], wanted.ends[period])
    overlap -= np.maximum(own.starts[step], wanted.starts[period])
    # A period that the predictor does not touch, such as its market's holiday, is a hole.
    weights = np.where(overlap > slack / 2, overlap, np.nan)
    weights *= (own.durations / (own.ends - own.starts))[step]
    weights /= np.add.reduceat(weights, offsets)[period]
    return np.add.reduceat(rows[:, step] * weights, offsets, axis=1)

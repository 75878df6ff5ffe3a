"""Uneven times: samples that each average over an interval of their own."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, require_choice, warn
from xdma.spelling import option
from xdma.timeaxis import calendars
from xdma.timeaxis.ages import age_scale
from xdma.timeaxis.calendars import DAY, EPOCH_YEAR, YEAR_DAYS, format_stamp
from xdma.timeaxis.decoding import UndecodableTimeError, decode, read_times
from xdma.timeaxis.durations import TimeLength, read_duration
from xdma.timeaxis.means import touching_slices
from xdma.timeaxis.ordering import Duplicates, name_position, refuse_missing_stamps, sort_samples
from xdma.timeaxis.spacing import space_numbers
from xdma.typing import Floats, Integers

Samples: TypeAlias = Literal["means", "bounds"] | TimeLength
"""What a sample averages over: touching slices, the data's own bounds, or a width such as "1y"."""

# A width must be far above the rounding of the times.
_THINNEST_SHARE = 1e-12
# The later samples that one may overlap, on average.
_MAX_OVERLAPS = 2
_HIATUS_RATIO = 10


@dataclass(frozen=True, eq=False)
class UnevenTimes:
    """Samples in time order, oldest first. All times are calendar years.

    This is no `TimeAxis`, so that an analysis that counts steps cannot be given one.
    """

    years: Floats
    starts: Floats
    ends: Floats
    """Each sample is the mean from its start to its end. Widths are above zero."""
    source_positions: Integers
    """Each sample's index in the input."""
    labels: xr.Variable
    """The samples' decoded coordinate: ages in their own units, or dates."""
    samples: str
    """How the intervals were chosen, for a result's attributes."""
    merged_into: Integers | None = None
    """If samples of the input with the same time are to be averaged: the sample that each joins."""

    @classmethod
    def of(
        cls, da: xr.DataArray, dim: Hashable, samples: Samples | None, duplicates: Duplicates
    ) -> UnevenTimes:
        """The times along `dim`. Bounds in the data are used unless `samples` is a width.

        Examples
        --------
        >>> core = xr.DataArray([0.1, 0.3, 0.2], {"yr BP": [0, 10, 40]})
        >>> times = UnevenTimes.of(core, "yr BP", "means", "raise")
        >>> times.years, times.widths
        (array([1910., 1940., 1950.]), array([30., 20., 10.]))
        """
        require_choice("duplicates", duplicates, get_args(Duplicates))
        times = _read(da, dim)
        years = _calendar_years(times)
        order = sort_samples(years, times, duplicates, name_position)
        order = np.arange(years.size) if order is None else order
        if order.size < 2:
            raise XdmaError(f"{dim!r} has fewer than two times. Use a longer record.")
        merged_into = None
        if duplicates == "mean" and order.size < years.size:
            merged_into = np.searchsorted(years[order], years)
        taken = order if merged_into is None else np.argsort(years, kind="stable")
        years, bounds = years[order], None
        if _is_word(samples, None, "means", "bounds"):
            bounds = sample_bounds(da.isel({dim: taken}), dim, times[taken])
        if bounds is not None:
            is_age = age_scale(times) is not None
            starts, ends = bounds if is_age else (_ticks_as_years(ticks, times) for ticks in bounds)
            if merged_into is not None:
                firsts = np.searchsorted(merged_into[taken], np.arange(order.size))
                starts, ends = (
                    np.minimum.reduceat(starts, firsts),
                    np.maximum.reduceat(ends, firsts),
                )
            samples = "bounds"
        elif _is_word(samples, "means"):
            starts, ends = touching_slices(years)
        else:
            width = _read_width(samples, dim)
            starts, ends = years - width / 2, years + width / 2
            samples = samples if isinstance(samples, str) else f"{width:.10g}y"
        return cls(years, starts, ends, order, times[order], str(samples), merged_into)

    @property
    def length(self) -> int:
        return self.years.size

    @property
    def widths(self) -> Floats:
        return self.ends - self.starts

    @property
    def middles(self) -> Floats:
        """The best guess of each sample's middle. One with bounds may be stamped at an end."""
        if self.samples != "bounds":
            return self.years
        middles = (self.starts + self.ends) / 2
        # Bounds that lie within one another need not be in order.
        return middles if (np.diff(middles) > 0).all() else self.years

    @property
    def period(self) -> tuple[str, str]:
        """The times of the oldest and the youngest sample, in words."""
        return self._name(0), self._name(-1)

    def check_intervals(self, dim: Hashable) -> None:
        """Refuse intervals that no record's samples could have, and warn of a likely hiatus."""
        if self.widths.min() < _THINNEST_SHARE * np.abs([self.starts, self.ends]).max():
            raise OptionError(
                f"The thinnest sample along {dim!r} covers {self.widths.min():.3g} years, too "
                f"little to compute with at such times. Give {option('samples')} more width."
            )
        steps = np.diff(self.years)
        later = np.searchsorted(np.sort(self.starts), self.ends - self.widths / 100)
        if np.mean(later - np.arange(1, self.length + 1)) > _MAX_OVERLAPS:
            raise OptionError(
                f"The samples along {dim!r} would overlap several deep: they are typically "
                f"{np.median(self.widths):.3g} years wide, and {np.median(steps):.3g} apart. "
                f"If they are slices that touch, pass {option('samples', 'means')}, and drop "
                f"any bounds. To leave out short time scales, use {option('average')}."
            )
        if self.samples == "means" and steps.size > 2:
            excess = steps[1:-1] / np.maximum(np.maximum(steps[:-2], steps[2:]), np.median(steps))
            if excess.max() > _HIATUS_RATIO:
                before = int(excess.argmax()) + 1
                warn(
                    f"The step from {self._name(before)} to {self._name(before + 1)} is "
                    f"{excess.max():.0f} times as long as those around it, and the slices on "
                    "either side are taken to fill it. If it is a hiatus, analyse the parts apart, "
                    "or give the samples bounds."
                )

    def _name(self, position: int) -> str:
        stamp = self.labels.values[position]
        if age_scale(self.labels) is None:
            return format_stamp(stamp)
        return f"{stamp:.10g} {self.labels.attrs['units']}"


def bound_names(dim: Hashable) -> tuple[str, str]:
    """The coordinates that hold the lower and the upper bound of each sample."""
    return f"{dim}_lower", f"{dim}_upper"


def has_uneven_ages(da: xr.DataArray, dim: Hashable) -> bool:
    """Whether `dim` holds ages that no even step fits, even with gaps."""
    try:
        times = read_times(da, dim)
    except UndecodableTimeError:
        return False
    if times is None or age_scale(times) is None or not np.isfinite(times.values).all():
        return False
    return space_numbers(np.unique(times.values)).rhythm == "irregular"


def read_years(length: TimeLength | None) -> float:
    """A duration in years."""
    return read_duration(length).in_days(YEAR_DAYS["standard"]) / YEAR_DAYS["standard"]


def sample_bounds(
    da: xr.DataArray, dim: Hashable, times: xr.Variable
) -> tuple[NDArray[Any], NDArray[Any]] | None:
    """The start and end of each sample, if `da` has them: calendar years for ages, else ticks.

    `times` is its decoded coordinate, in rising order of time.
    """
    names = bound_names(dim)
    if not all(name in da.coords and da[name].dims == (dim,) for name in names):
        return None
    scale = age_scale(times)
    at = calendars.to_ticks(times.values)[0] if scale is None else scale.years(times.values)
    # A step that was filled in as absent has no bounds.
    known = ~(pd.isna(da[names[0]].values) | pd.isna(da[names[1]].values))
    edges = np.stack(touching_slices(at)).astype(at.dtype)
    for row, name in enumerate(names):
        bound = da.coords.variables[name][known]
        edges[row, known] = _ticks_of(bound, name) if scale is None else scale.years(bound.values)
    starts, ends = edges.min(axis=0), edges.max(axis=0)
    slack = (ends - starts) / 100
    if (wrong := (starts == ends) | (at < starts - slack) | (at > ends + slack)).any():
        raise XdmaError(
            f"The bounds {names[0]!r} and {names[1]!r} are equal, or do not enclose the sample, at "
            f"{format_stamp(times.values[wrong.argmax()])} ({np.count_nonzero(wrong):,} in all). "
            f"Give them in the units of {dim!r}, or drop them."
        )
    return starts, ends


def _read(da: xr.DataArray, dim: Hashable) -> xr.Variable:
    cause = "it has neither dates nor ages"
    try:
        times = read_times(da, dim)
    except UndecodableTimeError as error:
        times, cause = None, str(error)
    if times is not None:
        refuse_missing_stamps(times.values, dim, name_position)
    if times is None or not (calendars.holds_dates(times.values) or age_scale(times)):
        raise XdmaError(
            f"{option('samples')} needs the time of each sample along {dim!r}, but {cause}. "
            "Give its coordinate the units 'yr BP', 'ka BP' or 'year'."
        )
    return times


def _is_word(samples: Samples | None, *words: str | None) -> bool:
    """A width may be a `timedelta64`, which cannot be compared with text."""
    return (samples is None or isinstance(samples, str)) and samples in words


def _read_width(samples: Samples | None, dim: Hashable) -> float:
    how = (
        f"Pass {option('samples', 'means')} if the samples are slices that touch, so that each is "
        "the mean of all the time halfway to its neighbours, as in a core that was cut up whole. "
        f"If they are thin and apart, give the time that each covers, as {option('samples', '1y')}."
        " The wrong choice biases the exponent and ruins its interval."
    )
    if _is_word(samples, None, "bounds"):
        raise OptionError(
            f"The samples along {dim!r} have no bounds, so say what each one averages over. {how}"
        )
    try:
        return read_years(samples)
    except OptionError:
        raise OptionError(f"{option('samples', samples)} is not known. {how}") from None


def _calendar_years(times: xr.Variable) -> Floats:
    stamps, scale = times.values, age_scale(times)
    return (
        _ticks_as_years(calendars.to_ticks(stamps)[0], times)
        if scale is None
        else scale.years(stamps)
    )


def _ticks_as_years(ticks: Integers, times: xr.Variable) -> Floats:
    """Years of even length, so a date may be off by a day or two from its decimal year."""
    calendar = calendars.to_ticks(times.values[:1])[1]
    year_days = (
        calendars.GREGORIAN_YEAR_DAYS
        if calendar in calendars.REAL_CALENDARS
        else YEAR_DAYS[calendar]
    )
    return EPOCH_YEAR + ticks / (DAY * year_days)


def _ticks_of(bound: xr.Variable, name: str) -> Integers:
    if bound.dtype.kind in "iuf":
        bound = xr.Variable(bound.dims, bound.values, {"units": "year"} | bound.attrs)
    dates = decode(bound, name).values
    if not calendars.holds_dates(dates):
        raise XdmaError(f"The bounds {name!r} are not dates. Give them as dates, or drop them.")
    return calendars.to_ticks(dates)[0]

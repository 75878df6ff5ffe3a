"""Put a record's steps in order and on a regular axis, or say why that cannot be done."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, Literal, get_args

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, require_choice, warn
from xdma.spelling import either, option
from xdma.timeaxis import calendars
from xdma.timeaxis.ages import AgeScale, age_scale
from xdma.timeaxis.axis import TimeAxis
from xdma.timeaxis.calendars import format_stamp
from xdma.timeaxis.decoding import UndecodableTimeError, read_times
from xdma.timeaxis.dimension import dated_coordinates
from xdma.timeaxis.ordering import (
    Duplicates,
    SourceOf,
    name_position,
    refuse_missing_stamps,
    sort_samples,
    sort_steps,
)
from xdma.timeaxis.spacing import (
    Spacing,
    fill_numbers,
    fill_ticks,
    space_dates,
    space_numbers,
)
from xdma.timeaxis.uneven_steps import (
    describe_mixed_steps,
    own_times_advice,
    report_mixed_steps,
    report_uneven_ages,
    warn_of_longer_steps,
)
from xdma.timeaxis.zones import zone_attrs
from xdma.typing import Integers

Irregular = Literal["raise", "steps", "keep"]
"""To "keep" is to read samples as they are. For an analysis of even steps it means "raise"."""

MAX_GROWTH = 20
"""Filling absent steps may make a record at most this many times as long."""
# Set on a coordinate whose uneven steps the user has accepted, so that they are asked only once.
ACCEPTED = "xdma_irregular"


def regularize(
    da: xr.DataArray,
    dim: Hashable,
    *,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
) -> tuple[xr.DataArray, TimeAxis]:
    """Decode and sort the times along `dim`, and fill absent steps with NaN.

    Lazy data stay lazy, and `da` itself is returned if there is nothing to do.

    Examples
    --------
    >>> da = xr.DataArray([3.0, 1.0, 2.0], coords={"time": [190001, 189911, 189912]})
    >>> regular, axis = regularize(da, "time")
    >>> regular.values, axis.step_name
    (array([1., 2., 3.]), 'monthly')
    """
    return _on_axis(da, dim, duplicates, irregular, steps_count_as_even=True)


def put_in_order(
    da: xr.DataArray, dim: Hashable, duplicates: Duplicates
) -> tuple[xr.DataArray, TimeAxis]:
    """As `regularize`, for a caller that takes uneven times as they are."""
    return _on_axis(da, dim, duplicates, "steps", steps_count_as_even=False)


def _on_axis(
    da: xr.DataArray,
    dim: Hashable,
    duplicates: Duplicates,
    irregular: Irregular,
    *,
    steps_count_as_even: bool,
) -> tuple[xr.DataArray, TimeAxis]:
    check_time_options(duplicates, irregular)
    irregular = "raise" if irregular == "keep" else irregular
    try:
        times = read_times(da, dim)
    except UndecodableTimeError as error:
        axis = arrange_undecodable(da[dim].variable, error, duplicates, name_position)
        undated = da.drop_vars(dated_coordinates(da, dim))
        return take_steps(undated, dim, axis.source_positions), axis
    if times is None:
        return da, TimeAxis(da.sizes[dim])
    arranged, axis = arrange(
        times, duplicates, irregular, name_position, fill_ages=steps_count_as_even
    )
    if steps_count_as_even and axis.years is not None and axis.spacing.rhythm == "irregular":
        report_uneven_ages(dim, axis, refuse=irregular == "raise" and ACCEPTED not in times.attrs)
    if arranged is da.coords.variables.get(dim):
        return da, axis
    return take_steps(da, dim, axis.source_positions).assign_coords({dim: arranged}), axis


def check_time_options(duplicates: Duplicates, irregular: Irregular) -> None:
    """Refuse an unknown rule for repeated or uneven stamps."""
    require_choice("duplicates", duplicates, get_args(Duplicates))
    require_choice("irregular", irregular, get_args(Irregular))
    if duplicates == "mean":
        raise OptionError(
            f"{option('duplicates', 'mean')} goes with {option('samples')}, in "
            + either(
                "long_memory and trend; open a file for them with irregular='keep'",
                "long-memory and trend",
            )
            + f". Anywhere else, use {option('duplicates', 'first')}."
        )


def arrange_undecodable(
    raw: xr.Variable, error: UndecodableTimeError, duplicates: Duplicates, source_of: SourceOf
) -> TimeAxis:
    """Plain steps for times that are not dates, in the order of their numbers if they have one."""
    (dim,), stamps = raw.dims, raw.values
    order = None
    if stamps.dtype.kind in "iuf" and np.isfinite(stamps).all() and (stamps != stamps[:1]).any():
        order = sort_steps(stamps, stamps, dim, duplicates, source_of)
    warn(
        f"The times along {dim!r} cannot be read as dates: {error}. They count as plain steps, "
        f"so durations and {option('deseasonalize')} cannot be used. Correct the coordinate to "
        "have them."
    )
    return TimeAxis(stamps.size if order is None else order.size, source_positions=order)


def arrange(
    times: xr.Variable,
    duplicates: Duplicates,
    irregular: Irregular,
    source_of: SourceOf,
    *,
    fill_ages: bool = False,
) -> tuple[xr.Variable, TimeAxis]:
    """The regular coordinate for decoded `times`, and its axis. Ages come oldest first.

    Uneven ages pass whatever `irregular` says, and gaps in even ones are filled only with
    `fill_ages`: a file is opened before it is known whether its samples will be averaged, analysed
    on their own times, or taken for even steps.
    """
    (dim,), stamps = times.dims, times.values
    is_dated = calendars.holds_dates(stamps)
    if not stamps.size or not (is_dated or stamps.dtype.kind in "iufm"):
        return times, TimeAxis(stamps.size)
    refuse_missing_stamps(stamps, dim, source_of)
    scale = age_scale(times)
    keys, calendar = calendars.to_ticks(stamps) if is_dated else (_as_numbers(stamps), None)
    if irregular == "keep":
        # The order within one file is evidence on the dating, which its analysis checks.
        order = (
            None if source_of(0) == source_of(keys.size - 1) else np.argsort(keys, kind="stable")
        )
        return times if order is None else times[order], TimeAxis(keys.size, source_positions=order)
    # Nanoseconds can tell stamps apart that share a tick.
    exact_keys = stamps.view(np.int64) if stamps.dtype.kind == "M" else keys
    if scale is None:
        order = sort_steps(exact_keys, stamps, dim, duplicates, source_of)
    else:
        keys = _towards_present(keys, scale)
        order = sort_samples(keys, times, duplicates, source_of)
    if order is not None:
        stamps, keys = stamps[order], keys[order]

    spacing = space_numbers(keys) if calendar is None else space_dates(keys, calendar)
    attrs, mixed = times.attrs, None
    is_accepted = irregular == "steps" or ACCEPTED in attrs
    if problem := _why_not_regular(stamps, keys, spacing):
        if not is_accepted and scale is None:
            averaging = either("aggregate(average=...)", "--average")
            resample = f"Average the record with {averaging}" if is_dated else "Resample the record"
            own_times = f" {own_times_advice()}" if is_dated else ""
            raise XdmaError(
                f"The axis {dim!r} {problem} {resample} or select a regular part of it; or, to "
                f"count each value as one step whatever its time, pass "
                f"{option('irregular', 'steps')}.{own_times}"
            )
        spacing = Spacing("irregular", spacing.step, None, calendar)
        attrs = _accepted(attrs) if is_accepted else attrs
    elif scale is not None and spacing.strides is not None and not fill_ages:
        spacing = Spacing("irregular", spacing.step)
        attrs = _accepted(attrs) if is_accepted else attrs
    elif mixed := describe_mixed_steps(stamps, keys, spacing, dim):
        report_mixed_steps(mixed.problem, refuse=not is_accepted)
        # Absent steps are filled, so only those of a market would be found again.
        attrs = _accepted(attrs) if spacing.rhythm == "trading" else attrs
    if calendar is not None and spacing.calendar not in (None, calendar):
        keys = calendars.change_calendar(keys, calendar, str(spacing.calendar))

    absent = 0
    if spacing.strides is not None:
        places = np.append(0, np.cumsum(spacing.strides))
        absent = int(places[-1]) + 1 - places.size
        positions = np.full(places[-1] + 1, -1)
        positions[places] = np.arange(places.size) if order is None else order
        keys, stamps = _fill(keys, stamps, places, spacing, calendar)
        if scale is not None:
            stamps = _towards_present(keys, scale).astype(stamps.dtype)
        spacing, order = Spacing(spacing.rhythm, spacing.step, None, spacing.calendar), positions
    years = None if scale is None else scale.years(stamps)
    ticks = keys if is_dated else None
    period = mixed.period if mixed else None
    axis = TimeAxis(stamps.size, spacing, ticks, absent, order, years, zone_attrs(attrs), period)
    if absent:
        warn(f"{describe_absent(stamps, axis)} along {dim!r}; they count as missing values.")
    if spacing.rhythm == "trading" and not mixed:
        warn_of_longer_steps(stamps, axis, dim)
    if order is None and attrs is times.attrs:
        return times, axis
    return xr.Variable(times.dims, stamps, attrs), axis


def _accepted(attrs: dict[Any, Any]) -> dict[Any, Any]:
    return attrs if ACCEPTED in attrs else {**attrs, ACCEPTED: "steps"}


def describe_absent(stamps: NDArray[Any], axis: TimeAxis) -> str:
    """How many steps are absent from the regular `stamps`, and where."""
    assert axis.source_positions is not None
    edges = np.flatnonzero(np.diff(axis.source_positions < 0))
    runs = [
        " to ".join(dict.fromkeys(format_stamp(stamps[index]) for index in (before + 1, last)))
        for before, last in edges[:6].reshape(-1, 2)
    ]
    if edges.size > 6:
        runs.append(f"and {edges.size // 2 - 3:,} more gaps")
    step = f"{axis.step_name} " if axis.step_days else ""
    if axis.step_days and axis.step_days < 1 <= axis.absent_steps * axis.step_days:
        runs[0] = f"{axis.absent_steps * axis.step_days:.4g} days in all: {runs[0]}"
    verb = "is" if axis.absent_steps == 1 else "are"
    return f"{axis.absent_steps:,} of {axis.length:,} {step}steps {verb} absent ({', '.join(runs)})"


def take_steps(da: xr.DataArray, dim: Hashable, positions: Integers | None) -> xr.DataArray:
    """`da` at `positions` along `dim`, NaN where they are -1, without the coordinate `dim`."""
    da = da.drop_vars([dim], errors="ignore")
    if positions is None:
        return da
    if positions.min() >= 0:
        is_reversal = positions.size == da.sizes[dim] and (np.diff(positions) == -1).all()
        return da.isel({dim: slice(None, None, -1) if is_reversal else positions})
    # Labels have no missing value that could be written to a file.
    labels = [
        name
        for name, coordinate in da.coords.items()
        if dim in coordinate.dims and coordinate.dtype.kind not in "iufmM"
    ]
    da = da.drop_vars(labels)
    if da.dtype.kind == "b":
        da = da.astype(np.float32)
    numbered = da.assign_coords({dim: np.arange(da.sizes[dim])})
    return numbered.reindex({dim: positions}).drop_vars([dim])


def _towards_present(ages: NDArray[Any], scale: AgeScale) -> NDArray[Any]:
    """Numbers that grow with time, and are exact. Applied twice it gives the ages back."""
    return ages if scale.years_per_unit > 0 else 0 - ages  # -ages would make -0.0 of 0.


def _as_numbers(stamps: NDArray[Any]) -> NDArray[Any]:
    return stamps.astype(np.float64 if stamps.dtype.kind == "f" else np.int64, copy=False)


def _why_not_regular(stamps: NDArray[Any], keys: NDArray[Any], spacing: Spacing) -> str | None:
    def pair(index: Any) -> str:
        return f"from {format_stamp(stamps[index])} to {format_stamp(stamps[index + 1])}"

    if spacing.rhythm == "irregular":
        distances = np.diff(keys)
        return (
            f"is irregular: its shortest step is {pair(distances.argmin())} "
            f"and its longest {pair(distances.argmax())}."
        )
    if spacing.strides is None:
        return None
    length = spacing.strides.sum(dtype=float) + 1
    if length <= MAX_GROWTH * stamps.size:
        return None
    return (
        f"is mostly gaps: its {stamps.size:,} stamps span {length:,.0f} steps, over {MAX_GROWTH} "
        f"times as many. The longest gap is {pair(spacing.strides.argmax())}."
    )


def _fill(
    keys: NDArray[Any],
    stamps: NDArray[Any],
    places: Integers,
    spacing: Spacing,
    calendar: str | None,
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The keys and the stamps of every step, with the given ones untouched at `places`."""
    if calendar is None:
        all_keys = fill_numbers(keys, places)
        return all_keys, all_keys.astype(stamps.dtype)
    all_keys = fill_ticks(keys, spacing, places)
    is_new = np.ones(all_keys.size, dtype=bool)
    is_new[places] = False
    new = all_keys[is_new]
    if spacing.calendar != calendar:
        new = calendars.change_calendar(new, str(spacing.calendar), calendar)
    all_stamps = np.empty(all_keys.size, dtype=stamps.dtype)
    all_stamps[places] = stamps
    if stamps.dtype.kind == "M":
        all_stamps[is_new] = new.view("datetime64[us]")
    else:
        all_stamps[is_new] = calendars.to_cftime(new, calendar, like=stamps[0])
    return all_keys, all_stamps

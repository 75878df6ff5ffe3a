"""One regular time axis from the time coordinates of several files."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError, warn
from xdma.io.selection import find_labels
from xdma.timeaxis import Duplicates, Irregular, TimeAxis, calendars
from xdma.timeaxis.decoding import UndecodableTimeError, read_times
from xdma.timeaxis.ordering import refuse_missing_stamps
from xdma.timeaxis.regular import arrange, arrange_undecodable
from xdma.timeaxis.uneven_steps import report_mixed_steps
from xdma.typing import Integers

LONGEST_CLOSURE_DAYS = 60
# In a file with fewer steps, gaps could pass for a longer step.
_MIN_STEPS_TO_JUDGE = 10
# The months of any calendar differ in length by less than this factor.
_SAME_STEP_RATIO = 1.5
_EVEN_SHARE = 0.75


@dataclass(frozen=True, eq=False)
class Timeline:
    """Where each step of a record comes from."""

    dim: Hashable
    times: xr.Variable | None
    """The regular coordinate, or None for plain steps that have none."""
    axis: TimeAxis
    positions: Integers
    """Each step's index in the files laid end to end, or -1 if it is absent."""
    repeated: NDArray[Any]
    """The stamps of the steps that were left out because an earlier one has the same."""
    mixes_steps: bool
    """Whether the files have different steps."""


@dataclass(frozen=True, eq=False)
class FileTimes:
    """A file's coordinates along time. For thousands of files, DataArrays are too slow to make."""

    dim: Hashable
    size: int
    coords: Mapping[Hashable, xr.Variable]

    def labeled(self) -> xr.DataArray:
        return xr.DataArray(np.zeros(self.size, dtype=bool), self.coords, dims=[self.dim])


def time_coordinates(da: xr.DataArray, dim: Hashable) -> FileTimes:
    """Only what `join_times` needs of a file: its coordinates along `dim`."""
    coords = {name: value for name, value in da.coords.variables.items() if value.dims == (dim,)}
    return FileTimes(dim, da.sizes[dim], coords)


def join_times(
    parts: Sequence[FileTimes],
    paths: Sequence[Path],
    *,
    period: Any,
    duplicates: Duplicates,
    irregular: Irregular,
) -> Timeline:
    """Decode the `time_coordinates` of each file, keep those in `period`, and make them regular."""
    dim, sizes = parts[0].dim, [part.size for part in parts]
    files = np.repeat(np.arange(len(parts)), sizes)
    if not files.size:
        raise XdmaError(
            f"{paths[0]} has no steps along {dim!r}. Check that it was written in full."
        )
    undecodable = None
    try:
        times = _read_all(parts, paths)
    except UndecodableTimeError as error:
        undecodable = error
        times = _laid_end_to_end(parts)[dim].variable if _are_alike(parts) else None
    has_order = times is not None and (
        times.dtype.kind in "iufm" or calendars.holds_dates(times.values)
    )
    if not has_order and len(parts) > 1:
        warn(f"The {len(parts)} files have no times to sort by; they are joined in name order.")

    labels = xr.Variable([dim], np.arange(files.size)) if times is None else times
    kept = np.arange(files.size)
    if period is not None:
        kept = np.atleast_1d(find_labels(dim, labels.values, period))
    if has_order and len(parts) > 1:
        # Of a repeated stamp, the "first" is in the file that starts first, whatever its name.
        starts = np.cumsum([0, *sizes[:-1]]).clip(max=files.size - 1)
        rank = np.argsort(np.argsort(labels.values[starts], kind="stable"))
        kept = kept[np.argsort(rank[files[kept]], kind="stable")]

    def source_of(position: int) -> str:
        return str(paths[files[kept[position]]])

    mixed = None
    if undecodable is not None:
        arranged, axis = None, arrange_undecodable(labels[kept], undecodable, duplicates, source_of)
    else:
        if len(parts) > 1 and irregular != "keep" and calendars.holds_dates(labels.values):
            refuse_missing_stamps(labels.values[kept], dim, source_of)
            mixed = _describe_mixed_files(labels.values[kept], files[kept], paths)
        if mixed:
            report_mixed_steps(mixed, refuse=irregular == "raise")
        arranged, axis = arrange(labels[kept], duplicates, irregular, source_of)
        _warn_of_long_pause(arranged, axis)
    order = axis.source_positions
    positions = kept if order is None else np.where(order < 0, -1, kept[order])
    repeated = labels.values[kept[np.isin(kept, positions, invert=True)]]
    arranged = None if times is None else arranged
    return Timeline(dim, arranged, axis, positions, repeated, bool(mixed))


def _warn_of_long_pause(times: xr.Variable, axis: TimeAxis) -> None:
    """A missing file of trading days would otherwise pass for a closure of the market."""
    if axis.spacing.rhythm != "trading" or axis.ticks is None:
        return
    pauses = np.diff(axis.ticks) // calendars.DAY
    if pauses.max() > LONGEST_CLOSURE_DAYS:
        start, end = map(calendars.format_stamp, times.values[pauses.argmax() :][:2])
        warn(
            f"The {axis.step_name} pause for {pauses.max():,} days, from {start} to {end}. "
            "That counts as one step, like a closure of the market; check that no data are missing."
        )


def _describe_mixed_files(
    dates: NDArray[Any], files: Integers, paths: Sequence[Path]
) -> str | None:
    """Monthly means beside daily ones would otherwise pass for daily values with gaps."""
    steps = np.abs(np.diff(calendars.to_ticks(dates)[0]))
    within_file = (np.diff(files) == 0) & (steps > 0)
    by_file = pd.Series(steps[within_file] / calendars.DAY).groupby(files[1:][within_file])
    shortest = by_file.min()
    # A file whose steps vary is one with gaps, and has no step of its own.
    is_even = by_file.quantile(_EVEN_SHARE) < _SAME_STEP_RATIO * shortest
    is_judged = by_file.size() >= _MIN_STEPS_TO_JUDGE
    fine, coarse = by_file.median()[is_judged], shortest[is_judged & is_even]
    if not coarse.max() > _SAME_STEP_RATIO * fine.min():
        return None
    finest, coarsest = paths[fine.sort_values().index[0]], paths[coarse.sort_values().index[-1]]
    return (
        f"The files have different steps: in days, {fine.min():.3g} in {finest}, but "
        f"{coarse.max():.3g} or more in {coarsest}. Means over unlike periods do not form one "
        "record. Name only the files of one step"
    )


def _read_all(parts: Sequence[FileTimes], paths: Sequence[Path]) -> xr.Variable | None:
    dim = parts[0].dim
    if _are_alike(parts):
        return read_times(_laid_end_to_end(parts), dim)
    decoded, undated = {}, []
    for part, path in zip(parts, paths, strict=True):
        times = read_times(part.labeled(), dim)
        if times is not None and times.size and calendars.holds_dates(times.values):
            decoded[path] = times
        elif part.size:
            undated.append(path)
    if not decoded:
        raise UndecodableTimeError("the files count time in different ways, none from a date")
    if undated:
        raise XdmaError(
            f"{next(iter(decoded))} has dates along {dim!r}, but {undated[0]} has none. "
            "Leave one out, or give it its dates."
        )
    ticks, by_calendar = [], dict[str, Path]()
    for path, times in decoded.items():
        file_ticks, calendar = calendars.to_ticks(times.values)
        ticks.append(file_ticks)
        by_calendar.setdefault(calendar, path)
    if by_calendar.keys() == set(calendars.REAL_CALENDARS):  # They count the same days.
        del by_calendar["proleptic_gregorian"]
    if len(by_calendar) > 1:
        uses = " and ".join(f"{path} uses {calendar}" for calendar, path in by_calendar.items())
        raise XdmaError(
            f"The files have different calendars: {uses}. Analyse them apart, or bring them to "
            "one calendar with xarray's convert_calendar."
        )
    dates = calendars.to_dates(np.concatenate(ticks), next(iter(by_calendar)))
    return xr.Variable([dim], dates, next(iter(decoded.values())).attrs)


def _are_alike(parts: Sequence[FileTimes]) -> bool:
    """Whether all files write time in the same way, so that their numbers can be compared."""
    ways = {
        frozenset(
            (
                name,
                str(value.attrs.get("units")),
                str(value.attrs.get("calendar")),
                value.dtype.kind in "iuf",
            )
            for name, value in part.coords.items()
        )
        for part in parts
    }
    return len(ways) == 1


def _laid_end_to_end(parts: Sequence[FileTimes]) -> xr.DataArray:
    if len(parts) == 1:
        return parts[0].labeled()
    coords = {
        name: xr.Variable(
            first.dims, np.concatenate([part.coords[name].values for part in parts]), first.attrs
        )
        for name, first in parts[0].coords.items()
    }
    return FileTimes(parts[0].dim, sum(part.size for part in parts), coords).labeled()

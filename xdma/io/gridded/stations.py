"""Stations that each have times of their own (CF 9.3), laid out as station × time."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.io.gridded.coordinates import load_coordinate, read_coordinates
from xdma.io.gridded.files import OpenFile, read_stored
from xdma.io.selection import Selection, select_cells
from xdma.io.variables import RAGGED_ATTRIBUTES
from xdma.labeled.conventions.cf import role_of
from xdma.labeled.inputs.packing import Packing
from xdma.spelling import option
from xdma.timeaxis import Duplicates
from xdma.timeaxis.calendars import format_stamp
from xdma.timeaxis.decoding import UndecodableTimeError, read_times
from xdma.timeaxis.dimension import is_dated, time_dims
from xdma.typing import Integers

_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class Observations:
    """When and at which station each value of a variable was taken."""

    station_dim: Hashable
    time_name: Hashable
    times: xr.Variable
    """Along one dimension of the file, or along two."""
    stations: xr.Variable
    """The index of the station, or -1 for none, with the dimensions of `times`."""
    station_coords: Mapping[Hashable, xr.Variable]
    station_count: int

    def is_time(self, dim: Hashable) -> bool:
        """Whether `dim` names the times, or the file's dimension along which they run."""
        return dim == self.time_name or (dim in self.times.dims and dim != self.station_dim)


@dataclass(frozen=True, eq=False)
class StationReader:
    """Reads regions of (station, time, any further dimensions) as physical values."""

    path: Path
    name: str
    packing: Packing
    stored_sizes: Mapping[Hashable, int]
    places: Mapping[Hashable, Integers]
    """Where each observation lies in the file, ascending along the first of these dimensions."""
    stations: Integers
    steps: Integers

    def __call__(self, region: tuple[slice, ...]) -> NDArray[Any]:
        stations, steps, *further = region
        shape = [part.stop - part.start for part in region]
        values = np.full(shape, np.nan, self.packing.dtype)
        wanted = np.flatnonzero(
            (self.stations >= stations.start)
            & (self.stations < stations.stop)
            & (self.steps >= steps.start)
            & (self.steps < steps.stop)
        )
        others = [dim for dim in self.stored_sizes if dim not in self.places]
        # The observations of one station may be spread all over the file.
        outer, *inner = self.places
        width = math.prod([*shape[2:], *(self.stored_sizes[dim] for dim in inner)])
        segments = self.places[outer][wanted] // max(_VALUES_AT_ONCE // width, 1)
        for found in np.split(wanted, np.flatnonzero(np.diff(segments)) + 1) if wanted.size else ():
            places = {dim: along[found] for dim, along in self.places.items()}
            cover = {dim: slice(int(at.min()), int(at.max()) + 1) for dim, at in places.items()}
            cover |= dict(zip(others, further, strict=True))
            raw = read_stored(self.path, self.name, tuple(cover[dim] for dim in self.stored_sizes))
            raw = raw.transpose([list(self.stored_sizes).index(dim) for dim in cover])
            taken = raw[tuple(at - at.min() for at in places.values())]
            values[self.stations[found] - stations.start, self.steps[found] - steps.start] = (
                self.packing.unpack(taken)
            )
        return values


def find_observations(
    file: OpenFile, dataset: xr.Dataset, name: str, coords: Mapping[Hashable, xr.Variable]
) -> Observations | None:
    """None for an ordinary variable, all of whose cells share their times."""
    dims = dataset.variables[name].dims
    dated = [key for key, coordinate in coords.items() if coordinate.ndim and is_dated(coordinate)]
    dated.sort(key=lambda key: (coords[key].attrs.get("standard_name") != "time", key != "time"))
    for key, variable in dataset.variables.items():
        if variable.ndim != 1 or RAGGED_ATTRIBUTES.isdisjoint(variable.attrs):
            continue
        is_count = "sample_dimension" in variable.attrs
        along = str(variable.attrs["sample_dimension"]) if is_count else variable.dims[0]
        if along not in dims:
            continue
        times = [key for key in dated if coords[key].dims == (along,)]
        if not times:
            raise XdmaError(
                f"{name!r} in {file.path} is a ragged array with no time along {along!r}, as "
                "profiles are. Bring it to fixed levels first, or choose another variable."
            )
        station_dim = variable.dims[0] if is_count else str(variable.attrs["instance_dimension"])
        numbers = np.nan_to_num(load_coordinate(file, dataset, key).values, nan=-1).astype(np.int64)
        count = dataset.sizes.get(station_dim, int(numbers.max(initial=-1)) + 1)
        stations = _from_counts(numbers, dataset.sizes[along]) if is_count else numbers
        if stations is None or stations.max(initial=0) >= count:
            raise XdmaError(
                f"{key!r} in {file.path} does not fit its {count:,} stations and "
                f"{dataset.sizes[along]:,} observations. Ask the file's maker for a sound one."
            )
        labels = _station_coords(file, dataset, station_dim)
        index = xr.Variable([along], stations)
        return Observations(station_dim, times[0], coords[times[0]], index, labels, count)
    return _find_timetable(dataset[name], coords, dated)


def lay_out(
    file: OpenFile,
    stored: xr.DataArray,
    found: Observations,
    packing: Packing,
    sel: Selection,
    duplicates: Duplicates,
) -> tuple[dict[Hashable, int], dict[Hashable, xr.Variable], StationReader]:
    """The sizes, coordinates and reader of a variable on all the times of the selected stations."""
    station_dim, time = found.station_dim, found.time_name
    indices = xr.DataArray(np.arange(found.station_count), found.station_coords, [station_dim])
    of_stations = {key: sel[key] for key in sel if key == station_dim or key in indices.coords}
    selected = select_cells(indices, time, of_stations)[0].values
    # Stations that are left out must not make the axis longer, or irregular.
    is_used = np.isfinite(found.times.values) & np.isin(found.stations.values, selected)
    stations = found.stations.values[is_used]
    stamps, steps = np.unique(found.times.values[is_used], return_inverse=True)
    times = xr.Variable([time], stamps, found.times.attrs)
    _, first, counts = np.unique(
        stations * stamps.size + steps, return_index=True, return_counts=True
    )
    if duplicates == "raise" and (counts > 1).any():
        at = first[counts.argmax()]
        raise XdmaError(
            f"The time stamp {_stamp_text(times, steps[at])} is repeated for "
            f"{_station_text(found, stations[at])} in {file.path}. Keep the first of each with "
            f"{option('duplicates', 'first')}."
        )
    first.sort()
    places = {dim: at[first] for dim, at in zip(found.times.dims, np.nonzero(is_used), strict=True)}
    further = {dim: size for dim, size in stored.sizes.items() if dim not in places}
    reader = StationReader(
        file.path.absolute(),
        str(stored.name),
        packing,
        dict(stored.sizes),
        places,
        stations[first],
        steps[first],
    )
    sizes = {station_dim: found.station_count, time: stamps.size, **further}
    return sizes, {**found.station_coords, time: times}, reader


def _from_counts(counts: Integers, size: int) -> Integers | None:
    """The observations of each station follow those of the one before."""
    counts = counts.clip(0)
    if counts.sum() > size:
        return None
    stations = np.repeat(np.arange(counts.size), counts)
    return np.pad(stations, (0, size - stations.size), constant_values=-1)


def _station_coords(
    file: OpenFile, dataset: xr.Dataset, station_dim: Hashable
) -> dict[Hashable, xr.Variable]:
    if station_dim not in dataset.sizes:
        return {}
    like = dataset.assign(_like=xr.Variable([station_dim], np.empty(dataset.sizes[station_dim])))
    coords = read_coordinates(file, like, "_like").variables
    for key, variable in dataset.data_vars.variables.items():
        if variable.dims == (station_dim,) and variable.dtype.kind in "OSUT":
            coords[key] = load_coordinate(file, dataset, key)
    return {key: value for key, value in coords.items() if value.dims == (station_dim,)}


def _find_timetable(
    stored: xr.DataArray, coords: Mapping[Hashable, xr.Variable], dated: list[Hashable]
) -> Observations | None:
    """The layout time(station, obs), whose rows are padded with fill values."""
    tables = [key for key in dated if coords[key].ndim == 2]
    if not tables:
        return None
    times = coords[tables[0]]
    marks_stations = [
        coordinate.dims[0]
        for key, coordinate in coords.items()
        if coordinate.ndim == 1
        and coordinate.dims[0] in times.dims
        and ("cf_role" in coordinate.attrs or role_of(key, coordinate))
    ]
    others = [dim for dim in times.dims if dim not in time_dims(stored)] or times.dims
    station_dim = (marks_stations or others)[0]
    for dim in time_dims(stored):
        # A forecast's valid_time(time, step) is only a note on an ordinary axis.
        if dim != station_dim and any(
            coords[key].dims == (dim,) for key in {dim, *dated} & set(coords)
        ):
            return None
        if dim == station_dim and not marks_stations:
            return None
    count = times.sizes[station_dim]
    stations = xr.Variable([station_dim], np.arange(count)).set_dims(dict(times.sizes))
    labels = {key: value for key, value in coords.items() if value.dims == (station_dim,)}
    return Observations(station_dim, tables[0], times, stations, labels, count)


def _stamp_text(times: xr.Variable, step: int) -> str:
    try:
        dates = read_times(xr.Dataset(coords={times.dims[0]: times}), times.dims[0])
    except UndecodableTimeError:
        dates = None
    return format_stamp((times if dates is None else dates).values[step])


def _station_text(found: Observations, station: int) -> str:
    names = [labels for labels in found.station_coords.values() if "cf_role" in labels.attrs]
    label = names[0].values[station] if names else station
    text = label.decode(errors="replace") if isinstance(label, bytes) else label
    return f"{found.station_dim} {text}"

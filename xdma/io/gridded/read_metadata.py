"""Learn from the metadata of netCDF files or Zarr stores what record they hold together."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdma.errors import OptionError, XdmaError, warn
from xdma.execution.budget import AXIS_BYTES_PER_STEP, PROCESS_BYTES, Budget, format_size
from xdma.io.gridded.files import load_stored, open_stored
from xdma.io.gridded.packing import PACKING_ATTRIBUTES, Packing
from xdma.io.gridded.stored_array import Piece, Source, StoredArray
from xdma.io.joining import Timeline, join_times, time_coordinates
from xdma.io.paths import in_natural_order
from xdma.io.selection import Selection, select_cells, split_selection
from xdma.io.tables.options import Missing, missing_marks
from xdma.io.tables.spelling import to_number
from xdma.io.variables import choose_variable, list_names, with_time_coordinates
from xdma.labeled.record import MAX_LENGTH
from xdma.spelling import either, option
from xdma.timeaxis import Duplicates, Irregular, find_dim
from xdma.timeaxis.dimension import has_time_name, is_dated, time_dims

# They name variables that the record leaves behind, or describe only one of its files.
_DROPPED_ATTRIBUTES = PACKING_ATTRIBUTES | {"bounds", "climatology", "actual_range", "grid_mapping"}
_TEMPERATURE_SCALES = {
    word: name for name in ("kelvin", "celsius", "fahrenheit") for word in (name, name[0])
}


@dataclass(frozen=True, eq=False)
class Scan:
    """A record before any of its values is read."""

    stored: StoredArray
    timeline: Timeline
    labels: xr.DataArray
    """The record's name, attributes and coordinates, around values that are a placeholder."""

    def label(self, values: Any) -> xr.DataArray:
        """The record with `values`, a dask or NumPy array of the shape of `stored`."""
        return self.labels.copy(deep=False, data=values)


@dataclass(frozen=True, eq=False)
class _File:
    source: Source
    dim: Hashable
    period: Any
    labels: xr.DataArray


def scan_files(
    paths: Sequence[Path],
    budget: Budget,
    *,
    var: str | None = None,
    dim: Hashable | None = None,
    sel: Selection | None = None,
    missing: Missing = None,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
) -> Scan:
    """Open each file in turn, check that they agree, and lay their steps on one regular axis."""
    codes, steps = _missing_codes(missing, paths[0]), 0
    first: _File | None = None
    sources, times, without = [], [], []
    changing: set[Hashable] = set()
    for path in in_natural_order(paths):
        with open_stored(path) as dataset:
            dataset = with_time_coordinates(dataset)
            if var is not None and var not in dataset.variables:
                without.append(path)
                continue
            name = choose_variable(dataset, var, dim, path)
            file = _describe(dataset, path, name, dim, sel, codes)
        steps += file.labels.sizes[file.dim]
        _refuse_too_long(steps, file.dim, budget)
        first = first or file
        changing |= _require_agreement(first, file)
        sources.append(file.source)
        times.append(time_coordinates(file.labels, file.dim))
    if first is None:
        with open_stored(without[0]) as dataset:
            choose_variable(with_time_coordinates(dataset), var, dim, without[0])
    assert first is not None
    if without:
        warn(f"These files have no variable {var!r} and are left out: {list_names(without)}.")

    timeline = join_times(
        times,
        [source.path for source in sources],
        period=first.period,
        duplicates=duplicates,
        irregular=irregular,
    )
    stored = StoredArray(
        _cut_pieces(sources, [part.size for part in times], timeline),
        first.dim,
        {**first.labels.sizes, first.dim: timeline.axis.length},
        np.result_type(*{source.packing.dtype for source in sources}),
    )
    coords = {
        name: coordinate
        for name, coordinate in first.labels.coords.variables.items()
        if first.dim not in coordinate.dims and name not in changing
    }
    if timeline.times is not None:
        coords[first.dim] = timeline.times
    return Scan(stored, timeline, _placeholder(first.labels, stored.sizes, coords))


def _missing_codes(missing: Missing, path: Path) -> list[float]:
    codes = []
    for mark in missing_marks(missing):
        if (code := to_number(mark, ".")) is None:
            raise OptionError(
                f"{option('missing', mark)} is not a number, and {path} is not a table, in which "
                "a word could stand. Give a number, such as -999."
            )
        codes.append(code)
    return codes


def _refuse_too_long(steps: int, dim: Hashable, budget: Budget) -> None:
    """Laying out the time axis would itself use up the memory, before any later check."""
    if steps > MAX_LENGTH:
        raise XdmaError(
            f"The files have {steps:,} steps along {dim!r}, beyond the limit of {MAX_LENGTH:,}. "
            "Name fewer or shorter files, or average to a longer step."
        )
    if (size := steps * AXIS_BYTES_PER_STEP) > budget.shared:
        raise XdmaError(
            f"Sorting {steps:,} steps along {dim!r} takes about "
            f"{format_size(size + PROCESS_BYTES)} of memory, which is over the limit. Raise it "
            f"with {option('memory')}, or name fewer or shorter files."
        )


def _describe(
    dataset: xr.Dataset,
    path: Path,
    name: str,
    dim: Hashable | None,
    sel: Selection | None,
    codes: Sequence[float],
) -> _File:
    if len(set(dims := dataset.variables[name].dims)) < len(dims):
        raise XdmaError(
            f"{name!r} in {path} has a dimension twice, {dims}, so it is not a set of series. "
            f"Choose another variable with {option('var')}."
        )
    stored = dataset[name]
    coords = dict(stored.coords.variables)
    mapping = stored.attrs.get("grid_mapping")
    if has_mapping := isinstance(mapping, str) and mapping in dataset and not dataset[mapping].ndim:
        coords[mapping] = xr.Variable((), np.int32(0), dataset[mapping].attrs)
    coords = {key: _unpacked(path, value) for key, value in coords.items()}
    labels = _placeholder(stored, stored.sizes, coords)
    labels.encoding = {"grid_mapping": mapping} if has_mapping else {}

    # A file of one step often has its date as a scalar, and no time dimension.
    scalars = [key for key, value in coords.items() if not value.ndim and is_dated(value)]
    if dim in scalars:
        labels = labels.expand_dims([dim])
    elif dim is None and not time_dims(labels) and (named := list(filter(has_time_name, scalars))):
        labels = labels.expand_dims(["time" if "time" in named else named[0]])
    try:
        dim = find_dim(labels, dim)
    except OptionError as error:
        raise OptionError(f"{name!r} in {path}: {error}") from None
    period, others = split_selection(sel, labels, dim)
    labels, indexers = select_cells(labels, dim, others)
    chunks = stored.encoding.get("chunksizes") or stored.encoding.get("chunks") or ()
    source = Source(
        path.absolute(),
        path.stat().st_size,
        name,
        stored.dims,
        indexers,
        Packing.of(stored.dtype, stored.attrs, codes),
        dict(zip(stored.dims, chunks, strict=False)),
    )
    return _File(source, dim, period, labels)


def _placeholder(like: xr.DataArray, sizes: Any, coords: Any) -> xr.DataArray:
    values = np.broadcast_to(np.float32(np.nan), tuple(sizes.values()))
    labels = xr.DataArray(values, coords, tuple(sizes), like.name, _kept_attributes(like.attrs))
    labels.encoding = {key: like.encoding[key] for key in like.encoding.keys() & {"grid_mapping"}}
    return labels


def _kept_attributes(attrs: dict[Any, Any]) -> dict[Any, Any]:
    return {key: value for key, value in attrs.items() if key not in _DROPPED_ATTRIBUTES}


def _unpacked(path: Path, coordinate: xr.Variable) -> xr.Variable:
    values = load_stored(path, coordinate)
    if values.dtype.kind in "iuf":
        # A coordinate's valid range is often stale: it outlives a change of origin or convention.
        attrs = {key: value for key, value in coordinate.attrs.items() if "valid_" not in key}
        packing = Packing.of(values.dtype, attrs)
        unpacked = packing.unpack(values.copy())
        if (packing.scale, packing.offset) != (1, 0) or np.isnan(unpacked).any():
            values = unpacked
    return xr.Variable(coordinate.dims, values, _kept_attributes(coordinate.attrs))


def _require_agreement(first: _File, other: _File) -> set[Hashable]:
    """Refuse files that are not parts of one record. Return the notes that differ between them."""

    def refuse(what: str, ours: object, theirs: object, remedy: str) -> XdmaError:
        return XdmaError(
            f"The files have different {what}: {ours} in {first.source.path}, but {theirs} in "
            f"{other.source.path}. Analyse them apart{either('', ' (--each)')}, or {remedy}."
        )

    one, two = first.labels, other.labels
    if one.name != two.name:
        raise refuse("variables", one.name, two.name, f"choose one with {option('var')}")
    if first.dim != other.dim:
        raise refuse("time dimensions", repr(first.dim), repr(other.dim), "rename one")
    units = [labels.attrs.get("units") for labels in (one, two)]
    if all(units) and len(set(map(_plain_units, units))) > 1:
        raise refuse("units", repr(units[0]), repr(units[1]), "convert them to one unit")
    grids = [{d: n for d, n in labels.sizes.items() if d != first.dim} for labels in (one, two)]
    if grids[0] != grids[1]:
        raise refuse("grids", grids[0], grids[1], "bring them to one grid")
    changing = set()
    for name in [name for name in one.coords if name in two.coords]:
        ours, theirs = one.coords.variables[name], two.coords.variables[name]
        if first.dim in ours.dims + theirs.dims or set(ours.dims) != set(theirs.dims):
            continue
        differs = _differs(ours.values, theirs.transpose(*ours.dims).values)
        if not differs.any():
            continue
        # A reference date or a version label may change from file to file; a level may not.
        if not ours.ndim and (is_dated(ours) or ours.dtype.kind not in "iuf"):
            changing.add(name)
        else:
            values = [
                f"{name}={v.transpose(*ours.dims).values[differs][0]!s}" for v in (ours, theirs)
            ]
            raise refuse("grids", values[0], values[1], "bring them to one grid")
    return changing


def _differs(ours: Any, theirs: Any) -> Any:
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if "f" in kinds and kinds <= set("iuf"):  # One file may hold as float32 what another does not.
        rounding = 1e-5 * min(np.fmax.reduce(np.abs(ours), axis=None, initial=0), 1)
        return np.asarray(~np.isclose(ours, theirs, rtol=3e-7, atol=rounding, equal_nan=True))
    return np.asarray(ours.astype(str) != theirs.astype(str))


def _plain_units(units: object) -> str:
    """One spelling for "m s**-1" and "m s-1", and for "degC" and "degrees_Celsius"."""
    plain = re.sub(r"[\s_*^]|\.(?!\d)", "", str(units))
    word = re.sub(r"^(degrees?|deg|°)", "", plain.lower())
    return _TEMPERATURE_SCALES.get(word, plain)


def _cut_pieces(sources: list[Source], sizes: list[int], timeline: Timeline) -> tuple[Piece, ...]:
    starts = np.cumsum([0, *sizes])
    places = np.flatnonzero(timeline.positions >= 0)
    files = np.searchsorted(starts, timeline.positions[places], side="right") - 1
    by_file = np.split(places[np.argsort(files, kind="stable")], np.cumsum(np.bincount(files))[:-1])
    pieces = [
        Piece(source, own, timeline.positions[own] - start)
        for source, own, start in zip(sources, by_file, starts, strict=False)
        if own.size
    ]
    return tuple(sorted(pieces, key=lambda piece: piece.places[0]))

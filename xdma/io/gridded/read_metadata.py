"""Learn from the metadata of gridded files what record they hold together."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdma.errors import OptionError, XdmaError, warn
from xdma.execution.budget import (
    AXIS_BYTES_PER_STEP,
    PROCESS_BYTES,
    Budget,
    format_size,
)
from xdma.io.gridded.accumulations import is_over_intervals, running_sums_error
from xdma.io.gridded.agreement import require_agreement
from xdma.io.gridded.file_record import FileRecord, Request, describe, placeholder
from xdma.io.gridded.files import open_file, open_stored
from xdma.io.gridded.runs import require_one_run, shared_run
from xdma.io.gridded.siblings import UnlikeError, are_siblings, with_siblings
from xdma.io.gridded.stored_array import Piece, Source, StoredArray
from xdma.io.joining import FileTimes, Timeline, join_times
from xdma.io.paths import in_natural_order
from xdma.io.selection import Selection
from xdma.io.tables.notation import to_number
from xdma.io.tables.options import Missing, missing_numbers
from xdma.io.variables import choose_variable, list_names, with_time_coordinates
from xdma.labeled.inputs.record import MAX_LENGTH
from xdma.spelling import option
from xdma.timeaxis import Duplicates, Irregular


@dataclass(frozen=True, eq=False)
class Metadata:
    """A record before any of its values is read."""

    stored: StoredArray
    timeline: Timeline
    labels: xr.DataArray
    """The record's name, attributes and coordinates, around values that are a placeholder."""

    def label(self, values: Any) -> xr.DataArray:
        """The record with `values`, a dask or NumPy array of the shape of `stored`."""
        return self.labels.copy(deep=False, data=values)


@dataclass
class _Collection:
    """What the files have given so far of one variable. Only the first one's labels are kept."""

    name: str | None
    siblings: Sequence[str] = ()
    first: FileRecord | None = None
    sources: list[Source] = field(default_factory=list)
    times: list[FileTimes] = field(default_factory=list)
    stamps: list[Any] = field(default_factory=list)
    runs: list[Any] = field(default_factory=list)
    without: list[Path] = field(default_factory=list)
    changing: set[Hashable] = field(default_factory=set)
    """Scalar coordinates that differ between the files."""
    steps: int = 0

    def add(self, path: Path, record: FileRecord | None, budget: Budget) -> None:
        if record is None:
            self.without.append(path)
            return
        self.steps += record.times.size
        _refuse_too_long(self.steps, record.times.dim, budget)
        self.first = self.first or record
        self.changing |= require_agreement(self.first, record)
        self.sources.append(record.source)
        self.times.append(record.times)
        self.stamps.append(record.stamps)
        self.runs.append(record.run)


def read_metadata(
    paths: Sequence[Path],
    budget: Budget,
    *,
    names: Sequence[str | None] = (None,),
    dim: Hashable | None = None,
    sel: Selection | None = None,
    missing: Missing = None,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    mix_runs: bool = False,
    progress: Callable[[float], object] | None = None,
) -> list[Metadata]:
    """Open each file once, check that they agree, and lay their steps on one regular axis.

    There is one record for each of `names`, in which None stands for the only variable; or one for
    them all, along `series`, if they are siblings.
    `progress` is called with the share of the files that is done.
    """
    request = Request(dim, sel, _missing_codes(missing, paths[0]), duplicates)
    paths = in_natural_order(paths)

    def collect(*, as_siblings: bool) -> list[_Collection]:
        collections = [_Collection(name) for name in names]
        for done, path in enumerate(paths, start=1):
            records = _describe_file(path, collections, request, as_siblings and done == 1)
            for collection, record in zip(collections, records, strict=True):
                collection.add(path, record, budget)
            if progress is not None:
                progress(done / len(paths))
        return collections

    try:
        collections = collect(as_siblings=True)
    except UnlikeError:
        collections = collect(as_siblings=False)
    return [_join(collection, request, irregular, mix_runs) for collection in collections]


def _describe_file(
    path: Path, collections: list[_Collection], request: Request, may_merge: bool
) -> list[FileRecord | None]:
    """The first file may show that the `collections` are of siblings, which are then made one."""
    records: list[FileRecord | None] = []
    with open_file(path) as file:
        listing = with_time_coordinates(file.listing())
        for collection in collections:
            if collection.name is not None and collection.name not in listing.variables:
                if collection.siblings:
                    raise UnlikeError
                records.append(None)
                continue
            name = choose_variable(listing, collection.name, request.dim, path)
            is_whole = len(file.datasets) == 1
            dataset = listing if is_whole else with_time_coordinates(file.holding(name))
            record = describe(file, dataset, name, request, collection.first)
            if may_merge and not records and len(collections) > 1 and record.source.reader is None:
                names = [str(one.name) for one in collections]
                if are_siblings(file, dataset, names):
                    collection.siblings = names
                    del collections[1:]
            if collection.siblings:
                record = with_siblings(record, file, dataset, collection.siblings, request.codes)
            records.append(record)
    return records


def _join(found: _Collection, request: Request, irregular: Irregular, mix_runs: bool) -> Metadata:
    if found.first is None:
        with open_stored(found.without[0]) as dataset:  # This raises, and lists what there is.
            choose_variable(
                with_time_coordinates(dataset), found.name, request.dim, found.without[0]
            )
    assert found.first is not None
    if found.without:
        warn(
            f"These files have no variable {found.name!r} and are left out: "
            f"{list_names(found.without)}."
        )
    labels, dim, paths = found.first.labels, found.first.times.dim, [s.path for s in found.sources]
    if not mix_runs:
        require_one_run(found.runs, paths)
    timeline = join_times(
        _unless_cumulative(found),
        paths,
        period=found.first.period,
        duplicates=request.duplicates,
        irregular=irregular,
    )
    stored = StoredArray(
        _cut_pieces(found.sources, [part.size for part in found.times], timeline),
        dim,
        {**labels.sizes, dim: timeline.axis.length},
        np.result_type(*{source.packing.dtype for source in found.sources}),
    )
    coords = {
        name: coordinate
        for name, coordinate in labels.coords.variables.items()
        if dim not in coordinate.dims and name not in found.changing
    }
    if timeline.times is not None:
        coords[dim] = timeline.times
    joined = placeholder(labels, stored.sizes, coords)
    used = {piece.source.path for piece in stored.pieces}
    runs = [run for run, path in zip(found.runs, paths, strict=True) if path in used]
    joined.attrs |= shared_run(runs, mix_runs)
    return Metadata(stored, timeline, joined)


def _unless_cumulative(found: _Collection) -> list[FileTimes]:
    """Steps that share a lower bound are running sums. Instants beside them keep their stamps."""
    starts: set[Any] = set()
    ends: set[Any] = set()
    for times, stamps in zip(found.times, found.stamps, strict=True):
        for name, (lower, values) in stamps.items():
            units = times.coords[name].attrs.get("units")
            starts.update((name, units, one) for one in lower[lower < values].tolist())
            ends.update((name, units, one) for one in values[lower < values].tolist())
    if not len(ends) >= 1.5 * len(starts) > 0:  # Unless many starts have several ends.
        return found.times
    assert found.first is not None
    if is_over_intervals(found.first.labels.attrs):
        raise running_sums_error(f"{found.first.labels.name!r} in {found.sources[0].path}")
    return [
        replace(
            times,
            coords={
                name: xr.Variable(
                    one.dims, stamps[name][1] if name in stamps else one.values, one.attrs
                )
                for name, one in times.coords.items()
            },
        )
        for times, stamps in zip(found.times, found.stamps, strict=True)
    ]


def _missing_codes(missing: Missing, path: Path) -> list[float]:
    codes = []
    for mark in missing_numbers(missing):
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

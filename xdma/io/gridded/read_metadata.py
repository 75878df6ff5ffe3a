"""Learn from the metadata of gridded files what record they hold together."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Generator, Hashable, Sequence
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
    active_client,
    format_size,
)
from xdma.io.gridded.agreement import require_agreement
from xdma.io.gridded.file_record import FileRecord, Request, describe, placeholder
from xdma.io.gridded.files import open_file, open_stored
from xdma.io.gridded.headers import processes_within, read_headers
from xdma.io.gridded.runs import shared_run
from xdma.io.gridded.stored_array import Piece, Source, StoredArray
from xdma.io.gridded.template import Template
from xdma.io.joining import FileTimes, Timeline, join_times
from xdma.io.paths import in_natural_order
from xdma.io.selection import Selection
from xdma.io.tables.notation import to_number
from xdma.io.tables.options import Missing, missing_numbers
from xdma.io.variables import choose_variable, list_names, with_time_coordinates
from xdma.labeled.inputs.record import MAX_LENGTH
from xdma.spelling import option
from xdma.timeaxis import Duplicates, Irregular

# After so many files in a row that are unlike the template, the last of them becomes the next.
_MAX_UNLIKE = 8
# Opening a tiny file costs far more than reading it, so the values of many are read at once, and
# kept, if together they take only this share of the memory.
_MIN_FILES_KEPT = 100
_SHARE_KEPT = 1 / 16
_MAX_BYTES_KEPT = 2**27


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
    first: FileRecord | None = None
    sources: list[Source] = field(default_factory=list)
    times: list[FileTimes] = field(default_factory=list)
    stamps: list[Any] = field(default_factory=list)
    runs: list[Any] = field(default_factory=list)
    without: list[Path] = field(default_factory=list)
    changing: set[Hashable] = field(default_factory=set)
    """Scalar coordinates that differ between the files."""
    steps: int = 0
    agreeing: xr.DataArray | None = None
    """The labels that were last found to agree with the first."""

    def add(self, path: Path, record: FileRecord | None, budget: Budget) -> None:
        if record is None:
            self.without.append(path)
            return
        self.steps += record.times.size
        _refuse_too_long(self.steps, record.times.dim, budget)
        self.first = self.first or record
        if record.labels is not self.agreeing:
            self.changing |= require_agreement(self.first, record)
            self.agreeing = record.labels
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
    progress: Callable[[float], None] | None = None,
) -> list[Metadata]:
    """Open each file once, check that they agree, and lay their steps on one regular axis.

    There is one record for each of `names`, in which None stands for the only variable.
    `progress` is called with the share of the files that is done.
    """
    request = Request(dim, sel, _missing_codes(missing, paths[0]), duplicates)
    collections = [_Collection(name) for name in names]
    paths = in_natural_order(paths)
    with contextlib.closing(_describe_all(paths, collections, request, budget)) as described:
        for done, (path, records) in enumerate(zip(paths, described, strict=True), start=1):
            for collection, record in zip(collections, records, strict=True):
                collection.add(path, record, budget)
            if progress is not None:
                progress(done / len(paths))
    return [_join(collection, request, irregular, mix_runs) for collection in collections]


def _describe_all(
    paths: Sequence[Path], collections: Sequence[_Collection], request: Request, budget: Budget
) -> Generator[Sequence[FileRecord | None]]:
    """Each file's record of each variable: by its header if that will do, else in full."""
    done, patience = 0, _MAX_UNLIKE
    while done < len(paths):
        records = _describe_in_full(paths[done], collections, request)
        yield records
        done += 1
        found = [record for record in records if record is not None]
        is_whole = len(found) == len(records) and done < len(paths)
        if not is_whole or (template := Template.of(found)) is None:
            continue
        unlike = 0
        query = replace(template.query, kept_bytes=_room_for_values(budget, paths) // len(found))
        headers = read_headers(paths[done:], query, processes_within(budget))
        with contextlib.closing(headers):
            for header in headers:
                alike = None if header is None else template.describe(paths[done], header)
                unlike = 0 if alike else unlike + 1
                if unlike > patience:
                    patience *= 2  # In case no two files are alike.
                    break
                yield alike or _describe_in_full(paths[done], collections, request)
                done += 1


def _room_for_values(budget: Budget, paths: Sequence[Path]) -> int:
    """The bytes that may be kept of each file. A cluster would have to be sent them."""
    if len(paths) < _MIN_FILES_KEPT or active_client() is not None:
        return 0
    return min(int(budget.shared * _SHARE_KEPT), _MAX_BYTES_KEPT) // len(paths)


def _describe_in_full(
    path: Path, collections: Sequence[_Collection], request: Request
) -> list[FileRecord | None]:
    records: list[FileRecord | None] = []
    with open_file(path) as file:
        listing = with_time_coordinates(file.listing())
        for collection in collections:
            if collection.name is not None and collection.name not in listing.variables:
                records.append(None)
                continue
            name = choose_variable(listing, collection.name, request.dim, path)
            is_whole = len(file.datasets) == 1
            dataset = listing if is_whole else with_time_coordinates(file.holding(name))
            records.append(describe(file, dataset, name, request, collection.first))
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
    run = shared_run(found.runs, paths, mix_runs)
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
    joined.attrs |= run
    return Metadata(stored, timeline, joined)


def _unless_cumulative(found: _Collection) -> list[FileTimes]:
    """Sums since the start of a forecast share their lower bound, so their own stamps must serve.

    Within one file `date_by_bounds` sees that. Across files of one step it cannot.
    """
    starts, ends = set(), set()
    for times, stamps in zip(found.times, found.stamps, strict=True):
        for name, values in stamps.items():
            units = times.coords[name].attrs.get("units")
            starts.add((name, units, *times.coords[name].values[:1].tolist()))
            ends.add((name, units, *values[:1].tolist()))
    is_cumulative = len(ends) >= 2 * len(starts) > 0  # Each start has several ends.
    if not is_cumulative:
        return found.times
    return [
        replace(
            times,
            coords={
                name: xr.Variable(one.dims, stamps.get(name, one.values), one.attrs)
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

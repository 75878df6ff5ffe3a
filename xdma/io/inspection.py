"""What a record holds and how it is best analysed, learned without refusing what is amiss."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.scaling.options import choose_scales
from xdma.errors import XdmaError
from xdma.execution.budget import Budget
from xdma.execution.regions import Grid, cut
from xdma.io.gridded.files import open_stored
from xdma.io.gridded.read_metadata import read_metadata
from xdma.io.gridded.stored_array import StoredArray
from xdma.io.joining import Timeline
from xdma.io.record import variable_names
from xdma.io.selection import Selection
from xdma.io.tables import Missing, TableOptions, read_table
from xdma.io.tables.record import are_tables, read_tables
from xdma.io.variables import EVERY_VARIABLE, variable_choices, with_time_coordinates
from xdma.kernels.contract import Detrending, Preparation
from xdma.kernels.numpy_engine import screen
from xdma.kernels.prices import is_walk
from xdma.labeled.conventions.cf import RUN_ATTRIBUTES
from xdma.labeled.inputs.prices import may_be_prices
from xdma.timeaxis import TimeAxis
from xdma.typing import Floats, Kind

# Values in hand at once, both while reading and in the sample of whole series.
SLAB_VALUES = 2**22
MAX_SAMPLED_SERIES = 200
_CLOSING_PRICES = ("adj close", "close")


@dataclass(frozen=True)
class Outline:
    """A record as its metadata show it."""

    labels: xr.DataArray
    """Its name, attributes and coordinates."""
    dim: Hashable
    timeline: Timeline
    stored: StoredArray | None
    """Its values; None for tables, whose values are those of `labels`."""
    notes: list[str]
    has_repeats: bool
    run_attributes: list[str]
    """If the files are of different runs, the attributes by which to group them."""


@dataclass(frozen=True)
class Census:
    """Counts over all of a record's values, and findings in a sample of its series."""

    cells: int
    empty: int
    constant: int
    gappy: int
    """Cells that have data but lack some of the steps that the files hold."""
    missing_share: float
    """Of the values in the cells that have data."""
    low: float
    high: float
    kind: Kind
    sampled: int
    cyclic: int | None
    """Sampled series with a seasonal cycle; None if the axis allows no test."""
    wild: int
    """Sampled series with a value like an undeclared fill value."""
    obstacle: str | None
    """Why no analysis can succeed, if none can."""


def list_variables(path: Path, dim: Hashable | None) -> dict[str, xr.Variable]:
    """The variables of a gridded file that could be analysed, unread."""
    with open_stored(path) as dataset:
        dataset = with_time_coordinates(dataset)
        return {name: dataset.variables[name] for name in variable_choices(dataset, dim)}


def likeliest_variable(variables: Mapping[str, xr.Variable]) -> str | None:
    """A closing price if there is one, else the first of the largest variables."""
    by_lower_case = {name.lower(): name for name in variables}
    largest = max(variables, key=lambda name: variables[name].size, default=None)
    return next((by_lower_case[name] for name in _CLOSING_PRICES if name in by_lower_case), largest)


def outline_record(
    files: Sequence[Path],
    *,
    var: str | None,
    dim: Hashable | None,
    sel: Selection | None,
    missing: Missing = None,
    **table_options: Unpack[TableOptions],
) -> Outline:
    """Open the record with repeated and uneven stamps allowed, and note what is amiss.

    Of several variables in netCDF or Zarr, only the first is opened.
    """
    options: dict[str, Any] = {"dim": dim, "missing": missing}
    options |= {"duplicates": "first", "irregular": "steps"}
    repeats: list[str] = []
    mixed: list[str] = []
    if are_tables(files, table_options):
        labels, timeline = read_tables(files, var=var, sel=sel, **options, **table_options)
        try:  # The repeats of stacked stations are gone before the timeline sees them.
            for file in files if labels.ndim > 1 else ():
                read_table(
                    file,
                    var=None if var == EVERY_VARIABLE else var,
                    missing=missing,
                    **table_options,
                )
        except XdmaError as error:
            repeats.append(str(error))
        stored = None
    else:
        names, sel = variable_names(var, files[0], dim, sel)
        read = partial(read_metadata, files, Budget.of(None), names=names[:1], sel=sel, **options)
        try:
            (found,) = read()
        except XdmaError as error:
            (found,) = read(mix_runs=True)  # Any other fault comes again.
            mixed = [str(error)]
        labels, timeline, stored = found.labels, found.timeline, found.stored
    has_repeats = bool(repeats or timeline.repeated.size)
    named = [key for key in RUN_ATTRIBUTES if key in labels.attrs] if mixed else []
    return Outline(labels, timeline.dim, timeline, stored, repeats + mixed, has_repeats, named)


def take_census(outline: Outline) -> Census:
    """Read every value once, a slab of a region at a time."""
    axis = outline.timeline.axis
    cells = outline.labels.size // max(axis.length, 1)
    sample_steps = min(axis.length, SLAB_VALUES)
    wanted = min(MAX_SAMPLED_SERIES, SLAB_VALUES // sample_steps)
    regions = list(_regions(outline))
    empty = constant = gappy = present = 0
    low, high = math.inf, -math.inf
    samples: list[Floats] = []
    for index, region in enumerate(regions):
        # The sample grows evenly, and makes up for regions that had too few series.
        quota = math.ceil(wanted * (index + 1) / len(regions)) - sum(map(len, samples))
        counts, lows, highs, sample = _tally(_slabs(outline, region), quota, sample_steps)
        empty += int(np.count_nonzero(counts == 0))
        constant += int(np.count_nonzero(lows == highs))
        gappy += int(np.count_nonzero((counts > 0) & (counts < axis.length - axis.absent_steps)))
        present += int(counts.sum())
        low, high = np.fmin.reduce(lows, initial=low), np.fmax.reduce(highs, initial=high)
        if (lows < highs).any() and not any(map(len, [*samples, sample])):
            # The sample caught only constant cells, as under sea ice.
            cell = _one_cell(region, int(np.argmax(lows < highs)))
            *_, sample = _tally(_slabs(outline, cell), 1, sample_steps)
        samples.append(sample)

    series = np.concatenate([np.empty((0, sample_steps)), *samples])
    kind: Kind = "price" if _are_prices(outline, series, low) else "noise"
    obstacle = _obstacle(axis, cells - empty - constant)
    cyclic, wild = (None, 0) if obstacle else _screen(series, axis, kind)
    missing_share = 1 - present / max((cells - empty) * axis.length, 1) if present else 1.0
    return Census(
        cells=cells,
        empty=empty,
        constant=constant,
        gappy=gappy,
        missing_share=missing_share,
        low=float(low),
        high=float(high),
        kind=kind,
        sampled=len(series),
        cyclic=cyclic,
        wild=wild,
        obstacle=obstacle,
    )


def _regions(outline: Outline) -> Iterator[dict[Hashable, slice]]:
    """Regions of cells so small that one stored chunk of their steps fits into `SLAB_VALUES`."""
    sizes = {dim: size for dim, size in outline.labels.sizes.items() if dim != outline.dim}
    on_disk = outline.stored.pieces[0].source.stored_chunks if outline.stored else {}
    if not all(sizes.values()):
        return
    unit = [min(on_disk.get(dim, 1), size) for dim, size in sizes.items()]
    if math.prod(unit) > SLAB_VALUES:
        unit, room = [1] * len(unit), SLAB_VALUES
    else:
        room = SLAB_VALUES // on_disk.get(outline.dim, 1)
    grid = Grid.of(cut(list(sizes.values()), unit, room))
    for index in grid.indices():
        yield dict(zip(sizes, grid.region(index), strict=True))


def _one_cell(region: dict[Hashable, slice], number: int) -> dict[Hashable, slice]:
    offsets = np.unravel_index(number, [span.stop - span.start for span in region.values()])
    return {
        dim: slice(span.start + offset, span.start + offset + 1)
        for (dim, span), offset in zip(region.items(), offsets, strict=True)
    }


def _slabs(outline: Outline, region: dict[Hashable, slice]) -> Iterator[NDArray[Any]]:
    """The region's values as arrays (steps, cells), in time order."""
    cells = math.prod(span.stop - span.start for span in region.values())
    read: Callable[[Mapping[Hashable, slice]], Any] = outline.labels.isel
    slabs = [slice(None)]
    if outline.stored is not None:
        read, slabs = outline.stored.read, outline.stored.time_slabs(SLAB_VALUES // cells)
    for slab in slabs:
        values = np.asarray(read(region | {outline.dim: slab}))
        yield np.moveaxis(values, outline.labels.dims.index(outline.dim), 0).reshape(-1, cells)


def _tally(
    slabs: Iterator[NDArray[Any]], quota: int, sample_steps: int
) -> tuple[Any, Any, Any, Floats]:
    """Each cell's count, least and greatest finite value; and up to `quota` series that vary."""
    counts: Any = 0
    lows: Any = np.nan
    highs: Any = np.nan
    sample, sampled = np.full((quota, sample_steps), np.nan), np.empty(0, dtype=np.int64)
    start = 0
    for slab in slabs:
        finite = np.isfinite(slab)
        if np.isinf(slab).any():
            slab = np.where(finite, slab, np.nan)
        found = np.count_nonzero(finite, axis=0)
        # A cell joins the sample when its first value comes, so none of its past is lost.
        new = np.flatnonzero((counts == 0) & (found > 0))
        taken = min(quota - sampled.size, new.size)
        sampled = np.append(sampled, new[np.arange(taken) * new.size // max(taken, 1)])
        head = slab[: max(sample_steps - start, 0), sampled]
        sample[: sampled.size, start : start + len(head)] = head.T
        counts, start = counts + found, start + len(slab)
        lows, highs = np.fmin(lows, np.fmin.reduce(slab)), np.fmax(highs, np.fmax.reduce(slab))
    return counts, lows, highs, sample[: sampled.size][(lows < highs)[sampled]]


def _are_prices(outline: Outline, series: Floats, low: float) -> bool:
    """Positive values, on a market's days or under a price's name, that move like a walk."""
    suspects = may_be_prices(outline.labels, outline.dim, outline.timeline.axis)
    return bool(series.size and low > 0 and suspects.all() and all(map(is_walk, series)))


def _obstacle(axis: TimeAxis, varying_cells: int) -> str | None:
    try:
        choose_scales(None, axis.length, Detrending())
    except XdmaError as error:
        return str(error)
    return None if varying_cells else "Every series is empty or constant; choose other data."


def _screen(series: Floats, axis: TimeAxis, kind: Kind) -> tuple[int | None, int]:
    """How many series the analysis itself would flag for a cycle, and for a wild value."""
    phases = axis.optional_phases()
    if phases is not None:
        phases = phases[: series.shape[1]]
    found = screen(series, Preparation(kind, phases=phases))
    return None if phases is None else int(found.seasonal_cycle.sum()), int(found.outlier.sum())

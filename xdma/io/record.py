"""One record from the files, or the open data, that hold it."""

from __future__ import annotations

import functools
import os
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack, cast

import numpy as np
import xarray as xr

from xdma.errors import OptionError
from xdma.execution.budget import Budget
from xdma.execution.whole_series import with_whole_axes
from xdma.execution.workspace import Workspace
from xdma.io.given_record import are_paths, given_records
from xdma.io.gridded.averaged_array import averaged_record
from xdma.io.gridded.files import open_stored
from xdma.io.gridded.lazy_array import whole_series
from xdma.io.gridded.read_metadata import Metadata, read_metadata
from xdma.io.paths import Paths, expand_paths
from xdma.io.sample_bounds import with_sample_bounds
from xdma.io.selection import Selection, find_labels, with_selection_noted
from xdma.io.tables import Missing, TableOptions
from xdma.io.tables.options import check_options, missing_marks
from xdma.io.tables.record import are_tables, read_tables
from xdma.io.variables import (
    EVERY_VARIABLE,
    SERIES,
    split_names,
    variable_choices,
    with_time_coordinates,
)
from xdma.labeled.inputs.arrays import Data
from xdma.labeled.inputs.refusals import MISSING_CODES, NO_CODES
from xdma.labeled.means.aggregation import Aggregation, check_aggregation
from xdma.labeled.means.regions import Regions
from xdma.spelling import option
from xdma.timeaxis import Duplicates, Irregular, TimeLength
from xdma.timeaxis.regular import check_time_options, put_in_order


def open_record(
    paths: Paths | Data | xr.Dataset,
    *,
    var: str | Sequence[str] | None = None,
    dim: Hashable | None = None,
    sel: Selection | None = None,
    missing: Missing = None,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    mix_runs: bool = False,
    average: TimeLength | None = None,
    season: str | Sequence[str] | None = None,
    area_mean: bool = False,
    regions: Regions | None = None,
    min_coverage: float | None = None,
    memory: int | str | None = None,
    scratch: str | os.PathLike[str] | None = None,
    **table_options: Unpack[TableOptions],
) -> xr.DataArray:
    """Open one variable of gridded files or tables as a record on a regular time axis.

    Parameters
    ----------
    paths
        A file, a folder, a glob pattern, or a list of them in any order. Or data that are open
        already: a DataArray or Dataset, lazy or not, or a data frame.
    var
        The variable or column. By default the only one that can be analysed. Several names,
        or ``"*"`` for all, are stacked along a dimension ``series``.
    dim
        The time dimension. By default it is found by its dates, attributes or name.
    sel
        The part to read, by label: for each name one label, a list, or an inclusive range as a
        slice or as text, such as ``{"expver": 1, "time": "1950:2000", "lat": slice(-30, 30)}``.
    missing
        One value or a list that marks missing data without the file saying so, such as ``-999``.
        ``"none"`` says that such a number is a real value.
        It is compared with the unpacked values. In a table it may also be a word.
    duplicates
        A repeated time stamp is an error, unless ``"first"`` keeps it from the earlier file.
    irregular
        An unevenly spaced axis is an error, unless ``"steps"`` takes it as consecutive steps.
        ``"keep"`` reads the samples as they are, in their order and with any repeats, for an
        analysis with ``samples=``.
    mix_runs
        Files of different models, members or experiments are an error, unless this is true.
        A historical run and its scenario are joined in any case.
    average, season, area_mean, regions, min_coverage
        Means as `aggregate` takes them: over periods such as ``"1mo"``, over a season such as
        ``"DJF"``, and over the area or each region of a mask, each missing unless this share of it
        has values. They are taken while reading, so that a few sums for each mean are staged in
        place of the record.
    memory
        The most that the process may use while it analyses the record, as ``"2GB"`` or in bytes.
        By default, half of the machine's. On a `distributed` cluster the workers' own limits apply.
    scratch
        Where a record that is too large for `memory` is staged, on its first computation. By
        default dask's ``temporary-directory``, or else the system's.
    **table_options
        For tables that are ambiguous: `date_order`, `decimal`, `time_column`, `station_column`,
        `sheet` and `encoding`. A table is text, an Excel workbook or a Parquet file.

    Returns
    -------
    xarray.DataArray
        Floating point, sorted in time, with NaN for missing values and for absent steps. It is
        lazy for gridded files, in blocks of whole series, and holds no file open. Closing it, as
        a ``with`` block does, removes its scratch files; so does dropping it and all that is lazily
        made from it.

    Raises
    ------
    XdmaError
        If a file cannot be read, the files are not parts of one record, or the memory or the
        scratch space is too small.

    See Also
    --------
    aggregate : The same means, of an array.

    Examples
    --------
    >>> import xdma
    >>> for year in (2001, 2000):
    ...     months = xr.date_range(str(year), periods=12, freq="MS")
    ...     xr.Dataset({"sst": ("time", range(12))}, {"time": months}).to_netcdf(f"{year}.nc")
    >>> xdma.open_record("*.nc", sel={"time": "2000-11:2001-02"}).values
    array([10., 11.,  0.,  1.])
    """
    check_time_options(duplicates, irregular)
    check_aggregation(area_mean, min_coverage)
    # Finding the machine's memory imports dask, which a table does not need.
    budget, workspace = functools.cache(lambda: Budget.of(memory)), Workspace.of(scratch)
    if memory is not None:
        budget()
    in_time = average is not None or season is not None
    means: dict[str, Any] = {
        "average": average,
        "season": season,
        "area_mean": area_mean,
        "regions": regions,
        "min_coverage": min_coverage,
    }
    if not in_time and not area_mean and regions is None:
        means = {}
    options: dict[str, Any] = {
        "dim": dim,
        "missing": missing,
        "duplicates": duplicates,
        # Means over periods are even, whatever the steps were.
        "irregular": "steps" if in_time else irregular,
    }
    codes = {MISSING_CODES: NO_CODES} if NO_CODES in missing_marks(missing) else {}
    if not are_paths(paths):
        _refuse_table_options(table_options)
        records = [
            _in_whole_series(
                _averaged(record.assign_attrs(codes), along, means, budget()),
                along,
                budget(),
                workspace,
            )
            for record, along in given_records(paths, var=var, sel=sel, **options)
        ]
    elif are_tables(files := expand_paths(cast(Paths, paths)), table_options):
        record, timeline = read_tables(files, var=var, sel=sel, **options, **table_options)
        record.attrs = with_selection_noted(record.attrs, sel)
        return _averaged(record, timeline.dim, means, budget()) if means else record
    else:
        names, sel = variable_names(var, files[0], dim, sel)
        found = read_metadata(
            files,
            budget(),
            names=names,
            sel=sel,
            mix_runs=mix_runs,
            progress=workspace.progress,
            **options,
        )
        records = [_from_files(one, means, codes, budget(), workspace) for one in found]
        if not means:
            records = [
                with_sample_bounds(record, one.timeline, files, irregular)
                for record, one in zip(records, found, strict=True)
            ]
    record = records[0] if len(records) == 1 else _stack(records)
    record.attrs = with_selection_noted(record.attrs | codes, sel)
    record.set_close(workspace.close)
    return record


def _from_files(
    metadata: Metadata,
    means: dict[str, Any],
    attrs: dict[str, str],
    budget: Budget,
    workspace: Workspace,
) -> xr.DataArray:
    stored = metadata.stored
    aggregation = Aggregation.of(
        metadata.labels.assign_attrs(attrs), stored.dim, metadata.timeline.axis, **means
    )
    if aggregation is None:
        return metadata.label(whole_series(stored, budget, workspace))
    return averaged_record(stored, aggregation, budget, workspace)


def _averaged(
    record: xr.DataArray, dim: Hashable, means: dict[str, Any], budget: Budget
) -> xr.DataArray:
    if not means:
        return record
    record, axis = put_in_order(record, dim, "raise")
    aggregation = Aggregation.of(record, dim, axis, **means)
    return record if aggregation is None else aggregation.apply(record.variable, budget)


def _in_whole_series(
    record: xr.DataArray, dim: Hashable, budget: Budget, workspace: Workspace
) -> xr.DataArray:
    if record.chunks is None:
        return record.copy(deep=False)
    values = with_whole_axes(record.data, [record.get_axis_num(dim)], budget, workspace)
    return record.copy(deep=False, data=values)


def _refuse_table_options(table_options: TableOptions) -> None:
    check_options(table_options)
    if given := [name for name, value in table_options.items() if value is not None]:
        raise OptionError(
            f"{option(given[0])} applies only to tables that are read from files; leave it out."
        )


def variable_names(
    var: str | Sequence[str] | None, file: Path, dim: Hashable | None, sel: Selection | None
) -> tuple[Sequence[str | None], Selection | None]:
    """The variables to read from netCDF or Zarr, and what `sel` asks besides a choice of them."""
    if var == EVERY_VARIABLE:
        with open_stored(file) as dataset:
            var = variable_choices(with_time_coordinates(dataset), dim)
    names = split_names(var)
    if len(names) > 1 and isinstance(sel, Mapping) and SERIES in sel:
        sel = dict(sel)
        names = [names[i] for i in np.ravel(find_labels(SERIES, np.array(names), sel.pop(SERIES)))]
    return names or [None], sel


def _stack(records: Sequence[xr.DataArray]) -> xr.DataArray:
    first = records[0]
    for record in records:
        if dict(record.sizes) != dict(first.sizes) or not record.coords.equals(first.coords):
            raise OptionError(
                f"{first.name!r} and {record.name!r} do not have the same coordinates; "
                "open them one at a time."
            )
    dataset = xr.Dataset({record.name: record for record in records})
    units = {record.attrs.get("units") for record in records}
    stacked = dataset.to_dataarray(SERIES)
    return (
        stacked.assign_attrs(units=units.pop())
        if len(units) == 1 and None not in units
        else stacked
    )

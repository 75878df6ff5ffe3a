"""What one file holds of one variable: its labels, its times, and how to read its values."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, warn
from xdma.io.gridded.accumulations import may_run_daily, running_sums_error, runs_daily
from xdma.io.gridded.coordinates import kept_attributes, read_coordinates
from xdma.io.gridded.files import OpenFile
from xdma.io.gridded.formats import file_state
from xdma.io.gridded.grib import REPEATED_AT
from xdma.io.gridded.netcdf import STORED_DIMS
from xdma.io.gridded.runs import run_of
from xdma.io.gridded.stations import find_observations, lay_out
from xdma.io.gridded.stored_array import Source
from xdma.io.gridded.zarr_store import ZERO_FILL
from xdma.io.joining import FileTimes, time_coordinates
from xdma.io.selection import Selection, select_cells, split_selection
from xdma.labeled.conventions.cf import role_of, writable_attrs
from xdma.labeled.inputs.packing import Packing
from xdma.spelling import option
from xdma.timeaxis import Duplicates, find_dim
from xdma.timeaxis.dimension import has_time_name, is_dated, time_dims

VERSION = "expver"
# That of the Attribute Convention for Data Discovery, which satellite products follow.
_START_ATTRIBUTE = "time_coverage_start"
_SAMPLED_VALUES, _SAMPLED_STEPS = 2**22, 2000
# Losing a smaller share of the values changes no result.
_MAX_DOUBTFUL_ZEROS = 0.01


@dataclass(frozen=True)
class Request:
    """The options of `open_record` that bear on a single file."""

    dim: Hashable | None
    sel: Selection | None
    codes: Sequence[float]
    duplicates: Duplicates


@dataclass(frozen=True, eq=False)
class FileRecord:
    source: Source
    times: FileTimes
    stamps: Mapping[Hashable, tuple[NDArray[Any], NDArray[Any]]]
    """Of those `times` that have bounds, the lower ones, and the values as the file has them."""
    run: Mapping[str, str]
    labels: xr.DataArray
    """After the selection of cells."""
    period: Any


def describe(
    file: OpenFile, dataset: xr.Dataset, name: str, request: Request, first: FileRecord | None
) -> FileRecord:
    """Describe a variable. Its time dimension takes the name that it has in the `first` file."""
    dims = dataset.variables[name].encoding.get(STORED_DIMS, dataset.variables[name].dims)
    if len(set(dims)) < len(dims):
        raise XdmaError(
            f"{name!r} in {file.path} has a dimension twice, {dims}, so it is not a set of series. "
            f"Choose another variable with {option('var')}."
        )
    stored, dim, sel = dataset[name], request.dim, request.sel
    if REPEATED_AT in stored.encoding and request.duplicates != "first":
        raise XdmaError(
            f"{name!r} in {file.path} has several messages for one field "
            f"({stored.encoding[REPEATED_AT]}), as overlapping downloads, two versions of the "
            "data, or an area's mean beside its maximum leave. Keep the first of each with "
            f"{option('duplicates', 'first')}, or choose among them with ecCodes' grib_copy."
        )
    # The first file's labels are kept, but a selection may go by the positions of HEALPix cells.
    coordinates = read_coordinates(file, dataset, name, first is None or bool(request.sel))
    packing = _packing(file, stored, request.codes, first)
    sizes, coords, reader = dict(stored.sizes), coordinates.variables, None
    shape = stored.encoding.get("chunksizes") or stored.encoding.get("chunks") or ()
    chunks = dict(zip(stored.dims, shape, strict=False))

    found = find_observations(file, dataset, name, coords)
    if found is not None and (dim is None or found.is_time(dim)):
        dim = found.time_name
        of_cells = split_selection(sel, stored, dim)[1]
        sizes, laid_out, reader = lay_out(
            file, stored, found, packing, of_cells, request.duplicates
        )
        others = {key: c for key, c in coords.items() if set(c.dims).isdisjoint(found.times.dims)}
        coords, chunks = others | laid_out, {dim: sizes[dim]}
        packing = Packing.of(packing.dtype, {})  # The reader gives physical values.

    # Indexes are slow to build, and a later file's labels are only compared with the first's.
    is_indexed = first is None or bool(sel)
    labels = placeholder(stored, sizes, coords if is_indexed else xr.Coordinates(coords, {}))
    labels.encoding = {"grid_mapping": coordinates.grid_mapping} if coordinates.grid_mapping else {}
    if first is not None and dim not in {*labels.dims, *labels.coords} and has_time_name(dim):
        dim = None
    subject = f"{name!r} in {file.path}"
    labels, dim = _with_time_dimension(labels, dim, subject, dataset.attrs)
    if (
        first is None
        and file.format != "grib"
        and dim in stored.dims
        and stored.size
        and may_run_daily(name, stored.attrs)
    ):
        sample = packing.unpack(_sample(file, stored, dim).copy())
        if runs_daily(np.moveaxis(sample, stored.dims.index(dim), 0)):
            raise running_sums_error(subject)
    if stored.encoding.get(ZERO_FILL) and first is None and 0 not in request.codes:
        _check_zero_fill(file, stored, dim)
    renamed: dict[Hashable, Hashable] = {}
    if first is not None and dim != first.times.dim and _is_same_axis(labels, dim, first):
        renamed, dim = {dim: first.times.dim}, first.times.dim
        labels = labels.drop_vars([dim], errors="ignore").rename(renamed)
    period, of_cells = split_selection(sel, labels, dim)
    labels, indexers = select_cells(labels, dim, of_cells)
    if has_versions := _has_versions(labels):
        indexers.setdefault(VERSION, np.argsort(labels[VERSION].values))
        labels = labels.isel({VERSION: 0}, drop=True)
    source = Source(
        file.path.absolute(),
        file_state(file.path),
        name,
        tuple(renamed.get(key, key) for key in sizes),
        indexers,
        packing,
        {renamed.get(key, key): size for key, size in chunks.items()},
        reader=reader,
        versions=VERSION if has_versions else None,
    )
    times = time_coordinates(labels, dim)
    stamps = {
        key: (coordinates.starts[old].reshape(-1), values.reshape(-1))
        for old, values in coordinates.stamps.items()
        if reader is None and (key := renamed.get(old, old)) in times.coords
    }
    return FileRecord(source, times, stamps, run_of(dataset.attrs), labels, period)


def placeholder(like: xr.DataArray, sizes: Mapping[Hashable, int], coords: Any) -> xr.DataArray:
    """An array with the name and attributes of `like`, whose values take no memory."""
    values = np.broadcast_to(np.float32(np.nan), tuple(sizes.values()))
    attrs = writable_attrs(kept_attributes(like.attrs))
    labels = xr.DataArray(values, coords, tuple(sizes), like.name, attrs)
    labels.encoding = {key: like.encoding[key] for key in like.encoding.keys() & {"grid_mapping"}}
    return labels


def _has_versions(labels: xr.DataArray) -> bool:
    """Whether ERA5's final data, 1, and its latest months, 5, lie side by side as two series."""
    if VERSION not in labels.dims or VERSION not in labels.coords:
        return False
    return {str(label).lstrip("0") for label in labels[VERSION].values} == {"1", "5"}


def _with_time_dimension(
    labels: xr.DataArray, dim: Hashable | None, subject: str, attrs: Mapping[Any, Any]
) -> tuple[xr.DataArray, Hashable]:
    # A file of one step often has its date as a scalar, and no time dimension.
    scalars = [key for key, c in labels.coords.variables.items() if not c.ndim and is_dated(c)]
    if dim in scalars:
        labels = labels.expand_dims([dim])
    elif dim is None and not time_dims(labels) and (named := list(filter(has_time_name, scalars))):
        labels = labels.expand_dims(["time" if "time" in named else named[0]])
    elif dim is None and not time_dims(labels) and labels.ndim > 1:
        if _START_ATTRIBUTE in attrs:
            labels = labels.expand_dims(time=[str(attrs[_START_ATTRIBUTE])])
        elif all(role_of(key, labels[key].variable) for key in labels.dims):
            raise XdmaError(
                f"{subject} is a map without a time: it has no such coordinate, and the file no "
                f"attribute {_START_ATTRIBUTE}. Give each file its date, as cdo's settaxis does."
            )
    try:
        return labels, find_dim(labels, dim)
    except OptionError as error:
        raise OptionError(f"{subject}: {error}") from None


def _is_same_axis(labels: xr.DataArray, dim: Hashable, first: FileRecord) -> bool:
    """Whether `dim` is the first file's time under another name, as `valid_time` is `time`."""
    is_time = dim in time_dims(labels) and first.times.dim in time_dims(first.labels)
    return is_time and first.times.dim not in labels.dims


def _packing(
    file: OpenFile, stored: xr.DataArray, codes: Sequence[float], first: FileRecord | None
) -> Packing:
    subject = f"{stored.name!r} in {file.path}"
    packing = Packing.of(stored.dtype, stored.attrs, codes)
    if not packing.has_doubtful_range or not stored.size:
        return packing
    if first is not None:  # All files must be read alike.
        return packing.with_range_of(first.source.packing)
    return packing.settle_range(_sample(file, stored), subject)


def _sample(file: OpenFile, stored: xr.DataArray, along: Hashable | None = None) -> NDArray[Any]:
    """The middle of the stored values; with up to `_SAMPLED_STEPS` of the dimension `along`."""
    room, region = _SAMPLED_VALUES, {}
    for dim in sorted(stored.dims, key=lambda dim: dim == along)[::-1]:
        size = stored.sizes[dim]
        taken = min(max(room, 1), size, _SAMPLED_STEPS if dim == along else size)
        region[dim], room = slice((size - taken) // 2, (size + taken) // 2), room // taken
    return file.load(stored.variable, tuple(region[dim] for dim in stored.dims))


def _check_zero_fill(file: OpenFile, stored: xr.DataArray, dim: Hashable) -> None:
    """Zarr's default blanks every zero. Refuse that where the zeros look like data."""
    problem = (
        f"{stored.name!r} in {file.path} has the fill_value 0, which is Zarr's default, so every 0 "
        "counts as missing. If zeros are data, as dry days are, set fill_value to null in its "
        ".zarray and in any .zmetadata, or pass xdma the array from xarray.open_zarr(path, "
        "mask_and_scale=False) after del array.attrs['_FillValue']. If they are gaps, say so with "
        f"{option('missing', 0)}."
    )
    sample = _sample(file, stored) if stored.size else np.empty(stored.shape)
    is_zero = sample == 0
    if dim in stored.dims and sample.shape[axis := stored.dims.index(dim)] > 1:
        is_zero &= ~is_zero.all(axis, keepdims=True)  # Land is 0 at all times.
    others = sample[np.isfinite(sample) & (sample != 0)].astype(np.float64)
    is_among_values = others.size and np.abs(others).min() <= np.ptp(others)
    if is_among_values and is_zero.sum() > _MAX_DOUBTFUL_ZEROS * others.size:
        raise XdmaError(problem)
    warn(problem)

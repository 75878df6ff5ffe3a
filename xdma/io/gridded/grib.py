"""GRIB files, through cfgrib."""

from __future__ import annotations

import functools
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import import_extra
from xdma.io.gridded.formats import file_state
from xdma.io.gridded.grib_intervals import (
    INTERVAL_KEYS,
    METHODS,
    UNKNOWN,
    interval_starts,
    own_amounts,
)
from xdma.typing import Integers

REPEATED_AT = "xdma_repeated_at"
"""The key in a variable's encoding of a time at which several messages hold the same field."""

# Finding the messages reads the whole file, so it is not done again for each region.
_FILES_REMEMBERED = 64
_VARIABLE_KEYS = ("paramId", "typeOfLevel", "stepType", "dataType")
_UNDEFINED = "undef"  # cfgrib's value for a key that a message lacks
_lock = threading.Lock()


@contextmanager
def open_datasets(path: Path, shown: Path) -> Iterator[list[xr.Dataset]]:
    with _lock, _naming_library_errors():
        variables = _variables(path.absolute(), file_state(path))
    yield [variable.dataset for variable in variables.values()]


def read_region(path: Path, name: str, region: tuple[slice, ...]) -> NDArray[Any]:
    with _lock, _naming_library_errors():
        found = _variables(path.absolute(), file_state(path))[name]
        variable = found.dataset.variables[name]
        values = np.array(variable[region].values)
        if found.earlier is not None:
            axis = variable.dims.index("time")
            earlier, by_time = found.earlier[region[axis]], np.moveaxis(values, axis, 0)
            by_time[earlier == UNKNOWN] = np.nan
            if (follows := earlier >= 0).any():
                before = variable[(*region[:axis], earlier[follows], *region[axis + 1 :])].values
                by_time[follows] -= np.moveaxis(before, axis, 0)
        return values


def _imported(module: str) -> Any:
    return import_extra(module, extra="grib", purpose="Reading GRIB")


@contextmanager
def _naming_library_errors() -> Iterator[None]:
    _imported("cfgrib")
    try:
        yield
    except _imported("eccodes").CodesInternalError as error:
        raise OSError(f"GRIB: {error}") from error


class _Variable(NamedTuple):
    dataset: xr.Dataset
    earlier: Integers | None
    """For running sums, the step to subtract from each; see `own_amounts`."""


@functools.lru_cache(_FILES_REMEMBERED)
def _variables(path: Path, state: tuple[int, ...]) -> dict[str, _Variable]:
    """Each variable, along the time at which it is valid where that is a single axis."""
    # This comes first, since cfgrib logs tracebacks if it meets damage while it writes an index.
    messages = _messages(path)
    found = _read_variables(path, ("time", "step"))
    valid_times = [variable["valid_time"] for variable in found if "valid_time" in variable.coords]
    if any(times.ndim > 1 for times in valid_times) and all(map(_has_no_repeats, valid_times)):
        # Short forecasts that follow one another, as ERA5 gives rain, form one series.
        found = _read_variables(path, ("valid_time",))
    counts = Counter(variable.name for variable in found)
    variables: dict[str, _Variable] = {}
    for number, variable in enumerate(found, start=1):
        name = str(variable.name)
        if counts[name] > 1:
            name += f"_{variable.attrs.get('GRIB_typeOfLevel')}"
        name = f"{name}_{number}" if name in variables else name
        keys = tuple(variable.attrs.get(f"GRIB_{key}", _UNDEFINED) for key in _VARIABLE_KEYS)
        variables[name] = _in_cf_terms(variable.rename(name), messages.get(keys, []))
    if not variables:
        raise EOFError("no GRIB message")
    return variables


def _read_variables(path: Path, time_dims: tuple[str, ...]) -> list[xr.DataArray]:
    cfgrib = _imported("cfgrib")
    # cfgrib would leave its index beside the input.
    with tempfile.TemporaryDirectory() as folder:
        index = str(Path(folder) / "{short_hash}.idx")
        options = {"indexpath": index, "errors": "raise", "time_dims": time_dims, "squeeze": False}
        # One for each variable. `open_datasets` would merge them, with warnings from xarray.
        datasets = cfgrib.xarray_store.open_variable_datasets(
            str(path),
            backend_kwargs=options,
            decode_times=False,
            decode_timedelta=False,
            cache=False,
        )
    found = [dataset[name].squeeze() for dataset in datasets for name in dataset.data_vars]
    return sorted(found, key=lambda variable: variable.attrs.get("GRIB_typeOfLevel", _UNDEFINED))


def _messages(path: Path) -> dict[tuple[Any, ...], list[dict[str, Any]]]:
    """By a variable's `_VARIABLE_KEYS`, the keys of its fields, and the `count` of each."""
    cfgrib = _imported("cfgrib")
    names = [*cfgrib.dataset.INDEX_KEYS, "time", "step", "valid_time", *INTERVAL_KEYS]
    index = cfgrib.dataset.open_fileindex(cfgrib.FileStream(str(path), errors="raise"), "", names)
    found: dict[tuple[Any, ...], list[dict[str, Any]]] = {}
    for header, messages in index.iter_index():
        keys = dict(zip(index.index_keys, header, strict=True), count=len(messages))
        found.setdefault(tuple(keys[key] for key in _VARIABLE_KEYS), []).append(keys)
    return found


def _has_no_repeats(times: xr.DataArray) -> bool:
    return np.unique(times).size == times.size


def _in_cf_terms(variable: xr.DataArray, messages: list[dict[str, Any]]) -> _Variable:
    """GRIB's `time` is the start of a forecast, which may lie in the month before its values."""
    # cfgrib would keep one of the messages for a field, and say nothing:
    # https://github.com/ecmwf/cfgrib/issues/344
    if keys := next((one for one in messages if one["count"] > 1), None):
        variable.encoding[REPEATED_AT] = (
            "date {dataDate}, time {dataTime}, step {endStep}".format_map(keys)
        )
    method, starts = METHODS.get(variable.attrs.get("GRIB_stepType", "")), None
    if "valid_time" in variable.coords and (valid := variable["valid_time"]).ndim < 2:
        if valid.ndim and valid.dims != ("valid_time",):
            variable = variable.swap_dims({valid.dims[0]: "valid_time"})
        variable = variable.drop_vars(["time", "step"], errors="ignore").rename(valid_time="time")
        starts = interval_starts(valid.values, messages)
    variable.attrs = {
        key: value
        for key, value in variable.attrs.items()
        if not key.startswith("GRIB_") and value != "unknown"
    }
    dataset, earlier = variable.to_dataset().copy(), None
    if starts is not None:
        time = dataset.variables["time"]
        if method == "sum" and time.ndim:
            starts, earlier = own_amounts(starts, time.values)
        time.attrs["bounds"] = "time_bounds"
        dataset.variables[variable.name].attrs["cell_methods"] = f"time: {method or 'mean'}"
        bounds = (*time.dims, "end"), np.stack([starts, time.values], axis=-1)
        dataset = dataset.assign_coords(time_bounds=bounds)
    return _Variable(dataset, earlier)

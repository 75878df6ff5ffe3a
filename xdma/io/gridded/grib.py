"""GRIB files, through cfgrib."""

from __future__ import annotations

import functools
import tempfile
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import import_extra
from xdma.io.gridded.formats import file_state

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
    yield [variable.to_dataset(name=name) for name, variable in variables.items()]


def read_region(path: Path, name: str, region: tuple[slice, ...]) -> NDArray[Any]:
    with _lock, _naming_library_errors():
        variable = _variables(path.absolute(), file_state(path))[name].variable
        return np.array(variable[region].values)


def _imported(module: str) -> Any:
    return import_extra(module, extra="grib", purpose="Reading GRIB")


@contextmanager
def _naming_library_errors() -> Iterator[None]:
    _imported("cfgrib")
    try:
        yield
    except _imported("eccodes").CodesInternalError as error:
        raise OSError(f"GRIB: {error}") from error


@functools.lru_cache(_FILES_REMEMBERED)
def _variables(path: Path, state: tuple[int, ...]) -> dict[str, xr.DataArray]:
    """Each variable, along the time at which it is valid where that is a single axis."""
    found = _read_index(path, ("time", "step"))
    valid_times = [variable["valid_time"] for variable in found if "valid_time" in variable.coords]
    if any(times.ndim > 1 for times in valid_times) and all(map(_has_no_repeats, valid_times)):
        # Short forecasts that follow one another, as ERA5 gives rain, form one series.
        found = _read_index(path, ("valid_time",))
    counts = Counter(variable.name for variable in found)
    variables: dict[str, xr.DataArray] = {}
    for number, variable in enumerate(found, start=1):
        name = str(variable.name)
        if counts[name] > 1:
            name += f"_{variable.attrs.get('GRIB_typeOfLevel')}"
        variables[f"{name}_{number}" if name in variables else name] = _in_cf_terms(variable)
    if not variables:
        raise EOFError("no GRIB message")
    return variables


def _read_index(path: Path, time_dims: tuple[str, ...]) -> list[xr.DataArray]:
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
        repeats = _repeated_fields(path, index)
    found = [dataset[name].squeeze() for dataset in datasets for name in dataset.data_vars]
    found.sort(key=lambda variable: variable.attrs.get("GRIB_typeOfLevel", _UNDEFINED))
    for variable in found:
        keys = tuple(variable.attrs.get(f"GRIB_{key}", _UNDEFINED) for key in _VARIABLE_KEYS)
        if time := repeats.get(keys):
            variable.encoding[REPEATED_AT] = time
    return found


def _repeated_fields(path: Path, index_path: str) -> dict[tuple[Any, ...], str]:
    """By its `_VARIABLE_KEYS`, a time at which a variable has several messages for one field.

    cfgrib would keep one of them, and say nothing.
    """
    cfgrib = _imported("cfgrib")
    index = cfgrib.dataset.open_fileindex(cfgrib.FileStream(str(path)), index_path)
    repeats: dict[tuple[Any, ...], str] = {}
    for header, messages in index.iter_index():
        if len(messages) > 1:
            keys = dict(zip(index.index_keys, header, strict=True))
            time = f"date {keys['dataDate']}, time {keys['dataTime']}, step {keys['endStep']}"
            repeats.setdefault(tuple(keys[key] for key in _VARIABLE_KEYS), time)
    return repeats


def _has_no_repeats(times: xr.DataArray) -> bool:
    return np.unique(times).size == times.size


def _in_cf_terms(variable: xr.DataArray) -> xr.DataArray:
    """GRIB's `time` is the start of a forecast, which may lie in the month before its values."""
    if "valid_time" in variable.coords and (valid := variable["valid_time"]).ndim < 2:
        if valid.ndim and valid.dims != ("valid_time",):
            variable = variable.swap_dims({valid.dims[0]: "valid_time"})
        variable = variable.drop_vars(["time", "step"], errors="ignore").rename(valid_time="time")
    variable.attrs = {
        key: value
        for key, value in variable.attrs.items()
        if not key.startswith("GRIB_") and value != "unknown"
    }
    return variable

"""Turn whatever a user passes into labeled real numbers."""

from __future__ import annotations

import functools
import inspect
import os
import sys
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, Protocol, TypeVar, overload

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError
from xdma.labeled.conventions.bounds import BOUNDS_ENDINGS, with_bounds
from xdma.labeled.conventions.grids import grid_coordinates
from xdma.labeled.conventions.metadata import as_cf_dataset
from xdma.labeled.inputs.frames import REAL_KINDS, SERIES, from_other_library, from_pandas
from xdma.labeled.inputs.gaps import naming_gaps
from xdma.labeled.inputs.packing import netcdf_values, unpacked
from xdma.spelling import either, option
from xdma.timeaxis import find_dim

if TYPE_CHECKING:
    from narwhals.typing import IntoFrame, IntoSeries

    Data = (
        xr.DataArray
        | pd.Series[Any]
        | pd.DataFrame
        | IntoFrame
        | IntoSeries
        | NDArray[Any]
        | Sequence[float]
    )
else:  # Signatures are read at run time, where importing narwhals would only cost time.
    Data = xr.DataArray | pd.Series | pd.DataFrame | np.ndarray

Options = ParamSpec("Options")
OneResult = TypeVar("OneResult", covariant=True)
ManyResults = TypeVar("ManyResults", covariant=True)

# Fewer columns than this are taken for series, as those of a frame are.
SHORTEST_RECORD = 8
AXES = (0, 1, -1, -2)


class Analysis(Protocol[Options, OneResult, ManyResults]):
    """A public method: it gives one result for an array and several for a Dataset."""

    @overload
    def __call__(
        self, da: xr.Dataset, *args: Options.args, **kwargs: Options.kwargs
    ) -> ManyResults: ...

    @overload
    def __call__(
        self,
        da: Data,
        *args: Options.args,
        **kwargs: Options.kwargs,
    ) -> OneResult: ...


@overload
def on_any_data(
    function: Callable[Concatenate[xr.DataArray, Options], xr.Dataset],
) -> Analysis[Options, xr.Dataset, xr.DataTree]: ...


@overload
def on_any_data(
    function: Callable[Concatenate[xr.DataArray, Options], xr.DataArray],
) -> Analysis[Options, xr.DataArray, xr.Dataset]: ...


def on_any_data(function: Callable[..., Any]) -> Any:
    """Let a function of a DataArray take data frames and arrays, and each variable of a Dataset."""
    signature = inspect.signature(function)

    def analyse(array: xr.DataArray, call: inspect.BoundArguments) -> Any:
        with naming_gaps(array, call.arguments.get("dim")):
            return function(array, *call.args[1:], **call.kwargs)

    @functools.wraps(function)
    def wrapper(da: Any, *args: Any, **kwargs: Any) -> Any:
        try:
            call = signature.bind(da, *args, **kwargs)
        except TypeError as error:
            raise TypeError(f"{function.__name__}() {error}") from None
        if not isinstance(da, xr.Dataset):
            return analyse(_label_arguments(da, call), call)
        if "dim" in signature.parameters:
            call.arguments["dim"] = find_dim(da, call.arguments.get("dim"))
            dims = [call.arguments["dim"]]
        else:
            dims = call.arguments["dims"] = field_dims(da, call.arguments.get("dims"))
        results = {
            name: analyse(as_data_array(with_bounds(da, name)), call)
            for name in _variables_to_analyse(da, dims)
        }
        if all(isinstance(result, xr.DataArray) for result in results.values()):
            return as_cf_dataset(results, function.__name__)
        return xr.DataTree.from_dict({str(name): result for name, result in results.items()})

    return wrapper


def _label_arguments(data: Data, call: inspect.BoundArguments) -> xr.DataArray:
    """`data` as a DataArray. In `call`, a second record is read alike, and `dim` gets a name."""
    takes_fields = "dims" in call.signature.parameters
    if takes_fields and isinstance(data, np.ndarray | list | tuple) and np.ndim(data) == 2:
        return as_data_array(xr.DataArray(data, dims=["y", "x"]))
    dim, keep_first = call.arguments.get("dim"), call.arguments.get("duplicates") == "first"
    array = as_data_array(data, dim, keep_first=keep_first)
    for name in ("other", "control"):
        given = call.arguments.get(name)
        if given is not None and not isinstance(given, str | xr.DataArray | xr.Dataset):
            call.arguments[name] = as_data_array(given, dim, keep_first=keep_first)
    if dim in AXES and dim not in array.dims and not isinstance(data, xr.DataArray):
        call.arguments["dim"] = array.dims[dim % array.ndim]
    return array


def as_data_array(
    data: Data, dim: Hashable | None = None, *, keep_first: bool = False
) -> xr.DataArray:
    """A DataArray of real numbers that shares the memory of `data` where it can.

    `dim` may name a frame's column of times, or number an array's axis of time. With `keep_first`,
    a long frame may repeat a date of a series.
    """
    if type(data).__module__.startswith("netCDF4") and hasattr(data, "set_auto_mask"):
        data = netcdf_values(data)
    if isinstance(data, pd.Series | pd.DataFrame):
        data = from_pandas(data, dim, keep_first=keep_first)
    elif not isinstance(data, xr.DataArray):
        data = _from_anything_else(data, dim, keep_first)
    if _is_quantity(data):
        quantity = data.data
        data = data.copy(deep=False, data=quantity.magnitude)
        data.attrs["units"] = format(quantity.units, "~")
    if data.dtype.kind not in REAL_KINDS:
        advice = {
            "c": "Analyse its .real, its .imag or its abs() instead.",
            "m": "Divide it by a unit of time, such as np.timedelta64(1, 'D').",
        }.get(data.dtype.kind, "Convert it with .astype(float), or choose another variable.")
        name = "The data" if data.name is None else repr(data.name)
        kind = "text" if data.dtype.kind in "SUT" else "values"
        raise XdmaError(f"{name} holds {kind} of type {data.dtype}, not real numbers. {advice}")
    if grid := grid_coordinates(data, data.coords.variables):
        data = data.assign_coords(grid)
    return unpacked(data)


def field_dims(data: xr.DataArray | xr.Dataset, dims: Sequence[Hashable] | None) -> list[Hashable]:
    """The two or three dimensions of a field: by default ("y", "x"), or the only two."""
    present = tuple(data.sizes)
    if dims is None:
        dims = present if len(present) == 2 else ("y", "x")
    names = list(dims) if isinstance(dims, list | tuple) else []
    if len(names) not in (2, 3) or sum(dim in names for dim in present) != len(names):
        raise OptionError(
            f"{option('dims', dims)} are not two or three of the data's dimensions {present}. Name "
            f"those of one field, as in {option('dims', ('lat', 'lon'))}; for a series, use "
            f"{either('fluctuation', 'xdma hurst')}."
        )
    return names


def bounds_names(dataset: xr.Dataset) -> set[Hashable]:
    """The variables that only delimit the cells of a coordinate."""
    declared = {
        source[key]
        for variable in dataset.variables.values()
        for source in (variable.attrs, variable.encoding)
        for key in ("bounds", "climatology")
        if isinstance(source.get(key), str)
    }
    return declared | {name for name in dataset.variables if str(name).endswith(BOUNDS_ENDINGS)}


def _variables_to_analyse(dataset: xr.Dataset, dims: list[Hashable]) -> list[Hashable]:
    bounds = bounds_names(dataset)
    names = [
        name
        for name, variable in dataset.data_vars.items()
        if set(dims) <= set(variable.dims)
        and variable.dtype.kind in REAL_KINDS
        and name not in bounds
    ]
    if not names:
        raise XdmaError(
            f"None of the variables {list(dataset.data_vars)} holds real numbers along "
            f"{', '.join(map(repr, dims))}. Name another dimension, or convert one to numbers."
        )
    return names


def _is_quantity(data: xr.DataArray) -> bool:
    """Whether pint holds the values. One of them tells, so a lazily opened file stays unread."""
    pint = sys.modules.get("pint")
    return pint is not None and isinstance(
        data.variable[(slice(1),) * data.ndim].data, pint.Quantity
    )


def _from_anything_else(data: Any, dim: Hashable | None, keep_first: bool) -> xr.DataArray:
    if isinstance(data, np.ndarray | list | tuple | range):
        return _from_plain_array(data, dim)
    _refuse_containers(data)
    table = from_other_library(data)
    if table is None:
        return _from_plain_array(data, dim)
    return from_pandas(table, dim, keep_first=keep_first, has_index=False)


def _refuse_containers(data: Any) -> None:
    kind = type(data).__name__
    if isinstance(data, str | os.PathLike):
        advice = "To analyse a file, open it first with xdma.open_record."
    elif isinstance(data, xr.DataTree):
        advice = "Pick one node and its variable, as in tree['model']['tas']."
    elif isinstance(data, Mapping):
        advice = "Bring its series together first, with pd.DataFrame or xr.Dataset."
    elif not kind.endswith(("GroupBy", "Resample", "Resampler")):
        return
    elif type(data).__module__.startswith("xarray"):
        advice = (
            "To analyse each group, use its .map, as in groups.map(xdma.fluctuation); to analyse "
            "the groups' means, its .mean()."
        )
    else:
        advice = (
            "Pass the frame itself: its columns of labels, such as a ticker, tell the series "
            "apart. To analyse the groups' means, call .mean() first."
        )
    raise XdmaError(f"A {kind} cannot be analysed as it is. {advice}")


def _from_plain_array(data: Any, dim: Hashable | None) -> xr.DataArray:
    values = data if hasattr(data, "ndim") else np.asarray(data)
    if values.ndim == 1:
        return xr.DataArray(values, dims="time")
    if values.ndim != 2:
        raise XdmaError(
            f"A plain array must have one or two axes, but this {type(data).__name__} has shape "
            f"{values.shape}. Name its dimensions: xr.DataArray(values, dims=[..., 'time'])."
        )
    rows_are_times = _time_axis(values.shape, dim) == 0
    return xr.DataArray(values, dims=["time", SERIES] if rows_are_times else [SERIES, "time"])


def _time_axis(shape: tuple[int, int], dim: Hashable | None) -> int:
    """The axis that `dim` numbers, or else the only one that could be time."""
    if dim in AXES:
        return int(dim) % 2  # type: ignore[call-overload]
    way_out = "Pass dim=0 if each column is a series, or dim=1 if each row is."
    rows, columns = shape
    if rows == columns or (rows > 1 and columns >= min(rows, SHORTEST_RECORD)):
        raise XdmaError(f"Either axis of an array of shape {shape} could be time. {way_out}")
    return int(columns > rows)

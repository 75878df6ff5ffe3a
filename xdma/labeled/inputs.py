"""Turn whatever a user passes into labeled real numbers."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, overload

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError
from xdma.timeaxis import find_dim

Options = ParamSpec("Options")
OneResult = TypeVar("OneResult", covariant=True)
ManyResults = TypeVar("ManyResults", covariant=True)

REAL_KINDS = "biuf"


class Analysis(Protocol[Options, OneResult, ManyResults]):
    """A public method: it gives one result for an array and several for a Dataset."""

    @overload
    def __call__(
        self, da: xr.Dataset, *args: Options.args, **kwargs: Options.kwargs
    ) -> ManyResults: ...

    @overload
    def __call__(
        self,
        da: xr.DataArray | pd.Series | pd.DataFrame | NDArray[Any],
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
    """Let a function of a DataArray take pandas and NumPy data, and each variable of a Dataset."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def wrapper(da: Any, *args: Any, **kwargs: Any) -> Any:
        if not isinstance(da, xr.Dataset):
            if "dims" in signature.parameters and isinstance(da, np.ndarray) and da.ndim == 2:
                da = xr.DataArray(da, dims=["y", "x"])
            return function(as_data_array(da), *args, **kwargs)
        call = signature.bind(da, *args, **kwargs)
        if "dim" in signature.parameters:
            call.arguments["dim"] = find_dim(da, call.arguments.get("dim"))
            dims = [call.arguments["dim"]]
        else:
            dims = call.arguments["dims"] = field_dims(da, call.arguments.get("dims"))
        results = {
            name: function(as_data_array(da[name]), *call.args[1:], **call.kwargs)
            for name in _variables_to_analyse(da, dims)
        }
        if all(isinstance(result, xr.DataArray) for result in results.values()):
            return xr.Dataset(results)
        return xr.DataTree.from_dict({str(name): result for name, result in results.items()})

    return wrapper


def as_data_array(data: Any) -> xr.DataArray:
    """A DataArray of real numbers that shares the memory of `data` where it can."""
    if isinstance(data, pd.Series | pd.DataFrame):
        data = _from_pandas(data)
    elif not isinstance(data, xr.DataArray):
        data = _from_plain_array(data)
    quantity = data.variable._data  # `.data` would read a lazily opened file.
    if hasattr(quantity, "magnitude") and hasattr(quantity, "units"):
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
    return data


def field_dims(data: xr.DataArray | xr.Dataset, dims: Sequence[Hashable] | None) -> list[Hashable]:
    """The two or three dimensions of a field: by default ("y", "x"), or the only two."""
    present = tuple(data.sizes)
    if dims is None:
        dims = present if len(present) == 2 else ("y", "x")
    names = list(dims) if isinstance(dims, list | tuple) else []
    if len(names) not in (2, 3) or sum(dim in names for dim in present) != len(names):
        raise OptionError(
            f"dims={dims!r} are not two or three of the data's dimensions {present}. Name those "
            "of one field, as in dims=('lat', 'lon'); for a series, use fluctuation."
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
    suffixes = ("_bnds", "_bounds", "_bound")
    return declared | {name for name in dataset.variables if str(name).endswith(suffixes)}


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


def _from_pandas(table: pd.Series | pd.DataFrame) -> xr.DataArray:
    if isinstance(table.index, pd.MultiIndex):
        raise XdmaError(
            f"The index has several levels {list(table.index.names)}. "
            "Keep time alone in the index, for example with .unstack()."
        )
    is_frame = isinstance(table, pd.DataFrame)
    dtypes = table.dtypes.to_dict() if is_frame else {table.name: table.dtype}
    others = {name: str(dtype) for name, dtype in dtypes.items() if dtype.kind not in REAL_KINDS}
    if others:
        raise XdmaError(
            f"These columns do not hold real numbers: {others}. Convert them with "
            "pd.to_numeric, move dates to the index with .set_index, or leave them out."
        )
    values = table.to_numpy()
    if values.dtype.kind not in REAL_KINDS:  # Nullable columns come as objects.
        values = table.to_numpy(dtype=np.float64, na_value=np.nan)
    coords = [(str(table.index.name or "time"), table.index.rename(None))]
    if is_frame:
        coords.append(
            (str(table.columns.name or "series"), table.columns.to_flat_index().rename(None))
        )
    return xr.DataArray(values, coords=coords, name=None if is_frame else table.name)


def _from_plain_array(data: Any) -> xr.DataArray:
    values = data if hasattr(data, "ndim") else np.asarray(data)
    if values.ndim != 1:
        raise XdmaError(
            f"A plain array must be one series, but this {type(data).__name__} has shape "
            f"{values.shape}. Name its dimensions: xr.DataArray(values, dims=[..., 'time'])."
        )
    return xr.DataArray(values, dims="time")

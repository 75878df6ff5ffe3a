"""A result as a data frame, with one row for each series."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.timeaxis.zones import restore_zone


def indexed_table(result: xr.Dataset, spread: Sequence[Hashable]) -> pd.DataFrame:
    """`table_columns`, with the labels of the rows as the index; for one series, its name."""
    table, labels = table_columns(result, spread)
    if labels:
        return table.set_index(labels)
    return table.set_axis([result.attrs.get("variable") or 0])


def table_columns(result: xr.Dataset, spread: Sequence[Hashable]) -> tuple[pd.DataFrame, list[str]]:
    """A column for each label and variable; and the names of the labels that make the rows.

    A variable along the `spread` dimensions gets a column for each place on them, as ``sigma_21``.
    Each flag gets a second column that spells it out. The result's attributes go with the table.
    """
    result = result.compute()
    spread = [dim for dim in spread if dim in result.dims]
    # The dimensions of the series come first, since they are those of the smallest variables.
    by_rank = sorted(result.data_vars.values(), key=lambda array: array.ndim)
    dims = dict.fromkeys(dim for array in by_rank for dim in array.dims)
    sizes = {dim: result.sizes[dim] for dim in dims if dim not in spread}

    def flatten(array: xr.DataArray) -> NDArray[Any]:
        return array.variable.to_base_variable().set_dims(sizes).transpose(*sizes).values.ravel()

    def labels_of(name: Hashable) -> Any:
        values = flatten(result[name])
        if name == result.attrs.get("dim") and values.dtype.kind == "M":
            return restore_zone(pd.DatetimeIndex(values), result.attrs)
        return values

    row_labels = [level for dim in sizes for level in _levels(result, dim)]
    columns = [
        (str(name), labels_of(name))
        for name in dict.fromkeys([*row_labels, *result.coords])
        if set(result[name].dims) <= sizes.keys() and _levels(result, name) == [name]
    ]
    for name, array in sorted(
        result.data_vars.items(), key=lambda item: bool(set(item[1].dims) & set(spread))
    ):
        across = [dim for dim in spread if dim in array.dims]
        for position in np.ndindex(*(result.sizes[dim] for dim in across)):
            index = dict(zip(across, position, strict=True))
            suffix = "".join(_suffix(dim, result[dim].values[i]) for dim, i in index.items())
            values = flatten(array.isel(index))
            columns.append((f"{name}{suffix}", values))
            if {"flag_masks", "flag_meanings"} <= array.attrs.keys():
                columns.append((f"{name}{suffix}_meanings", _spell_flags(values, array)))
    table = pd.DataFrame(dict(enumerate(values for _, values in columns)))
    table = table.set_axis([name for name, _ in columns], axis="columns")
    table.attrs = {str(name): np.asarray(value).tolist() for name, value in result.attrs.items()}
    return table, list(map(str, row_labels))


def _levels(result: xr.Dataset, name: Hashable) -> list[Hashable]:
    """The coordinates that were stacked into the dimension `name`, or else that name itself."""
    index = result.indexes.get(name) if name in result.dims else None
    return list(index.names) if isinstance(index, pd.MultiIndex) else [name]


def _suffix(dim: Hashable, label: Any) -> str:
    """``_21`` or ``_enso``. A dimension named by one letter keeps it, as in ``_q2``."""
    text = str(label).removesuffix(".0") if isinstance(label, float | np.floating) else str(label)
    return f"_{dim if len(str(dim)) == 1 else ''}{text}"


def _spell_flags(values: NDArray[Any], flag: xr.DataArray) -> NDArray[Any]:
    masks = np.atleast_1d(flag.attrs["flag_masks"])
    meanings = list(zip(masks, flag.attrs["flag_meanings"].split(), strict=True))
    # A flag that went through `where` is a float, with NaN for the cells that were masked.
    distinct, codes = np.unique(np.nan_to_num(values).astype(int), return_inverse=True)
    words = [" ".join(word for mask, word in meanings if value & int(mask)) for value in distinct]
    return np.array(words, dtype=object)[codes]

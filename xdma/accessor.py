"""`da.dma`, `ds.dma` and `tree.dma`: each method forwards to the function of the same name."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import xarray as xr

from xdma.analysis import catalogue
from xdma.analysis.to_table import to_table
from xdma.plot import result as plot
from xdma.report import write as report


def _forward(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def method(self: _Accessor, *args: Any, **kwargs: Any) -> Any:
        return function(self._owner, *args, **kwargs)

    return method


class _Accessor:
    def __init__(self, owner: Any) -> None:
        self._owner = owner


class _OnData(_Accessor):
    """Gets a method for each analysis that takes data."""


class _OnResult(_Accessor):
    plot = _forward(plot)
    report = _forward(report)
    to_table = _forward(to_table)


for _description in catalogue.ANALYSES:
    _owner = _OnResult if _description.takes == "result" else _OnData
    setattr(_owner, _description.name, _forward(_description.function))


@xr.register_dataarray_accessor("dma")
class DataArrayAccessor(_OnData):
    """The analyses of xdma, on this array."""


@xr.register_dataset_accessor("dma")
class DatasetAccessor(_OnData, _OnResult):
    """The analyses of xdma on each variable of this Dataset, and the methods of a result."""


@xr.register_datatree_accessor("dma")
class DataTreeAccessor(_OnResult):
    """The methods of a result, on one node of the tree that a Dataset's analysis returns."""

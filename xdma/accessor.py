"""`da.dma`, `ds.dma` and `tree.dma`: each method forwards to the function of the same name."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import xarray as xr

from xdma.analysis.anomalies import anomalies
from xdma.analysis.cross.cross import cross
from xdma.analysis.multifractal.multifractal import multifractal
from xdma.analysis.rolling.rolling import rolling
from xdma.analysis.scaling.crossover import crossover
from xdma.analysis.scaling.fit import fit
from xdma.analysis.scaling.fluctuation import fluctuation
from xdma.analysis.scaling.local_slope import local_slope
from xdma.analysis.scaling.moving_trend import moving_trend
from xdma.analysis.surface.surface import surface
from xdma.analysis.trend.trend import trend
from xdma.errors import XdmaError
from xdma.plot import result as plot


def _forward(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def method(self: _Accessor, *args: Any, **kwargs: Any) -> Any:
        return function(self._argument(), *args, **kwargs)

    return method


class _Accessor:
    def __init__(self, owner: Any) -> None:
        self._owner = owner

    def _argument(self) -> Any:
        return self._owner


class _OnData(_Accessor):
    fluctuation = _forward(fluctuation)
    anomalies = _forward(anomalies)
    moving_trend = _forward(moving_trend)
    rolling = _forward(rolling)
    trend = _forward(trend)
    cross = _forward(cross)
    multifractal = _forward(multifractal)
    surface = _forward(surface)


class _OnResult(_Accessor):
    fit = _forward(fit)
    local_slope = _forward(local_slope)
    crossover = _forward(crossover)
    plot = _forward(plot)


@xr.register_dataarray_accessor("dma")
class DataArrayAccessor(_OnData):
    """The analyses of xdma, on this array."""


@xr.register_dataset_accessor("dma")
class DatasetAccessor(_OnData, _OnResult):
    """The analyses of xdma on each variable of this Dataset, and the methods of a result."""


@xr.register_datatree_accessor("dma")
class DataTreeAccessor(_OnResult):
    """The methods of a result, on one node of the tree that a Dataset's analysis returns."""

    def _argument(self) -> xr.Dataset:
        if self._owner.children:
            raise XdmaError(
                f"This tree holds a result for each of {list(self._owner.children)}. "
                f"Pick one, as in tree[{next(iter(self._owner.children))!r}].dma."
            )
        return self._owner.to_dataset()

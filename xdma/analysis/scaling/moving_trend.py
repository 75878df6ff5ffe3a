"""The local trend that a fluctuation analysis removes."""

from __future__ import annotations

from collections.abc import Hashable
from datetime import timedelta
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.scaling.fluctuation import fluctuation
from xdma.analysis.scaling.options import check_scale, choose_detrending, is_duration
from xdma.kernels.contract import Detrending
from xdma.kernels.engines import load_engine, resolve_engine
from xdma.kernels.local_trend import local_trend
from xdma.labeled.conventions.metadata import source_name
from xdma.labeled.descriptions.description import Description
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.inputs.arrays import on_any_data
from xdma.labeled.inputs.record import Record
from xdma.labeled.inputs.refusals import map_records
from xdma.labeled.mapping.blocks import Output
from xdma.labeled.wording import references
from xdma.timeaxis import Duplicates, Irregular, TimeAxis
from xdma.typing import EngineName, Floats, Method


@on_any_data
@documented([references.DMA], like=fluctuation)
def moving_trend(
    da: xr.DataArray,
    window: int | str | timedelta | np.timedelta64,
    *,
    dim: Hashable | None = None,
    order: int = 2,
    method: Method = "centered",
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
    engine: EngineName = "auto",
) -> xr.DataArray:
    """The moving polynomial trend of the data as given; for DFA, the piecewise trend.

    The data are not summed first.

    Parameters
    ----------
    da, dim, order, method, duplicates, irregular, engine
    window
        The length of the window, or of DFA's boxes: in samples, or a duration such as ``"10y"``,
        which is rounded to the nearest window that the method can use.

    Returns
    -------
    xarray.DataArray
        float64, with the labels of the data; a Dataset for a Dataset. It is NaN where no full
        window of valid values fits, and lazy if the data are.

    Raises
    ------
    XdmaError
        If the window does not suit the order or the record, or the time axis is uneven.

    See Also
    --------
    fluctuation : the size of what this trend leaves.

    Examples
    --------
    >>> import xdma
    >>> xdma.moving_trend([1.0, 2.0, 6.0, 4.0, 5.0], 3, order=0).values.round(6)
    array([nan,  3.,  4.,  5., nan])
    """
    record = Record.of(da, dim, duplicates, irregular)
    detrending = choose_detrending(method, order, "start")
    samples = _window_in_samples(window, record.axis, detrending)
    found = map_records(
        partial(_trend_of, samples, detrending, resolve_engine(engine)),
        [record],
        {"trend": Output(sizes={record.dim: record.axis.length})},
    )
    units = {key: da.attrs[key] for key in ("units", "units_metadata") if key in da.attrs}
    return record.like_source(found["trend"]).assign_attrs(
        units, long_name=f"moving trend of {source_name(da)}"
    )


def _window_in_samples(window: Any, axis: TimeAxis, detrending: Detrending) -> int:
    if isinstance(window, str | timedelta | np.timedelta64):
        samples = axis.step_length.samples(window)
        if is_duration(window) and np.isfinite(samples):
            # A centered window is odd. One of 120 steps then reaches 60 steps to either side.
            samples = int(samples) | 1 if detrending.method == "centered" else round(samples)
        window = samples
    check_scale(window, axis.length, detrending, "window")
    return int(window)


def _trend_of(
    window: int, detrending: Detrending, engine: EngineName, values: NDArray[Any]
) -> dict[str, Floats]:
    return {"trend": local_trend(values, window, detrending, load_engine(engine))}


MOVING_TREND = Description("moving_trend", moving_trend)

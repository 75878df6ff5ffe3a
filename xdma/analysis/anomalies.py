"""Departures from the mean seasonal cycle."""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any, Literal

import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.scaling.fluctuation import fluctuation
from xdma.errors import OptionError
from xdma.kernels.contract import Preparation
from xdma.kernels.engines import load_engine
from xdma.labeled.conventions.metadata import difference_units, source_name
from xdma.labeled.descriptions.description import Command, Description, Option
from xdma.labeled.descriptions.docstrings import documented
from xdma.labeled.inputs.arrays import on_any_data
from xdma.labeled.inputs.record import Record
from xdma.labeled.inputs.refusals import map_records
from xdma.labeled.mapping.blocks import Output
from xdma.spelling import option
from xdma.timeaxis import Duplicates, Irregular
from xdma.typing import EngineName, Floats, Integers

# NumPy is done with so many values long before numba has loaded.
FEW_VALUES = 2**16


@on_any_data
@documented(like=fluctuation)
def anomalies(
    da: xr.DataArray,
    dim: Hashable | None = None,
    *,
    deseasonalize: Literal["day"] | None = None,
    duplicates: Duplicates = "raise",
    irregular: Irregular = "raise",
) -> xr.DataArray:
    """Subtract the mean annual cycle, and for sub-daily data the daily one too.

    Each value loses the mean of all values at the same place in the year, by the record's own
    calendar. The means are fitted together with a parabola, so that a trend stays smooth. A value
    that is the only one at its place has no anomaly, and becomes NaN with a warning.

    Parameters
    ----------
    deseasonalize
        ``"day"`` subtracts the mean daily cycle alone, for which a few weeks of data are enough.
    da, dim, duplicates, irregular

    Returns
    -------
    xarray.DataArray
        float64, with the labels of the data; a Dataset for a Dataset. It is lazy if the data are.

    Raises
    ------
    XdmaError
        If the record has no dates, or fewer than two full cycles.

    See Also
    --------
    fluctuation : removes the same cycle by itself.

    Examples
    --------
    >>> import pandas as pd, xdma
    >>> months = pd.date_range("2000", periods=24, freq="MS")
    >>> xdma.anomalies(pd.Series(range(24), months)).values[[0, 12]].round(6)
    array([-11.5,   0.5])
    """
    if deseasonalize is not None and not deseasonalize:
        raise OptionError(
            f"{option('deseasonalize', deseasonalize)} would subtract nothing. Leave it out, or "
            f"pass {option('deseasonalize', 'day')} for the daily cycle alone."
        )
    record = Record.of(da, dim, duplicates, irregular)
    cycle = record.cycle(deseasonalize or True) or True
    phases = record.preparation("noise", "stitch", cycle, asked=True).phases
    assert phases is not None
    found = map_records(
        partial(_subtract_cycle, phases, "numba" if da.size > FEW_VALUES else "numpy"),
        [record],
        {"anomalies": Output(sizes={record.dim: record.axis.length})},
    )
    return record.like_source(found["anomalies"]).assign_attrs(
        difference_units(da), long_name=f"anomaly of {source_name(da)}"
    )


def _subtract_cycle(
    phases: Integers, engine: EngineName, values: NDArray[Any]
) -> dict[str, Floats]:
    return {
        "anomalies": load_engine(engine).prepare(
            values, Preparation(deseasonalize=True, phases=phases)
        )
    }


ANOMALIES = Description(
    "anomalies",
    anomalies,
    Command(
        "anomalies",
        "subtract the mean seasonal cycle",
        "xdma anomalies 'sst/*.nc' --var sst -o anomalies.nc",
    ),
    options={"deseasonalize": Option("with 'day', subtract the mean daily cycle alone")},
)

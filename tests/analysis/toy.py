"""A whole analysis in one file: the range of each series. The architecture page shows it."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xdma.labeled.conventions.metadata import difference_units
from xdma.labeled.descriptions.description import (
    Command,
    Description,
    Option,
    Variable,
    count_and_flag,
)
from xdma.labeled.inputs.arrays import on_any_data
from xdma.labeled.inputs.record import Record
from xdma.labeled.mapping.blocks import map_cells
from xdma.labeled.results.build import build_result


@on_any_data
def spread(da: xr.DataArray, dim: Hashable | None = None, *, factor: float = 1.0) -> xr.Dataset:
    record = Record.of(da, dim, "raise", "raise")

    def measure(values):
        counts = np.isfinite(values).sum(axis=-1)
        return {"spread": factor * np.ptp(values, axis=-1), "sample_count": counts, "flag": 0}

    return build_result(
        SPREAD,
        map_cells(measure, [record.along_time], SPREAD.outputs()),
        source=record.data,
        consumed_dims=[record.dim],
        units=difference_units(da),
        options=record.options | {"factor": factor},
    )


SPREAD = Description(
    "spread",
    spread,
    Command("spread", "measure the range of each series", "xdma spread sst.nc -o spread.nc"),
    options={"factor": Option("multiply the range by this", "NUMBER")},
    variables={"spread": Variable("range of the values", units=None), **count_and_flag()},
    main="spread",
)

"""Fields from files, which unlike records need no time axis."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from xdma.errors import XdmaError
from xdma.io.gridded.files import open_stored
from xdma.io.record import open_record
from xdma.labeled.inputs.arrays import field_dims
from xdma.timeaxis import find_dim


def open_field(files: Sequence[Path], dims: Sequence[str] | None, **options: Any) -> xr.DataArray:
    """As `open_record`. A file without time is read along the first dimension of its fields."""
    if options.get("dim") is not None:
        return open_record(files, **options)
    with open_stored(files[0]) as stored:
        try:
            find_dim(stored, None)
            along = None
        except XdmaError:
            name = options.get("var")
            along = field_dims(stored.get(str(name), stored), dims)[0]
            index = stored.indexes.get(along)
    if along is None:
        return open_record(files, **options)
    options["dim"] = along
    record = open_record(files, **options)
    # A record is sorted, but backward and forward windows depend on the direction of an axis.
    if index is None or index.is_monotonic_increasing:
        return record
    as_stored = record.isel({along: slice(None, None, -1)})
    as_stored.set_close(record.close)
    return as_stored

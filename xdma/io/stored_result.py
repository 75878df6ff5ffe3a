"""A result that an earlier run wrote."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import xarray as xr

from xdma.errors import XdmaError
from xdma.io.selection import Selection, select_cells, with_selection_noted
from xdma.labeled.conventions.metadata import coordinate_encoding
from xdma.labeled.results.build import analysis_of

_WAY_OUT = "Give the .nc file that a command such as xdma hurst wrote with -o."
# Other encoding describes the layout of the old file, which need not suit a new one.
_KEPT_ENCODING = ("grid_mapping", "units", "calendar")


def open_result(path: str | os.PathLike[str], sel: Selection | None = None) -> xr.Dataset:
    """The part of a stored result that `sel` picks, as for `open_record`. It is lazy."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise XdmaError(f"There is no file {file}. {_WAY_OUT}")
    try:
        whole = xr.open_dataset(
            file, engine="netcdf4", chunks="auto", decode_coords="all", decode_timedelta=False
        )
    except (OSError, ValueError) as error:
        raise XdmaError(f"{file} is not a netCDF file that can be read. {_WAY_OUT}") from error
    with ExitStack() as on_failure:
        on_failure.enter_context(whole)
        if "xdma_format" not in whole.attrs:
            raise XdmaError(f"{file} is not a result of xdma. {_WAY_OUT}")
        analysis_of(whole)
        part = _select(whole, sel or {})
        on_failure.pop_all()
    for variable in part.variables.values():
        variable.encoding = {k: v for k, v in variable.encoding.items() if k in _KEPT_ENCODING}
    for name, coordinate in part.coords.variables.items():
        coordinate.encoding |= coordinate_encoding(name, coordinate)
    if part is not whole:
        part.set_close(whole.close)
    return part


def _select(result: xr.Dataset, sel: Selection) -> xr.Dataset:
    if not sel:
        return result
    everywhere = np.broadcast_to(False, tuple(result.sizes.values()))
    labels = xr.DataArray(everywhere, result.coords, tuple(result.sizes))
    picked, indexers = select_cells(labels, None, sel)
    part = result.isel(indexers).assign_coords(picked.coords)
    return part.assign_attrs(with_selection_noted(result.attrs, sel))

"""Say where the gap is that ``gaps="raise"`` refuses. The kernels that find it know no labels."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from xdma.errors import XdmaError
from xdma.labeled.wording.places import place_text
from xdma.timeaxis import find_dim


class GapError(XdmaError):
    """A series has missing values, which the options rule out."""


@contextlib.contextmanager
def naming_gaps(data: xr.DataArray, dim: Hashable | None) -> Iterator[None]:
    """Add the series and the time of a missing value in `data` to a `GapError`."""
    try:
        yield
    except GapError as error:
        if data.chunks is not None or not (missing := ~np.isfinite(data.values)).any():
            raise
        position = np.unravel_index(missing.argmax(), missing.shape)
        indices = {name: int(index) for name, index in zip(data.dims, position, strict=True)}
        place = place_text(data, find_dim(data, dim), indices)
        raise GapError(f"{error} One missing value is that of {place}.") from None

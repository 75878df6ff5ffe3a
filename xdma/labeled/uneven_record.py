"""A labeled array on its own uneven times: where an analysis of such samples starts."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import xarray as xr

from xdma.timeaxis import Duplicates, find_dim
from xdma.timeaxis.uneven import Samples, UnevenTimes


@dataclass(frozen=True)
class UnevenRecord:
    """`data` is `source` along `dim` in the order of `times`: oldest first, and none filled in."""

    source: xr.DataArray
    data: xr.DataArray
    dim: Hashable
    times: UnevenTimes
    options: dict[str, Any]
    """How the times were read, for the result's attributes."""

    @classmethod
    def of(
        cls, da: xr.DataArray, dim: Hashable | None, samples: Samples | None, duplicates: Duplicates
    ) -> UnevenRecord:
        dim = find_dim(da, dim)
        times = UnevenTimes.of(da, dim, samples, duplicates)
        data = da.isel({dim: times.source_positions}).assign_coords({dim: times.labels})
        options = {"dim": dim, "duplicates": duplicates, "samples": times.samples}
        return cls(da, data, dim, times, options)

    @property
    def along_time(self) -> tuple[xr.DataArray, list[Hashable]]:
        """The record as an input of `map_cells`."""
        return self.data, [self.dim]

"""A labeled array on a checked, regular axis: where every analysis along time starts."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, warn
from xdma.kernels.contract import Gaps, Kind, Preparation
from xdma.stats.flags import Flag
from xdma.timeaxis import Duplicates, Irregular, TimeAxis, find_dim, regularize

MAX_LENGTH = 1_000_000_000

# The look for a cycle has rare false alarms; a share this large is not one of them.
CYCLE_SHARE_TO_WARN = 0.05


@dataclass(frozen=True)
class Record:
    """`data` is `source` sorted along `dim`, with NaN at the steps that were absent."""

    source: xr.DataArray
    data: xr.DataArray
    dim: Hashable
    axis: TimeAxis
    options: dict[str, Any]
    """How the axis was read, for the result's attributes."""

    @classmethod
    def of(
        cls, da: xr.DataArray, dim: Hashable | None, duplicates: Duplicates, irregular: Irregular
    ) -> Record:
        dim = find_dim(da, dim)
        if da.sizes[dim] > MAX_LENGTH:
            raise XdmaError(
                f"{dim!r} has {da.sizes[dim]:,} steps, beyond the limit of {MAX_LENGTH:,}. "
                "Select a part, or average to a longer step."
            )
        data, axis = regularize(da, dim, duplicates=duplicates, irregular=irregular)
        options = {
            "dim": dim,
            "duplicates": duplicates,
            "irregular": irregular,
            "step_days": axis.step_days,
            "year_days": axis.year_days,
        }
        return cls(da, data, dim, axis, options)

    @property
    def along_time(self) -> tuple[xr.DataArray, list[Hashable]]:
        """The record as an input of `map_cells`."""
        return self.data, [self.dim]

    def preparation(self, kind: Kind, gaps: Gaps, deseasonalize: bool | None) -> Preparation:
        if deseasonalize is not None and not isinstance(deseasonalize, bool | np.bool_):
            raise OptionError(f"deseasonalize={deseasonalize!r} is not known; use True or False.")
        phases = self.axis.phases() if deseasonalize else self.axis.optional_phases()
        return Preparation(kind, gaps, bool(deseasonalize), phases)

    def warn_of_cycle(self, flag: xr.Variable, kind: Kind, deseasonalize: bool | None) -> None:
        """Warn of a seasonal cycle that is, or may be, left in without the user having said so."""
        if deseasonalize is not None or not self.axis.has_cycle:
            return
        way_out = "Pass deseasonalize=True to remove it, or deseasonalize=False to keep it."
        if flag.chunks is not None:
            if kind == "noise":
                warn(
                    f"These {self.axis.step_name} data may hold a seasonal cycle, which would "
                    f"distort the result; lazy data are not read to check. {way_out}"
                )
            return
        analysed = np.count_nonzero(flag.values & (Flag.NO_DATA | Flag.CONSTANT) == 0)
        cyclic = np.count_nonzero(flag.values & Flag.SEASONAL_CYCLE)
        if cyclic > CYCLE_SHARE_TO_WARN * analysed:
            where = (
                "The series has" if flag.size == 1 else f"{cyclic:,} of {analysed:,} series have"
            )
            warn(f"{where} a seasonal cycle, which distorts the result. {way_out}")

    def like_source(self, values: xr.Variable) -> xr.DataArray:
        """Put values on the regular axis back onto the steps, order and labels of the source."""
        source, positions = self.source, self.axis.source_positions
        if positions is not None:
            present = np.flatnonzero(positions >= 0)
            present = present[np.argsort(positions[present])]
            values = values.isel({self.dim: present})
            source = source.isel({self.dim: positions[present]})
        return xr.DataArray(values.transpose(*source.dims), coords=source.coords, name=source.name)


def refuse_gaps(missing_count: NDArray[Any]) -> None:
    """Carry out gaps="raise" for a run of series."""
    if missing_count.any():
        raise XdmaError(
            f"A series has {missing_count.max():,} missing values, and gaps='raise'. Use "
            "gaps='stitch' to close them up, or gaps='propagate' for NaN in such series."
        )

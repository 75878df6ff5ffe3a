"""A labeled array on a checked, regular axis: where every analysis along time starts."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, warn
from xdma.kernels.contract import Preparation
from xdma.kernels.phases import Phases
from xdma.labeled.conventions.bounds import warn_of_end_stamps
from xdma.labeled.conventions.cf import kept_attrs
from xdma.labeled.inputs.gaps import GapError
from xdma.spelling import either, option
from xdma.timeaxis import Duplicates, Irregular, TimeAxis, find_dim, regularize
from xdma.typing import Gaps, Integers, Kind

Deseasonalize: TypeAlias = bool | Literal["auto", "day"] | None
Cycle: TypeAlias = bool | Literal["day"]
"""The annual cycle with any daily one, the daily one alone, or none."""

MAX_LENGTH = 1_000_000_000
MAX_VALUES_TO_COUNT = 2**22
"""Data in memory up to this size are searched for values that gaps leave alone in a phase."""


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
        if axis.ticks is not None:
            warn_of_end_stamps(data.coords.variables[dim], axis)
        options = {"dim": dim, "duplicates": duplicates, "irregular": irregular}
        return cls(da, data, dim, axis, options | axis.step_length.attrs | dict(axis.zone))

    @property
    def along_time(self) -> tuple[xr.DataArray, list[Hashable]]:
        """The record as an input of `map_cells`."""
        return self.data, [self.dim]

    def cycle(self, deseasonalize: Deseasonalize) -> Cycle:
        """What the option asks to have removed from this record."""
        if deseasonalize is None or isinstance(deseasonalize, bool | np.bool_):
            return bool(deseasonalize)
        if not isinstance(deseasonalize, str) or deseasonalize not in ("auto", "day"):
            choices = either("'auto', True, False or 'day'", "the flag alone, or with 'day'")
            raise OptionError(
                f"{option('deseasonalize', deseasonalize)} is not known; use {choices}."
            )
        return self.axis.usual_cycle() if deseasonalize == "auto" else "day"

    def preparation(self, kind: Kind, gaps: Gaps, cycle: Cycle, *, asked: bool) -> Preparation:
        """How the series are to be prepared. Warns of values that a cycle `asked` for drops."""
        if not cycle:
            # A market is not searched for a cycle that would not be removed.
            is_market = self.axis.spacing.rhythm == "trading" and not asked
            return Preparation(
                kind, gaps, False, None if is_market else self.axis.optional_phases()
            )
        phases = self.axis.phases(cycle == "day")
        if asked:
            self._warn_of_lone_values(phases, kind, cycle == "day")
        return Preparation(kind, gaps, True, phases, spares_short_series=not asked)

    def natural_cycle(self) -> Literal[True, "day"]:
        """The cycle that matters here: the day in intraday bars and in short sub-daily records."""
        axis = self.axis
        is_short = axis.has_daily_cycle and axis.optional_phases() is None
        return "day" if axis.is_intraday or is_short else True

    def _warn_of_lone_values(self, phases: Integers, kind: Kind, is_daily: bool) -> None:
        """A value that is alone in its phase would be its own mean, so it has no anomaly."""
        lone, total, series = _count_lone_values(self.data, self.dim, phases, kind)
        if not lone:
            return
        place, cycles = ("time of day", "days") if is_daily else ("place in the year", "years")
        way_out = f"Use a record of more {cycles}, or leave the cycle in"
        if self.axis.has_daily_cycle and not is_daily:
            way_out = f"Remove the daily cycle alone with {option('deseasonalize', 'day')}"
        elif self.axis.spacing.rhythm == "trading" and not is_daily:
            way_out = (
                "Trading days fall on other dates each year: use more years, or leave the cycle in"
            )
        warn(
            f"Removing the cycle drops {lone:,} of {total:,} values"
            f"{f' in {series:,} series' if series > 1 else ''}, since each is the only one at its "
            f"{place} and so has no anomaly. {way_out}."
        )

    def like_source(self, values: xr.Variable) -> xr.DataArray:
        """Put values on the regular axis back onto the steps, order and labels of the source."""
        source, positions = self.source, self.axis.source_positions
        if positions is not None:
            present = np.flatnonzero(positions >= 0)
            present = present[np.argsort(positions[present])]
            values = values.isel({self.dim: present})
            source = source.isel({self.dim: positions[present]})
        return xr.DataArray(
            values.transpose(*source.dims),
            source.coords,
            name=source.name,
            attrs=kept_attrs(source),
        )


def is_auto(value: object) -> bool:
    """Whether an option is left to xdma."""
    return isinstance(value, str) and value == "auto"


def refuse_gaps(missing_count: NDArray[Any]) -> None:
    """Carry out gaps="raise" for a bundle of series."""
    if missing_count.any():
        raise GapError(
            f"A series has {missing_count.max():,} missing values, and {option('gaps', 'raise')}. "
            f"Use {option('gaps', 'stitch')} to close them up, or {option('gaps', 'propagate')} "
            "for NaN in such series."
        )


def _count_lone_values(
    data: xr.DataArray, dim: Hashable, phases: Integers, kind: Kind
) -> tuple[int, int, int]:
    """The values that are alone in their phase, all values, and the series with lone ones.

    Lazy or large data are not read for this: they count as one complete series.
    """
    present = np.ones((1, phases.size), dtype=bool)
    if data.chunks is None and 0 < data.size <= MAX_VALUES_TO_COUNT:
        present = np.isfinite(data.variable.transpose(..., dim).values).reshape(-1, phases.size)
    sizes = np.full(len(present), phases.size) if present.all() else present.sum(1, np.int32)
    # The cycle is taken from the changes, and the first value has none.
    is_change = kind != "noise"
    # A value is alone only if all others of its phase are missing.
    rarest = np.unique(phases, return_counts=True)[1].min(initial=phases.size)
    present = present[(sizes > 0) & (phases.size - sizes + is_change >= rarest - 1)]
    if is_change:
        present[np.arange(len(present)), present.argmax(axis=1)] = False
    lone = (
        np.count_nonzero(Phases(phases).sums(present) == 1, axis=1) if len(present) else sizes[:0]
    )
    total = sizes.sum() - is_change * np.count_nonzero(sizes)
    return int(lone.sum()), int(total), int(np.count_nonzero(lone))

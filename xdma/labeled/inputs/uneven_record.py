"""A labeled array on its own uneven times: where an analysis of such samples starts."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, warn
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.spelling import option
from xdma.stats.uneven.intervals import MAX_MEANS, Intervals, affordable_bin_length
from xdma.timeaxis import Duplicates, TimeLength, find_dim
from xdma.timeaxis.uneven import Samples, UnevenTimes, has_uneven_ages, read_years
from xdma.typing import Floats, Integers

# Even steps of which more than this share is missing may be uneven samples that were filled up.
_SUSPECT_MISSING_SHARE = 0.1
_EVEN_STEP_RATIO = 1.15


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
        if times.merged_into is not None:
            merge = partial(_means_of_repeats, times.merged_into)
            output = Output(sizes={dim: times.length})
            means = map_cells(merge, [(da, [dim])], {"means": output})["means"]
            data = data.copy(deep=False, data=means.transpose(*data.dims).data)
        options = {"dim": dim, "duplicates": duplicates, "samples": times.samples}
        return cls(da, data, dim, times, options)

    @property
    def along_time(self) -> tuple[xr.DataArray, list[Hashable]]:
        """The record as an input of `map_cells`."""
        return self.data, [self.dim]

    def intervals(self, average: TimeLength | None, least: int) -> tuple[Intervals, dict[str, Any]]:
        """The samples, merged over `average` or as far as the cost demands; and all the options.

        At least `least` means must be left.
        """
        times = self.times
        times.check_intervals(self.dim)
        self._warn_if_filled_up()
        wanted = None if average is None else read_years(average)
        length = affordable_bin_length(times.middles, wanted)
        intervals = Intervals.of(times.middles, times.starts, times.ends, length)
        if times.length < least:
            raise XdmaError(
                f"{self.dim!r} has {times.length} samples, too few to measure their memory. Use "
                f"a record of at least {least}."
            )
        if intervals.count < least:
            raise OptionError(
                f"{option('average', average)} leaves {intervals.count} means, and it takes "
                f"{least}. Give a shorter time; the record spans {intervals.span:,.0f} years."
            )
        used = None if length is None else f"{length:.10g}y"
        if wanted is not None and length not in (None, wanted):
            warn(
                f"{option('average', average)} would leave over {MAX_MEANS} means, too many to "
                f"fit, so {option('average', used)} is used."
            )
        return intervals, self.options | {"average": used}

    def _warn_if_filled_up(self) -> None:
        steps = np.diff(self.times.years)
        is_even = steps.max() < _EVEN_STEP_RATIO * steps.min()
        if self.times.samples != "means" or not is_even or self.data.chunks is not None:
            return
        present = self.data.notnull().any([dim for dim in self.data.dims if dim != self.dim])
        if (share := 1 - float(present.mean())) > _SUSPECT_MISSING_SHARE and present.any():
            warn(
                f"{share:.0%} of the even steps along {self.dim!r} have no value, and count as "
                "gaps between the slices. If they are not real samples, drop them, or open the "
                f"file with {option('irregular', 'keep')}."
            )


def takes_samples(
    da: xr.DataArray,
    dim: Hashable | None,
    samples: Samples | None,
    average: TimeLength | None,
    *,
    if_ages_are_uneven: bool = False,
) -> bool:
    """Whether the record is to be analysed on its own uneven times."""
    if samples is not None or (if_ages_are_uneven and has_uneven_ages(da, find_dim(da, dim))):
        return True
    if average is not None:
        raise OptionError(
            f"{option('average')} goes with {option('samples')}. For the means of an even record, "
            f"call aggregate({option('average', average)}) first."
        )
    return False


def refuse_with_samples(**given: object) -> None:
    """Refuse any of these options that is set: they have no meaning on uneven times."""
    if names := [name for name, value in given.items() if value]:
        raise OptionError(
            f"{option(names[0])} needs even steps, and these samples are taken on their own times. "
            "Leave it out, or average the record to even steps with aggregate first."
        )


def _means_of_repeats(merged_into: Integers, values: NDArray[Any]) -> dict[str, Floats]:
    order = np.argsort(merged_into, kind="stable")
    firsts = np.flatnonzero(np.diff(merged_into[order], prepend=-1))
    ordered = values[:, order].astype(np.float64)
    valid = np.isfinite(ordered)
    sums = np.add.reduceat(np.where(valid, ordered, 0), firsts, axis=1)
    counts = np.add.reduceat(valid, firsts, axis=1, dtype=np.int64)
    return {"means": np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)}

"""How much of an area must have values for its mean to count."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from xdma.timeaxis import calendars
from xdma.timeaxis.decoding import UndecodableTimeError, read_times
from xdma.timeaxis.means import is_covered
from xdma.typing import Booleans, Floats

DEFAULT_COVERAGE = 0.7
MIN_SHARE_OF_BEST = 0.2


@dataclass(frozen=True)
class AreaCoverage:
    """It is counted against the best-covered step, so land does not count against the sea."""

    share: float
    reach: int | None = None
    """That step is sought within so many steps: a network that grows keeps its early years."""

    @classmethod
    def of(cls, min_coverage: float | None, da: xr.DataArray, dim: Hashable) -> AreaCoverage:
        if min_coverage is not None:
            return cls(min_coverage)
        return cls(DEFAULT_COVERAGE, _steps_in_a_year(da, dim))

    @property
    def text(self) -> str:
        text = f"{100 * self.share:g}% of the area of the best-covered step"
        nearby = f" within a year, and {MIN_SHARE_OF_BEST:.0%} of that of the whole record"
        return text + (nearby if self.reach else "")

    def is_met(self, weights: Floats) -> Booleans:
        """For the areas (time, ...) that have values."""
        from scipy.ndimage import maximum_filter1d

        best = weights.max(axis=0, initial=0)
        if self.reach is None:
            return is_covered(weights, self.share * best)
        nearby = maximum_filter1d(weights, 2 * self.reach + 1, axis=0)
        return is_covered(weights, np.maximum(self.share * nearby, MIN_SHARE_OF_BEST * best))


def _steps_in_a_year(da: xr.DataArray, dim: Hashable) -> int | None:
    """At least 1; None without dates. An area mean needs no regular axis, so none is asked for."""
    try:
        times = read_times(da, dim)
    except UndecodableTimeError:
        return None
    if times is None or times.size < 2 or not calendars.holds_dates(times.values):
        return None
    days = np.ptp(calendars.to_ticks(times.values)[0]) / calendars.DAY
    return max(round(365.25 * (times.size - 1) / max(days, 1)), 1)

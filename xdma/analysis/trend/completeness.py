"""One period for all the series of a map: trends over different years cannot be compared."""

from __future__ import annotations

from functools import partial
from numbers import Real

import numpy as np
import xarray as xr

from xdma.errors import OptionError, XdmaError
from xdma.kernels.phases import Phases
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.spelling import option
from xdma.stats.flags import FLAG_DTYPE, Flag
from xdma.stats.noise.sampling import Sampling
from xdma.typing import Booleans, Floats, Integers

DEFAULT_COMPLETENESS = 0.7
END_SHARE = 0.1
"""A series needs values within this share of the period at either end, as in the IPCC's maps."""

COVER = {name: Output() for name in ("first_step", "last_step", "value_count", "season_share")}
"""What is needed of each series. It is NaN for one without values."""
_KEPT = ("first_time", "last_time", "sample_count", "flag")
_MAX_CANDIDATES = 200


def check_completeness(completeness: float) -> float:
    is_number = isinstance(completeness, Real) and not isinstance(completeness, bool)
    if not is_number or not 0 <= completeness <= 1:
        raise OptionError(
            f"{option('completeness', completeness)} is not a share; give a number from 0 to 1, "
            f"such as {DEFAULT_COMPLETENESS}."
        )
    return float(completeness)


def cover(sampling: Sampling, phases: Integers | None) -> dict[str, Floats]:
    """The `COVER` of series whose steps have these `phases` in the year."""
    present = sampling.present
    count, share = np.count_nonzero(present, axis=1), np.ones(len(present))
    if phases is not None and (gappy := count < present.shape[1]).any():
        share[gappy] = np.mean(Phases(phases).sums(present[gappy]) > 0, axis=1)
    last = present.shape[1] - 1 - present[:, ::-1].argmax(axis=1)
    found = present.argmax(axis=1), last, count, share
    return {
        name: np.where(count > 0, one, np.nan)[sampling.pattern]
        for name, one in zip(COVER, found, strict=True)
    }


def of_one_period(found: dict[str, xr.Variable], completeness: float) -> dict[str, xr.Variable]:
    """`found` less its `COVER`, with NaN for the series that lack too much of the period."""
    covers, flag = [found[name] for name in COVER], found["flag"]
    found = {name: one for name, one in found.items() if name not in COVER}
    if not completeness or flag.size < 2:
        return found
    whole_maps = [(xr.DataArray(one), flag.dims) for one in covers]
    output = {"fails": Output(np.bool_, dict(flag.sizes))}
    fails = map_cells(partial(_failing, completeness), whole_maps, output)["fails"]
    if not flag.chunks and not fails.values.any():
        return found
    fails = fails.chunk(flag.chunksizes) if flag.chunks else fails
    masked = {name: one.where(~fails) for name, one in found.items() if name not in _KEPT}
    return found | masked | {"flag": flag.where(~fails, FLAG_DTYPE(Flag.PARTIAL_PERIOD))}


def _failing(completeness: float, *maps: Floats) -> dict[str, Booleans]:
    first, last, count, season_share = maps
    # Series that all have the same ends and count are of one period, as a lone one is.
    if all(len(np.unique(one[count > 0])) < 2 for one in (first, last, count)):
        return {"fails": np.zeros(first.shape, bool)}
    start, stop = np.nanmin(first), np.nanmax(last) + 1
    # A record of winters is complete with a quarter of the steps.
    passes = count >= completeness * (stop - start) * np.nanmax(season_share) - 1e-9
    passes &= np.maximum(first - start, stop - 1 - last) <= END_SHARE * (stop - start)
    if not passes.any():
        raise XdmaError(
            f"No series has {completeness:.0%} of the period's values, and some in its first and "
            "its last tenth. Select a shorter period that they cover, or let each have its own "
            f"with {option('completeness', 0)}."
        )
    return {"fails": (count > 0) & ~passes}


def common_period(first: Floats, last: Floats) -> tuple[float, float] | None:
    """The longest period that over half of the series span, from their `first` and `last` times."""
    known = np.isfinite(first)
    if not known.any():
        return None
    sign = -1.0 if (first[known] > last[known]).any() else 1.0  # Ages fall.
    first, last, most = sign * first[known], sign * last[known], known.sum() // 2 + 1
    starts = np.unique(np.sort(first)[most - 1 :])
    periods = [
        (start, np.sort(last[first <= start])[-most])
        for start in starts[:: -(-len(starts) // _MAX_CANDIDATES)]
    ]
    start, stop = max(periods, key=lambda period: period[1] - period[0])
    return (sign * start, sign * stop) if stop > start else None

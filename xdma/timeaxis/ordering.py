"""Put stamps in time order, and name those that are missing, repeated or reversed."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError, warn
from xdma.spelling import either, option
from xdma.timeaxis.ages import age_scale
from xdma.timeaxis.calendars import format_stamp
from xdma.typing import Integers

Duplicates = Literal["raise", "first", "mean"]
"""A "mean" is only for samples that are analysed on their own uneven times."""
SourceOf = Callable[[int], str]
"""Tells a message where the stamp at a position came from."""

# The files of one record may repeat a few stamps where they meet.
_SEAM_REPEATS = 12
_MAX_NAMED = 3


def name_position(index: int) -> str:
    """The `SourceOf` for data in memory."""
    return f"position {index}"


def refuse_missing_stamps(stamps: NDArray[Any], dim: Hashable, source_of: SourceOf) -> None:
    if stamps.dtype.kind in "fmM" and not (known := np.isfinite(stamps)).all():
        raise XdmaError(
            f"{np.count_nonzero(~known)} of the stamps along {dim!r} are missing, the first at "
            f"{source_of(int(known.argmin()))}. Drop those steps, or give them their times."
        )


def sort_steps(
    keys: NDArray[Any],
    stamps: NDArray[Any],
    dim: Hashable,
    duplicates: Duplicates,
    source_of: SourceOf,
) -> Integers | None:
    """The positions of the distinct stamps in time order, or None if they are so already."""
    if (keys[1:] > keys[:-1]).all():
        return None
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    repeats = np.flatnonzero(ordered[1:] == ordered[:-1])
    if repeats.size and duplicates == "raise":
        first, second = order[repeats[0] : repeats[0] + 2].tolist()
        sources = list(dict.fromkeys((source_of(first), source_of(second))))
        others = f" ({repeats.size:,} repeats in all)" if repeats.size > 1 else ""
        way_out = "Remove the repeats, or keep"
        if source_of is not name_position and len(sources) > 1 and repeats.size > _SEAM_REPEATS:
            way_out = (
                "Files that overlap this much are often different series, which must not be "
                f"joined: analyse them one at a time{either('', ' (--each)')}. If they are one "
                "record, keep"
            )
        raise XdmaError(
            f"The time stamp {format_stamp(stamps[first])} is repeated along {dim!r}, in "
            f"{' and '.join(sources)}{others}. {way_out} the first of each with "
            f"{option('duplicates', 'first')}."
        )
    return np.delete(order, repeats + 1)


def sort_samples(
    keys: NDArray[Any], times: xr.Variable, duplicates: Duplicates, source_of: SourceOf
) -> Integers | None:
    """As `sort_steps`, for samples that lie in the order of their depth, from the top or bottom.

    There, a time out of order is a fault of the dating, which sorting would hide.
    """
    (dim,), stamps = times.dims, times.values
    noun = "times" if age_scale(times) is None else "ages"

    def named(position: int) -> str:
        stamp = stamps[position]
        return f"{stamp:.10g}" if stamps.dtype.kind == "f" else format_stamp(stamp)

    signs = np.sign(np.diff(keys))
    reversals = [
        f"from {named(before)} to {named(before + 1)}"
        for before in np.flatnonzero(signs == (-1 if signs.sum() >= 0 else 1)).tolist()
        # Files need not be given in the order of their ages.
        if source_of is name_position or source_of(before) == source_of(before + 1)
    ]
    _, firsts, counts = np.unique(keys, return_index=True, return_counts=True)
    repeats = [named(position) for position in np.sort(firsts[counts > 1]).tolist()]
    faults = [
        f"{verb} ({_some(found)})"
        for verb, found in (("repeat", repeats), ("reverse", reversals))
        if found
    ]
    if faults and duplicates == "raise":
        place = "" if source_of is name_position else f" in {source_of(0)}"
        raise XdmaError(
            f"The {noun} along {dim!r}{place} {' and '.join(faults)}. Correct the dating or drop "
            f"those samples; or pass {option('duplicates', 'first')} to sort the samples by their "
            f"{noun} and keep the first of any that repeat. With {option('samples')}, "
            f"{option('duplicates', 'mean')} averages them instead, and loses none."
        )
    if reversals:
        warn(f"The {noun} along {dim!r} {faults[-1]}; the samples were sorted by their {noun}.")
    return sort_steps(keys, stamps, dim, "first", source_of)


def _some(names: list[str]) -> str:
    more = f", and {len(names) - _MAX_NAMED:,} more" if len(names) > _MAX_NAMED else ""
    return ", ".join(names[:_MAX_NAMED]) + more

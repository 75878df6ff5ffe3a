"""What is said when steps of unequal length are about to be counted as equal."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.errors import XdmaError, warn
from xdma.spelling import either, option
from xdma.timeaxis import calendars
from xdma.timeaxis.axis import TimeAxis
from xdma.timeaxis.calendars import format_stamp
from xdma.timeaxis.spacing import Spacing
from xdma.typing import Booleans, Floats, Integers

# No market closes this many times in a row, and no long gaps follow each other at one length.
_MIN_RUN_OF_LONG_STEPS = 4
_LONG_STRIDE = 6
# Scattered gaps often leave out every second step a few times in a row.
_MIN_RUN_OF_SHORT_STRIDES = 12
# The first trading days of months are 28 to 34 days apart.
_SAME_STEP_RATIO = 1.25
# Longer steps change a result if they take this share of the time, or are a year of months in days.
_MIN_SHARE_OF_TIME = 0.05
_MONTH_STRIDE, _YEAR_RUN = 20, 11


def own_times_advice() -> str:
    return either(
        "With samples=, long_memory and trend take uneven times as they are; open a file for them "
        "with irregular='keep'.",
        "With --samples, long-memory and trend take uneven times as they are.",
    )


def report_uneven_ages(dim: Hashable, axis: TimeAxis, *, refuse: bool) -> None:
    """Warn that uneven ages are taken for even steps, or `refuse` them."""
    assert axis.years is not None
    steps = np.diff(axis.years)
    problem = (
        f"The ages along {dim!r} are uneven, with steps of {steps.min():,.6g} to "
        f"{steps.max():,.6g} years"
    )
    # A round length that all but a few steps fit into.
    usual = np.quantile(steps, 0.95)
    power = 10 ** np.floor(np.log10(usual))
    length = next(size * power for size in (1, 2, 5, 10) if size * power >= usual)
    average = option("average", f"{length:.12g}y")
    way_out = f"Average them to even steps with {either(f'aggregate({average})', average)}"
    if refuse:
        raise XdmaError(
            f"{problem}. {way_out}; or, to count each value as one step whatever its age, pass "
            f"{option('irregular', 'steps')}. {own_times_advice()}"
        )
    warn(
        f"{problem}, and are taken for even steps: a scale has no fixed length in years, and "
        f"intervals and p-values may be wrong. {way_out}. {own_times_advice()}"
    )


class MixedSteps(NamedTuple):
    problem: str
    """It ends in its way out."""
    period: str
    """The longest one with the usual step alone, as a selection."""


def describe_mixed_steps(
    stamps: NDArray[Any], keys: NDArray[Any], spacing: Spacing, dim: Hashable
) -> MixedSteps | None:
    """Where a record has a longer step of its own, and how to select the rest; or None.

    Months before days would otherwise pass for gaps, or for closures of the market.
    """
    if spacing.rhythm == "trading":
        strides = np.diff(keys) / spacing.step
    elif spacing.strides is not None:
        strides = spacing.strides.astype(np.float64)
    else:
        return None
    stretches = _stretches_of_longer_steps(strides)
    if not stretches.size:
        return None
    first, stop = stretches[np.ptp(stretches, axis=1).argmax()]
    usual = np.median(strides[first:stop])
    length = f"{usual:,.0f} times as long as the others"
    if spacing.calendar and 27 < np.median(np.diff(keys[first : stop + 1])) / calendars.DAY < 33:
        length = "months, while the others are shorter"
    between = np.concatenate([[0], stretches.ravel(), [strides.size]]).reshape(-1, 2)
    ends = stamps[between[np.ptp(between, axis=1).argmax()]]
    # A time of day has colons, which would read as those of a range.
    labels = [format_stamp(end).split()[0] for end in ends] if spacing.calendar else np.sort(ends)
    period = ":".join(map(str, labels))
    selection = either(
        f"xdma.open_record(..., sel={ {dim: period}!r})", option("sel", f"{dim}={period}")
    )
    problem = (
        f"The step along {dim!r} changes: from {format_stamp(stamps[first])} to "
        f"{format_stamp(stamps[stop])}, {stop - first:,} steps in a row are {length}. That "
        f"distorts every scale. Select a period with one kind of step, as with {selection}"
    )
    return MixedSteps(problem, period)


def report_mixed_steps(problem: str, *, refuse: bool) -> None:
    """Warn of a `problem` that ends in its way out, or `refuse` the record."""
    if refuse:
        raise XdmaError(
            f"{problem}; or, to take the values as one record all the same, pass "
            f"{option('irregular', 'steps')}."
        )
    warn(f"{problem}.")


def _stretches_of_longer_steps(strides: Floats) -> Integers:
    """The first and the last stamp of each; none if they are too few to matter.

    Gaps differ in length, or have ordinary steps between them. A longer step repeats.
    """
    is_long = strides > 1.5
    before, after = strides[:-1], strides[1:]
    is_alike = np.maximum(before, after) < _SAME_STEP_RATIO * np.minimum(before, after)
    firsts, lasts = _runs(is_alike & is_long[:-1] & is_long[1:]).T
    counts, lengths = lasts - firsts + 1, strides[firsts]
    least = np.where(lengths < _LONG_STRIDE, _MIN_RUN_OF_SHORT_STRIDES, _MIN_RUN_OF_LONG_STEPS)
    repeats = counts >= least
    share = (counts * lengths)[repeats].sum() / strides.sum()
    has_year = ((counts >= _YEAR_RUN) & (lengths >= _MONTH_STRIDE)).any()
    if share < _MIN_SHARE_OF_TIME and not has_year:
        return np.empty((0, 2), dtype=np.int64)
    stretches = _runs(is_long)
    return stretches[np.unique(np.searchsorted(stretches[:, 1], firsts[repeats], side="right"))]


def _runs(marked: Booleans) -> Integers:
    """The start and the stop of each run of true values."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def warn_of_longer_steps(stamps: NDArray[Any], axis: TimeAxis, dim: Hashable) -> None:
    """Point out thin trading, and longer steps that are too few to refuse."""
    assert axis.ticks is not None
    days = np.diff(axis.ticks) / calendars.DAY
    edges = _runs(days >= (0.9 if axis.is_intraday else 6))
    if not edges.size:
        return
    first, stop = edges[np.ptp(edges, axis=1).argmax()]
    if stop - first >= _MIN_RUN_OF_LONG_STEPS:
        usual = np.median(days[first:stop])
        length = "months" if 27 < usual < 33 else f"about {usual:.0f} d long"
        warn(
            f"Along {dim!r}, {stop - first:,} steps in a row are {length}, from "
            f"{format_stamp(stamps[first])} to {format_stamp(stamps[stop])}, while the rest are "
            f"{axis.step_name}. Each counts as one step, which distorts every scale; select a "
            "period with one kind of step."
        )

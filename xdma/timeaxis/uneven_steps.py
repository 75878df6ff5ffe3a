"""What is said when steps of unequal length are about to be counted as equal."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.errors import XdmaError, warn
from xdma.spelling import either, option
from xdma.timeaxis import calendars
from xdma.timeaxis.axis import TimeAxis
from xdma.timeaxis.calendars import format_stamp

# No market closes this many times in a row.
_LEAST_RUN_OF_LONG_STEPS = 4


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


def warn_of_longer_steps(stamps: NDArray[Any], axis: TimeAxis, dim: Hashable) -> None:
    """Long histories of prices often begin with months, which would pass for closures."""
    assert axis.ticks is not None
    days = np.diff(axis.ticks) / calendars.DAY
    is_long = days >= (0.9 if axis.is_intraday else 6)
    edges = np.flatnonzero(np.diff(is_long, prepend=False, append=False)).reshape(-1, 2)
    if not edges.size:
        return
    first, stop = edges[np.ptp(edges, axis=1).argmax()]
    if stop - first >= _LEAST_RUN_OF_LONG_STEPS:
        usual = np.median(days[first:stop])
        length = "months" if 27 < usual < 33 else f"about {usual:.0f} d long"
        warn(
            f"Along {dim!r}, {stop - first:,} steps in a row are {length}, from "
            f"{format_stamp(stamps[first])} to {format_stamp(stamps[stop])}, while the rest are "
            f"{axis.step_name}. Each counts as one step, which distorts every scale; select a "
            "period with one kind of step."
        )

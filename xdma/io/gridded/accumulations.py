"""Sums that run on from step to step. Their memory would be that of the summing."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.errors import XdmaError

# ECMWF's short names of accumulated rain, snow, runoff, evaporation and radiation.
_NAMES = re.compile(r"tp|cp|lsp|sf|s?s?ro|p?ev?|ssrd?|strd?|s[ls]hf|tisr|smlt")
_STEPS_A_DAY = (24, 8)
_MIN_FALLS, _MIN_SHARE_AT_RESET = 10, 0.95
# A smaller share of the largest value is rounding.
_ROUNDING = 1e-3


def running_sums_error(subject: str) -> XdmaError:
    return XdmaError(
        f"{subject} accumulates: each step includes those before it, since the start of a day or "
        "a forecast. Subtract the step before from each, or keep only the last of each run; or "
        "use a GRIB file that holds whole runs, whose sums xdma takes apart."
    )


def is_over_intervals(attrs: Mapping[Any, Any]) -> bool:
    """Whether CF's `cell_methods` say that the values are of their time bounds, not instants."""
    return bool(re.search(r"time\w*: (?:\w+: )*(sum|mean|m..imum)", str(attrs.get("cell_methods"))))


def may_run_daily(name: str, attrs: Mapping[Any, Any]) -> bool:
    """ERA5-Land's netCDF files have no bounds, and label their running sums as ERA5 its hours'."""
    return attrs.get("GRIB_stepType") == "accum" or bool(_NAMES.fullmatch(name))


def runs_daily(sample: NDArray[Any]) -> bool:
    """Whether the size of these values (time, ...) falls at only one step of each day."""
    sizes = np.abs(sample.reshape(len(sample), -1))
    falls = np.diff(sizes, axis=0) < -_ROUNDING * np.fmax.reduce(sizes, axis=None, initial=0)
    by_step = np.count_nonzero(falls, axis=1)
    return by_step.sum() >= _MIN_FALLS and any(
        np.bincount(np.arange(len(by_step)) % day, by_step).max()
        >= _MIN_SHARE_AT_RESET * by_step.sum()
        for day in _STEPS_A_DAY
        if len(sample) > 2 * day
    )

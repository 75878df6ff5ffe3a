"""Durations such as "5y", counted in the steps of a record."""

from __future__ import annotations

import datetime
import math
import re
from numbers import Real
from typing import TypeAlias

import numpy as np

from xdma.errors import OptionError

Bound: TypeAlias = float | str | datetime.timedelta | np.timedelta64

_DAYS_IN_UNIT = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1 / 86_400),
    **dict.fromkeys(("min", "minute", "minutes"), 1 / 1440),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 1 / 24),
    **dict.fromkeys(("d", "day", "days"), 1.0),
    **dict.fromkeys(("w", "wk", "week", "weeks"), 7.0),
}
_YEARS_IN_UNIT = {
    **dict.fromkeys(("mo", "mon", "month", "months"), 1 / 12),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), 1.0),
}
_DURATION = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]*)")
_FORMS = "a number of samples, or a duration such as '12h', '90d', '2w', '6mo' or '5y'"


def to_samples(bound: Bound, step_days: float | None, year_days: float) -> float:
    """The number of steps in `bound`: a count of samples already, or a duration.

    Months and years are the mean ones of a calendar with `year_days`.

    Examples
    --------
    >>> to_samples("5y", 365.25 / 12, 365.25), to_samples("2w", 0.25, 360)
    (60.0, 56.0)
    """
    amount, unit_days = _read(bound, year_days)
    if not amount >= 0:
        raise OptionError(f"{bound!r} is negative or undefined; give {_FORMS}.")
    if unit_days is None:
        return amount
    if not step_days:
        raise OptionError(
            f"{bound!r} is a duration, but the time axis has no dates. "
            "Give a number of samples, or give the data a coordinate of dates."
        )
    samples = amount * unit_days / step_days
    # Rounding must not push a scale off the inclusive end of a range.
    nearest = float(np.rint(samples))
    return nearest if math.isclose(samples, nearest, rel_tol=1e-9) else samples


def _read(bound: Bound, year_days: float) -> tuple[float, float | None]:
    """An amount, and the days in its unit; None for samples."""
    if isinstance(bound, np.timedelta64):
        months = {"M": 1, "Y": 12}.get(np.datetime_data(bound.dtype)[0])
        if months:
            return float(bound / np.timedelta64(1, "M")), year_days / 12
        return float(bound / np.timedelta64(1, "s")), _DAYS_IN_UNIT["s"]
    if isinstance(bound, datetime.timedelta):
        return bound.total_seconds(), _DAYS_IN_UNIT["s"]
    if isinstance(bound, Real) and not isinstance(bound, bool):
        return float(bound), None
    match = _DURATION.fullmatch(bound.strip().lower()) if isinstance(bound, str) else None
    if match is None:
        raise OptionError(f"{bound!r} is not a length of time; give {_FORMS}.")
    amount, unit = float(match[1]), match[2]
    if not unit:
        return amount, None
    if unit in _DAYS_IN_UNIT:
        return amount, _DAYS_IN_UNIT[unit]
    if unit in _YEARS_IN_UNIT:
        return amount, _YEARS_IN_UNIT[unit] * year_days
    if unit == "m":
        raise OptionError(
            f"{bound!r} is ambiguous: use '{match[1]}mo' for months or '{match[1]}min' for minutes."
        )
    raise OptionError(f"The unit {unit!r} of {bound!r} is not known; give {_FORMS}.")

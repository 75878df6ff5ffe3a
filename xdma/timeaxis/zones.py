"""Time zones. A netCDF coordinate cannot hold one, so stamps carry theirs in two attributes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from xdma.errors import XdmaError
from xdma.typing import Integers

ZONE = "time_zone"
REFERENCE = "time_reference"
"""Whether the stamps are written in "UTC" or in "local" time."""


def without_zone(index: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, dict[str, str]]:
    """Plain stamps, and the attributes from which `restore_zone` makes `index` again."""
    if index.tz is None:
        return index, {}
    # Days keep their local date. Hours go by UTC, where no clock change repeats or skips one.
    steps = np.diff(np.sort(index.tz_convert(None).to_numpy()))
    is_daily = not steps.size or np.median(steps) >= np.timedelta64(23, "h")
    plain = index.tz_localize(None) if is_daily else index.tz_convert(None)
    return plain, {ZONE: _zone_name(index), REFERENCE: "local" if is_daily else "UTC"}


def zone_attrs(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """The two attributes of a zone among `attrs`, or neither."""
    if ZONE not in attrs or attrs.get(REFERENCE) not in ("UTC", "local"):
        return {}
    return {key: str(attrs[key]) for key in (ZONE, REFERENCE)}


def restore_zone(index: pd.DatetimeIndex, attrs: Mapping[Any, Any]) -> pd.DatetimeIndex:
    """Give plain stamps the zone that `attrs` record, if they record one.

    Examples
    --------
    >>> hours = pd.date_range("2024-03-31", periods=5, freq="h", tz="Europe/Rome")
    >>> restore_zone(*without_zone(hours)).equals(hours)
    True
    """
    if not zone_attrs(attrs) or index.tz is not None:
        return index
    zone = str(attrs[ZONE])
    try:
        if attrs[REFERENCE] == "UTC":
            return index.tz_localize("UTC").tz_convert(zone)
        summer_first = np.ones(index.size, dtype=bool)
        return index.tz_localize(zone, ambiguous=summer_first, nonexistent="shift_forward")
    except (KeyError, ValueError):
        raise XdmaError(
            f"The time zone {zone!r} is not known. Set the attribute {ZONE!r} to a name such as "
            "'America/New_York', or remove it."
        ) from None


def local_ticks(ticks: Integers, zone: str) -> Integers:
    """What the clocks of `zone` show at these ticks of UTC."""
    index = pd.DatetimeIndex(ticks.astype("datetime64[us]"))
    local = restore_zone(index, {ZONE: zone, REFERENCE: "UTC"}).tz_localize(None)
    return local.to_numpy().astype("datetime64[us]").view(np.int64)


def _zone_name(index: pd.DatetimeIndex) -> str:
    """A name that pandas reads back, for a zone of zoneinfo, pytz or dateutil, or an offset."""
    zone = index.tz
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if path := getattr(zone, "_filename", None):
        return str(path).rpartition("zoneinfo/")[2]
    offset = index.dropna()[0].strftime("%z")
    return "UTC" if offset == "+0000" else f"UTC{offset[:3]}:{offset[3:5]}"

"""Units, durations and p-values in words, for summaries, pictures and reports alike."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

DEFAULT_CONFIDENCE = 0.95

_DEGREES = re.compile(r"\bdeg(?:rees?)?[_ ]?(celsius|fahrenheit|c|f)\b", re.IGNORECASE)
_RATE = re.compile(r" per (year|decade|century|ka|step)$")
_PER_YEARS = re.compile(r"/(year|\(\d+ year\))$")
_DAYS_IN_UNIT = {"days": 1, "hours": 1 / 24, "minutes": 1 / 1440, "seconds": 1 / 86_400}


def level_text(attrs: Mapping[Any, Any]) -> str:
    """The confidence of a result's intervals, as "95%"."""
    return f"{100 * (attrs.get('confidence') or DEFAULT_CONFIDENCE):g}%"


def split_rate(name: str) -> tuple[str, str]:
    """A name such as "linear trend per decade" as "linear trend" and " per decade"."""
    rate = _RATE.search(name)
    return (name[: rate.start()], rate[0]) if rate else (name, "")


def units_in_words(variable: xr.DataArray, rate: str | None = None) -> str:
    """The units as a reader would write them, and "" for none.

    A `rate` such as " per decade" replaces UDUNITS'. By default it is that of the long name.
    """
    units = str(variable.attrs.get("units", "1"))
    if rate is None:
        rate = split_rate(str(variable.attrs.get("long_name", "")))[1]
    if rate:
        units = f"{_PER_YEARS.sub('', units)}{rate}".removeprefix("1 ").strip()
    return "" if units == "1" else _DEGREES.sub(lambda found: f"°{found[1][0].upper()}", units)


def p_text(p_value: float) -> str:
    if np.isnan(p_value):
        return "no p-value"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def rounded(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent."""
    return np.format_float_positional(value, precision=digits, fractional=False, trim="-")


def time_unit(result: xr.Dataset, samples: float) -> tuple[str, float] | None:
    """The unit of time that suits so many samples, and one sample in it; None without dates."""
    step_days = result.attrs.get("step_days")
    if not step_days:
        return None
    units = {"years": result.attrs["year_days"], **_DAYS_IN_UNIT}
    unit = next(
        (unit for unit, days in units.items() if samples * step_days >= 1.5 * days), "seconds"
    )
    return unit, step_days / units[unit]


def length_text(samples: float, result: xr.Dataset) -> str:
    text = f"{samples:,.0f} samples"
    if unit := time_unit(result, samples):
        text += f" ({rounded(samples * unit[1], 2)} {unit[0]})"
    return text


def printable(text: object) -> str:
    """Text with its control characters spelled out, so that it cannot steer a terminal or
    break an SVG file. Line ends stay."""
    return "".join(
        repr(char)[1:-1] if char != "\n" and _is_control(char) else char for char in str(text)
    )


def _is_control(char: str) -> bool:
    return not char.isprintable() and char not in "\xa0\u2009\u202f\u3000"

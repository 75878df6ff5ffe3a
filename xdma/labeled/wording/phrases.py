"""Units, durations and p-values in words, for summaries, pictures and reports alike."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.mapping.tallies import finite_percentiles
from xdma.timeaxis.durations import StepLength

DEFAULT_CONFIDENCE = 0.95

_DEGREES = re.compile(r"\bdeg(?:rees?)?[_ ]?(celsius|fahrenheit|c|f)\b", re.IGNORECASE)
_RATE = re.compile(r" per (year|decade|century|ka|step)$")
_PER_YEARS = re.compile(r"/(year|\(\d+ year\))$")
_DAYS_IN_UNIT = {"days": 1, "hours": 1 / 24, "minutes": 1 / 1440, "seconds": 1 / 86_400}
_MIN_KA = 5  # Shorter times read better in years.


def level_text(attrs: Mapping[Any, Any]) -> str:
    """The confidence of a result's intervals, as "95%"."""
    return f"{100 * (attrs.get('confidence') or DEFAULT_CONFIDENCE):g}%"


def split_rate(name: str) -> tuple[str, str]:
    """A name such as "linear trend per decade" as "linear trend" and " per decade"."""
    rate = _RATE.search(name)
    return (name[: rate.start()], rate[0]) if rate else (name, "")


def rate_of(variable: xr.DataArray) -> str:
    """The end of a trend's long name, such as " per decade"; else nothing."""
    return split_rate(str(variable.attrs.get("long_name", "")))[1]


def units_in_words(variable: xr.DataArray, rate: str | None = None) -> str:
    """The units as a reader would write them, and "" for none.

    A `rate` such as " per decade" replaces UDUNITS'. By default it is that of the long name.
    """
    units = str(variable.attrs.get("units", "1"))
    if rate is None:
        rate = rate_of(variable)
    if rate:
        units = f"{_PER_YEARS.sub('', units)}{rate}".removeprefix("1 ").strip()
    return "" if units == "1" else with_degree_signs(units)


def with_degree_signs(units: str) -> str:
    return _DEGREES.sub(lambda found: f"°{found[1][0].upper()}", units)


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def p_text(p_value: float) -> str:
    if np.isnan(p_value):
        return "no p-value"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.2g}"


def rounded(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent."""
    return np.format_float_positional(value, precision=digits, fractional=False, trim="-")


def typical_spacing(result: xr.Dataset) -> float:
    """The steps from one valid sample to the next in a typical series: 4 for winter months."""
    return next(iter(finite_percentiles(_spacing_where_known(result), [50])), 1.0)


def spacings(result: xr.Dataset) -> np.ndarray:
    """The `sample_spacing` of each series that has values; a single 1 if there is none."""
    spacing = _spacing_where_known(result).values
    known = spacing[np.isfinite(spacing)]
    return known if known.size else np.ones(1)


def _spacing_where_known(result: xr.Dataset) -> xr.Variable:
    if "sample_spacing" not in result:
        return xr.Variable((), np.nan)
    spacing = result["sample_spacing"]
    if "sample_count" in result:
        spacing = spacing.where(result["sample_count"] > 1)
    return spacing.variable


def time_unit(result: xr.Dataset, samples: float) -> tuple[str, float] | None:
    """The unit of time that suits so many samples, and one sample in it; None without dates."""
    step = StepLength.from_attrs(result.attrs)
    if not step.step_days:
        return None
    units = {"ka": 1000 * step.year_days, "years": step.year_days, **_DAYS_IN_UNIT}
    in_units = {unit: step.step_days / days for unit, days in units.items()}
    if step.bar_seconds and step.bars_per_day:  # The mean step would count nights and weekends.
        in_units = {
            "trading days": 1 / step.bars_per_day,
            "trading hours": step.bar_seconds / 3600,
            "trading minutes": step.bar_seconds / 60,
        }
    spacing = typical_spacing(result)
    for unit, size in in_units.items():
        if samples * spacing * size >= (_MIN_KA if unit == "ka" else 1.5):
            break
    return unit, spacing * size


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


def cycle_name(attrs: Mapping[Any, Any]) -> str:
    """The cycle that was removed or fitted, from a result's attributes."""
    if attrs["deseasonalize"] == "day":
        return "daily cycle"
    return "seasonal and daily cycle" if attrs.get("step_days", 1) < 0.75 else "seasonal cycle"

"""Ages: numbers that count years back from a fixed present, as palaeoclimate records do."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import warn
from xdma.typing import Floats

_YEARS_IN_UNIT = {"yr": 1.0, "ka": 1e3, "Ma": 1e6}
# The calendar year of the age 0. There is no year 0 BC, so 1 BC is the astronomical year 0.
_PRESENT = {"BP": 1950.0, "b2k": 2000.0, "BC": 1.0}
# No sample is dated this many years after its present.
_LATEST_SAMPLE_YEARS = 200

_THOUSANDS = re.compile(r"\b(ka|kyrs?|ky|kiloyears?|(1000s?|thousands?)( of)? (years|yrs?))\b")
_MILLIONS = re.compile(r"\b(ma|myrs?|millions?( of)? (years|yrs?))\b")
_YEARS = re.compile(r"\b(years?|yrs?|y|a)\b")
_BEFORE_PRESENT = re.compile(r"\b(bp|b p|ago|before (the )?present|before (ad )?1950)\b")
_BEFORE_2000 = re.compile(r"\b(b2k|before (ad )?2000)\b")
_BEFORE_CHRIST = re.compile(r"\b(bce?|b c)\b")
_AGE = re.compile(r"\bages?\b")
_TIME = re.compile(r"\b(time|t|date|cal|calendar)\b")
_NOT_AN_AGE = re.compile(
    r"\b(ad|ce|a d|since|after|days?|hours?|weeks?|months?|seconds?|per|err|error|sd|std|sigma|"
    r"uncertainty|rate)\b"
)
# Words that titles write without a space: calBP, kyrBP, ybp, kya, GasAge, ageKa.
_JOINED = (
    (r"\b(ice|gas|cal)age", r"\1 age"),
    (r"\bage(?=k|ma\b|cal|bp|yr|b2k)", "age "),
    (r"\bcal(?=k|yr|bp)", "cal "),
    (r"\b(k?yrs?|k?y|k?a|ma|years?)(bp|b2k)\b", r"\1 \2"),
    (r"\bkya\b", "ka ago"),
    (r"\bmya\b", "ma ago"),
)


@dataclass(frozen=True)
class AgeScale:
    """The calendar year of an age is `present + years_per_unit * age`."""

    years_per_unit: float
    """Negative, unless the file writes the past with negative numbers."""
    present: float

    def years(self, ages: NDArray[Any]) -> Floats:
        return self.present + self.years_per_unit * ages.astype(np.float64)


def age_units(title: str) -> str | None:
    """The units of the age that a column's title or a coordinate's labels name, if they name one.

    Examples
    --------
    >>> [age_units(title) for title in ("Age [yr BP]", "Time (ka)", "age_calBP", "Depth (m)")]
    ['yr BP', 'ka BP', 'yr BP', None]
    """
    words = _words(title)
    if _NOT_AN_AGE.search(re.sub(r"before ad", "before", words)):
        return None
    is_age = _AGE.search(words)
    unit = "ka" if _THOUSANDS.search(words) else "Ma" if _MILLIONS.search(words) else "yr"
    # On their own, BP and BC are also tickers, and MA is a moving average.
    is_time = is_age or _TIME.search(words) or _YEARS.search(words) or unit != "yr"
    if _BEFORE_2000.search(words):
        return f"{unit} b2k"
    if is_time and _BEFORE_CHRIST.search(words):
        return f"{unit} BC"
    if is_age or (is_time and _BEFORE_PRESENT.search(words)):
        return f"{unit} BP"
    # "cm/ka" is a rate, so nothing but a word for time may stand beside the unit.
    rest = _TIME.sub("", _MILLIONS.sub("", _THOUSANDS.sub("", words))).strip()
    is_unit_alone = unit != "yr" and not rest and title.strip() not in ("MA", "ma")
    return f"{unit} BP" if is_unit_alone else None


def coordinate_age_units(name: Hashable, coordinate: xr.Variable) -> str | None:
    """The units of a coordinate that holds ages, by its attributes and its name; else None."""
    if coordinate.dtype.kind not in "iuf":
        return None
    units = str(coordinate.attrs.get("units", "")).strip()
    if _is_canonical(units):
        return units
    counts_years = units.lower() in ("", "1", "bp") or age_units(f"age {units}") is not None
    if not counts_years or units.lower() in ("m", "cm", "mm", "s", "d", "h"):
        return None
    titles = (f"{name} {units}", f"{coordinate.attrs.get('long_name', '')} {units}", units)
    found = [age_units(title) for title in (" ".join(titles), *titles)]
    return next(filter(None, found), None)


def states_direction(name: Hashable, coordinate: xr.Variable) -> bool:
    """Whether the labels say that ages count back. An "age" may also be that of a tree."""
    attrs = coordinate.attrs
    words = _words(f"{name} {attrs.get('units', '')} {attrs.get('long_name', '')}")
    if any(past.search(words) for past in (_BEFORE_PRESENT, _BEFORE_2000, _BEFORE_CHRIST)):
        return True
    is_deep = _THOUSANDS.search(words) or _MILLIONS.search(words)
    return bool(re.search(r"\b(ka|ma)\b", words) or (is_deep and _AGE.search(words)))


def as_ages(name: Hashable, coordinate: xr.Variable) -> xr.Variable | None:
    """The coordinate with the units that mark an age, such as "ka BP"; None if it holds none."""
    units = coordinate_age_units(name, coordinate)
    if units is None:
        return None
    if units == coordinate.attrs.get("units"):
        return coordinate
    if not states_direction(name, coordinate) and coordinate.values.max(initial=0) > 0:
        warn(
            f"{name!r} is taken for an age in {units}, so time runs from its largest value to its "
            f"smallest. Confirm that by giving it the units {units!r} (or 'ka BP', 'yr b2k'); if "
            "it counts forwards, rename it and give it units such as 'year'."
        )
    return xr.Variable(coordinate.dims, coordinate.values, coordinate.attrs | {"units": units})


def age_scale(coordinate: xr.Variable) -> AgeScale | None:
    """How the values of a coordinate from `as_ages` become calendar years; None for any other."""
    units = str(coordinate.attrs.get("units", ""))
    if coordinate.dtype.kind not in "iuf" or not _is_canonical(units):
        return None
    unit, present = units.split()
    size, ages = _YEARS_IN_UNIT[unit], coordinate.values.astype(np.float64)
    least, most = np.fmin.reduce(ages, initial=0), np.fmax.reduce(ages, initial=0)
    # Transient model runs write 21,000 years ago as -21 "ka BP".
    counts_forwards = present != "BC" and -least > max(most, _LATEST_SAMPLE_YEARS / size)
    return AgeScale(size if counts_forwards else -size, _PRESENT[present])


def _is_canonical(units: str) -> bool:
    unit, _, present = units.partition(" ")
    return unit in _YEARS_IN_UNIT and present in _PRESENT


def _words(title: str) -> str:
    words = re.sub(r"[^a-z0-9]+", " ", title.lower().replace(",", "")).strip()
    for pattern, apart in _JOINED:
        words = re.sub(pattern, apart, words)
    return words

"""The CF conventions' rules for latitude, longitude, units and attributes."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from numbers import Real
from typing import Any, Literal, TypeVar

import numpy as np
import xarray as xr

Role = Literal["longitude", "latitude"]
Labeled = TypeVar("Labeled", xr.DataArray, xr.Dataset)

DEGREES: dict[Role, str] = {"longitude": "degrees_east", "latitude": "degrees_north"}
# The global attributes by which CMIP6 names a run. Records and their results keep them.
RUN_ATTRIBUTES = ("source_id", "experiment_id", "variant_label")
# Which means were taken of a record. Its results keep these too.
AVERAGE, AREA_MEAN, MIN_COVERAGE = "xdma_average", "xdma_area_mean", "xdma_min_coverage"
AREA_COVERAGE = "xdma_area_coverage"
"""What an area mean needed, in words, if that was not just `MIN_COVERAGE` of the best step."""
WEIGHTS = "xdma_weights"
"""How cells are weighted, in words that follow "weighted by"."""
OF_ANOMALIES = "xdma_average_of_anomalies"
"""Whether the means of periods with gaps allowed for the cycle."""
SELECTION = "xdma_selection"
"""What was selected of the files, as "lat -20 to 20, time from 1950"."""
_KEPT_ATTRIBUTES = (
    *RUN_ATTRIBUTES,
    SELECTION,
    AVERAGE,
    AREA_MEAN,
    MIN_COVERAGE,
    AREA_COVERAGE,
    WEIGHTS,
    OF_ANOMALIES,
)

_UNITS: dict[Role, str] = {
    "longitude": r"(degrees?|deg|°)[_ ]?e(ast)?",
    "latitude": r"(degrees?|deg|°)[_ ]?n(orth)?",
}
# With the prefixes and suffixes of NEMO, MOM, POP, WRF, ICON and MPAS.
_NAMES: dict[Role, str] = {
    "longitude": r"(nav_|geo|[tuxc])?lon(g|gitude|cell)?",
    "latitude": r"(nav_|geo|[tuxc])?lat(itude|cell)?",
}
_RADIANS = ("rad", "radian", "radians")
# A name is no proof: "lon" may label a projection's axis, or the axis of a rotated globe.
_OTHER_AXES = re.compile(r"grid_(longitude|latitude)|projection_.*")

_TEMPERATURE_SCALES = {
    word: name for name in ("kelvin", "celsius", "fahrenheit") for word in (name, name[0])
} | {"kelvins": "kelvin", "centigrade": "celsius"}
_SYMBOLS = {
    word: symbol
    for symbol, words in {
        "m": "meter metre",
        "mm": "millimeter millimetre",
        "cm": "centimeter centimetre",
        "km": "kilometer kilometre",
        "s": "second sec",
        "min": "minute",
        "h": "hour hr",
        "d": "day",
        "month": "month mon",
        "yr": "year",
        "g": "gram",
        "kg": "kilogram",
        "mol": "mole",
        "W": "watt",
        "J": "joule",
        "N": "newton",
        "K": "kelvin",
        "Pa": "pascal",
        "hPa": "hectopascal millibar mbar mb",
        "%": "percent",
    }.items()
    for word in words.split()
}
_FACTOR = re.compile(r"(/|per\s)?\s*(?:([A-Za-zµ%]+)(-?\d+)?|\(([^()]*)\)(-?\d+)?|1(?![\d.e]))")


def declared_role(attrs: Mapping[Any, Any]) -> Role | None:
    """What a coordinate is by its units alone, in any of CF's spellings."""
    units = str(attrs.get("units", "")).strip().lower()
    return next((role for role, pattern in _UNITS.items() if re.fullmatch(pattern, units)), None)


def geographic_role(coordinate: xr.DataArray) -> Role | None:
    """What CF's attributes say that a coordinate is; without those, what its name says.

    Examples
    --------
    >>> geographic_role(xr.DataArray([0.0], name="x", attrs={"units": "degreeE"}))
    'longitude'
    """
    return role_of(coordinate.name, coordinate.variable)


def role_of(name: Hashable, coordinate: xr.Variable) -> Role | None:
    """`geographic_role` for a bare variable."""
    text = {key: str(coordinate.attrs.get(key, "")).lower() for key in ("standard_name", "units")}
    name = str(name).lower()
    rotated = (
        name in ("rlon", "rlat") or "rotated" in str(coordinate.attrs.get("long_name")).lower()
    )
    if coordinate.dtype.kind not in "fiu" or rotated or _OTHER_AXES.match(text["standard_name"]):
        return None
    for role in DEGREES:
        if text["standard_name"] == role:
            return role
    if declared := declared_role(coordinate.attrs):
        return declared
    if text["units"][:3] in ("", "deg", "°", "rad"):
        return next((role for role in _NAMES if re.fullmatch(_NAMES[role], name)), None)
    return None


def find_position(
    variable: xr.DataArray, dims: Collection[Hashable]
) -> tuple[Hashable, Hashable] | None:
    """The names of a longitude and a latitude that vary along some of `dims`, by labels alone."""
    found: dict[Role | None, Hashable] = {}
    # A staggered grid may have several pairs: the one that labels the dimensions wins.
    for name in sorted(variable.coords, key=lambda name: name not in dims):
        coordinate = variable.coords.variables[name]
        if coordinate.ndim and set(coordinate.dims) <= set(dims):
            found.setdefault(role_of(name, coordinate), name)
    if "longitude" in found and "latitude" in found:
        return found["longitude"], found["latitude"]
    return None


def kept_attrs(source: xr.DataArray | xr.Dataset) -> dict[str, Any]:
    """The attributes that pass from a record to whatever is made of it."""
    return {name: source.attrs[name] for name in _KEPT_ATTRIBUTES if name in source.attrs}


def grid_mapping_of(da: xr.DataArray) -> str | None:
    """The name of the variable that describes the projection, wherever xarray has put it."""
    name = da.encoding.get("grid_mapping", da.attrs.get("grid_mapping"))
    return name if isinstance(name, str) else None


def is_in_radians(coordinate: xr.Variable) -> bool:
    return str(coordinate.attrs.get("units", "")).strip().lower() in _RADIANS


def in_degrees(name: Hashable, coordinate: xr.Variable) -> xr.Variable:
    """A latitude or longitude in radians, converted; any other coordinate, itself."""
    if not is_in_radians(coordinate) or (role := role_of(name, coordinate)) is None:
        return coordinate
    attrs = {key: value for key, value in coordinate.attrs.items() if "valid_" not in str(key)}
    return xr.Variable(
        coordinate.dims, np.degrees(coordinate.values), attrs | {"units": DEGREES[role]}
    )


def with_degrees(data: Labeled) -> Labeled:
    """The data with every latitude and longitude in degrees."""
    converted = {
        name: degrees
        for name, coordinate in data.coords.variables.items()
        if (degrees := in_degrees(name, coordinate)) is not coordinate
    }
    return data.assign_coords(converted) if converted else data


def writable_attrs(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Attributes that netCDF can hold: null is left out, and other JSON of Zarr becomes text.

    Examples
    --------
    >>> writable_attrs({"regular": True, "note": None, "source": {"id": 1}, "range": [0, 1]})
    {'regular': 'true', 'source': '{"id": 1}', 'range': [0, 1]}
    """

    def is_writable(value: Any) -> bool:
        if isinstance(value, list | tuple):
            is_text = all(isinstance(item, str) for item in value)
            return is_text or all(isinstance(n, Real) and is_writable(n) for n in value)
        if isinstance(value, np.ndarray | np.generic):
            return value.dtype.kind in "iufSU" and value.ndim < 2
        if isinstance(value, int):
            return not isinstance(value, bool) and -(2**63) <= value < 2**63
        return isinstance(value, str | bytes | float)

    return {
        key: value if is_writable(value) else json.dumps(value, default=str)
        for key, value in attrs.items()
        if value is not None
    }


def is_temperature(units: object) -> bool:
    """Whether these are units of temperature. A bare "C" or "F" is coulomb or farad."""
    return str(units).strip().lower() not in ("c", "f") and _temperature_scale(units) is not None


def same_units(first: object, second: object) -> bool:
    """Whether two spellings mean one unit. Units that need a conversion are not the same.

    Examples
    --------
    >>> same_units("kg/m2/s", "kg m**-2 s**-1"), same_units("degC", "Celsius")
    (True, True)
    >>> same_units("mm/day", "m/day"), same_units("m s-1", "ms-2")
    (False, False)
    """
    if scale := _temperature_scale(first):
        return scale == _temperature_scale(second)
    one, two = (re.sub(r"\*\*|\^", "", str(units)).strip() for units in (first, second))
    # Files write "Wm-2" for "W m-2" often enough, whatever UDUNITS would make of it.
    if len({re.sub(r"[\s_*]|\.(?!\d)", "", units) for units in (one, two)}) == 1:
        return True
    return (powers := _powers(one)) is not None and powers == _powers(two)


def _temperature_scale(units: object) -> str | None:
    plain = re.sub(r"[\s_.]", "", str(units)).lower()
    return _TEMPERATURE_SCALES.get(re.sub(r"^(degrees?|deg|°)", "", plain))


def _powers(units: str) -> dict[str, int] | None:
    """The power of each symbol in a product of units; None if the text is no such product."""
    powers = Counter[str]()
    rest = units.translate(str.maketrans("⁻¹²³·", "-123 "))
    while rest := rest.lstrip(" .*_"):
        if (factor := _FACTOR.match(rest)) is None:
            return None
        divides, word, word_power, group, group_power = factor.groups()
        inner = {_symbol(word): 1} if word else _powers(group or "")
        if inner is None:
            return None
        for symbol, power in inner.items():
            powers[symbol] += power * int(word_power or group_power or 1) * (-1 if divides else 1)
        rest = rest[factor.end() :]
    # Cancelled symbols stay, since kg/kg is not mol/mol.
    return dict(powers)


def _symbol(word: str) -> str:
    name = word.lower() if len(word) > 2 else word
    return _SYMBOLS.get(name) or _SYMBOLS.get(name.removesuffix("s"), word)


def same_change(first: str, second: str) -> bool:
    """Whether changes in these units are of one size, as those of 1 K and of 1 °C are."""
    in_kelvin = [same_units(one, "K") or same_units(one, "degC") for one in (first, second)]
    return all(in_kelvin) or same_units(first, second)

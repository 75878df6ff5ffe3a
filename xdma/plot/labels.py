"""The words on a picture. All text from a user's data passes through `plain`."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import xarray as xr

from xdma.plot.geography import degrees_text, geographic_role
from xdma.stats.flags import Flag

_TITLE_WIDTH = 68
_MOST_SELECTIONS = 4
_DEGREES = {
    prefix + scale: f"°{scale[0].upper()}"
    for prefix in ("deg", "degree", "degrees")
    for scale in ("c", "celsius", "f", "fahrenheit")
}


def plain(text: object) -> str:
    """Text that matplotlib shows as it is, and never reads as a formula."""
    return str(text).replace("$", r"\$")


def number(value: float, style: str = ".2f") -> str:
    return format(value, style).replace("-", "−")


def with_units(name: str, variable: xr.DataArray) -> str:
    """An axis label: `name`, and the variable's units if it has any."""
    words = str(variable.attrs.get("units", "")).split()
    units = " ".join(_DEGREES.get(word.lower().replace("_", ""), word) for word in words)
    return plain(name if units in ("", "1") else f"{name} ({units})")


def axis_label(variable: xr.DataArray) -> str:
    name = str(variable.attrs.get("long_name") or variable.name)
    if name.partition(" ")[0].islower() and name[0].isascii():
        name = name[0].upper() + name[1:]
    return with_units(textwrap.fill(name, 45), variable)


def value_text(value: Any) -> str:
    """One label of a coordinate, not yet made plain."""
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float | np.floating):
        return number(float(value), "g")
    return str(value).removesuffix(" 00:00:00")


def method_name(method: str, order: int) -> str:
    return f"DFA, order {order}" if method == "dfa" else f"{method} DMA, order {order}"


def title_of(result: xr.Dataset) -> str:
    """What was analysed, and where: the result's name and its scalar coordinates."""
    name = str(result.attrs.get("variable_long_name", ""))
    scalars = [
        coordinate
        for coordinate in result.coords.values()
        if coordinate.ndim == 0 and "grid_mapping_name" not in coordinate.attrs
    ]
    scalars.sort(key=lambda coordinate: geographic_role(coordinate) or "other")
    parts = [name] if name != "the data" else []
    parts += filter(None, map(_selection, scalars[:_MOST_SELECTIONS]))
    return plain(textwrap.fill(", ".join(parts), _TITLE_WIDTH, max_lines=3, placeholder=" …"))


def _selection(coordinate: xr.DataArray) -> str:
    value = coordinate.values[()]
    if role := geographic_role(coordinate):
        return degrees_text(float(value), role)
    units = str(coordinate.attrs.get("units", "1"))
    return f"{coordinate.name} = {value_text(value)}" + ("" if units == "1" else f" {units}")


def flag_names(flag: np.ndarray) -> list[str]:
    """The meanings of the bits that are set anywhere, the commonest first."""
    bits = np.nan_to_num(flag).astype(np.int64)
    counts = {str(bit.name).lower(): np.count_nonzero(bits & bit) for bit in Flag}
    return sorted(filter(counts.get, counts), key=lambda name: -counts[name])


def flag_label(flag: np.ndarray) -> str:
    names = flag_names(flag)
    return f"flagged: {', '.join(names[:2])}{', …' if names[2:] else ''}"


def nothing_to_draw(result: xr.Dataset) -> str:
    names = flag_names(result["flag"].values) if "flag" in result else []
    return "No values" + (f" (flags: {', '.join(names)})" if names else "")

"""The words on a picture.

Text from a user's data must pass through `plain` once, before matplotlib gets it. Only `wrapped`
does that by itself, since reports use the same words.
"""

from __future__ import annotations

import re
import textwrap
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.conventions.cf import geographic_role
from xdma.labeled.inputs.times import period_text
from xdma.labeled.wording.phrases import length_text, p_text, printable, split_rate, units_in_words
from xdma.plot.geography import degrees_text
from xdma.stats.flags import Flag

_MAX_SELECTIONS = 4
_MAX_FLAGS = 3
_NOT_SELECTIONS = (
    "scale",
    "scale_days",
    "predictor_units",
    "forecast_period",
    "forecast_reference_time",
)
# What xdma itself calls data that came without a name.
_NO_NAMES = ("", "the data", "value")
_LABEL_WIDTH = 44


def plain(text: object) -> str:
    """Text that matplotlib shows as it is, and never reads as a formula."""
    return printable(text).replace("$", r"\$")


def number(value: float, style: str = ".2f") -> str:
    return format(value, f"z{style}").replace("-", "−").replace("inf", "∞")


def wrapped(text: str) -> str:
    return plain(textwrap.fill(text, _LABEL_WIDTH))


def name_and_units(variable: xr.DataArray, name: str | None = None) -> str:
    """`name`, by default the variable's own, and its units if it has any."""
    if name is None:
        name = str(variable.attrs.get("long_name") or variable.name)
        if str(variable.name).endswith("_other"):
            name = f"other {name.removesuffix('_other')}"
        if re.match(r"[a-z]{2,}( |$)", name):
            name = name[0].upper() + name[1:]
    name, rate = split_rate(name)
    units = units_in_words(variable, rate)
    return f"{name} ({units})" if units and not name.endswith(f" {units}") else name


def value_text(value: Any) -> str:
    """One label of a coordinate."""
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, unit="auto"))
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float | np.floating):
        return number(float(value), "g")
    return str(value).removesuffix(" 00:00:00")


def method_name(method: str, order: int) -> str:
    return f"DFA, order {order}" if method == "dfa" else f"{method} DMA, order {order}"


def method_of(result: xr.Dataset) -> str:
    return method_name(result.attrs.get("method", "centered"), result.attrs.get("order", 0))


def title_of(result: xr.Dataset, with_subject: bool = True) -> str:
    """What was analysed, where and when; without the subject, only where."""
    if not with_subject:
        return ", ".join(selections_of(result))
    return ", ".join(filter(None, [subject_of(result), *selections_of(result), *_period(result)]))


def record_text(result: xr.Dataset, values: xr.DataArray, named: bool = True) -> str:
    """The name of the analysed series, with the units of `values`."""
    name = (subject_of(result) if named else "") or "Value"
    if result.attrs.get("deseasonalize"):
        name += ", seasonally adjusted"
    units = units_in_words(values, rate="")
    return f"{name} ({units})" if units else name


def margin_text(result: xr.Dataset, name: str, units: str) -> str:
    """An estimate with half its interval and its p-value."""
    value, margin = float(result[name]), float(result[f"{name}_high"] - result[name])
    if not margin > 0:
        return f"{number(value, '.3g')} {units}".rstrip()
    # Two digits of the margin decide where both are rounded.
    decimals = 1 - int(np.floor(np.log10(margin)))
    style = f".{max(decimals, 0)}f" if -4 < decimals < 7 else ".2e"
    text = f"{number(value, style)} ± {number(margin, style)} {units}".rstrip()
    return f"{text}, {p_text(float(result['p_value']))}"


def selections_of(result: xr.Dataset) -> list[str]:
    """The scalar coordinates, which say what part of a larger result this is."""
    scalars = [
        coordinate
        for coordinate in result.coords.values()
        if coordinate.ndim == 0
        and "grid_mapping_name" not in coordinate.attrs
        and coordinate.name not in _NOT_SELECTIONS
    ]
    scalars.sort(key=lambda coordinate: geographic_role(coordinate) or "other")
    parts = list(map(_selection, scalars[:_MAX_SELECTIONS]))
    if "scale" in result.coords and result["scale"].ndim == 0:
        parts.append(f"n = {length_text(float(result['scale']), result)}")
    return parts


def subject_of(result: xr.Dataset, unnamed: str = "") -> str:
    """The name of the data, or else `unnamed`; for a correlation, of all that went into it."""
    name, other, given = (
        str(result.attrs.get(f"{role}_long_name", "")) for role in ("variable", "other", "given")
    )
    subject = unnamed if name in _NO_NAMES else name
    if other not in ("", name) and (subject or other not in _NO_NAMES):
        subject = f"{subject} against {'another series' if other in _NO_NAMES else other}".lstrip()
    return ", ".join(filter(None, [subject, given and f"given {given}"]))


def _period(result: xr.Dataset) -> list[str]:
    """The dates that a trend is for, without which its map says nothing."""
    is_dated = "first_time" in result and result["first_time"].attrs.get("units") == "year"
    return (
        [period_text(result)]
        if is_dated and {"period_start", "period_end"} <= result.attrs.keys()
        else []
    )


def series_name(label: xr.DataArray) -> str:
    """What to call one of several series: a bare number needs the name of its coordinate."""
    if label.name == "scale":
        return f"n = {label.item()}"
    return _selection(label) if label.dtype.kind in "fiu" else value_text(label.values[()])


def label_text(coordinate: xr.DataArray, value: Any) -> str:
    """One label of a coordinate, with its units."""
    if (role := geographic_role(coordinate)) and np.isfinite(value):
        return degrees_text(round(float(value), 2), role)
    units = str(coordinate.attrs.get("units", "1"))
    return value_text(value) + ("" if units == "1" else f" {units}")


def names_along(result: xr.Dataset, dim: Hashable) -> list[str]:
    """With the first coordinate of text along `dim`, such as the names of numbered stations."""
    index = result[dim]
    texts = [label_text(index, value) for value in index.values]
    names = [
        [value_text(value) for value in coordinate.values]
        for name, coordinate in result.coords.items()
        if name not in (dim, "predictor_units")
        if coordinate.dims == (dim,) and coordinate.dtype.kind in "SUT"
    ]
    if not names:
        return texts
    if dim not in result.coords:
        return names[0]
    return [f"{text} {name}" for text, name in zip(texts, names[0], strict=True)]


def _selection(coordinate: xr.DataArray) -> str:
    text = label_text(coordinate, coordinate.values[()])
    return text if geographic_role(coordinate) else f"{coordinate.name} = {text}"


def flag_names(flag: np.ndarray) -> list[str]:
    """The meanings of the bits that are set anywhere, the commonest first."""
    bits = np.nan_to_num(flag).astype(np.int64)
    counts = {str(bit.name).lower(): np.count_nonzero(bits & bit) for bit in Flag}
    names = sorted(filter(counts.get, counts), key=lambda name: -counts[name])
    return [name.replace("_", " ") for name in names]


def flag_label(flag: np.ndarray) -> str:
    names = flag_names(flag)
    if len(names) > _MAX_FLAGS:
        return f"flagged, mostly: {', '.join(names[: _MAX_FLAGS - 1])}"
    return f"flagged: {', '.join(names)}"


def flag_note(result: xr.Dataset) -> str:
    """All the flags of one series, or nothing."""
    names = flag_names(result["flag"].values) if "flag" in result else []
    return textwrap.fill(f"flagged: {', '.join(names)}", _LABEL_WIDTH) if names else ""

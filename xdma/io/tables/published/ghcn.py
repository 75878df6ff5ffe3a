"""NOAA's Global Historical Climatology Network, daily (``.dly``) and monthly (``.dat``).

By the readme files of both, a line has the station in 11 characters, the year (and for days the
month), the element in 4, and then each value in 5, followed by flags for its measurement, its
quality and its source. -9999 stands for no value.
"""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from xdma.errors import warn
from xdma.io.tables.options import NO_CODES
from xdma.io.tables.published.station_records import (
    Element,
    as_table,
    has_signature,
    matching_lines,
)
from xdma.io.tables.table import Source, Table
from xdma.io.tables.text import Text
from xdma.spelling import option

_MISSING = -9999
_VALUE = r"(?: {4}\d| {3}[-\d]\d| {2}[-\d]\d\d| [-\d]\d{3}|[-\d]\d{4})"
# Editors strip the blank flags at the end of a line.
_VALUES = rf"(?P<values>(?:{_VALUE}[ -~]{{3}}){{%d}}{_VALUE}[ -~]{{0,3}})\s*"
_START = r"(?a)(?P<station>[\w-]{11})(?P<year>\d{4})"
_DAILY = re.compile(_START + r"(?P<month>0[1-9]|1[0-2])(?P<element>[A-Z][A-Z\d]{3})" + _VALUES % 30)
_MONTHLY = re.compile(_START + "(?P<element>TAVG|TMAX|TMIN)" + _VALUES % 11)
# In the adjusted monthly data, A only names the method of adjustment.
_PASSING_MONTHLY_FLAGS = b" A"
_DAILY_UNITS = {
    r"TMAX|TMIN|TAVG|TOBS|MDTN|MDTX|MNPN|MXPN|S[NX]\d\d": ("degC", 10),
    r"PRCP|EVAP|MDEV|MDPR|THIC|WESD|WESF": ("mm", 10),
    r"SNOW|SNWD": ("mm", 1),
    r"AWND|WSF[125GIM]": ("m s-1", 10),
    r"WDF[125GIM]": ("degree", 1),
    r"AC[MS][CH]|PSUN": ("percent", 1),
    r"FRGB|FRGT|FRTH|GAHT": ("cm", 1),
    r"WDMV|MDWM": ("km", 1),
    r"TSUN": ("minute", 1),
}


def read_ghcn(first_lines: list[str], text: Text, source: Source) -> Table | None:
    is_daily = has_signature(first_lines, _DAILY)
    if not (is_daily or has_signature(first_lines, _MONTHLY)):
        return None
    name, pattern, steps = ("GHCN-Daily", _DAILY, 31) if is_daily else ("GHCN-M", _MONTHLY, 12)
    records = matching_lines(text, pattern, source.path, name)
    fields = "".join(values.ljust(8 * steps) for values in records["values"]).encode()
    # A value and its flags are eight bytes, so each distinct field is converted only once.
    codes, distinct = pd.factorize(np.frombuffer(fields, np.uint64))
    spelled = distinct.view("S8").tolist()
    numbers = np.array([int(field[:5]) for field in spelled], dtype=float)
    numbers[numbers == _MISSING] = np.nan
    passing = b" " if is_daily else _PASSING_MONTHLY_FLAGS
    failed = np.array([field[6] not in passing for field in spelled]) & ~np.isnan(numbers)
    if failed.any() and NO_CODES not in source.marks:
        numbers[failed] = np.nan
        places = np.flatnonzero(failed[codes])
        warn(
            f"{source.path}: {places.size:,} values that failed a quality check of {name}, "
            f"the first on line {records.index[places[0] // steps]}, were taken as missing. To "
            f"keep them, use {option('missing', NO_CODES)}."
        )
    starts = records["year"] + "-" + records["month"] if is_daily else records["year"]
    explain = _daily_element if is_daily else lambda code: Element(code, "degC", 100)
    values = numbers[codes].reshape(-1, steps)
    return as_table(records, np.array(list(starts), "datetime64"), values, explain, name, source)


def _daily_element(code: str) -> Element:
    for pattern, (units, divisor) in _DAILY_UNITS.items():
        if re.fullmatch(pattern, code):
            return Element(code, units, divisor)
    return Element(code)

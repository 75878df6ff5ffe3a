"""NOAA's Global Historical Climatology Network, daily (``.dly``) and monthly (``.dat``).

By the readme files of both, a line has the station in 11 characters, the year (and for days the
month), the element in 4, and then each value in 5, followed by flags for its measurement, its
quality and its source. -9999 stands for no value.

The daily data also come as CSV: with a line for each station, day and element (``by_station`` and
``by_year``), or with a column for each element and one for its flags (``access``).
"""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from xdma.errors import XdmaError
from xdma.io.tables.numbers import parse_numbers
from xdma.io.tables.published.flags import drop_failed
from xdma.io.tables.published.station_records import (
    Element,
    as_table,
    has_signature,
    matching_lines,
)
from xdma.io.tables.table import Source, Table
from xdma.io.tables.text import Text

_MISSING = -9999
_VALUE = r"(?: {4}\d| {3}[-\d]\d| {2}[-\d]\d\d| [-\d]\d{3}|[-\d]\d{4})"
# Editors strip the blank flags at the end of a line.
_VALUES = rf"(?P<values>(?:{_VALUE}[ -~]{{3}}){{%d}}{_VALUE}[ -~]{{0,3}})\s*"
_START = r"(?a)(?P<station>[\w-]{11})(?P<year>\d{4})"
_DAILY = re.compile(_START + r"(?P<month>0[1-9]|1[0-2])(?P<element>[A-Z][A-Z\d]{3})" + _VALUES % 30)
_MONTHLY = re.compile(_START + "(?P<element>TAVG|TMAX|TMIN)" + _VALUES % 11)
_BY_DAY = re.compile(
    r"(?a)(?P<station>[\w-]{11}),(?P<date>\d{8}),(?P<element>[A-Z][A-Z\d]{3}),(?P<value>-?\d+),"
    r"[^,]?,(?P<quality>[^,]?),[^,]?,\d*\s*"
)
_BY_DAY_HEADER = "ID,DATE,ELEMENT,DATA_VALUE,M_FLAG,Q_FLAG,S_FLAG,OBS_TIME"
_ACCESS_NAMES = ["STATION", "DATE", "LATITUDE", "LONGITUDE", "ELEVATION", "NAME"]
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
    failed = np.array([field[6] not in passing for field in spelled])[codes].reshape(-1, steps)
    values = drop_failed(
        numbers[codes].reshape(-1, steps), failed, records.index.to_numpy(), name, source
    )
    starts = records["year"] + "-" + records["month"] if is_daily else records["year"]
    explain = _daily_element if is_daily else lambda code: Element(code, "degC", 100)
    return as_table(records, np.array(list(starts), "datetime64"), values, explain, name, source)


def read_ghcn_by_day(first_lines: list[str], text: Text, source: Source) -> Table | None:
    if not has_signature(first_lines, _BY_DAY):
        return None
    text = Text.of("" if line == _BY_DAY_HEADER else line for line in text.lines())
    records = matching_lines(text, _BY_DAY, source.path, "GHCN-Daily")
    days = pd.to_datetime(records["date"], format="%Y%m%d", errors="coerce")
    if days.isna().any():
        raise XdmaError(
            f"{source.path}, line {days.isna().idxmax()}: no such date exists. Correct it."
        )
    values = records[["value"]].to_numpy(float)
    failed = (records[["quality"]] != "").to_numpy()
    values = np.where(values == _MISSING, np.nan, values)
    values = drop_failed(values, failed, records.index.to_numpy(), "GHCN-Daily", source)
    starts = days.to_numpy().astype("datetime64[D]")
    return as_table(records, starts, values, _daily_element, "GHCN-Daily", source)


def apply_ghcn_attributes(table: Table) -> None:
    """Honour the flags and the scales, if a plain table has the columns of GHCN-Daily."""
    elements = [name for name in table.names if f"{name}_ATTRIBUTES" in table.names]
    if not (elements and {"STATION", "DATE"} <= table.names.keys()):
        return
    # NOAA's summaries of days and months have such columns too, with other flags.
    if not re.fullmatch(
        r"[A-Z]{2}[\w-]{9} .{8,}", f"{table.cell('STATION', 0)} {table.cell('DATE', 0)}"
    ):
        return
    stored = {name: parse_numbers(table, name) for name in elements}
    # Orders from NOAA's site have other columns first, and values in the units that were ordered.
    is_as_stored = list(table.names)[:6] == _ACCESS_NAMES and not any(
        (values % 1 > 0).any() for values in stored.values()
    )
    for name, values in stored.items():
        codes, flags = table.coded(f"{name}_ATTRIBUTES")
        failed = np.array([bool(re.match(r"[^,]*,[A-Z],", cell)) for cell in flags])[codes]
        _, units, divisor = _daily_element(name) if is_as_stored else Element(name)
        values = np.where(values == _MISSING, np.nan, values) / divisor
        table.columns[table.names[name]] = drop_failed(
            values, failed, table.lines, f"GHCN-Daily in {name}", table.source
        )
        table.attrs[name] = {"units": units} if units else {}
    table.qualifiers = [f"{name}_ATTRIBUTES" for name in elements]
    table.layout.format = "GHCN-Daily"


def _daily_element(code: str) -> Element:
    for pattern, (units, divisor) in _DAILY_UNITS.items():
        if re.fullmatch(pattern, code):
            return Element(code, units, divisor)
    return Element(code)

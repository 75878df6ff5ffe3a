"""Unfold a table that has one column for each month."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from xdma.errors import XdmaError, warn
from xdma.io.tables.columns import Column, take_rows
from xdma.io.tables.dates import to_days
from xdma.io.tables.notation import to_number
from xdma.io.tables.numbers import parse_numbers
from xdma.io.tables.stamps import whole_numbers
from xdma.io.tables.table import Table
from xdma.io.tables.vocabulary import (
    DATE_PARTS,
    POSITION_NAMES,
    STATION_NAMES,
    fold,
    is_missing,
    middle_month,
    month_number,
    plain,
)
from xdma.spelling import option

VALUE = "value"


class _MonthColumns(NamedTuple):
    year: str
    day: str | None
    months: list[str]


def unfold_months(table: Table, wanted: Collection[str]) -> Table | None:
    """One row for each month or day, from a row for each year or for each year and day.

    None if the table has no column for each month, or if one of its own columns is wanted.
    """
    if any(fold(name) != VALUE for name in wanted):
        return None
    found = _columns_by_name(table) or _columns_by_position(table)
    if found is None:
        return None
    year, day, months = found
    stations = table.find_all(table.options.get("station_column"))
    label_names = STATION_NAMES.union(*POSITION_NAMES.values())
    labels = [
        name
        for name in table.names
        if name in stations or plain(name) in label_names or table.kind(name) == "text"
        if name not in (year, day, *months)
    ]
    parts = {
        "year": np.repeat(whole_numbers(table, year, "year"), 12),
        "month": np.tile(np.arange(1, 13), len(table.lines)),
    }
    marks, rows = [], np.arange(12 * len(table.lines))
    if day is not None:
        parts["day"] = np.repeat(whole_numbers(table, day, "day"), 12)
        absent = np.isnat(to_days(*parts.values()))
        # What stands on 30 February is the file's own mark for no value.
        cells = np.stack([text[codes] for codes, text in map(table.coded, months)], axis=1).ravel()
        fillers = {cell for cell in cells[absent] if not is_missing(cell)} - set(table.marks)
        if len(fillers) <= 1:
            marks, rows = [cell for cell in fillers if to_number(cell, ".") != 0], rows[~absent]
    table = replace(table, source=table.source.declaring(*marks, time_column=",".join(parts)))
    columns: dict[str, Column] = {name: take_rows(table.coded(name), rows // 12) for name in labels}
    columns |= {name: part[rows] for name, part in parts.items()}
    columns[VALUE] = np.stack([parse_numbers(table, name) for name in months], axis=1).ravel()[rows]
    table.attrs, table.is_padded = {VALUE: table.attrs.get(months[0], {})}, True
    lines = table.lines[rows // 12]
    return replace(table, header=list(columns), columns=list(columns.values()), lines=lines)


def _month_of(name: str) -> int | None:
    numbered = re.fullmatch(r"(?:m|month)?(\d\d?)月?", plain(name))
    return int(numbered[1]) if numbered else month_number(name) or middle_month(name)


def _columns_by_name(table: Table) -> _MonthColumns | None:
    found = [(month, name) for name in table.names if (month := _month_of(name))]
    if len(found) > 12:  # The means of seasons may follow the months.
        found = [(month, name) for month, name in found if not middle_month(name)]
    if sorted(month for month, _ in found) != list(range(1, 13)):
        return None
    months = [name for _, name in sorted(found)]
    others = [name for name in table.names if name not in months]
    years = [name for name in others if plain(name) in DATE_PARTS["year"]]
    days = [name for name in others if plain(name) in DATE_PARTS["day"]]
    if not years and not all(map(month_number, months)):
        return None  # Twelve numbered columns may as well be stations.
    if (given := table.options.get("time_column")) is not None:
        named = table.find_all(given)
        years, days = named[:1], named[1:]
    elif not years and others and table.kind(others[0]) == "number":
        years = others
    if not years:
        raise XdmaError(
            f"{table.path} has a column for each month, but none for the year. Name it with "
            f"{option('time_column', 'NAME')}, or choose one column with "
            f"{option('var', months[0])}."
        )
    return _MonthColumns(years[0], days[0] if days else None, months)


def _columns_by_position(table: Table) -> _MonthColumns | None:
    names = list(table.names)
    if not table.is_unnamed or table.options.get("time_column") is not None:
        return None
    if len(names) not in (13, 14) or not all(
        re.fullmatch(r"[12]\d{3}", cell) for cell in table.sample(names[0])
    ):
        return None
    if len(names) == 14:
        codes, distinct = table.coded(names[1])
        days = [cell.lstrip("0") for cell in distinct[codes].tolist()]
        is_daily = days == [str(row % 31 + 1) for row in range(max(len(days), 31))]
        return _MonthColumns(names[0], names[1], names[2:]) if is_daily else None
    warn(
        f"{table.path} has no header; its columns were read as a year and twelve months. For "
        f"twelve yearly series, use {option('time_column', names[0])}."
    )
    return _MonthColumns(names[0], None, names[1:])

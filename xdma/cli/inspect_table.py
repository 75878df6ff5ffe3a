"""The lines of `xdma inspect` that show how a table was understood."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from xdma.errors import XdmaError
from xdma.io.tables.data_columns import data_columns
from xdma.io.tables.layout import name_lines
from xdma.io.tables.roles import Roles, assign_columns
from xdma.io.tables.table import Table
from xdma.timeaxis.calendars import format_stamp


def known_roles(table: Table) -> Roles:
    """Look at a table as far as it can be read. Reading it then gives its errors."""
    try:
        return assign_columns(table, ())
    except XdmaError:
        return Roles(table, {}, None, [])


def describe_columns(roles: Roles) -> dict[str, str]:
    """The columns of data, each with its units or, if it has no name, its first value."""
    table, details = roles.table, {}
    for name in data_columns(table, roles.taken, roles.times):
        meaning = filter(None, map(table.attrs.get(name, {}).get, ("long_name", "units")))
        text = f"from {table.sample(name)[0]}" if name in table.unnamed else ", ".join(meaning)
        details[name] = f"  {text}".rstrip()
    return details


def describe_table(roles: Roles) -> Iterator[tuple[str, str]]:
    """The format, the header, the lines that were read and skipped, and the columns' roles."""
    table, _, times, station_columns = roles
    layout, word = table.layout, table.layout.line_word
    yield "Format", layout.format
    no_line = "none; the columns go by position" if table.is_unnamed else "the format's own"
    yield "Header", f"{word} {layout.header_line}" if layout.header_line else no_line
    yield "Data", f"{word}s {table.lines[0]} to {layout.last_line or table.lines[-1]}"
    by_reason: dict[str, list[int]] = {}
    for line, what in sorted(layout.skipped.items()):
        by_reason.setdefault(what, []).append(line)
    reasons = [f"{name_lines(lines, word)} ({what})" for what, lines in by_reason.items()]
    if layout.second_table:
        reasons.append("{}s {} to {} (another table)".format(word, *layout.second_table))
    yield "Skipped", "; ".join(reasons) or "nothing"
    yield "Time columns", ", ".join(times.columns) if times else "none"
    if station_columns:
        yield "Stacked by", ", ".join(station_columns)


def describe_ends(record: xr.DataArray, dim: Hashable) -> Iterator[tuple[str, str]]:
    """The first and the last value with their times, to be compared with the file by eye."""
    record = record.transpose(dim, ...)
    is_present = record.notnull().values
    steps = np.flatnonzero(is_present.reshape(len(record), -1).any(axis=1))
    if not steps.size:
        return
    for label, step in (("First value", steps[0]), ("Last value", steps[-1])):
        value = record[(step, *np.unravel_index(is_present[step].argmax(), record.shape[1:]))]
        when = format_stamp(value[dim].values[()]) if dim in record.coords else step
        units = record[dim].attrs.get("units", "") if record[dim].dtype.kind == "f" else ""
        where = "".join(f", {other} {value[other].item()}" for other in record.dims[1:])
        yield label, f"{value.item():.10g} at {f'{dim} {when} {units}'.strip()}{where}"

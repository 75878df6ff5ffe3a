"""The lines of `xdma inspect` that show how a table was understood."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np
import xarray as xr

from xdma.io.tables.layout import name_lines
from xdma.io.tables.outline import TableOutline
from xdma.timeaxis.calendars import format_stamp


def describe_table(table: TableOutline) -> Iterator[tuple[str, str]]:
    """The format, the header, the lines that were read and skipped, and the columns' roles."""
    layout, word = table.layout, table.layout.line_word
    yield "Format", layout.format
    if layout.header_line is not None:
        yield "Header", f"{word} {layout.header_line}"
    else:
        yield (
            "Header",
            "none; the columns go by position" if table.is_unnamed else "the format's own",
        )
    yield "Data", f"{word}s {table.rows[0]} to {table.rows[1]}"
    by_reason: dict[str, list[int]] = {}
    for line, what in sorted(layout.skipped.items()):
        by_reason.setdefault(what, []).append(line)
    reasons = [f"{name_lines(lines, word)} ({what})" for what, lines in by_reason.items()]
    if layout.second_table:
        reasons.append("{}s {} to {} (another table)".format(word, *layout.second_table))
    yield "Skipped", "; ".join(reasons) or "nothing"
    yield "Time columns", ", ".join(table.time_columns) or "none"
    if table.station_columns:
        yield "Stacked by", ", ".join(table.station_columns)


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

"""Files in which each line holds one element of one station for a year or a month."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from xdma.errors import XdmaError
from xdma.io.tables.columns import Coded, Column, take_rows
from xdma.io.tables.layout import Layout
from xdma.io.tables.options import NO_CODES
from xdma.io.tables.table import Source, Table, check_cell_count
from xdma.io.tables.text import Text
from xdma.typing import Floats


class Element(NamedTuple):
    """What a maker's code for a quantity stands for."""

    name: str
    units: str | None = None
    divisor: int = 1


def has_signature(first_lines: list[str], pattern: re.Pattern[str]) -> bool:
    """Most lines must fit. A damaged one is then reported, and does not hide the format."""
    filled = [line for line in first_lines[:50] if line.strip()]
    return sum(pattern.fullmatch(line) is not None for line in filled) > 0.6 * len(filled)


def matching_lines(text: Text, pattern: re.Pattern[str], path: Path, name: str) -> pd.DataFrame:
    """The named groups of each line that is not blank, by its number. All must fit."""
    rows = {}
    for number, line in enumerate(text.lines(), start=1):
        if match := pattern.fullmatch(line):
            rows[number] = match.groups()
        elif line.strip():
            raise XdmaError(
                f"{path}, line {number} ({line[:30]!r}) does not have the layout of {name}, as the "
                "other lines do. Correct or remove it."
            )
    return pd.DataFrame(list(rows.values()), list(rows), list(pattern.groupindex), dtype=object)


def as_table(
    records: pd.DataFrame,
    starts: np.ndarray,
    values: Floats,
    explain: Callable[[str], Element],
    name: str,
    source: Source,
) -> Table:
    """A table with a row for each station and time, and a column for each element.

    Each record has a station, an element, a start (year, month or day) and a row of `values`.
    """
    station, element = Coded.of(records["station"]), Coded.of(records["element"])
    keys = pd.DataFrame({"station": station.codes, "start": starts.astype(np.int64)})
    # A line that comes twice gets rows of its own, to be reported as any repeated time is.
    keys["repeat"] = keys.groupby(["station", "start", element.codes]).cumcount()
    group = keys.groupby(["station", "start", "repeat"], sort=False).ngroup().to_numpy()
    first, steps = np.unique(group, return_index=True)[1], values.shape[1]
    check_cell_count(len(first) * steps * len(element.distinct), source.path)
    starts = starts[first, None]
    times = starts.astype("datetime64[M]" if steps == 12 else "datetime64[D]") + np.arange(steps)
    exists = times.astype(starts.dtype) == starts
    rows = np.repeat(first, exists.sum(axis=1))
    columns: list[Column] = [take_rows(station, rows), times[exists].astype("datetime64[us]")]
    attrs: dict[str, dict[str, str]] = {}
    for code, meaning in enumerate(map(explain, element.distinct)):
        grid = np.full(times.shape, np.nan)
        grid[group[element.codes == code]] = values[element.codes == code]
        columns.append(grid[exists] / meaning.divisor)
        attrs[meaning.name] = {"units": meaning.units} if meaning.units else {}
        if len(station.distinct) == 1:
            attrs[meaning.name]["station"] = station.distinct[0]
    stacked_by = "station" if len(station.distinct) > 1 else "none"
    # The format's codes are known, so no other number is suspect.
    source = source.declaring(
        NO_CODES, station_column=source.options.get("station_column") or stacked_by
    )
    lines, layout = records.index.to_numpy(), Layout(name, last_line=int(records.index[-1]))
    header = ["station", "time", *attrs]
    return Table(source, header, columns, lines[rows], layout, attrs=attrs, is_padded=True)

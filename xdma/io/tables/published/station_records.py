"""Files in which each line holds one element of one station for a year or a month."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from xdma.errors import XdmaError
from xdma.io.tables.columns import ArrayColumns, Coded, Stored
from xdma.io.tables.layout import Layout
from xdma.io.tables.options import NO_CODES, TableOptions
from xdma.io.tables.table import Table, check_cell_count
from xdma.io.tables.text import Text
from xdma.typing import Floats


class Element(NamedTuple):
    """What a maker's code for a quantity stands for."""

    name: str
    units: str | None = None
    divisor: int = 1


@dataclass(frozen=True)
class StationRecords:
    """One entry for each line of the file."""

    lines: np.ndarray
    stations: np.ndarray
    elements: np.ndarray
    starts: np.ndarray
    """The year or the month, as `datetime64` of that unit."""
    values: Floats
    """Twelve months, or 31 days, for each line."""


def has_signature(first_lines: list[str], pattern: re.Pattern[str]) -> bool:
    """Most lines must fit. A damaged one is then reported, and does not hide the format."""
    filled = [line for line in first_lines[:50] if line.strip()]
    return sum(pattern.fullmatch(line) is not None for line in filled) > 0.6 * len(filled)


def matching_lines(
    text: Text, pattern: re.Pattern[str], path: Path, name: str
) -> Iterator[tuple[int, re.Match[str]]]:
    """Yield each line that is not blank with its number, and refuse one that does not fit."""
    for number, line in enumerate(text.lines(), start=1):
        if match := pattern.fullmatch(line):
            yield number, match
        elif line.strip():
            raise XdmaError(
                f"{path}, line {number} ({line[:30]!r}) does not have the layout of {name}, as the "
                "other lines do. Correct or remove it."
            )


def as_table(
    records: StationRecords,
    explain: Callable[[str], Element],
    name: str,
    path: Path,
    marks: list[str],
    options: TableOptions,
) -> Table:
    """A table with a row for each station and time, and a column for each element."""
    station, element = Coded.of(records.stations), Coded.of(records.elements)
    keys = pd.DataFrame({"station": station.codes, "start": records.starts.astype(np.int64)})
    # A line that comes twice gets rows of its own, to be reported as any repeated time is.
    keys["repeat"] = keys.groupby(["station", "start", element.codes]).cumcount()
    group = keys.groupby(["station", "start", "repeat"], sort=False).ngroup().to_numpy()
    first = np.unique(group, return_index=True)[1]
    steps = records.values.shape[1]
    check_cell_count(len(first) * steps * len(element.distinct), path)
    starts = records.starts[first, None]
    times = starts.astype("datetime64[M]" if steps == 12 else "datetime64[D]") + np.arange(steps)
    exists = times.astype(starts.dtype) == starts
    counts = exists.sum(axis=1)
    columns: list[Stored] = [
        Coded(np.repeat(station.codes[first], counts), station.distinct),
        times[exists].astype("datetime64[us]"),
    ]
    attrs: dict[str, dict[str, str]] = {}
    for code, meaning in enumerate(map(explain, element.distinct)):
        values = np.full(times.shape, np.nan)
        values[group[element.codes == code]] = records.values[element.codes == code]
        columns.append(values[exists] / meaning.divisor)
        attrs[meaning.name] = {"units": meaning.units} if meaning.units else {}
        if len(station.distinct) == 1:
            attrs[meaning.name]["station"] = station.distinct[0]
    stacked_by = "station" if len(station.distinct) > 1 else "none"
    return Table(
        path,
        ["station", "time", *attrs],
        ArrayColumns(columns),
        np.repeat(records.lines[first], counts),
        Layout(name, last_line=int(records.lines[-1])),
        [*marks, NO_CODES],  # The format's codes are known, so no other number is suspect.
        {**options, "station_column": options.get("station_column") or stacked_by},
        attrs=attrs,
        is_padded=True,
    )

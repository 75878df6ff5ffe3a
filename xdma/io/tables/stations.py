"""Set stations or assets that are stacked in one column side by side."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd
import xarray as xr

from xdma.errors import XdmaError, warn
from xdma.io.tables.columns import Coded
from xdma.io.tables.stamps import Times
from xdma.io.tables.table import Table, check_cell_count
from xdma.io.tables.vocabulary import POSITION_NAMES, STATION_NAMES, plain, tidy
from xdma.spelling import option
from xdma.timeaxis import Duplicates

STATION = "station"

# The largest true value, the largest move that leaves a station at one place, and the attributes.
_POSITIONS = {
    "lat": (90, 0.5, {"units": "degrees_north", "standard_name": "latitude"}),
    "lon": (360, 0.5, {"units": "degrees_east", "standard_name": "longitude"}),
    "elevation": (np.inf, 0, {}),
}


def find_station_columns(table: Table, times: Times | None, taken: Collection[str]) -> list[str]:
    """The columns that tell stacked series apart; none if the table holds one series a column."""
    if (given := table.options.get("station_column")) is not None:
        return table.find_all(given)
    rows = len(table.lines)
    free = [name for name in table.names if name not in taken]
    named = [name for name in free if plain(name) in STATION_NAMES]
    others = [name for name in free if name not in named and table.kind(name) == "text"]
    if not (named or others):
        return []
    moments = np.arange(rows) if times is None else pd.factorize(times.stamps)[0]
    repeats = rows - moments.max() - 1
    candidates = []
    for name in [*named, *(others if repeats else ())]:
        codes, labels = table.coded(name)
        if not 1 < len(labels) <= rows / 2:
            continue
        left = rows - len(pd.unique(moments * len(labels) + codes))
        if name in named or (repeats > 0.1 * rows and left <= 0.1 * repeats):
            # A station's name or remarks may change in time, and would then cut its series.
            candidates.append((left, name not in named, len(labels), table.names[name], name))
    return [min(candidates)[-1]] if candidates else []


def check_single_series(table: Table, times: Times) -> None:
    """Refuse a table in which so many times repeat that it must hold several series."""
    rows, moments = len(table.lines), pd.factorize(times.stamps)[0]
    if (repeats := rows - moments.max() - 1) > 0.25 * rows:
        row = pd.Index(moments).duplicated().argmax()
        is_after_text = any(
            table.lines[row - 1] < n < table.lines[row] for n in table.layout.skipped
        )
        second = "A second table starts there; save each in its own file. " if is_after_text else ""
        free = (name for name in table.names if name not in times.columns)
        label = next((name for name in free if _labels_series(table, name, moments)), "NAME")
        raise XdmaError(
            f"{table.path}: {repeats} of {rows} rows repeat an earlier time, the first on line "
            f"{table.lines[row]}. {second}If series are stacked, name the columns that tell them "
            f"apart with {option('station_column', label)}. If the time is spread over more "
            f"columns, list them with {option('time_column', 'YEAR,MONTH,DAY')}, or take the "
            f"rows as steps with {option('time_column', 'none')}. To drop the repeats, use "
            f"{option('duplicates', 'first')}."
        )


def _labels_series(table: Table, name: str, moments: np.ndarray) -> bool:
    codes, labels = table.coded(name)
    is_unique = not pd.Index(moments * len(labels) + codes).has_duplicates
    return is_unique and len(labels) <= 2 * np.bincount(moments).max()


def station_labels(table: Table, station_columns: list[str]) -> Coded:
    """The station of each row."""
    codes, labels = table.coded(station_columns[0])
    for more in map(table.coded, station_columns[1:]):
        codes, pairs = pd.factorize(codes.astype(np.int64) * len(more.distinct) + more.codes)
        first, second = np.divmod(pairs, len(more.distinct))
        labels = labels[first] + " " + more.distinct[second]
    if (unlabeled := labels == "").any():
        raise XdmaError(
            f"{table.describe(station_columns[0], unlabeled[codes].argmax())} names no station. "
            f"Fill it in, or ignore the column with {option('station_column', 'none')}."
        )
    # An accent may be stored with its letter or after it, and nobody can see which.
    spellings = Coded.of(labels, tidy)
    return Coded(spellings.codes[codes], spellings.distinct)


def unstack(
    table: Table,
    variables: dict[str, np.ndarray],
    times: Times | None,
    labels: Coded,
    duplicates: Duplicates,
) -> xr.Dataset:
    """Lay the rows out over time and station, with NaN where a station has no row."""
    station, stations = labels
    if times is None:
        times = Times("step", pd.Series(station).groupby(station).cumcount().to_numpy(), [])
    moment, stamps = pd.factorize(times.stamps, sort=True)
    check_cell_count(len(stamps) * len(stations) * len(variables), table.path)
    _warn_of_misspelling(table, stations, station, moment)
    place = moment * len(stations) + station
    kept = _first_of_each(table, place, labels, duplicates)
    coords = {times.dim: (times.dim, stamps, times.attrs), STATION: stations.astype(str)}
    grids = {}
    for name, values in variables.items():
        grid = np.full(len(stamps) * len(stations), np.nan)
        grid[place[kept]] = values[kept]
        grids[name] = (times.dim, STATION), grid.reshape(len(stamps), -1)
    return xr.Dataset(grids, coords)


def _first_of_each(
    table: Table, place: np.ndarray, labels: Coded, duplicates: Duplicates
) -> np.ndarray | slice:
    if np.bincount(place).max() == 1:
        return slice(None)
    repeated = pd.Index(place).duplicated()
    row = repeated.argmax()
    lines = table.lines[place == place[row]]
    problem = (
        f"{table.path}: {labels.distinct[labels.codes[row]]!r} has the same time on lines "
        f"{lines[0]} and {lines[1]}; {repeated.sum()} rows in all repeat another."
    )
    if duplicates != "first":
        raise XdmaError(
            f"{problem} Keep one with {option('duplicates', 'first')}, or list all the columns "
            f"that tell the series apart with {option('station_column', 'A,B')}."
        )
    warn(f"{problem} The first of each was kept.")
    return ~repeated


def position_role(name: str) -> str | None:
    """Whether a column is named as `lat`, `lon` or `elevation`."""
    return next((role for role, words in POSITION_NAMES.items() if plain(name) in words), None)


def describe_stations(table: Table, labels: Coded, names: list[str]) -> dict[str, xr.Variable]:
    """The columns that give each station one place, or one more name such as its town."""
    found = {}
    for name in names:
        if (role := position_role(name)) and (values := table.plain_numbers(name)) is not None:
            limit, move, attrs = _POSITIONS[role]
            places = pd.Series(values).where(np.abs(values) <= limit).groupby(labels.codes)
            if not (places.max() - places.min() > move).any() and table.kind(name) == "number":
                found[name] = xr.Variable(STATION, places.last().to_numpy(copy=True), attrs)
        elif plain(name) in STATION_NAMES:
            codes, distinct = table.coded(name)
            of_station = np.zeros(len(labels.distinct), dtype=codes.dtype)
            of_station[labels.codes] = codes
            if (of_station[labels.codes] == codes).all():
                found[name] = xr.Variable(STATION, np.array(distinct[of_station].tolist()))
    return found


def _warn_of_misspelling(
    table: Table, stations: np.ndarray, station: np.ndarray, moment: np.ndarray
) -> None:
    """Names that are nearly alike and never share a time are most likely one station, cut up."""
    first_with: dict[str, int] = {}
    for number, label in enumerate(stations):
        other = first_with.setdefault(plain(label), number)
        if (
            other != number
            and not np.isin(moment[station == number], moment[station == other]).any()
        ):
            warn(
                f"{table.path}: {stations[other]!r} and {label!r} (first on line "
                f"{table.lines[np.argmax(station == number)]}) count as two stations. If they are "
                "one, spell them alike."
            )
            return

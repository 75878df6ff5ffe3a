"""Set stations or assets that are stacked in one column side by side."""

from __future__ import annotations

import unicodedata
from collections.abc import Collection

import numpy as np
import pandas as pd
import xarray as xr

from xdma.errors import XdmaError, warn
from xdma.io.tables.cells import Cells, check_cell_count
from xdma.io.tables.vocabulary import STATION_NAMES, plain, tidy
from xdma.spelling import option

STATION = "station"


def find_station_columns(
    cells: Cells, stamps: np.ndarray | None, taken: Collection[str], duplicates: str
) -> list[str]:
    """The columns that tell stacked series apart; none if the table holds one series a column."""
    if (given := cells.options.get("station_column")) is not None:
        return cells.find_all(given)
    rows = len(cells.lines)
    moments = np.arange(rows) if stamps is None else pd.factorize(stamps)[0]
    repeats = rows - moments.max() - 1
    candidates = []
    for position, name in enumerate(cells.columns):
        is_named = plain(name) in STATION_NAMES
        if name in taken or not (is_named or (repeats and cells.kind(name) == "text")):
            continue
        codes, labels = pd.factorize(cells.columns[name])
        left = pd.Index(codes * rows + moments).duplicated().sum()
        explains_repeats = repeats > 0.1 * rows and left <= 0.1 * repeats
        if 1 < len(labels) <= rows / 2 and (is_named or explains_repeats):
            # A station's name or remarks may change in time, and would then cut its series.
            candidates.append((left, not is_named, len(labels), position, name))
    if candidates:
        return [min(candidates)[-1]]
    if repeats > 0.25 * rows and duplicates == "raise":
        row = pd.Index(moments).duplicated().argmax()
        raise XdmaError(
            f"{cells.path}: {repeats} of {rows} rows repeat an earlier time, the first on line "
            f"{cells.lines[row]}. If series are stacked, name the columns that tell them apart "
            f"with {option('station_column', 'NAME')}. If the time is spread over more columns, "
            f"list them with {option('time_column', 'YEAR,MONTH,DAY')}, or take the rows as "
            f"steps with {option('time_column', 'none')}. To drop the repeats, use "
            f"{option('duplicates', 'first')}."
        )
    return []


def unstack(
    cells: Cells,
    variables: dict[str, np.ndarray],
    dim: str,
    stamps: np.ndarray | None,
    station_columns: list[str],
    duplicates: str,
) -> xr.Dataset:
    """Lay the rows out over time and station, with NaN where a station has no row."""
    labels = cells.columns[station_columns[0]]
    for name in station_columns[1:]:
        labels = labels + " " + cells.columns[name]
    if (unlabeled := labels == "").any():
        raise XdmaError(
            f"{cells.describe(station_columns[0], unlabeled.argmax())} names no station. Fill it "
            f"in, or ignore the column with {option('station_column', 'none')}."
        )
    spelling, spellings = pd.factorize(labels)
    # An accent may be stored with its letter or after it, and nobody can see which.
    station, stations = pd.factorize(np.array([tidy(label) for label in spellings], dtype=object))
    station = station[spelling]
    if stamps is None:
        stamps = pd.Series(station).groupby(station).cumcount().to_numpy()
    times, moment = np.unique(stamps, return_inverse=True)
    check_cell_count(len(times) * len(stations) * len(variables), cells.path)
    place = pd.Index(moment * len(stations) + station)
    repeated = place.duplicated()
    if repeated.any():
        lines = cells.lines[place == place[repeated.argmax()]]
        problem = (
            f"{cells.path}: {str(labels[repeated.argmax()])!r} has the same time on lines "
            f"{lines[0]} and {lines[1]}; {repeated.sum()} rows in all repeat another."
        )
        if duplicates == "raise":
            raise XdmaError(
                f"{problem} Keep one with {option('duplicates', 'first')}, or list all the columns "
                f"that tell the series apart with {option('station_column', 'A,B')}."
            )
        warn(f"{problem} The first of each was kept.")
    _warn_of_misspelling(cells, stations, station, moment)
    dataset = xr.Dataset(coords={dim: times, STATION: stations.astype(str)})
    for name, values in variables.items():
        grid = np.full((len(times), len(stations)), np.nan)
        grid[moment[~repeated], station[~repeated]] = values[~repeated]
        dataset[name] = (dim, STATION), grid
    first_rows = np.unique(station, return_index=True)[1]
    for name, column in cells.columns.items():
        is_other_name = plain(name) in STATION_NAMES and name not in (
            *station_columns,
            *dataset.variables,
        )
        if is_other_name and (column == column[first_rows][station]).all():
            dataset.coords[name] = STATION, np.array(column[first_rows].tolist())
    return dataset


def _warn_of_misspelling(
    cells: Cells, stations: np.ndarray, station: np.ndarray, moment: np.ndarray
) -> None:
    """Names that are nearly alike and never share a time are most likely one station, cut up."""
    first_with: dict[str, int] = {}
    for number, label in enumerate(stations):
        key = unicodedata.normalize("NFKD", label.casefold()).rstrip(".,;")
        other = first_with.setdefault(
            "".join(c for c in key if not unicodedata.combining(c)), number
        )
        if (
            other != number
            and not np.isin(moment[station == number], moment[station == other]).any()
        ):
            warn(
                f"{cells.path}: {stations[other]!r} and {label!r} (first on line "
                f"{cells.lines[np.argmax(station == number)]}) count as two stations. If they are "
                "one, spell them alike."
            )
            return

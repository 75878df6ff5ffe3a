"""Real records: the bare call beside an expert's options, and what is taken for a price."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import xdma
from benchmarks.bare_call.cases import PLAIN
from benchmarks.measured import Rows, percent
from xdma.io.tables import read_table

_ANOMALIES = {"deseasonalize": True}
_DAILY = {"fit_range": ("6mo", None)}
EXPERT: dict[str, tuple[str, str | None, dict[str, Any]]] = {
    "ERSST": ("grids/ersst_v3b_1960-2016.nc", "sst", _ANOMALIES),
    "Central England": ("series/cet_daily.csv", None, _ANOMALIES | _DAILY),
    "Prague": ("csv/prague_klementinum_daily.csv", "column_4", _ANOMALIES | _DAILY),
    "the Red River": ("series/red_river_daily.csv", None, {"standardize": "seasonal"} | _DAILY),
    "Colorado's stations": ("grids/colorado_stations_1895-1997.nc", "tmax", _ANOMALIES),
    "ERA5's Julys": ("grids/era5_july_global_1958-2022.nc", "t2m", {}),
}
"""Each also gets the corrected estimator."""


def beside_an_expert(data: Path) -> Rows:
    yield ["record", "switched off", "bare call", "an expert's options", "series within 0.05, %"]
    for label, (path, name, options) in EXPERT.items():
        with warnings.catch_warnings():  # Of the values that the expert's cycle drops.
            warnings.simplefilter("ignore", xdma.XdmaWarning)
            record = xdma.open_record(data / path, var=name).load()
            plain, bare, expert = (
                xdma.fluctuation(record, **given).alpha
                for given in (PLAIN, {}, PLAIN | options | {"estimator": "corrected"})
            )
        apart = np.abs(bare - expert).values
        medians = (f"{float(one.median()):.3f}" for one in (plain, bare, expert))
        yield [label, *medians, percent(apart[~np.isnan(apart)] <= 0.05)]


def refusals(data: Path) -> Rows:
    """The variables of real files in which any series is refused; and the number of the others."""
    yield ["file", "refused as", "variables"]
    refused: dict[tuple[str, str], list[str]] = {}
    passed = total = 0
    for path, name, record in _every_variable(data):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", xdma.XdmaWarning)
                # Lazy data are flagged, where a lone series in memory would raise.
                flag = xdma.fluctuation(record.chunk()).flag.compute()
        except xdma.XdmaError:  # Too short, or on uneven times.
            continue
        causes = (xdma.Flag.LOOKS_LIKE_PRICE, xdma.Flag.MISSING_CODE)
        found = [str(cause.name).lower() for cause in causes if (flag & cause).any()]
        for cause in found:
            refused.setdefault((path.name, cause), []).append(name)
        if not found:
            passed, total = passed + 1, total + flag.size
    for (file, cause), names in refused.items():
        yield [file, f"`{cause}`", ", ".join(names)]
    yield ["all", "not refused", f"{passed:,} others, with {total:,} series"]


def _every_variable(data: Path) -> Iterator[tuple[Path, str, xr.DataArray]]:
    for path in sorted(data.rglob("*.*")):
        if path.suffix == ".md" or {"faults", "small"} & set(path.relative_to(data).parts):
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                names = (
                    xr.open_dataset(path, decode_times=False)
                    if path.suffix == ".nc"
                    else read_table(path)
                )
            except (xdma.XdmaError, OSError):
                continue
            records = {}
            for name in names.data_vars:
                try:
                    records[str(name)] = xdma.open_record(path, var=str(name)).load()
                except xdma.XdmaError:  # It is no record, or needs an option to be read.
                    continue
        yield from ((path, name, record) for name, record in records.items())

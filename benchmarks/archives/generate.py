"""The archives that are measured: forty yearly zlib files of daily temperatures."""

from __future__ import annotations

import functools
import zlib
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

YEARS = range(1981, 2021)
GRIDS = {"1 GB": (90, 190), "10 GB": (285, 600)}
# Compressing 10 GB takes minutes. So each day of that archive is one of a few maps for its time
# of year, compressed beforehand. Each chunk is inflated on its own, and takes as long as any other.
DAYS_IN_A_SEASON, MAPS_FOR_A_SEASON = 5, 8


def archive(root: Path, label: str) -> Path:
    """The folder of an archive, which is written unless it is there."""
    folder, shape = root / label.replace(" ", ""), GRIDS[label]
    folder.mkdir(parents=True, exist_ok=True)
    for year in YEARS:
        if not (path := folder / f"tas_{year}.nc").exists():
            draft = path.with_suffix(".draft")
            write = _write_year if label == "1 GB" else _assemble_year
            write(draft, pd.date_range(str(year), f"{year}-12-31"), shape)
            draft.rename(path)
    _packed_map.cache_clear()
    return folder


def _temperatures(
    days: NDArray[np.int64], shape: tuple[int, int], seed: int
) -> NDArray[np.float32]:
    values = 3 * np.random.default_rng(seed).standard_normal((len(days), *shape), np.float32)
    values += 288 + 10 * np.sin(2 * np.pi * days[:, None, None] / 365)
    return values.round(2)


def _save(path: Path, values: NDArray[np.float32], days: pd.DatetimeIndex, **options: bool) -> None:
    """One chunk a day, shuffled and deflated, as data centres write them."""
    coords = {
        "time": days,
        "lat": np.linspace(-89, 89, values.shape[1]),
        "lon": np.linspace(0, 360, values.shape[2], endpoint=False),
    }
    encoding = {"zlib": True, "complevel": 1, "chunksizes": (1, *values.shape[1:])}
    xr.DataArray(values, coords, name="tas").to_netcdf(path, encoding={"tas": encoding}, **options)


def _write_year(path: Path, days: pd.DatetimeIndex, shape: tuple[int, int]) -> None:
    _save(path, _temperatures(days.day_of_year.to_numpy(), shape, days.year[0]), days)


def _assemble_year(path: Path, days: pd.DatetimeIndex, shape: tuple[int, int]) -> None:
    import dask.array

    _save(path, dask.array.empty((len(days), *shape), dtype=np.float32), days, compute=False)
    xr.backends.file_manager.FILE_CACHE.clear()
    choices = np.random.default_rng(days.year[0]).integers(MAPS_FOR_A_SEASON, size=len(days))
    with h5py.File(path, "r+") as file:
        for day, choice in enumerate(choices.tolist()):
            chunk = _packed_map(day // DAYS_IN_A_SEASON, choice, shape)
            file["tas"].id.write_direct_chunk((day, 0, 0), chunk)


@functools.cache
def _packed_map(season: int, choice: int, shape: tuple[int, int]) -> bytes:
    day = np.array([season * DAYS_IN_A_SEASON])
    values = _temperatures(day, shape, season * MAPS_FOR_A_SEASON + choice)
    return zlib.compress(values.view(np.uint8).reshape(-1, values.itemsize).T.tobytes(), 1)

"""The records, and the call of each analysis on them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xdma
from xdma.analysis.catalogue import ANALYSES
from xdma.labeled.descriptions.description import Description

# The series, the steps and the step of each made-up record.
GRIDS = {"short": (1, 600, "MS"), "monthly": (2000, 1020, "MS"), "daily": (200, 10_957, "D")}
REAL = "Colorado"


def record(name: str, data: Path, stretch: float = 1.0) -> xr.DataArray:
    """Time first and float32: AR(1) noise with a cycle and a trend, or real stations with gaps."""
    if name == REAL:
        real = xr.load_dataset(data / "grids/colorado_stations_1895-1997.nc")["tmin"]
        return real.transpose("time", "station")
    series, steps, step = GRIDS[name]
    return noise(series, round(steps * stretch), step, seed=0)


def noise(series: int, steps: int, step: str, seed: int) -> xr.DataArray:
    values = lfilter([1], [1, -0.5], np.random.default_rng(seed).normal(size=(series, steps))).T
    time = np.arange(steps)[:, None]
    values += 3 * np.sin(2 * np.pi * time / (12 if step == "MS" else 365.25)) + time / steps
    coords = {"time": xr.date_range("1900", periods=steps, freq=step), "station": np.arange(series)}
    return xr.DataArray(np.ascontiguousarray(values, np.float32), coords, name="x")


def index(like: xr.DataArray) -> xr.DataArray:
    values = xdma.synthetic.fgn(like.sizes["time"], 0.7, seed=1)
    return xr.DataArray(values, {"time": like["time"]}, name="index")


def year(data: xr.DataArray) -> int:
    return 12 if data["time"].diff("time")[0] > np.timedelta64(2, "D") else 365


@dataclass(frozen=True)
class Case:
    description: Description
    options: Callable[[xr.DataArray], dict[str, Any]] = field(default=lambda data: {})

    def subject(self, data: xr.DataArray) -> Any:
        """What the analysis takes: the record, its map of exponents, or the record as a field."""
        if self.description.takes == "result":
            return data.dma.fluctuation()
        if self.description.takes == "field":
            side = int(np.sqrt(max(data.size, 64**2)))
            return xr.DataArray(np.resize(data.values, (side, side)), dims=["y", "x"], name="x")
        return data


_BY_NAME = {one.name: one for one in ANALYSES}
_OPTIONS: dict[str, Callable[[xr.DataArray], dict[str, Any]]] = {
    "rolling": lambda data: {"window": data.sizes["time"] // 3, "step": year(data)},
    "regress": lambda data: {"on": {"index": index(data)}},
    "cross": lambda data: {"other": index(data)},
    "aggregate": lambda data: {"average": "1y"},
    "moving_trend": lambda data: {"window": 2 * year(data) + 1},
    "fit": lambda data: {"estimator": "gls"},
    "pool": lambda data: {"data": data},
    "compare": lambda data: {
        "other": data[::-1].assign_coords(time=data["time"]).dma.fluctuation()
    },
}
# An analysis that is not named above is timed with its defaults, so none can be left out.
CASES = {name: Case(one, _OPTIONS.get(name, Case.options)) for name, one in _BY_NAME.items()} | {
    "trend, Mann–Kendall": Case(_BY_NAME["trend"], lambda data: {"mann_kendall": True}),
    "trend, control": Case(_BY_NAME["trend"], lambda data: {"control": _control(data)}),
}


def _control(data: xr.DataArray) -> xr.DataArray:
    steps, step = data.sizes["time"], "MS" if year(data) == 12 else "D"
    run = noise(data.sizes["station"], 3 * steps, step, seed=2)
    return run.assign_coords(station=data["station"].values) if "station" in data.coords else run

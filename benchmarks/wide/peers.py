"""Other packages that do an analysis's job. Each gives the work and its share of the series."""

from __future__ import annotations

from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
import xarray as xr
from scipy.signal import savgol_filter

from benchmarks.speed.peers import by_oaconvolve
from benchmarks.wide.cases import index, year
from xdma.kernels.contract import Detrending
from xdma.stats.scales import default_scales
from xdma.typing import Floats, Integers

Work = Callable[[], Any]
# Peers that take a series at a time get only this many.
FEW_SERIES = 3


def peers_of(name: str, data: xr.DataArray) -> dict[str, tuple[Work, float]]:
    """Those that are installed."""
    whole = {
        "anomalies": {"xarray": lambda: _less_cycle(data)},
        "aggregate": {"xarray": lambda: data.resample(time="YS").mean()},
        "moving_trend": {
            "scipy": lambda: savgol_filter(data.fillna(0).values, 2 * year(data) + 1, 2, axis=0)
        },
    }
    found = {peer: (work, 1.0) for peer, work in whole.get(name, {}).items()}
    longest = np.argsort(-data.count("time").values, kind="stable")
    rows = data.values.T[longest].astype(np.float64)
    if name == "fluctuation":
        batch = np.nan_to_num(rows[: max(2**20 // rows.shape[1], 1)])
        found["scipy"] = lambda: by_oaconvolve(batch, _scales(batch[0]), 2), len(batch) / len(rows)
    few, other = [row[~np.isnan(row)] for row in rows[:FEW_SERIES]], index(data).values
    for peer, work in _BY_SERIES.get(name, {}).items():
        if find_spec(peer):
            share = sum(map(len, few)) / int(data.count())
            found[peer] = lambda work=work: [work(one, other[: len(one)]) for one in few], share
    return found


def _scales(series: Floats) -> Integers:
    return default_scales(len(series), Detrending())


def _less_cycle(data: xr.DataArray) -> xr.DataArray:
    groups = data.groupby("time.month" if year(data) == 12 else "time.dayofyear")
    return groups - groups.mean()


def _local_whittle(series: Floats, _: Floats) -> Any:
    from pyelw import LW

    return LW().estimate(series)


def _mann_kendall(series: Floats, _: Floats) -> Any:
    import pymannkendall

    return pymannkendall.seasonal_test(series, 12 if len(series) < 5000 else 365)


def _dcca(series: Floats, other: Floats) -> Any:
    import fathon

    return fathon.DCCA(series.cumsum(), other.cumsum()).computeRho(_scales(series), polOrd=2)


def _mfdfa(series: Floats, _: Floats) -> Any:
    from MFDFA import MFDFA

    return MFDFA(series, _scales(series), order=2, q=np.array([-4, -3, -2, -1, 1, 2, 3, 4]))


_BY_SERIES = {
    "long_memory": {"pyelw": _local_whittle},
    "trend, Mann–Kendall": {"pymannkendall": _mann_kendall},
    "cross": {"fathon": _dcca},
    "multifractal": {"MFDFA": _mfdfa},
}

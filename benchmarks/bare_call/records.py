"""Simulated records with the troubles of real ones."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

from benchmarks.returns import sp500_returns, volatility_of, windows_of
from xdma.synthetic import continued_fgn, fgn

STEPS = {"months": "MS", "days": "D", "hours": "h", "trading days": "B"}


class Records:
    """Draws `count` records at a time, each from the next seed."""

    def __init__(self, data: Path, count: int, seed: int) -> None:
        self.data, self.count, self.rng = data, count, np.random.default_rng(seed)
        self.returns = sp500_returns(data)

    def fgn(self, length: int, hurst: float, step: str | None = None) -> xr.DataArray:
        values = (fgn if hurst < 1 else continued_fgn)(
            length, hurst, size=self.count, seed=self.rng
        )
        return dated(values / values.std(), step)

    def weather(self, length: int, hurst: float, step: str = "days") -> xr.DataArray:
        """fGn through an AR(1) filter of 0.7."""
        return dated(lfilter([1], [1, -0.7], self.fgn(length + 100, hurst).values)[:, 100:], step)

    def volatility(self, length: int, end: str | None = None) -> Any:
        """That of the S&P 500, up to `end` or to days drawn at random."""
        seed = int(self.rng.integers(2**31))
        return windows_of(volatility_of(self.returns), length, end, self.count, seed)

    def sizes(self, length: int, end: str | None = None) -> Any:
        """The sizes of the S&P 500's returns themselves."""
        return windows_of(
            self.returns.abs(), length, end, self.count, int(self.rng.integers(2**31))
        )

    def signs(self, length: int) -> Any:
        return self.rng.choice([-1.0, 1.0], (self.count, length))

    def with_gaps(self, data: xr.DataArray, share: float, run: int = 1) -> xr.DataArray:
        length = data.sizes["time"]
        kept = self.rng.random((self.count, -(-length // run))) > share
        return data.where(kept.repeat(run, axis=1)[:, :length])

    def red_river_spread(self, data: xr.DataArray, by: str) -> Any:
        """The river's standard deviation at each step of `data`, by "month" or "dayofyear"."""
        path = self.data / "series" / "red_river_daily.csv"
        flow = pd.read_csv(path, index_col=0, parse_dates=True)["flow_cfs"]
        flow = flow.resample("MS").mean() if by == "month" else flow
        spread = flow.groupby(getattr(flow.index, by)).std()
        return spread.reindex(getattr(data.indexes["time"], by)).to_numpy() / spread.mean()


def dated(values: Any, step: str | None) -> xr.DataArray:
    data = xr.DataArray(values, dims=["record", "time"])
    if step is None:
        return data
    return data.assign_coords(time=pd.date_range("1950", periods=data.shape[1], freq=STEPS[step]))


def years(data: xr.DataArray) -> Any:
    times = data.indexes["time"]
    return ((times - times[0]) / pd.Timedelta(days=365.25)).to_numpy()


def with_cycle(data: xr.DataArray, size: float = 3.0) -> xr.DataArray:
    angle = 2 * np.pi * years(data)
    return data + size * (np.sin(angle) + 0.3 * np.cos(2 * angle))


def prices(returns: xr.DataArray) -> xr.DataArray:
    return 100 * np.exp(returns.cumsum("time"))

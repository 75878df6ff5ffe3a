"""`standardize` and the flag `uneven_variance`, as tables for docs/validation/uneven-variance.md.

Run as ``python -m benchmarks.fit_variance DATA``, with the folder that holds the S&P 500
(csv/yahoo_GSPC_1927-2023.csv) and the Red River (series/red_river_daily.csv).
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xdma
from benchmarks import trend_noises as noises
from benchmarks.fit_calibration import Rows, bias, coverage, percent
from benchmarks.measured import write_table
from xdma.kernels.contract import Floats

RECORDS = 2000
LENGTHS = (500, 5000)
ENDS = {"April 2020": "2020-04-30", "November 1987": "1987-11-30", "any day": None}
VOLATILITY_DAYS = 21
BARS, DAYS, INTRADAY_RECORDS = 390, 60, 100


def series(values: Floats, time: object = None) -> xr.DataArray:
    return xr.DataArray(values, {} if time is None else {"time": time}, ["series", "time"])


def flagged(result: xr.Dataset) -> str:
    return percent(result.flag & xdma.Flag.UNEVEN_VARIANCE != 0)


def with_and_without(data: xr.DataArray, truth: float, standardize: str) -> list[str]:
    plain = xdma.fluctuation(data, deseasonalize="time" in data.coords)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A series is too persistent")
        even = xdma.fluctuation(data, standardize=standardize)
    before = [bias(plain, truth), coverage(plain, truth), flagged(plain)]
    return [*before, bias(even, truth), coverage(even, truth)]


COLUMNS = ["bias", "covered, %", "flagged, %", "standardized: bias", "covered, %"]


def windows(values: pd.Series, length: int, end: str | None, rng: np.random.Generator) -> Floats:
    """The `length` values up to `end`; or, for each record, up to a day drawn at random."""
    if end is not None:
        return values[:end].to_numpy()[-length:]
    starts = rng.integers(len(values) - length, size=(RECORDS, 1))
    return values.to_numpy()[starts + np.arange(length)]


def under_real_volatility(folder: Path) -> Rows:
    yield ["returns", "ending in", "N", *COLUMNS]
    path = folder / "csv" / "yahoo_GSPC_1927-2023.csv"
    close = pd.read_csv(path, index_col=0, parse_dates=True)["Close"]
    sizes = np.log(close).diff().dropna().abs()
    volatility = np.sqrt((sizes**2).rolling(VOLATILITY_DAYS, center=True, min_periods=1).mean())
    rng = np.random.default_rng(1)
    for hurst in (None, 0.3, 0.5, 0.7):
        for name, end in ENDS.items():
            for length in LENGTHS:
                if hurst is None:
                    noise, scale = rng.choice([-1.0, 1.0], (RECORDS, length)), sizes
                else:
                    noise, scale = noises.fgn(hurst)(length, RECORDS, rng), volatility
                data = series(noise * windows(scale, length, end, rng))
                kind = "sizes, random signs" if hurst is None else f"fGn {hurst} × volatility"
                yield [kind, name, f"{length:,}", *with_and_without(data, hurst or 0.5, "local")]


def under_even_variance() -> Rows:
    yield ["noise", "N", *COLUMNS]
    cases: dict[str, tuple[float, noises.Noise]] = {
        f"fGn {hurst}": (hurst, noises.fgn(hurst)) for hurst in (0.3, 0.5, 0.7, 0.9)
    }
    cases["Student-t, ν = 4"] = 0.5, lambda length, size, rng: rng.standard_t(4, (size, length))
    rng = np.random.default_rng(2)
    for name, (truth, noise) in cases.items():
        for length in LENGTHS:
            data = series(noise(length, RECORDS, rng))
            yield [name, f"{length:,}", *with_and_without(data, truth, "local")]


def under_seasonal_variance(folder: Path, length: int = 732) -> Rows:
    yield ["spread of the months", "H", *COLUMNS]
    path = folder / "series" / "red_river_daily.csv"
    flow = pd.read_csv(path, index_col=0, parse_dates=True)["flow_cfs"].resample("MS").mean()
    wave = np.cos(2 * np.pi * np.arange(12) / 12)
    spreads = {f"{ratio} to 1": ratio ** (wave / 2) for ratio in (1, 2, 4)}
    spreads["the Red River's"] = flow.groupby(flow.index.month).std().to_numpy()
    time, rng = xr.date_range("1950", periods=length, freq="MS"), np.random.default_rng(3)
    for name, spread in spreads.items():
        for hurst in (0.5, 0.7, 0.9):
            data = series(noises.fgn(hurst)(length, RECORDS, rng) * np.resize(spread, length), time)
            yield [name, str(hurst), *with_and_without(data, hurst, "seasonal")]


def u_shaped_day() -> Iterator[list[str]]:
    yield ["series", "as it is", '`deseasonalize="day"`', '`standardize="seasonal"`']
    opening = pd.bdate_range("2024-01-01", periods=DAYS) + pd.Timedelta("9h30min")
    time = (opening.values[:, None] + np.arange(BARS) * np.timedelta64(1, "m")).ravel()
    shape = np.tile(1 + 2 * np.linspace(-1, 1, BARS) ** 2, DAYS)
    shocks = np.random.default_rng(4).standard_normal((INTRADAY_RECORDS, len(time)))
    returns = series(shocks * shape, time)
    choices = [{"deseasonalize": False}, {"deseasonalize": "day"}, {"standardize": "seasonal"}]
    for name, data in [("returns", returns), ("their sizes", abs(returns))]:
        alphas = [xdma.fluctuation(data, **options).alpha for options in choices]
        yield [name, *(f"{float(one.mean()):.3f} ± {float(one.std()):.3f}" for one in alphas)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of real records")
    folder = parser.parse_args().data
    write_table("variance_real", under_real_volatility(folder))
    write_table("variance_even", under_even_variance())
    write_table("variance_seasonal", under_seasonal_variance(folder))
    write_table("variance_day", u_shaped_day())


if __name__ == "__main__":
    main()

"""The exponent of returns whose volatility changes: tables for docs/validation/returns.md.

Run as ``python -m benchmarks.returns DATA``, where DATA is the folder of real records.
"""

from __future__ import annotations

import argparse
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import xdma
from benchmarks.measured import Rows, write_table
from xdma.synthetic import fgn

RECORDS = 2000
LENGTHS = (500, 5000)
PERIODS = {"any day": None, "April 2020": "2020-04-30", "November 1987": "1987-11-30"}
# The weight of the past in the variance of a day, as in RiskMetrics.
DECAY = 0.94
WARM_UP = 300
BARS, DAYS, INTRADAY_RECORDS = 390, 60, 200


def sp500_returns(data: Path) -> pd.Series:
    table = pd.read_csv(data / "csv" / "yahoo_GSPC_1927-2023.csv", index_col=0, parse_dates=True)
    return np.log(table["Close"]).diff().dropna()


def volatility_of(returns: pd.Series) -> pd.Series:
    return np.sqrt((returns**2).ewm(alpha=1 - DECAY).mean())


def windows_of(series: pd.Series, length: int, end: str | None, count: int, seed: int) -> Any:
    """(count, length): the values up to `end` each time, or up to days drawn at random."""
    if end is not None:
        return np.tile(series[:end].to_numpy()[-length:], (count, 1))
    starts = np.random.default_rng(seed).integers(len(series) - length, size=count)
    return series.to_numpy()[starts[:, None] + np.arange(length)]


def records(values: Any) -> xr.DataArray:
    return xr.DataArray(values, dims=["record", "time"])


def _bias_and_coverage(result: xr.Dataset, truth: float) -> list[str]:
    covered = (result.alpha_low <= truth) & (truth <= result.alpha_high)
    return [f"{result.alpha.mean().item() - truth:+.3f}", f"{covered.mean().item():.1%}"]


def _flagged(result: xr.Dataset) -> str:
    return f"{((result.flag & xdma.Flag.UNEVEN_VARIANCE) > 0).mean().item():.1%}"


def _row(values: Any, truth: float) -> list[str]:
    plain = xdma.fluctuation(records(values), standardize=None, estimator="ols")
    with warnings.catch_warnings():  # The table shows what the warning of persistence is about.
        warnings.simplefilter("ignore", xdma.XdmaWarning)
        cured = xdma.fluctuation(records(values), standardize="local", estimator="ols")
    return [*_bias_and_coverage(plain, truth), _flagged(plain), *_bias_and_coverage(cured, truth)]


_COLUMNS = ["bias", "covered", "flagged", "standardised: bias", "covered"]


def with_real_volatility(returns: pd.Series) -> Rows:
    yield ["returns", "ending", "N", *_COLUMNS]
    generator, volatility = np.random.default_rng(1), volatility_of(returns)
    for hurst in (None, 0.3, 0.5, 0.7):
        for name, end in PERIODS.items():
            for length in LENGTHS:
                if hurst is None:
                    noise, sizes = generator.choice([-1.0, 1.0], (RECORDS, length)), returns.abs()
                else:
                    noise, sizes = fgn(length, hurst, size=RECORDS, seed=generator), volatility
                values = noise * windows_of(sizes, length, end, RECORDS, seed=2)
                kind = f"fGn {hurst} × real volatility" if hurst else "real sizes, random signs"
                yield [kind, name, f"{length:,}", *_row(values, hurst or 0.5)]


def with_even_variance() -> Rows:
    yield ["noise", "N", *_COLUMNS]
    generator = np.random.default_rng(3)
    for length in LENGTHS:
        heavy = generator.standard_t(4, (RECORDS, length))
        yield ["Student's t, ν = 4", f"{length:,}", *_row(heavy, 0.5)]
        for hurst in (0.3, 0.5, 0.7, 0.9):
            noise = fgn(length, hurst, size=RECORDS, seed=generator)
            yield [f"fGn {hurst}", f"{length:,}", *_row(noise, hurst)]


def with_leverage() -> Rows:
    """GJR-GARCH: returns without memory, whose falls raise the variance."""
    yield ["N", *_COLUMNS]
    generator = np.random.default_rng(5)
    for length in LENGTHS:
        returns = generator.standard_normal((WARM_UP + length, RECORDS))
        variance = np.ones(RECORDS)
        for day in returns:
            day *= np.sqrt(variance)
            variance = 0.02 + 0.89 * variance + 0.18 * np.minimum(day, 0) ** 2
        yield [f"{length:,}", *_row(returns[WARM_UP:].T, 0.5)]


def within_the_day() -> Rows:
    yield [f"{DAYS} days of {BARS} bars", "options", "mean α", "spread", "covered"]
    opens = pd.bdate_range("2024-01-02", periods=DAYS) + pd.Timedelta("9h31min")
    time = (opens.to_numpy()[:, None] + np.arange(BARS) * np.timedelta64(1, "m")).ravel()
    shape = np.tile(1 + 2 * np.linspace(-1, 1, BARS) ** 2, DAYS)
    returns = records(np.random.default_rng(4).standard_normal((INTRADAY_RECORDS, len(time))))
    returns = (returns * shape / 1e4).assign_coords(time=time)
    prices = np.exp(returns.cumsum("time")).assign_coords(time=time)
    for name, values, options in [
        ("absolute returns", abs(returns), {"deseasonalize": False}),
        ("absolute returns", abs(returns), {}),
        ("absolute returns", abs(returns), {"standardize": "seasonal"}),
        ("prices", prices, {"kind": "price"}),
        ("prices", prices, {"kind": "price", "standardize": "seasonal", "overnight": False}),
    ]:
        result = xdma.fluctuation(values, **options)
        call = ", ".join(f"{key}={value!r}" for key, value in options.items()).replace("'", '"')
        spread = [f"{result.alpha.mean().item():.3f}", f"{result.alpha.std().item():.3f}"]
        yield [name, f"`{call}`" if call else "none", *spread, _bias_and_coverage(result, 0.5)[1]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    returns = sp500_returns(parser.parse_args().data)
    write_table("returns_real_volatility", with_real_volatility(returns))
    write_table("returns_even_variance", with_even_variance())
    write_table("returns_leverage", with_leverage())
    write_table("returns_within_the_day", within_the_day())


if __name__ == "__main__":
    main()

"""What rolling costs, and how often noise leaves its band: tables for docs/validation/rolling.md.

Run as ``python -m benchmarks.rolling``. Times are CPU times on one core, the least of a few runs.
"""

from __future__ import annotations

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import xdma
from benchmarks.bare_call.cases import PLAIN
from benchmarks.measured import Rows, write_table
from benchmarks.speed.timing import Stopwatch

DAYS = 24_000
WINDOWS = (250, 2500)
BAND_WINDOW = 500
BAND_WINDOWS = 2000


def costs() -> Rows:
    yield ["24,000 days, step 1", "window", "scales", "rolling, ms", "fluctuation, ms", "ratio"]
    noise = xr.DataArray(np.random.default_rng(1).standard_normal(DAYS), dims="time")
    prices = np.exp(noise.cumsum() / 100).assign_coords(time=pd.bdate_range("1930", periods=DAYS))
    stopwatch = Stopwatch(time.process_time, repeats=25)
    same_scales = xdma.rolling(noise, min(WINDOWS), **PLAIN).scale.values
    for name, data, kind in [("noise without dates", noise, "noise"), ("prices", prices, "price")]:
        for window, given in [(WINDOWS[0], None), (WINDOWS[1], same_scales), (WINDOWS[1], None)]:
            options = PLAIN | {"kind": kind}
            roll = partial(xdma.rolling, data, window, scales=given, **options)
            scales = roll().scale.values
            ours, once = stopwatch.best(
                roll, partial(xdma.fluctuation, data, scales=scales, **options)
            )
            times = [f"{1e3 * ours:.0f}", f"{1e3 * once:.1f}", f"{ours / once:.0f}"]
            yield [name, f"{window:,}", str(len(scales)), *times]


def standardizing_costs() -> Rows:
    yield ["24,000 prices, step 21", "plain, ms", "standardised, ms", "ratio"]
    walk = np.random.default_rng(1).standard_normal(DAYS).cumsum()
    prices = pd.Series(np.exp(walk / 100), pd.bdate_range("1930", periods=DAYS))
    stopwatch = Stopwatch(time.process_time, repeats=15)
    for window in (250, 500, 1000, 2500, 5000):
        roll = partial(xdma.rolling, prices, window, step=21, **PLAIN | {"kind": "price"})
        plain, cured = stopwatch.best(roll, partial(roll, standardize="local"))
        times = [f"{1e3 * plain:.0f}", f"{1e3 * cured:.0f}", f"{cured / plain:.1f}"]
        yield [f"window of {window:,}", *times]


def false_alarms() -> Rows:
    yield ["returns without memory", "outside the shuffled band", "outside the sign-flipped band"]
    generator = np.random.default_rng(2)
    white = generator.standard_normal(BAND_WINDOW * BAND_WINDOWS)
    volatility = np.exp(0.7 * xdma.synthetic.fgn(len(white), 0.9, seed=generator))
    heavy = generator.standard_t(3, len(white))
    kinds = {"white noise": white, "heavy tails": heavy, "clustered volatility": white * volatility}
    for name, returns in kinds.items():
        shares = []
        for null in ("shuffle", "signflip"):
            result = xdma.rolling(
                returns, BAND_WINDOW, step=BAND_WINDOW, null=null, seed=1, **PLAIN
            )
            outside = (result.alpha < result.null_low) | (result.alpha > result.null_high)
            shares.append(f"{float(outside.mean()):.1%}")
        yield [name, *shares]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    write_table("rolling_cost", costs())
    write_table("rolling_standardizing_cost", standardizing_costs())
    write_table("rolling_band", false_alarms())


if __name__ == "__main__":
    main()

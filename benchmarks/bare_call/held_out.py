"""Kinds of record that played no part in choosing the defaults. Do not tune anything on them."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

from benchmarks.bare_call.cases import HEADER, exponent_row
from benchmarks.bare_call.records import Records, dated, prices, with_cycle, years
from benchmarks.measured import Rows


def held_out_cases(draw: Records) -> Rows:
    yield HEADER[:-1]
    rng, count = draw.rng, draw.count

    months = draw.fgn(720, 0.75, "months")
    early = months + 6 * np.sin(2 * np.pi * years(months) * (1 + 3 / 52 / 60))
    yield exponent_row("60 years of months, whose cycle ends 3 weeks early", early, 0.75)[:-1]

    days = draw.fgn(7305, 0.5, "days")
    wet = rng.random(days.shape) < 0.3 + 0.25 * np.sin(2 * np.pi * years(days))
    rain = days.copy(data=wet * rng.gamma(0.7, 8, days.shape))
    yield exponent_row("20 years of daily rain, with a wet season", rain, 0.5)[:-1]

    shocks, variance = rng.standard_t(4, (count, 1461)) / np.sqrt(2), np.ones(count)
    for day in shocks.T:
        day *= np.sqrt(variance)
        variance = 0.02 + 0.1 * day**2 + 0.88 * variance
    coin = prices(dated(0.03 * shocks, "days"))
    label = "4 years of a coin's price, traded every day, with GARCH and heavy tails"
    yield exponent_row(label, coin, 0.5, kind="price")[:-1]

    values = lfilter([1], [1, -0.4], draw.fgn(1300, 0.7).values)
    weeks = xr.DataArray(
        values, {"time": pd.date_range("1990", periods=1300, freq="W")}, ["record", "time"]
    )
    flow = np.exp(with_cycle(0.4 * weeks, 1.0))
    yield exponent_row("25 years of weekly flow, log-normal", flow, 0.7)[:-1]

    station = with_cycle(draw.fgn(1200, 0.7, "months"))
    noise = rng.standard_normal(station.shape) * (years(station) < 30)
    older = draw.with_gaps((station + noise).round(), 0.1, run=6)
    label = "100 years of months in whole degrees, with gaps and a noisy first instrument"
    yield exponent_row(label, older, 0.7)[:-1]

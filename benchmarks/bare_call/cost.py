"""What the automatic choices cost."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import xdma
from benchmarks.bare_call.cases import PLAIN
from benchmarks.bare_call.records import Records, prices, with_cycle
from benchmarks.measured import Rows

REPEATS = 3


def cost(draw: Records) -> Rows:
    """Of the least of a few runs, after one that compiles the loops and builds the tables."""
    yield ["data", "call", "switched off, s", "bare call, s", "ratio"]
    months, days = (
        with_cycle(draw.fgn(n, 0.7, step)) for n, step in ((684, "months"), (10957, "days"))
    )
    returns = draw.fgn(5000, 0.5, "trading days") * draw.volatility(5000)
    gappy, close = draw.with_gaps(draw.fgn(1740, 0.3), 0.2), prices(returns)
    whole, price = xdma.fluctuation, {"kind": "price"}
    for data, label, call, function, given in (
        (draw.fgn(5000, 0.7), "5,000 undated values", "`fluctuation`", whole, {}),
        (months, "684 months", "`fluctuation`", whole, {}),
        (days, "10,957 days", "`fluctuation`", whole, {}),
        (returns, "5,000 returns", "`fluctuation`", whole, {}),
        (close, "5,000 prices", "`fluctuation`", whole, price),
        (gappy, "1,740 values, α = 0.3, 20% gaps", "`fluctuation`", whole, {}),
        (months[:100], "684 months", "`rolling`, 360 by 1", _rolling(360, 1), {}),
        (days[:5], "10,957 days", "`rolling`, 3,653 by 1", _rolling(3653, 1), {}),
        (days[:100], "10,957 days", "`rolling`, 3,653 by 365", _rolling(3653, 365), {}),
        (returns[:20], "5,000 returns", "`rolling`, 500 by 1", _rolling(500, 1), {}),
        (close[:20], "5,000 prices", "`rolling`, 500 by 1", _rolling(500, 1), price),
        (close[:20], "5,000 prices", "`rolling`, 500 by 21", _rolling(500, 21), price),
    ):
        off, bare = (_seconds(partial(function, data, **more)) for more in (PLAIN | given, given))
        yield [f"{len(data):,} × {label}", call, f"{off:.3f}", f"{bare:.3f}", f"{bare / off:.1f}"]


def _rolling(window: int, step: int) -> Callable[..., Any]:
    return partial(xdma.rolling, window=window, step=step)


def _seconds(call: Callable[[], Any]) -> float:
    times = []
    for _ in range(REPEATS + 1):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times[1:])

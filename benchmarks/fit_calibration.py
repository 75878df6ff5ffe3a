"""How often the intervals cover and the tests raise alarms, as tables for docs/validation/.

Run as ``python -m benchmarks.fit_calibration [--data FOLDER]``; it takes a few minutes. The table
of the seasonal flag needs the folder with grids/ersst_v3b_1960-2016.nc.
"""

from __future__ import annotations

import argparse
import zlib
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.linalg import solve, toeplitz

import xdma
from benchmarks import trend_noises as noises
from benchmarks.bare_call.cases import PLAIN
from benchmarks.measured import Rows, percent, write_table
from xdma.stats.flags import Flag
from xdma.theory.autocovariance import fgn_autocovariance

HURSTS = (0.3, 0.5, 0.7, 0.9, 1.2)
LENGTHS = (240, 684, 1740, 14_610)
MIN_REPLICATES = 2000
_DRAW_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Case:
    """Records whose true exponent is `alpha`; by default monthly fGn, and its plain slope."""

    alpha: float
    length: int = 1740
    noise: noises.Noise | None = None
    step: str = "MS"
    missing: float = 0.0
    gap_length: int = 1
    options: dict[str, Any] = field(default_factory=dict)

    def run(self, samples: int) -> xr.Dataset:
        """Analyse as many records as hold `samples` values, and at least `MIN_REPLICATES`."""
        rng = np.random.default_rng(zlib.crc32(repr((self.alpha, self.length)).encode()))
        replicates = max(samples // self.length, MIN_REPLICATES)
        draws = -(-replicates * self.length // _DRAW_SAMPLES)
        results = [self._analyse(-(-replicates // draws), rng) for _ in range(draws)]
        return xr.concat(results, "series")

    def _analyse(self, size: int, rng: np.random.Generator) -> xr.Dataset:
        values = (self.noise or noises.fgn(self.alpha))(self.length, size, rng)
        if self.missing:
            gaps = rng.random((size, self.length // self.gap_length)) < self.missing
            values[gaps.repeat(self.gap_length, axis=1)] = np.nan
        time = xr.date_range("1900", periods=self.length, freq=self.step)
        data = xr.DataArray(values, dims=["series", "time"], coords={"time": time})
        return xdma.fluctuation(data, **PLAIN | self.options)


def coverage(result: xr.Dataset, truth: float) -> str:
    """A record without an interval counts as a miss."""
    return percent((result.alpha_low <= truth) & (truth <= result.alpha_high))


def alarms(p_value: xr.DataArray) -> str:
    return percent(p_value.dropna("series") < 0.05) if p_value.notnull().mean() > 0.5 else "NaN"


def bias(result: xr.Dataset, truth: float) -> str:
    return f"{float(result.alpha.mean()) - truth:+.3f}"


def on_fgn(samples: int) -> Rows:
    yield [
        *["N", "α", "spread", "`alpha_stderr`", "covered, %", "bias", "corrected bias"],
        *["fit alarms, %", "crossover alarms, %", "no flag, %"],
    ]
    for length in LENGTHS:
        for hurst in HURSTS:
            result = Case(hurst, length, step="D" if length > 10_000 else "MS").run(samples)
            yield [
                f"{length:,}",
                str(hurst),
                f"{float(result.alpha.std()):.3f}",
                f"{float(result.alpha_stderr.mean()):.3f}",
                coverage(result, hurst),
                bias(result, hurst),
                bias(result.dma.fit(estimator="corrected"), hurst),
                alarms(result.fit_p_value),
                alarms(result.dma.crossover().p_value),
                percent(result.flag == 0),
            ]


def cramer_rao_bound(hurst: float, length: int) -> float:
    """The least standard deviation of an unbiased estimate of H, if the variance is unknown."""
    step = 1e-5
    below, at, above = fgn_autocovariance(np.arange(length), hurst + np.c_[[-step, 0, step]])
    change = solve(toeplitz(at), toeplitz((above - below) / (2 * step)), assume_a="pos")
    return float((((change * change.T).sum() - change.trace() ** 2 / length) / 2) ** -0.5)


def by_estimator(samples: int, length: int = 1740) -> Rows:
    yield ["H", '`"ols"`', '`"gls"`', '`"gls"`, all scales', "over the bound", "covered, %"]
    for hurst in HURSTS[:-1]:
        plain = Case(hurst, length).run(samples)
        widest = plain.dma.fit(estimator="gls", fit_range=(5, None))
        fits = plain, plain.dma.fit(estimator="gls"), widest
        errors = [float(((fit.alpha - hurst) ** 2).mean()) ** 0.5 for fit in fits]
        yield [
            str(hurst),
            *(f"{error:.3f}" for error in errors),
            f"{errors[-1] / cramer_rao_bound(hurst, length):.2f}",
            coverage(widest, hurst),
        ]


def by_case(cases: dict[str, Case], samples: int) -> Rows:
    yield ["record", "α", "covered, %", "bias", "fit alarms, %", "crossover alarms, %"]
    for name, case in cases.items():
        result = case.run(samples // 4)
        yield [
            name,
            str(case.alpha),
            coverage(result, case.alpha),
            bias(result, case.alpha),
            alarms(result.fit_p_value),
            alarms(result.dma.crossover().p_value),
        ]


def by_gaps(samples: int) -> Rows:
    yield ["missing", "`gaps`", *(f"α = {hurst}" for hurst in HURSTS)]
    for missing, gap_length, length in [
        *[(0.1, 1, length) for length in LENGTHS],
        (0.1, 29, 1740),
        (0.3, 1, 1740),
    ]:
        pattern = "scattered" if gap_length == 1 else f"in runs of {gap_length}"
        for gaps in ("stitch", "pairwise") if length == 1740 else ("stitch",):
            case = partial(Case, step="D", missing=missing, gap_length=gap_length)
            results = [case(h, length, options={"gaps": gaps}).run(samples // 4) for h in HURSTS]
            cells = map(coverage, results, HURSTS)
            yield [f"{missing:.0%} of {length:,}, {pattern}", gaps, *cells]


def seasonal_flag(folder: Path) -> Rows:
    yield ["`deseasonalize`", "cells flagged `seasonal_cycle`, %"]
    sst = xr.load_dataset(folder / "grids" / "ersst_v3b_1960-2016.nc").sst
    sst = sst.sel(lat=(abs(sst.lat) >= 20) & (abs(sst.lat) <= 60))
    for deseasonalize in (False, True):
        result = xdma.fluctuation(sst, **PLAIN | {"deseasonalize": deseasonalize})
        flags = result.flag.values[result.alpha.notnull().values]
        yield [str(deseasonalize), percent(xr.DataArray(flags & Flag.SEASONAL_CYCLE != 0))]


def with_options(alpha: float = 0.7, length: int = 1740, **options: Any) -> Case:
    return Case(alpha, length, options=options)


OPTIONS = {
    **{f"order {order}": with_options(order=order) for order in (0, 4, 8)},
    "order 0, near its limit": with_options(1.7, order=0),
    "backward, order 1": with_options(method="backward", order=1),
    "forward, order 2": with_options(method="forward", order=2),
    "DFA, order 1": with_options(method="dfa", order=1),
    "DFA, order 2, boxes from both ends": with_options(method="dfa", boxes="both"),
    "60 samples": with_options(length=60),
    "10 years of months, deseasonalized": with_options(length=120, deseasonalize=True),
    "2 years of days, deseasonalized": Case(0.7, 730, step="D", options={"deseasonalize": True}),
    "scales up to N/2": with_options(scales=[21, 41, 81, 161, 321, 601, 869]),
    "scales up to N": with_options(scales=[21, 41, 81, 161, 321, 601, 1201, 1739]),
}
OTHER_NOISES = {
    "summed fGn 0.2": Case(1.2, noise=noises.summed(noises.fgn(0.2))),
    "summed fGn 0.2, N = 240": Case(1.2, 240, noises.summed(noises.fgn(0.2))),
    "random walk": Case(1.5, noise=noises.WALK),
    "summed fGn continued to 1.5": Case(2.5, noise=noises.summed(noises.fgn(1.5))),
    "ARFIMA, d = 0.3": Case(0.8, noise=noises.arfima(0.3)),
    "fGn 0.7 through AR(1) 0.3": Case(0.7, noise=noises.filtered(noises.fgn(0.7), (0.3,))),
    "AR(1) 0.7": Case(0.5, noise=noises.ar1(0.7)),
    "white, Student-t with ν = 3": Case(
        0.5, noise=lambda n, size, rng: rng.standard_t(3, (size, n))
    ),
    "volatility clusters": Case(0.5, noise=noises.NOISES["volatility clusters"]),
}
TABLES = {
    "fgn": on_fgn,
    "estimators": by_estimator,
    "gaps": by_gaps,
    "options": partial(by_case, OPTIONS),
    "noises": partial(by_case, OTHER_NOISES),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="*", choices=list(TABLES), default=list(TABLES))
    parser.add_argument("--samples", type=int, default=14_000_000, help="values drawn for a case")
    parser.add_argument("--data", type=Path, help="the folder of real records")
    arguments = parser.parse_args()
    if arguments.data:
        write_table("fit_seasonal_flag", seasonal_flag(arguments.data))
    for name in arguments.tables:
        write_table(f"fit_{name}", TABLES[name](arguments.samples))


if __name__ == "__main__":
    main()

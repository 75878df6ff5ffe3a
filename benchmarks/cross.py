"""The test, the intervals and the speed of cross: tables for docs/validation/cross.md.

Run as ``python -m benchmarks.cross DATA``, where DATA is the folder of real records.
With ``--all-pairs`` in place of DATA, it only times all pairs.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import xdma
from benchmarks.measured import Rows, write_table
from benchmarks.returns import PERIODS, records, sp500_returns, volatility_of, windows_of
from xdma.synthetic import correlated_fgn, fgn

PAIRS = 4000
LENGTH = 684
SCALES = (5, 15, 51, 171)
RETURN_SCALES = (5, 9, 15, 51, 171)
BETA = 1.3
CORRELATIONS = (0.3, 0.8)

_ALL_PAIRS = """
import time, numpy as np, pandas as pd, xdma
noise = np.random.default_rng(0).standard_normal((2500, 501))
returns = (noise[:, 1:] + noise[:, :1]) / 100
prices = pd.DataFrame(np.exp(returns.cumsum(0)), pd.bdate_range("2010", periods=2500))
xdma.cross(prices.iloc[:, :2], kind="price")
start = time.process_time()
result = xdma.cross(prices, kind="price")
print(time.process_time() - start, result.sizes["scale"])
"""


def false_alarms() -> Rows:
    yield [f"independent pairs, N = {LENGTH}", *(f"n = {scale}" for scale in SCALES)]
    generator, shape = np.random.default_rng(1), (2, PAIRS)
    white = generator.standard_normal((*shape, LENGTH + 200))
    persistent = fgn(LENGTH, 0.9, size=shape, seed=generator)
    volatility = np.exp(0.5 * fgn(LENGTH, 0.9, size=PAIRS, seed=generator))
    seasons = 1 + 0.7 * np.sin(np.arange(LENGTH) * np.pi / 6)
    third = records(fgn(LENGTH, 0.9, size=PAIRS, seed=generator))
    cases: list[tuple[str, Any, dict[str, Any]]] = [
        ("white noise", white[..., :LENGTH], {}),
        ("fGn, H = 0.9", persistent, {}),
        ("the same, by DFA_2", persistent, {"method": "dfa"}),
        ("the same, with a shared part `given`", persistent + third.values, {"given": third}),
        ("the same, 10% missing", np.where(white[..., :LENGTH] > 1.28, np.nan, persistent), {}),
        ("summed fGn, α = 1.9", persistent.cumsum(-1), {}),
        ("AR(2), an oscillation", lfilter([1], [1, -1.8, 0.85], white)[..., 200:], {}),
        ("white noise that shares its volatility", white[..., :LENGTH] * volatility, {}),
        ("the same, with that volatility squared", white[..., :LENGTH] * volatility**2, {}),
        ("fGn, H = 0.9, both with a seasonal variance", persistent * seasons, {}),
    ]
    for name, pair, options in cases:
        result = xdma.cross(*map(records, pair), scales=SCALES, **options)
        yield [name, *_alarms(result)]


def false_alarms_of_returns(returns: pd.Series) -> Rows:
    yield [f"N = {LENGTH}", "standardised", *(f"n = {scale}" for scale in RETURN_SCALES)]
    generator, shape = np.random.default_rng(5), (PAIRS, LENGTH)
    white = generator.standard_normal((2, *shape))
    cases: dict[str, Any] = {}
    for name, noise, sizes in [
        ("real volatility", white, volatility_of(returns)),
        ("real sizes, random signs", np.sign(white), returns.abs()),
    ]:
        for period, end in PERIODS.items():
            label = f"{name}, to {period}" if end else name
            cases[label] = noise * windows_of(sizes, LENGTH, end, PAIRS, seed=6)
    cases["shared shocks: Student's t, ν = 4"] = white / np.sqrt(generator.chisquare(4, shape))
    cases["shared jumps: 5 times on 3% of days"] = white * np.where(
        generator.random(shape) < 0.03, 5, 1
    )
    for name, pair in cases.items():
        for label, options in [("no", {}), ("yes", {"standardize": "local"})]:
            result = xdma.cross(*map(records, pair), scales=RETURN_SCALES, **options)
            yield [name, label, *_alarms(result)]


def _alarms(result: Any) -> list[str]:
    return [f"{share:.1%}" for share in (result.p_value < 0.05).mean("record").values]


def known_correlations() -> Rows:
    yield ["true correlation", *(f"mean ρ({scale})" for scale in SCALES)]
    for correlation in (-0.6, 0.3, 0.9):
        pair = correlated_fgn(LENGTH, 0.9, correlation, size=PAIRS, seed=2)
        rho = xdma.cross(*map(records, pair), scales=SCALES).rho.mean("record")
        yield [f"{correlation}", *(f"{mean:.3f}" for mean in rho.values)]


def coverages(returns: pd.Series) -> tuple[list[list[str]], list[list[str]]]:
    """The tables of β and of ρ. The share is BETA times the index, plus noise."""
    generator, shape = np.random.default_rng(3), (2, PAIRS, LENGTH)
    white, heavy = generator.standard_normal(shape), generator.standard_t(4, shape)
    persistent = fgn(LENGTH, 0.9, size=shape[:2], seed=generator)
    volatility = windows_of(volatility_of(returns), LENGTH, None, PAIRS, seed=4)
    crash = windows_of(volatility_of(returns), LENGTH, "2020-04-30", 1, seed=4)
    sizes = windows_of(returns.abs(), LENGTH, None, PAIRS, seed=4)
    factors = fgn(LENGTH, 0.7, size=(3, PAIRS), seed=generator)
    cases: list[tuple[str, Any, dict[str, Any]]] = [
        ("white noise", white, {}),
        ("fGn, H = 0.9", persistent, {}),
        ("the same, by DFA_2", persistent, {"method": "dfa"}),
        ("the same, with three series `given`", persistent, {"given": list(map(records, factors))}),
        ("Student's t, ν = 4", heavy, {}),
        ("real volatility", white * volatility, {}),
        ("real volatility × Student's t", heavy * volatility, {}),
        ("real volatility to April 2020", white * crash, {}),
        ("the same, standardised", white * crash, {"standardize": "local"}),
        ("real sizes, random signs", np.sign(white) * sizes, {}),
    ]
    header = [f"n = {scale}" for scale in SCALES]
    of_beta, of_rho = [[f"N = {LENGTH}", *header]], [[f"N = {LENGTH}", "ρ", *header]]
    for name, (index, own), options in cases:
        common = factors.sum(axis=0) if "given" in options else 0
        for rho in CORRELATIONS:
            share = BETA * (index + np.sqrt(1 / rho**2 - 1) * own) - common
            result = xdma.cross(records(share), records(index + common), scales=SCALES, **options)
            of_rho.append([name, f"{rho}", *_covered(result, "rho", rho)])
        of_beta.append([name, *_covered(result, "beta", BETA)])
    return of_beta, of_rho


def _covered(result: Any, name: str, truth: float) -> list[str]:
    inside = (result[f"{name}_low"] <= truth) & (truth <= result[f"{name}_high"])
    return [f"{share:.1%}" for share in inside.mean("record").values]


def all_pairs_cost() -> Rows:
    yield ["series", "days", "scales", "CPU seconds"]
    one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "DASK_NUM_WORKERS"], "1")
    seconds, scales = subprocess.check_output(
        [sys.executable, "-c", _ALL_PAIRS], env=os.environ | one_thread, text=True
    ).split()
    yield ["500", "2,500", scales, f"{float(seconds):.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    wanted = parser.add_mutually_exclusive_group(required=True)
    wanted.add_argument("data", type=Path, nargs="?", metavar="DATA")
    wanted.add_argument("--all-pairs", action="store_true")
    arguments = parser.parse_args()
    if arguments.all_pairs:
        write_table("cross_all_pairs", all_pairs_cost())
        return
    write_table("cross_false_alarms", false_alarms())
    returns = sp500_returns(arguments.data)
    write_table("cross_returns_false_alarms", false_alarms_of_returns(returns))
    write_table("cross_correlations", known_correlations())
    of_beta, of_rho = coverages(returns)
    write_table("cross_beta_coverage", of_beta)
    write_table("cross_rho_coverage", of_rho)


if __name__ == "__main__":
    main()

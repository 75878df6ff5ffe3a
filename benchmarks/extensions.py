"""How well cross, multifractal and surface find known answers: tables for docs/extensions.md.

Run as ``python -m benchmarks.extensions``.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xdma
from benchmarks.measured import write_table
from benchmarks.speed.timing import Stopwatch
from xdma.synthetic import binomial_cascade, correlated_fgn, fbm_surface, fgn

PAIRS = 4000
LENGTH = 684
CROSS_SCALES = (5, 15, 51, 171)
MOMENTS = np.arange(-4.0, 5)
CASCADE_SCALES = np.geomspace(31, 2049, 25).round().astype(int) | 1
SURFACES = 10


def false_alarms() -> Iterator[list[str]]:
    yield [f"independent pairs, N = {LENGTH}", *(f"n = {scale}" for scale in CROSS_SCALES)]
    generator, shape = np.random.default_rng(1), (2, PAIRS)
    white = generator.standard_normal((*shape, LENGTH + 200))
    persistent = fgn(LENGTH, 0.9, size=shape, seed=generator)
    volatility = np.exp(0.5 * fgn(LENGTH, 0.9, size=PAIRS, seed=generator))
    seasons = 1 + 0.7 * np.sin(np.arange(LENGTH) * np.pi / 6)
    third = _cells(fgn(LENGTH, 0.9, size=PAIRS, seed=generator))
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
        result = xdma.cross(*map(_cells, pair), scales=CROSS_SCALES, **options)
        yield [name, *(f"{share:.1%}" for share in (result.p_value < 0.05).mean("cell").values)]


def known_correlations() -> Iterator[list[str]]:
    yield ["true correlation", *(f"mean ρ({scale})" for scale in CROSS_SCALES)]
    for correlation in (-0.6, 0.3, 0.9):
        pair = correlated_fgn(LENGTH, 0.9, correlation, size=PAIRS, seed=2)
        rho = xdma.cross(*map(_cells, pair), scales=CROSS_SCALES).rho.mean("cell")
        yield [f"{correlation}", *(f"{mean:.3f}" for mean in rho.values)]


def spectra() -> Iterator[list[str]]:
    yield ["2¹⁶ points, n = 31 to 2,049", "largest error of h(q), q = −4 to 4"]
    near_zero = np.where(MOMENTS == 0, 1e-7, MOMENTS)
    exact = (1 - np.log2(0.3**near_zero + 0.7**near_zero)) / near_zero
    measure = binomial_cascade(2**16, 0.3).cumsum()
    for method in ("backward", "centered"):
        found = xdma.multifractal(
            measure, q=MOMENTS, kind="walk", method=method, order=0, scales=CASCADE_SCALES
        )
        yield [f"binomial cascade, {method}, order 0", f"{abs(found.h - exact).max().item():.3f}"]
        found = xdma.multifractal(measure, q=MOMENTS, kind="walk", method=method, order=0)
        yield ["the same, at the default scales", f"{abs(found.h - exact).max().item():.3f}"]
    for hurst in (0.3, 0.8):
        noise = _cells(fgn(2**16, hurst, size=20, seed=3))
        errors = abs(noise.dma.multifractal(q=MOMENTS, scales=CASCADE_SCALES).h - hurst).max("q")
        yield [f"fGn, H = {hurst}, the median of 20", f"{errors.median().item():.3f}"]


def surfaces() -> Iterator[list[str]]:
    yield [f"{SURFACES} surfaces of 1024 × 1024", "mean α", "least", "greatest"]
    for hurst in (0.2, 0.5, 0.8):
        heights = fbm_surface((1024, 1024), hurst, size=SURFACES, seed=4)
        alpha = xr.DataArray(heights, dims=["surface", "y", "x"]).dma.surface().alpha.values
        yield [f"H = {hurst}", *(f"{pick(alpha):.3f}" for pick in (np.mean, np.min, np.max))]


def surface_costs() -> Iterator[list[str]]:
    sides, windows = (512, 2048), ((9, 11), (99, 101))
    yield ["time for each point, over the first", *(f"n ≈ {low + 1}" for low, _ in windows)]
    stopwatch, generator = Stopwatch(time.process_time), np.random.default_rng(5)
    costs = []
    for side in sides:
        field = xr.DataArray(generator.standard_normal((side, side)), dims=["y", "x"])
        works = [partial(xdma.surface, field, scales=scales) for scales in windows]
        costs.append(np.array(stopwatch.best(*works)) / field.size)
    for side, row in zip(sides, costs, strict=True):
        yield [f"{side} × {side}", *(f"{cost / costs[0][0]:.2f}" for cost in row)]


def _cells(values: Any) -> xr.DataArray:
    return xr.DataArray(values, dims=["cell", "time"])


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    write_table("cross_false_alarms", false_alarms())
    write_table("cross_correlations", known_correlations())
    write_table("multifractal", spectra())
    write_table("surface", surfaces())
    write_table("surface_cost", surface_costs())


if __name__ == "__main__":
    main()

"""`alpha_ar1`, the AR(1) null, `pool` and `compare`, as tables for docs/validation/.

Run as ``python -m benchmarks.fit_short_memory [--tables ...]``; it takes a few minutes.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable

import numpy as np
import xarray as xr

import xdma
from benchmarks import trend_noises as noises
from benchmarks.bare_call.cases import PLAIN
from benchmarks.fit_calibration import alarms, bias, coverage
from benchmarks.measured import Rows, percent, write_table

RECORDS = 2000
SURROGATE_RECORDS = 400
LENGTH = 684


def draw(noise: noises.Noise, length: int, size: int, *seed: int) -> xr.DataArray:
    values = noise(length, size, np.random.default_rng([length, *seed]))
    return xr.DataArray(values, dims=["series", "time"])


def against_ar1() -> Rows:
    yield ["noise", "N", "`alpha`", "`alpha_ar1`", "above the band, %", "below it, %"]
    cases = {f"AR(1) {phi}": noises.ar1(phi) for phi in (0.0, 0.3, 0.7, 0.9)}
    cases |= {f"fGn {hurst}": noises.fgn(hurst) for hurst in (0.7, 0.9)}
    cases["AR(1) 0.3 + 0.3 AR(1) 0.9"] = noises.mixed((1, noises.ar1(0.3)), (0.3, noises.ar1(0.9)))
    for number, (name, noise) in enumerate(cases.items()):
        for length in (240, 1740):
            data = draw(noise, length, RECORDS, number)
            result = xdma.fluctuation(data, **PLAIN)
            # All series of one call share their innovations, so each few get a seed of their own.
            parts = [
                xdma.fluctuation(
                    data[first : first + 10], null="ar1", surrogates=39, seed=first, **PLAIN
                )
                for first in range(0, SURROGATE_RECORDS, 10)
            ]
            tested = xr.concat(parts, "series")
            yield [
                name,
                f"{length:,}",
                *(f"{float(result[one].mean()):.3f}" for one in ("alpha", "alpha_ar1")),
                percent(tested.alpha > tested.null_high),
                percent(tested.alpha < tested.null_low),
            ]


ANALYSES: dict[str, Callable[[xr.DataArray], xr.Dataset]] = {
    "`fluctuation`": xdma.fluctuation,
    '`long_memory(noise="fgn")`': lambda data: xdma.long_memory(data, noise="fgn"),
}


def pooling(name: str, hursts: tuple[float, ...]) -> Rows:
    for hurst in hursts:
        ensembles = [
            ANALYSES[name](draw(noises.fgn(hurst), LENGTH, RECORDS, round(100 * hurst), member))
            for member in range(40)
        ]
        single = xdma.pool(ensembles[:1])
        width = float((single.alpha_high - single.alpha_low).mean())
        for members in (2, 10, 40):
            pooled = xdma.pool(ensembles[:members])
            narrowing = float((pooled.alpha_high - pooled.alpha_low).mean()) / width
            yield [
                *(name, str(hurst), str(members)),
                *(bias(pooled, hurst), coverage(pooled, hurst), f"{narrowing * members**0.5:.3f}"),
                alarms(pooled.agreement_p_value),
                alarms(xdma.compare(pooled, ensembles[-1]).p_value) if members < 40 else "",
            ]


def pooled_intervals() -> Rows:
    yield [
        *["members from", "H", "k", "bias", "covered, %", "width × √k, over one member's"],
        *["agreement alarms, %", "alarms against one more record, %"],
    ]
    yield from pooling("`fluctuation`", (0.5, 0.7, 0.9))
    yield from pooling('`long_memory(noise="fgn")`', (0.71,))


def comparisons() -> Rows:
    yield ["results of", "N", "H", "false alarms, %", "H less 0.2 is found, %"]
    for name, analyse in ANALYSES.items():
        for length in (240, 1740):
            for hurst in (0.5, 0.7, 0.9):
                first, same, lower = (
                    analyse(draw(noises.fgn(exponent), length, RECORDS, round(100 * hurst), seed))
                    for seed, exponent in enumerate([hurst, hurst, hurst - 0.2])
                )
                tests = (alarms(xdma.compare(first, other).p_value) for other in (same, lower))
                yield [name, f"{length:,}", str(hurst), *tests]


def trend_comparisons() -> Rows:
    lengths = (50, 120, 684)
    yield ["noise", *(f"N = {length}" for length in lengths)]
    cases = {"white": noises.WHITE, "AR(1) 0.7": noises.ar1(0.7), "random walk": noises.WALK}
    cases |= {f"fGn {hurst}": noises.fgn(hurst) for hurst in (0.7, 0.9)}
    for number, (name, noise) in enumerate(cases.items()):
        pairs = (
            [xdma.trend(draw(noise, length, RECORDS, number, side), per="step") for side in (0, 1)]
            for length in lengths
        )
        yield [name, *(alarms(xdma.compare(*pair).p_value) for pair in pairs)]


TABLES = {
    "trends": trend_comparisons,
    "ar1": against_ar1,
    "pool": pooled_intervals,
    "compare": comparisons,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="*", choices=list(TABLES), default=list(TABLES))
    for name in parser.parse_args().tables:
        write_table(f"fit_{name}", TABLES[name]())


if __name__ == "__main__":
    main()

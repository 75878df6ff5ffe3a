"""False alarms, power and false discoveries of `xdma.trend`, as tables for docs/trends.md.

Run as ``python -m benchmarks.trend_calibration``; it takes a few minutes.
"""

from __future__ import annotations

import argparse
import zlib
from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

import xdma
from benchmarks.measured import write_table
from benchmarks.trend_noises import BEYOND_REACH, GAPS, HELD_OUT, TUNED_ON, Noise
from xdma.kernels.contract import Floats
from xdma.stats.fdr import q_values
from xdma.stats.flags import Flag

LENGTHS = (600, 1740)
SIGNAL = 3
"""The trend that is to be found, in true standard errors of the slope."""
A_FEW = (
    "fGn 0.5",
    "fGn 0.7",
    "fGn 0.9",
    "fGn 0.7 through AR(1) 0.7",
    "white + 0.5 × fGn 0.9",
    "random walk",
)
FIELD_SIDE, FIELD_SMOOTHING, FDR = 10, 1.5, 0.1

Rows = Iterator[list[str]]


def run(values: Floats, step: str | None = None) -> xr.Dataset:
    """The trend per step of (series, time). With a `step`, such as "MS", a cycle is fitted too."""
    data = xr.DataArray(values, dims=["series", "time"])
    if step:
        data["time"] = xr.date_range("1900", periods=data.sizes["time"], freq=step)
    return xdma.trend(data, per="step", deseasonalize=step is not None, fdr=FDR)


def without_and_with_trend(noise: Floats, step: str | None = None) -> tuple[xr.Dataset, xr.Dataset]:
    null = run(noise, step)
    return null, run(noise + SIGNAL * float(null.trend.std()) * np.arange(noise.shape[1]), step)


def percent_below(p_value: xr.DataArray, level: float = 0.05) -> float:
    assert p_value.notnull().all()
    return 100 * float((p_value < level).mean())


def alarms_and_power(noise: Floats, step: str | None = None) -> str:
    null, rising = without_and_with_trend(noise, step)
    return f"{percent_below(null.p_value):.1f} ({percent_below(rising.p_value):.0f})"


def generator(*case: object) -> np.random.Generator:
    """Seeded by the case, so that a new row leaves the others as they are."""
    return np.random.default_rng(zlib.crc32(repr(case).encode()))


def by_noise(noises: Mapping[str, Noise], replicates: int) -> Rows:
    yield ["noise", "`p_value_ols`", "`p_value_ar1`", "`p_value`", "at 1%", "power", "flagged"]
    for name, noise in noises.items():
        columns = []
        for length in LENGTHS:
            values = noise(length, replicates, generator(name, length))
            null, rising = without_and_with_trend(values)
            columns.append(
                [
                    f"{percent_below(null.p_value_ols):.0f}",
                    f"{percent_below(null.p_value_ar1):.0f}",
                    f"**{percent_below(null.p_value):.1f}**",
                    f"{percent_below(null.p_value, 0.01):.1f}",
                    f"{percent_below(rising.p_value):.0f}",
                    f"{100 * np.mean(null.flag.values & Flag.NO_NOISE_MODEL > 0):.0f}",
                ]
            )
        yield [name, *map(" / ".join, zip(*columns, strict=True))]


def by_length(replicates: int) -> Rows:
    yield ["record", *A_FEW]
    cases = {f"{length} steps": (length, None) for length in (20, 30, 50, 100, 240)}
    cases |= {"5 years, monthly": (60, "MS"), "2 years, daily": (730, "D")}
    cases |= {"40 years, daily": (14_610, "D")}
    for label, (length, step) in cases.items():
        noises = (TUNED_ON[name](length, replicates, generator(name, label)) for name in A_FEW)
        yield [label, *(alarms_and_power(noise, step) for noise in noises)]


def by_gaps(replicates: int, length: int = 684) -> Rows:
    yield ["gaps", *A_FEW]
    places = np.broadcast_to(np.linspace(0, 1, length), (replicates, length))
    for label, is_valid in GAPS.items():
        cells = []
        for name in A_FEW:
            rng = generator(name, label)
            noise = TUNED_ON[name](length, replicates, rng)
            cells.append(alarms_and_power(np.where(is_valid(places, rng), noise, np.nan), "MS"))
        yield [label, *cells]


def correlated_field(noise: Noise, length: int, rng: np.random.Generator) -> Floats:
    """(cells, time). Smoothing across the map leaves each cell's spectrum as it was."""
    cells = noise(length, FIELD_SIDE**2, rng).reshape(FIELD_SIDE, FIELD_SIDE, length)
    return gaussian_filter(cells, FIELD_SMOOTHING, mode="wrap", axes=(0, 1)).reshape(-1, length)


def discoveries(noise: Noise, share: float, replicates: int, rng: np.random.Generator) -> Floats:
    """The false-discovery rates by OLS, by AR(1) and by `significant`, then the share found."""
    length = LENGTHS[0]
    sample = np.vstack([correlated_field(noise, length, rng) for _ in range(50)])
    has_trend = np.arange(FIELD_SIDE**2) < share * FIELD_SIDE**2
    signal = 5 * float(run(sample).trend.std()) * np.outer(has_trend, np.arange(length))
    outcomes = []
    for _ in range(replicates):
        result = run(correlated_field(noise, length, rng) + signal)
        picks = [q_values(result[name].values) <= FDR for name in ("p_value_ols", "p_value_ar1")]
        picks.append(result.significant.values)
        false = [pick[~has_trend].sum() / max(pick.sum(), 1) for pick in picks]
        outcomes.append([*false, picks[-1][has_trend].sum() / max(has_trend.sum(), 1)])
    return np.mean(outcomes, axis=0)


def by_field(replicates: int) -> Rows:
    yield ["noise", "cells with a trend", "by OLS", "by AR(1)", "`significant`", "trends found"]
    for name in ("fGn 0.7", "white + 0.5 × fGn 0.9"):
        for share in (0, 0.2):
            rng = generator(name, share)
            ols, ar1, ours, found = 100 * discoveries(TUNED_ON[name], share, replicates, rng)
            rates = f"{ols:.0f}", f"{ar1:.0f}", f"**{ours:.1f}**"
            yield [name, f"{share:.0%}", *rates, f"{found:.0f}" if share else ""]


TABLES = {
    "tuned": partial(by_noise, TUNED_ON),
    "held_out": partial(by_noise, HELD_OUT),
    "limits": partial(by_noise, BEYOND_REACH),
    "lengths": by_length,
    "gaps": by_gaps,
    "field": by_field,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=list(TABLES), default=list(TABLES))
    parser.add_argument("--replicates", type=int, default=2000)
    arguments = parser.parse_args()
    for name in arguments.tables:
        write_table(f"trend_{name}", TABLES[name](arguments.replicates))


if __name__ == "__main__":
    main()

"""False alarms, power and false discoveries of the regressions, on simulated noise.

Run as ``python -m benchmarks.trend_calibration``; it takes a few minutes, and writes
docs/validation/trends.md.
"""

from __future__ import annotations

import argparse
import zlib
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

import xdma
from benchmarks.measured import Rows, write_table
from benchmarks.trend_noises import (
    BEYOND_REACH,
    GAPS,
    HELD_OUT,
    NOISES,
    UNSEEN,
    Noise,
    fgn,
    oscillator,
)
from xdma.stats.fdr import q_values
from xdma.stats.flags import Flag
from xdma.typing import Floats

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
SHARED = (
    "fGn 0.5",
    "fGn 0.5 through AR(1) 0.7",
    "fGn 0.7",
    "fGn 0.9",
    "white + 0.5 × fGn 0.9",
    "white + walk, 5 times the spread",
)
SEARCH_SIGNAL = 5
MONTHS = 684
GAP_PATTERNS = 40
FIELD_SIDE, FIELD_SMOOTHING, FDR = 10, 1.5, 0.1


def labeled(values: Floats, step: str | None = None) -> xr.DataArray:
    """From (series, time). A `step`, such as "MS", gives them dates."""
    data = xr.DataArray(values, dims=["series", "time"])
    if step:
        data["time"] = xr.date_range("1900", periods=data.sizes["time"], freq=step)
    return data


def run(values: Floats, step: str | None = None, **options: Any) -> xr.Dataset:
    """The trend per step. With a `step`, a cycle is fitted too."""
    data = labeled(values, step)
    return xdma.trend(data, per="step", deseasonalize=step is not None, fdr=FDR, **options)


def power(null: xr.Dataset, name: str = "trend", error: xr.DataArray | None = None) -> float:
    """How often a signal of `SIGNAL` true standard errors would be found, in percent.

    Adding it would move the estimate and leave the residuals, and so the margin, as they are.
    """
    estimate = null[name]
    signal = SIGNAL * (estimate.std() if error is None else error)
    return 100 * float((abs(estimate + signal) > null[f"{name}_high"] - estimate).mean())


def percent_below(p_value: xr.DataArray, level: float = 0.05) -> float:
    assert p_value.notnull().all()
    return 100 * float((p_value < level).mean())


def alarms_and_power(null: xr.Dataset, name: str = "trend") -> str:
    return f"{percent_below(null.p_value):.1f} ({power(null, name):.0f})"


def generator(*case: object) -> np.random.Generator:
    """Seeded by the case, so that a new row leaves the others as they are."""
    return np.random.default_rng(zlib.crc32(repr(case).encode()))


def by_noise(noises: Mapping[str, Noise], replicates: int) -> Rows:
    styles = {
        "`p_value_ols`": "{:.0f}",
        "`p_value_ar1`": "{:.0f}",
        "`p_value`": "**{:.1f}**",
        "at 1%": "{:.1f}",
        "power": "{:.0f}",
        "`curved`": "{:.1f}",
        "`no_noise_model`": "{:.0f}",
    }

    def row(name: str, figures: Floats) -> list[str]:
        columns = zip(styles.values(), figures.T, strict=True)
        return [name, *(" / ".join(map(style.format, column)) for style, column in columns)]

    yield ["noise", *styles]
    table = []
    for name, noise in noises.items():
        nulls = (run(noise(length, replicates, generator(name, length))) for length in LENGTHS)
        table.append(np.array([_figures(null) for null in nulls]))
        yield row(name, table[-1])
    yield row("*mean*", np.mean(table, axis=0))
    yield row("*highest*", np.max(table, axis=0))


def _figures(null: xr.Dataset) -> list[float]:
    return [
        *(percent_below(null[name]) for name in ("p_value_ols", "p_value_ar1", "p_value")),
        percent_below(null.p_value, 0.01),
        power(null),
        percent_flagged(null, Flag.CURVED),
        percent_flagged(null, Flag.NO_NOISE_MODEL),
    ]


def percent_flagged(result: xr.Dataset, flag: Flag) -> float:
    return 100 * float(np.mean(result.flag.values & flag > 0))


def by_length(replicates: int) -> Rows:
    yield ["record", *A_FEW]
    cases = {f"{length} steps": (length, None) for length in (20, 30, 50, 100, 240)}
    cases |= {"5 years, monthly": (60, "MS"), "2 years, daily": (730, "D")}
    cases |= {"40 years, daily": (14_610, "D")}
    for label, (length, step) in cases.items():
        noises = (NOISES[name](length, replicates, generator(name, label)) for name in A_FEW)
        yield [label, *(alarms_and_power(run(noise, step)) for noise in noises)]


def by_gaps(replicates: int) -> Rows:
    yield ["gaps", *A_FEW]
    places = np.broadcast_to(np.linspace(0, 1, MONTHS), (GAP_PATTERNS, MONTHS))
    for label, is_valid in GAPS.items():
        cells = []
        for name in A_FEW:
            rng = generator(name, label)
            noise = NOISES[name](MONTHS, replicates, rng)
            valid = np.resize(is_valid(places, rng), noise.shape)
            cells.append(
                alarms_and_power(run(np.where(valid, noise, np.nan), "MS", completeness=0))
            )
        yield [label, *cells]


def by_design(replicates: int) -> Rows:
    yield ["tested", *A_FEW]
    place, rng = np.linspace(0, 1, MONTHS), generator("predictors")
    index, rough = (noise(MONTHS, 1, rng)[0] for noise in (oscillator(46, 0.9), fgn(0.5)))
    predictors = {
        "convex forcing": {"tested": np.exp(3 * place)},
        "CO₂ with its own cycle": {
            "tested": place + place**2 + np.sin(np.arange(MONTHS) / 6 * np.pi)
        },
        "ENSO-like index, beside a line": {"line": place, "tested": index},
        "white index, beside a line": {"line": place, "tested": rough},
    }
    noises = [
        labeled(NOISES[name](MONTHS, replicates, generator(name, "designs")), "MS")
        for name in A_FEW
    ]
    gappy = [noise.where(rng.random(MONTHS) > 0.08) for noise in noises]
    for label, on in predictors.items():
        for records, remark in ((noises, ""), (gappy, ", 8% missing")):
            fits = (xdma.regress(one, on=on, deseasonalize=True) for one in records)
            tested = (fit.sel(predictor="tested") for fit in fits)
            yield [label + remark, *(alarms_and_power(one, "coefficient") for one in tested)]
    for label, jump in (("change of slope", False), ("jump", True)):
        test = partial(xdma.trend_change, jump=jump, per="step", deseasonalize=True)
        given = [test(noise, at="1935") for noise in noises]
        yield [f"{label}, time given", *(alarms_and_power(one, "change") for one in given)]
        since, cells = np.arange(MONTHS) - 35 * 12, []
        for noise, known in zip(noises, given, strict=True):
            signal = SEARCH_SIGNAL * float(known.change.std()) * (since >= 0) * (jump or since)
            alarms, found = (percent_below(test(one).p_value) for one in (noise, noise + signal))
            cells.append(f"{alarms:.1f} ({found:.0f})")
        yield [f"{label}, searched for", *cells]


def by_sharing(replicates: int) -> Rows:
    yield ["noise", "each cell alone", "100 independent cells", "100 correlated cells"]
    noises, cells = NOISES | BEYOND_REACH, FIELD_SIDE**2
    for name in SHARED:
        rng, maps = generator(name, "shared"), range(replicates // cells)
        independent = [noises[name](MONTHS, cells, rng) for _ in maps]
        correlated = [correlated_field(noises[name], MONTHS, rng) for _ in maps]
        results = [run(np.vstack(independent))] + [
            xr.concat([run(field, shared_noise=True) for field in fields], "series")
            for fields in (independent, correlated)
        ]
        yield [name, *map(alarms_and_power, results)]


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
            ols, ar1, ours, found = 100 * discoveries(NOISES[name], share, replicates // 10, rng)
            rates = f"{ols:.0f}", f"{ar1:.0f}", f"**{ours:.1f}**"
            yield [name, f"{share:.0%}", *rates, f"{found:.0f}" if share else ""]


TABLES = {
    "tuned": partial(by_noise, NOISES),
    "held_out": partial(by_noise, HELD_OUT),
    "unseen": partial(by_noise, UNSEEN),
    "limits": partial(by_noise, BEYOND_REACH),
    "lengths": by_length,
    "gaps": by_gaps,
    "designs": lambda replicates: by_design(replicates // 2),
    "shared": by_sharing,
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

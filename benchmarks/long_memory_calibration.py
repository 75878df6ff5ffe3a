"""How often the intervals and tests of `long_memory` are right, on noise with a known answer.

    python -m benchmarks.long_memory_calibration [PART ...]

It rewrites the tables of docs/validation/long-memory.md. The part `one-family` needs the packages
pyelw and whittlehurst.
"""

from __future__ import annotations

import argparse
import zlib
from collections.abc import Callable, Iterable, Mapping

import numpy as np
import xarray as xr

import xdma
from benchmarks.long_memory_noises import (
    BEYOND_REACH,
    GAPS,
    HELD_OUT,
    TUNED_ON,
    WHITE,
    Noise,
    ar1,
    fgn,
)
from benchmarks.measured import percent, write_table
from xdma.analysis.long_memory.estimator import Estimator
from xdma.analysis.long_memory.posterior import Estimates
from xdma.stats.flags import Flag
from xdma.stats.noise import spectra
from xdma.typing import Booleans, Floats

RECORDS = 2000
LENGTHS = (684, 1740, 14_610)
SHORT_LENGTHS = (100, 250, 500)
LEVEL = 0.05
# Drawn and analysed at a time, to bound the memory.
_BUNDLE = 250
# The exponent of short memory is 0.5 only in the limit. An interval that stops there counts.
_TOLERANCE = 0.001


def records(name: str, noise: Noise, length: int) -> Iterable[Floats]:
    rng = np.random.default_rng([zlib.crc32(name.encode()), length])
    return (noise.draw(length, _BUNDLE, rng) for _ in range(RECORDS // _BUNDLE))


def analysed(estimator: Estimator, bundles: Iterable[Floats]) -> Estimates:
    parts = [estimator(values) for values in bundles]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def monthly(length: int) -> Estimator:
    return Estimator(length, np.arange(length) % 12)


def covers(found: Estimates, truth: float | Floats) -> Booleans:
    return (found["hurst_low"] <= truth + _TOLERANCE) & (truth - _TOLERANCE <= found["hurst_high"])


def width(found: Estimates) -> str:
    return f"{np.median(found['hurst_high'] - found['hurst_low']):.3f}"


def rmse(estimates: Floats, truth: float) -> float:
    return float(np.sqrt(np.mean((estimates - truth) ** 2)))


_COLUMNS = ["exponent", "bias", "covered", "open", "width", "`ar1_p_value`", "`p_value`"]


def figures(found: Estimates, truth: float) -> list[str]:
    return [
        f"{truth:.2f}",
        f"{np.mean(found['hurst'] - truth):+.2f}",
        percent(covers(found, truth)),
        f"{100 * np.mean(found['flag'] & Flag.OPEN_INTERVAL > 0):.0f}",
        width(found),
        percent(found["ar1_p_value"] < LEVEL),
        percent(found["p_value"] < LEVEL),
    ]


def by_length(table: str, noises: Mapping[str, Noise], lengths: Iterable[int]) -> None:
    rows = [["noise", "long", *_COLUMNS]]
    for name, noise in noises.items():
        each = [
            figures(analysed(monthly(n), records(name, noise, n)), noise.target(n)) for n in lengths
        ]
        columns = [" / ".join(column) for column in zip(*each, strict=True)]
        rows.append([name, "yes" if noise.long else "no", *columns])
    write_table(f"long memory, {table}", rows)


def short_records() -> None:
    names = ["white", "AR 0.3", "AR 0.7", "AR 0.9", "fGn 0.3", "fGn 0.7", "fGn 0.9"]
    names += ["fGn 0.7 > AR 0.3", "white + 0.5 fGn 0.9", "summed fGn 0.2", "random walk"]
    by_length("short records", {name: TUNED_ON[name] for name in names}, SHORT_LENGTHS)


def power() -> None:
    """What a record of each length can tell."""
    lengths = (250, 684, 1740, 5000, 14_610)
    rows = [["valid values", *(f"{length:,}" for length in lengths)]]
    for hurst in (0.7, 0.9):
        found = [analysed(monthly(n), records(f"fGn {hurst}", fgn(hurst), n)) for n in lengths]
        found_in = [f"{np.mean(one['p_value'] < LEVEL):.0%}" for one in found]
        widths = [f"{float(width(one)):.2f}" for one in found]
        rows += [[f"fGn {hurst} is found in", *found_in], ["width of its interval", *widths]]
    write_table("long memory, power", rows)


def gaps() -> None:
    length, rng = LENGTHS[0], np.random.default_rng(0)
    place = np.tile(np.linspace(0, 1, length), (_BUNDLE, 1))
    rows = [["missing", "noise", *_COLUMNS, "fGn fit: bias (covered)"]]
    for pattern, valid in GAPS.items():
        for name in ("AR 0.7", "fGn 0.7", "fGn 0.9 > AR 0.3"):
            noise = TUNED_ON[name]
            gappy = [np.where(valid(place, rng), x, np.nan) for x in records(name, noise, length)]
            truth, one_family = noise.target(length), ""
            if name == "fGn 0.7":
                found = analysed(Estimator(length, noise="fgn"), gappy)
                one_family = (
                    f"{found['hurst'].mean() - truth:+.3f} ({percent(covers(found, truth))})"
                )
            rows.append(
                [pattern, name, *figures(analysed(monthly(length), gappy), truth), one_family]
            )
    write_table("long memory, gaps", rows)


def cramer_rao_bound(hurst: float, phi: float, length: int) -> float:
    """Whittle's bound on the error of H, for fGn through AR(1) with an unknown φ and amplitude."""
    step = 1e-4
    scores = np.array(
        [
            np.log(spectra.fgn(hurst + step) / spectra.fgn(hurst - step)),
            np.log(spectra.ar1(phi + step) / spectra.ar1(phi - step)),
        ]
    ) / (2 * step)
    frequencies = (np.arange(2**18) + 0.5) / 2**19
    information = length / 2 * np.cov([spectra.value_at(score, frequencies) for score in scores])
    return float(np.sqrt(np.linalg.inv(information)[0, 0]))


def one_family() -> None:
    import pyelw
    import whittlehurst

    length = LENGTHS[1]

    def local_whittle(values: Floats, exponent: float, truth: float) -> str:
        fits = [pyelw.LW().fit(one, m=int(length**exponent)) for one in values]
        hurst, error = np.array([(fit.d_hat_ + 0.5, fit.ase_) for fit in fits]).T
        return f"{rmse(hurst, truth):.3f} ({percent(np.abs(hurst - truth) < 1.96 * error)})"

    def ours(found: Estimates, truth: float) -> str:
        return f"{rmse(found['hurst'], truth):.3f} ({percent(covers(found, truth))})"

    header = ["noise", "bound", '`"fgn_ar1"`', "over the bound", '`"fgn"`', '`"any"`']
    rows = [[*header, "pyelw, m = N^0.65", "pyelw, m = N^0.5", "whittlehurst"]]
    for hurst, phi in ((0.7, 0), (0.7, 0.3), (0.5, 0.7), (0.7, 0.7), (0.5, 0.9), (0.788, 0.45)):
        name = f"fGn {hurst} > AR {phi}" if phi else f"fGn {hurst}"
        values = np.vstack(list(records(name, fgn(hurst).through(phi), length)))
        right, plain, averaged = (
            Estimator(length, noise=noise)(values) for noise in ("fgn_ar1", "fgn", "any")
        )
        bound = cramer_rao_bound(hurst, phi, length)
        whittle = np.array([whittlehurst.whittle(one) for one in values])
        rows.append(
            [
                name,
                f"{bound:.3f}",
                ours(right, hurst),
                f"{rmse(right['hurst'], hurst) / bound:.2f}",
                ours(plain, hurst),
                ours(averaged, fgn(hurst).through(phi).target(length)),
                *(local_whittle(values, exponent, hurst) for exponent in (0.65, 0.5)),
                f"{rmse(whittle, hurst):.3f}",
            ]
        )
    write_table("long memory, one family", rows)


def measurement_noise() -> None:
    cases = [
        ("walk of H = 0.1, noise as large as its step", fgn(0.1).summed() + WHITE, 0.1, 5000),
        ("walk of H = 0.5, noise 3 times its step", fgn(0.5).summed() + 3 * WHITE, 0.5, 1740),
        ("fGn 0.9, noise as large as itself", fgn(0.9) + WHITE, 0.9, 1740),
        ("fGn 0.9, noise twice as large", fgn(0.9) + 2 * WHITE, 0.9, 1740),
        ("fGn 0.7, no noise", fgn(0.7), 0.7, 1740),
    ]
    rows = [["record", "N", "bias", "RMSE", "covered", "width"]]
    for name, noise, hurst, length in cases:
        estimator = Estimator(length, noise="fgn_white", levels=name.startswith("walk"))
        found = analysed(estimator, records(name, noise, length))
        errors = f"{found['hurst'].mean() - hurst:+.3f}", f"{rmse(found['hurst'], hurst):.3f}"
        rows.append([name, f"{length:,}", *errors, percent(covers(found, hurst)), width(found)])
    write_table("long memory, measurement noise", rows)


def false_discoveries() -> None:
    length, rng = LENGTHS[-1], np.random.default_rng(0)
    phis = np.linspace(0, 0.95, 20)
    short = [ar1(phi).draw(length, RECORDS // 2 // len(phis), rng) for phi in phis]
    values = np.vstack([fgn(0.7).draw(length, RECORDS // 2, rng), *short])
    result = xdma.long_memory(xr.DataArray(values, dims=["cell", "step"]), "step")
    true, false = result["significant"].values.reshape(2, -1)
    header = ["fGn cells found", "AR(1) cells found", "false share of those found"]
    row = [percent(true), percent(false), f"{100 * false.sum() / (true.sum() + false.sum()):.1f}"]
    write_table("long memory, false discoveries", [header, row])


PARTS: dict[str, Callable[[], None]] = {
    "tuned": lambda: by_length("tuned on", TUNED_ON, LENGTHS),
    "map": false_discoveries,
    "held-out": lambda: by_length("held out", HELD_OUT, LENGTHS),
    "beyond": lambda: by_length("beyond reach", BEYOND_REACH, LENGTHS),
    "power": power,
    "short": short_records,
    "gaps": gaps,
    "one-family": one_family,
    "measurement-noise": measurement_noise,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parts = parser.parse_args().parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    for part in parts:
        PARTS[part]()


if __name__ == "__main__":
    main()

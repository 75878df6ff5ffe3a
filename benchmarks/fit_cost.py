"""What error bars and flags cost, as tables for docs/validation/fluctuation.md.

Run as ``python -m benchmarks.fit_cost``. All times are CPU times, the least of a few runs.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any
from unittest import mock

import numpy as np
import xarray as xr

import xdma
from benchmarks.bare_call.cases import PLAIN
from benchmarks.cost import cpu_seconds
from benchmarks.measured import Rows, write_table
from xdma.analysis.scaling.exponent import Exponent
from xdma.kernels.contract import Detrending
from xdma.labeled.inputs.refusals import ENDS_IN_CODE
from xdma.stats.fit import fit_power_law
from xdma.stats.flags import FLAG_DTYPE, TREATMENT_DTYPE, Treatment
from xdma.stats.scales import default_scales
from xdma.typing import Floats

CELLS = 100_000
DIAGNOSED_SAMPLES = 4_000_000
RUNS = 5


def first_fit_seconds(length: int) -> float:
    """The time of a process's first fit, which builds every table that it needs."""
    import scipy.special  # noqa: F401  (its import is no part of a table)

    detrending = Detrending()
    scales = default_scales(length, detrending)
    cell = scales[None] ** 0.7, scales, np.array([length]), np.zeros(1, FLAG_DTYPE), detrending
    untreated = np.zeros(1, TREATMENT_DTYPE)
    return cpu_seconds(
        lambda: fit_power_law(*cell, low=None, high=None, estimator="ols", treatment=untreated)
    )


def cold_tables() -> Rows:
    yield ["N", "first fit, ms"]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        for length in (10**3, 10**5, 10**7, 10**9):
            seconds = min(fresh.map(first_fit_seconds, [length] * RUNS))
            yield [f"{length:,}", f"{1e3 * seconds:.0f}"]


def shares() -> Rows:
    yield ["grid of 100,000 cells", "whole call, s", "fit, bars and flags, s", "they add"]
    rng = np.random.default_rng(1)
    for length, gappy in [(684, False), (684, True), (1740, False)]:
        values = rng.standard_normal((CELLS, length), dtype=np.float32)
        if gappy:
            values[np.arange(length) < rng.integers(length // 2, size=(CELLS, 1))] = np.nan
        name = f"{length:,} months" + (", each with its own start" if gappy else "")
        yield [name, *share_of_fit(xr.DataArray(values, dims=["cell", "time"]))]


def share_of_fit(undated: xr.DataArray) -> list[str]:
    """Only a record with dates is searched for a cycle, so the undated one gives the baseline."""
    dated = undated.assign_coords(time=xr.date_range("1850", periods=undated.shape[1], freq="MS"))
    result = xdma.fluctuation(dated, **PLAIN)
    works = [
        lambda: xdma.fluctuation(dated, **PLAIN),
        lambda: xdma.fluctuation(undated, **PLAIN),
        lambda: xdma.fit(result),
    ]
    whole, unsearched, fit = np.min([list(map(cpu_seconds, works)) for _ in range(RUNS)], axis=0)
    bare = unsearched - fit
    return [f"{whole:.2f}", f"{whole - bare:.2f}", f"{whole / bare - 1:.0%}"]


def diagnostics() -> Rows:
    yield ["record", "whole call, ns a sample", "`alpha_ar1` and `uneven_variance` add"]
    for length, step in [(684, "MS"), (1740, "MS"), (14_610, "D")]:
        values = np.random.default_rng(1).standard_normal((DIAGNOSED_SAMPLES // length, length))
        dates = xr.date_range("1850", periods=length, freq=step)
        undated = xr.DataArray(values, dims=["cell", "time"])
        for name, data in [
            ("undated", undated),
            ("deseasonalized", undated.assign_coords(time=dates)),
        ]:
            call = partial(xdma.fluctuation, data, **PLAIN | {"deseasonalize": name != "undated"})
            call()
            times = [
                (cpu_seconds(call), seconds_without_diagnostics(call)) for _ in range(3 * RUNS)
            ]
            whole, bare = np.min(times, axis=0)
            yield [
                f"{length:,}, {name}",
                f"{1e9 * whole / data.size:.1f}",
                f"{whole / bare - 1:.0%}",
            ]


def seconds_without_diagnostics(call: Callable[[], object]) -> float:
    def only_fit(exponent: Exponent, values: Floats) -> dict[str, Any]:
        absent = dict.fromkeys(["alpha_ar1", "lag1_correlation", "sample_spacing"], np.nan)
        removed = Treatment.CYCLE_REMOVED * exponent.settings.preparation.deseasonalize
        treatment = np.full(len(values), removed, TREATMENT_DTYPE)
        measured = exponent.settings.measure(values)
        return absent | exponent.fit(measured, treatment) | {ENDS_IN_CODE: measured.ends_in_code}

    with mock.patch.object(Exponent, "__call__", only_fit):
        return cpu_seconds(call)


TABLES = {"tables": cold_tables, "grid": shares, "diagnostics": diagnostics}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="*", choices=list(TABLES), default=list(TABLES))
    for name in parser.parse_args().tables:
        write_table(f"fit_cost_{name}", TABLES[name]())


if __name__ == "__main__":
    main()

"""`long_memory` on public records, from the folder that XDMA_TEST_DATA names.

python -m benchmarks.long_memory_records
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import xdma
from benchmarks.measured import write_table
from xdma.labeled.wording.phrases import p_text


def records(folder: Path) -> Iterator[tuple[str, xr.DataArray, dict[str, Any]]]:
    def read(path: str, name: str) -> xr.DataArray:
        return xdma.open_record(folder / path, var=name).load()

    cyclic = {"standardize": None}
    yield "Nile minima, yearly", read("series/nile_minima.csv", "level"), {}
    for place, daily in (
        ("Central England temperature", read("series/cet_daily.csv", "t")),
        ("Prague temperature", read("csv/prague_klementinum_daily.csv", "T-AVG")),
    ):
        yield f"{place}, daily", daily, cyclic
        yield f"{place}, monthly", daily.resample({daily.dims[0]: "MS"}).mean(), cyclic
    prices = read("csv/yahoo_GSPC_1927-2023.csv", "Close")
    yield "S&P 500 returns, standardized", prices, {"kind": "price", "standardize": "local"}
    variance = read("finance/spx_realised_variance.csv", "rv5")
    yield (
        "S&P 500 log realised variance, as a walk",
        np.log(variance),
        {"kind": "walk", "standardize": None},
    )


def estimate(result: xr.Dataset) -> str:
    text = f"{result.hurst:.3f} ({result.hurst_low:.2f} to {result.hurst_high:.2f})"
    return text + "†" * bool(result.flag & xdma.Flag.NO_NOISE_MODEL)


def main() -> None:
    families = ("fgn", "fgn_ar1", "fgn_white")
    rows = [["record", "values", "`hurst`", "test", *(f'`"{name}"`' for name in families)]]
    for name, record, options in records(Path(os.environ["XDMA_TEST_DATA"])):
        result = xdma.long_memory(record, **options)
        row = [name, f"{result.sample_count:,}", estimate(result), p_text(float(result.p_value))]
        for noise in families:
            refused = noise == "fgn_white" and options.get("standardize")
            row.append(
                "" if refused else estimate(xdma.long_memory(record, noise=noise, **options))
            )
        rows.append(row)
    write_table("long memory, real records", rows, "† The model does not fit, and is flagged.")


if __name__ == "__main__":
    main()

"""Time and memory of reading large tables, beside pandas: python -m benchmarks.tables FOLDER

Each reading has a process of its own. Memory is the peak less what the imports took (Linux).
"""

from __future__ import annotations

import argparse
import json
import re
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import xdma
from benchmarks.measured import write_table
from xdma.io.tables.table import MAX_TABLE_CELLS

ELEMENTS = ["tmax", "tmin", "prcp"]


def write_stations(path: Path, stations: int, days: int) -> None:
    """Daily stations one under the other, with 2% of the values missing."""
    random = np.random.default_rng(0)
    values = random.normal([15, 5, 0], [8, 7, 4], (days, 3)).round(1)
    values[:, 2] = np.abs(values[:, 2])
    values[random.random(values.shape) < 0.02] = np.nan
    dates = pd.date_range("1950", periods=days).strftime("%Y-%m-%d")
    cells = pd.DataFrame(values).to_csv(index=False, header=False).splitlines()
    with path.open("w") as file:
        file.write(f"station,date,{','.join(ELEMENTS)}\n")
        for number in range(stations):
            shifted = cells[number:] + cells[:number]
            rows = zip(dates, shifted, strict=True)
            file.writelines(f"USC{number:08},{date},{row}\n" for date, row in rows)


def write_prices(path: Path, columns: int, days: int) -> None:
    """Daily prices side by side, a fifth of them listed late."""
    random = np.random.default_rng(0)
    prices = 50 * np.exp(random.normal(0, 0.01, (days, 100)).cumsum(axis=0))
    for column in range(0, 100, 5):
        prices[: random.integers(days // 2), column] = np.nan
    cells = pd.DataFrame(prices).to_csv(index=False, header=False, float_format="%.4f")
    dates = pd.bdate_range("1985", periods=days).strftime("%Y-%m-%d")
    with path.open("w") as file:
        file.write(",".join(["date", *(f"S{number:04}" for number in range(columns))]) + "\n")
        for date, row in zip(dates, cells.splitlines(), strict=True):
            file.write(",".join([date, *[row] * (columns // 100)]) + "\n")


def pivoted(path: str, names: list[str]) -> pd.DataFrame:
    frame = pd.read_csv(path, usecols=["station", "date", *names], parse_dates=["date"])
    return frame.pivot(index="date", columns="station", values=names)


READERS: dict[str, Callable[[str], object]] = {
    "read_csv": pd.read_csv,
    "pivot one": lambda path: pivoted(path, ["tmax"]),
    "pivot all": lambda path: pivoted(path, ELEMENTS),
    "dated all": lambda path: pd.read_csv(path, index_col=0, parse_dates=True),
    "xdma tmax": lambda path: xdma.open_record(path, var="tmax"),
    "xdma all": lambda path: xdma.open_record(path, var="*"),
}


def megabytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) * 1024 / 1e6


def measure_here(reader: str, path: str) -> None:
    # xarray and pandas import much on first use, so a few rows are read beforehand.
    with Path(path).open() as file:
        start_of_table = Path(f"{path}.start.csv")
        start_of_table.write_text(
            "".join(",".join(file.readline().strip().split(",")[:5]) + "\n" for _ in range(30))
        )
    READERS[reader](str(start_of_table))
    start_of_table.unlink()
    before, start = megabytes("VmRSS"), time.process_time()
    READERS[reader](path)
    print(json.dumps([time.process_time() - start, megabytes("VmHWM") - before]))


def measure(reader: str, path: Path, repeats: int) -> np.ndarray:
    """The least processor seconds and megabytes of some runs."""
    command = [sys.executable, "-m", "benchmarks.tables", str(path), "--reader", reader]
    return np.min([json.loads(subprocess.check_output(command)) for _ in range(repeats)], axis=0)


def beside_pandas(folder: Path, repeats: int) -> None:
    stations, prices = folder / "stations.csv", folder / "prices.csv"
    write_stations(stations, 100, 20_000)
    write_prices(prices, 5000, 2000)
    small = folder / "small.csv"
    write_prices(small, 100, 2500)
    bare = {path: measure("read_csv", path, repeats) for path in (stations, prices, small)}
    table = [["Table", "xdma", "pandas, to the same result", "Ratio", "`read_csv` alone", "Ratio"]]
    for title, path, ours, theirs in [
        ("100 stacked stations, one variable", stations, "xdma tmax", "pivot one"),
        ("100 stacked stations, all three", stations, "xdma all", "pivot all"),
        ("5,000 columns of prices", prices, "xdma all", "dated all"),
        ("100 columns of prices", small, "xdma all", "dated all"),
    ]:
        cost = measure(ours, path, repeats)
        row = [f"{title} ({path.stat().st_size / 1e6:.0f} MB)", "{:.2f} s, {:.0f} MB".format(*cost)]
        for peer in (measure(theirs, path, repeats), bare[path]):
            row += ["{:.2f} s, {:.0f} MB".format(*peer), "{:.2f}, {:.2f}".format(*cost / peer)]
        table.append(row)
    write_table("tables beside pandas", table)


def at_the_limit(folder: Path) -> None:
    path = folder / "limit.csv"
    table = [["Table of 50 million cells", "Size", "Time", "Memory", "Memory / size"]]
    for title, write, columns, rows in [
        ("500 stacked stations", write_stations, 500, MAX_TABLE_CELLS // (500 * 5)),
        ("5,000 columns of prices", write_prices, 5000, MAX_TABLE_CELLS // 5001),
    ]:
        write(path, columns, rows)
        size, (seconds, memory) = path.stat().st_size / 1e6, measure("xdma all", path, 1)
        path.unlink()
        table.append(
            [
                title,
                f"{size:.0f} MB",
                f"{seconds:.1f} s",
                f"{memory:.0f} MB",
                f"{memory / size:.1f}",
            ]
        )
    write_table("tables at the limit", table)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="takes the tables that are generated")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=["pandas", "limit"])
    parser.add_argument("--reader", choices=READERS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.reader:
        return measure_here(arguments.reader, str(arguments.folder))
    arguments.folder.mkdir(parents=True, exist_ok=True)
    if arguments.only != "limit":
        beside_pandas(arguments.folder, arguments.repeats)
    if arguments.only != "pandas":
        at_the_limit(arguments.folder)


if __name__ == "__main__":
    main()

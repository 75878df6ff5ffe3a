"""The table and the plot of a run."""

from __future__ import annotations

import os
import platform
import re
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.measured import DOCS, write_table
from benchmarks.speed.timing import Row

HEADER = ["case", "xdma", "against", "which takes", "ratio"]


def cells(row: Row) -> list[str]:
    """One line of the table, and after it the target, which only the console shows."""
    ratio = f"{_digits(row.value)} × " + ("as fast" if row.ratio == "faster" else "as much")
    target = ""
    if row.target is not None:
        bound = "≥" if row.ratio == "faster" else "≤"
        target = f"{bound} {row.target:g}" + ("" if row.met else ", **missed**")
    ours, theirs = (f"{_digits(cost)} {row.unit}" for cost in (row.ours, row.theirs))
    return [row.case, ours, row.against, theirs, ratio, target]


def write(rows: Sequence[Row], clock: str) -> None:
    """Write the table of docs/validation/sigma-speed.md, and the picture of docs/performance.md."""
    caption = f"Measured in {clock} on {machine()}."
    write_table("speed", [HEADER, *(cells(row)[:-1] for row in rows)], caption)
    races = [row for row in rows if row.ratio == "faster" and row.against != "one core"]
    _plot(races).savefig(DOCS / "images" / "speed.png", dpi=100)


def machine() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy", "scipy"))
    cores = f"{_processor()} with {os.cpu_count()} cores"
    return f"{cores}; Python {platform.python_version()}, {packages}"


def _plot(races: Sequence[Row]) -> Figure:
    figure = Figure(figsize=(9, 1.2 + 0.27 * len(races)), layout="constrained")
    axes = figure.subplots()
    places = range(len(races))
    ours, theirs = [row.ours for row in races], [row.theirs for row in races]
    axes.hlines(places, ours, theirs, color="0.85", zorder=1)
    axes.scatter(ours, places, color="tab:blue", label="xdma")
    axes.scatter(theirs, places, color="0.4", label="peer")
    for place, row in enumerate(races):
        text = f"{row.against.replace('`', '')}, {_digits(row.value)} ×"
        axes.annotate(text, (row.theirs, place), (7, -3), textcoords="offset points", size=8)
    axes.set_yticks(places, [row.case for row in races], size=8)
    axes.set(xscale="log", xlabel="ns for each sample and scale, on one core")
    axes.set(xlim=(min(ours) / 1.5, 8 * max(theirs)), ylim=(len(races) - 0.4, -0.6))
    axes.xaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return figure


def _digits(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")


def _processor() -> str:
    details = Path("/proc/cpuinfo")
    text = details.read_text() if details.exists() else ""
    name = re.search(r"model name\s*: (.*)", text)
    return (name[1] if name else platform.machine()) + (" (AVX-512)" if "avx512f" in text else "")

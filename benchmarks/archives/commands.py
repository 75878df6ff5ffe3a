"""Run a command, and measure its time and its memory."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

XDMA = [sys.executable, "-m", "xdma"]
# Every automatic choice is switched off.
PLAIN = [
    *("--kind", "noise", "--no-deseasonalize", "--standardize", "none"),
    *("--gaps", "stitch", "--estimator", "ols", "--fit", "none"),
]
# The peak that the system reports for a child starts at its parent's size, so a bare Python
# stands between this large process and the one that is measured.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


def hurst(folder: Path, output: Path, *flags: str) -> list[str]:
    """The arguments of the command that is measured."""
    files = [str(folder), "-o", str(output), "--overwrite"]
    return ["hurst", *files, *PLAIN, "--memory", "1GB", *flags]


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def timed(command: list[str], checkout: Path | None = None) -> Cost:
    """What a command takes; with the xdma of another `checkout`, if one is given."""
    environment = os.environ | ({} if checkout is None else {"PYTHONPATH": str(checkout)})
    started = time.perf_counter()
    cpu, peak = subprocess.check_output(
        [sys.executable, "-S", "-c", _LAUNCHER, *command], cwd=checkout, env=environment
    ).split()
    unit = 1 if sys.platform == "darwin" else 1024
    return Cost(time.perf_counter() - started, float(cpu), int(peak) * unit)

"""Run a command, and measure its time and its memory."""

from __future__ import annotations

import subprocess
import sys
import time
from pathlib import Path

XDMA = [sys.executable, "-m", "xdma"]
# The peak that the system reports for a child starts at its parent's size, so a bare Python
# stands between this large process and the one that is measured.
_LAUNCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def hurst(folder: Path, output: Path, *flags: str) -> list[str]:
    """The arguments of the command that is measured."""
    files = [str(folder), "-o", str(output), "--overwrite"]
    return ["hurst", *files, "--standardize", "none", "--memory", "1GB", *flags]


def timed(command: list[str]) -> tuple[float, int]:
    """Seconds taken, and peak resident bytes."""
    started = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-S", "-c", _LAUNCHER, *command], text=True)
    return time.perf_counter() - started, int(peak) * (1 if sys.platform == "darwin" else 1024)

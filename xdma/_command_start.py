"""Lets Ctrl-C end the `xdma` command quietly, even while xarray is still being imported.

The package imports this first. It does nothing in any other program.
"""

from __future__ import annotations

import contextlib
import os
import signal
import sys
from pathlib import Path


def stop_at_once(*_: object) -> None:
    with contextlib.suppress(OSError):
        os.write(2, b"\nxdma: interrupted; no partial result was left.\n")
    os._exit(1)


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module that it is to run.
        return sys.orig_argv[-len(sys.argv)] in ("xdma", "-mxdma")
    return Path(program).name in ("xdma", "xdma.exe")


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, stop_at_once)

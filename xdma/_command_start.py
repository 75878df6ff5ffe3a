"""Lets Ctrl-C end the `xdma` command quietly, even while xarray is still being imported.

It also keeps the threads of linear algebra, which spin while they wait, off dask's cores.

The package imports this first. It does nothing in any other program.
"""

from __future__ import annotations

import os
import signal
import sys
from pathlib import Path


def stop_at_once(occasion: str = "") -> None:
    try:
        os.write(2, f"\nxdma: interrupted{occasion}; no partial result was left.\n".encode())
    finally:
        os._exit(1)


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module that it is to run.
        return sys.orig_argv[-len(sys.argv)] in ("xdma", "-mxdma")
    return Path(program).name in ("xdma", "xdma.exe")


if _is_the_command():
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: stop_at_once())
    os.environ.setdefault("OMP_NUM_THREADS", "1")

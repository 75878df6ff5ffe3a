"""Lets Ctrl-C end the `xdma` command quietly, even while xarray is still being imported.

It also spares the command most of the garbage collector's rounds through the imported libraries,
and keeps the threads of linear algebra, which spin while they wait, off the cores that dask uses.

The package imports this first. It does nothing in any other program.
"""

from __future__ import annotations

import atexit
import contextlib
import gc
import os
import signal
import sys
from pathlib import Path

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def stop_at_once(*_: object) -> None:
    with contextlib.suppress(OSError):
        os.write(2, b"\nxdma: interrupted; no partial result was left.\n")
    os._exit(1)


def do_without(library: str) -> None:
    """Keep the command from loading a library that xarray imports only because it is there."""
    if _IS_THE_COMMAND:
        sys.modules.setdefault(library, None)  # type: ignore[arg-type]  # None makes imports fail.


def _is_the_command() -> bool:
    program = sys.argv[0] if sys.argv else ""
    if program == "-m":  # Python is still looking for the module that it is to run.
        return sys.orig_argv[-len(sys.argv)] in ("xdma", "-mxdma")
    return Path(program).name in ("xdma", "xdma.exe")


_IS_THE_COMMAND = _is_the_command()
if _IS_THE_COMMAND:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, stop_at_once)
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    do_without("pint")

"""Parse the call, run the command, and turn its outcome into an exit code."""

from __future__ import annotations

import argparse
import contextlib
import os
import shlex
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from types import FrameType

from xdma._command_start import stop_at_once
from xdma._version import __version__
from xdma.cli import analysis_commands, demo, inspect, plot, report
from xdma.cli.keywords import CommandParser
from xdma.cli.messages import (
    EXPECTED_FAILURES,
    FAILED,
    WRONG_CALL,
    describe_failure,
    print_message,
    warnings_as_lines,
)
from xdma.errors import OptionError
from xdma.execution import scratch
from xdma.labeled.wording.phrases import printable
from xdma.spelling import shell_spelling

COMMANDS = (analysis_commands, plot, report, inspect, demo)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="xdma",
        description="Measure long-term memory by the detrending moving average.",
        epilog="New here? Run: xdma demo",
    )
    parser.add_argument("--version", action="version", version=f"xdma {__version__}")
    commands = parser.add_subparsers(
        title="commands", metavar="COMMAND", required=True, parser_class=CommandParser
    )
    for command in COMMANDS:
        command.add_parser(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run `xdma`. The exit code is 0 on success, 2 for a wrong call and 1 for any other failure."""
    _print_any_text()
    words = list(sys.argv[1:] if argv is None else argv)
    arguments = build_parser().parse_args(words)
    arguments.command_line = printable(shlex.join(["xdma", *words]))
    try:
        with shell_spelling(), warnings_as_lines(), _stop_at_once_on_signals():
            return int(arguments.run(arguments))
    except BrokenPipeError:
        # The reader, such as `head`, has left; Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except EXPECTED_FAILURES as error:
        print_message("error", describe_failure(error))
        return WRONG_CALL if isinstance(error, OptionError) else FAILED


def _print_any_text() -> None:
    """A name that the console's encoding lacks must not fail a finished job."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextlib.contextmanager
def _stop_at_once_on_signals() -> Iterator[None]:
    """Unwinding instead would wait for dask's threads, and can deadlock on netCDF's locks."""

    def stop(number: int, frame: FrameType | None) -> None:
        scratch.close_all()
        with contextlib.suppress(OSError, RuntimeError):
            sys.stdout.flush()
        stop_at_once()

    in_main_thread = threading.current_thread() is threading.main_thread()
    names = ("SIGINT", "SIGTERM", "SIGHUP") if in_main_thread else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # A signal that is ignored, as under nohup, stays ignored.
    previous = {
        number: signal.signal(number, stop)
        for number in numbers
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)

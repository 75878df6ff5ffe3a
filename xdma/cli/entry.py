"""Parse the call, run the command, and turn its outcome into an exit code."""

from __future__ import annotations

import argparse
import os
import shlex
import sys
from collections.abc import Sequence

from xdma._version import __version__
from xdma.cli import analysis_commands, demo, inspect, plot, report
from xdma.cli.interruption import stop_at_once_on_signals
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
        with shell_spelling(), warnings_as_lines(), stop_at_once_on_signals():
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

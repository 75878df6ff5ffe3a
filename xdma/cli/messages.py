"""Errors and warnings as plain lines, and the exit codes of failures."""

from __future__ import annotations

import contextlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from xdma.errors import MissingExtraError, XdmaError, XdmaWarning
from xdma.labeled.wording.phrases import printable

FAILED, WRONG_CALL = 1, 2
EXPECTED_FAILURES = (XdmaError, MissingExtraError, OSError, MemoryError)


def describe_failure(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Give a smaller --memory, or fewer --workers."
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename} cannot be used: {error.strerror}."
    return str(error) or type(error).__name__


def print_message(level: str, message: str) -> None:
    print(f"xdma: {level}: {printable(message)}", file=sys.stderr)


@contextlib.contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Show each warning once, without the source line that means nothing to a user."""
    seen = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            print_message("warning", str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", XdmaWarning)
        warnings.showwarning = show
        yield

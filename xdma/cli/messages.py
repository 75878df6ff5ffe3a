"""Errors and warnings as plain lines, and the exit codes of failures."""

from __future__ import annotations

import contextlib
import functools
import sys
import warnings
from collections.abc import Callable, Iterator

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


def warnings_as_lines() -> contextlib.AbstractContextManager[None]:
    """Show each warning once, without the source line that means nothing to a user."""
    return _showing_warnings(functools.cache(functools.partial(print_message, "warning")))


@contextlib.contextmanager
def warnings_as_notes() -> Iterator[list[str]]:
    """Keep the warnings of this block in a list, and show none."""
    notes: list[str] = []
    with _showing_warnings(notes.append):
        yield notes


@contextlib.contextmanager
def _showing_warnings(show: Callable[[str], None]) -> Iterator[None]:
    """This changes the whole process, so only the command may do it, which owns its process."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", XdmaWarning)
        warnings.showwarning = lambda message, *details, **more: show(str(message))
        yield

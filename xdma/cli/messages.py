"""Errors and warnings as plain lines, in the words of the command line."""

from __future__ import annotations

import contextlib
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Any

from xdma.errors import MissingExtraError, XdmaError, XdmaWarning

EXPECTED_FAILURES = (XdmaError, MissingExtraError, OSError, MemoryError)

_FLAGS = {
    name: f"--{name}"
    for name in (
        *("boxes", "dim", "engine", "estimator", "fdr", "gaps", "kind", "memory", "method"),
        *("null", "order", "per", "scratch", "seed", "step", "surrogates"),
    )
} | {"window": "--rolling"}
_BOTH_SPELLINGS = re.compile(r"\b[a-z_]+=(?:'[^']*'|\S*) \((--[^()]+)\)")
_OPTION = re.compile(rf"(?<![\w/\\.-])({'|'.join(_FLAGS)})=(?:'([^']*)'|(-?\d+(?:\.\d+)?))")
_FIT_RANGE = re.compile(r"fit_range=\('?([^,']*?)(?:\.0)?'?, '?([^)']*?)(?:\.0)?'?\)")


def in_flags(message: str) -> str:
    """Spell Python's ``gaps='stitch'`` as ``--gaps stitch``."""
    message = _BOTH_SPELLINGS.sub(r"\1", message)
    message = _FIT_RANGE.sub(r"--fit \1:\2", message)
    message = message.replace("deseasonalize=True", "--deseasonalize")
    return _OPTION.sub(lambda match: f"{_FLAGS[match[1]]} {match[2] or match[3] or ''}", message)


def describe_failure(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Give a smaller --memory, or fewer --workers."
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename} cannot be used: {error.strerror}."
    return in_flags(str(error) or type(error).__name__)


def report(level: str, message: str) -> None:
    print(f"xdma: {level}: {message}", file=sys.stderr)


@contextlib.contextmanager
def warnings_as_lines() -> Iterator[None]:
    """Show each warning once, without the source line that means nothing to a user."""
    seen = set()

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            report("warning", in_flags(str(message)))

    with warnings.catch_warnings():
        warnings.simplefilter("always", XdmaWarning)
        warnings.showwarning = show
        yield

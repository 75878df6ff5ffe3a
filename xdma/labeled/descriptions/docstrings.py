"""Complete a public docstring with its papers, and with options that another describes."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from xdma.labeled.wording.references import Reference

Function = TypeVar("Function", bound=Callable[..., Any])

_ENTRY = re.compile(r"^(\w+)\n(?: .*\n)+", re.MULTILINE)
# A line of names with no indented text beneath it.
_BARE_NAMES = re.compile(r"^([a-z]\w*(?:, \w+)*)\n(?! )", re.MULTILINE)
_EXAMPLES = "Examples\n--------\n"


def documented(
    references: Iterable[Reference] = (), *, like: Callable[..., Any] | None = None
) -> Callable[[Function], Function]:
    """Add the References. A parameter that is only named gets its text from the function `like`."""

    def complete(function: Function) -> Function:
        if function.__doc__ is None:  # As under python -OO.
            return function
        text = inspect.cleandoc(function.__doc__) + "\n"
        if like is not None:
            described = {entry[1]: entry[0] for entry in _ENTRY.finditer(str(like.__doc__))}
            text = _BARE_NAMES.sub(
                lambda line: "".join(described[name] for name in line[1].split(", ")), text
            )
        if listed := "".join(f"- {one.text}.\n" for one in references):
            before, heading, examples = text.partition(_EXAMPLES)
            text = f"{before.rstrip()}\n\nReferences\n----------\n{listed}\n{heading}{examples}"
        function.__doc__ = text
        return function

    return complete

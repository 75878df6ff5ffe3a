"""Public docstrings that show every option, though each shared one is written only once."""

from __future__ import annotations

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from xdma.labeled.descriptions.shared_options import PARAMETER_TEXTS
from xdma.labeled.wording.references import Reference

Function = TypeVar("Function", bound=Callable[..., Any])

_PARAMETERS = re.compile(r"(?<=Parameters\n----------\n).*?\n(?=\n|\Z)", re.DOTALL)
# A line of names with no indented text beneath it.
_BARE_NAMES = re.compile(r"^(\w+(?:, \w+)*)\n(?! )", re.MULTILINE)
_EXAMPLES = "Examples\n--------\n"


def documented(references: Iterable[Reference] = ()) -> Callable[[Function], Function]:
    """Give each parameter that a docstring only names its shared text, and add the References."""

    def complete(function: Function) -> Function:
        if function.__doc__ is None:  # As under python -OO.
            return function
        text = inspect.cleandoc(function.__doc__) + "\n"
        text = _PARAMETERS.sub(lambda section: _BARE_NAMES.sub(_shared_texts, section[0]), text)
        if listed := "".join(f"- {one.text}.\n" for one in references):
            before, heading, examples = text.partition(_EXAMPLES)
            text = f"{before.rstrip()}\n\nReferences\n----------\n{listed}\n{heading}{examples}"
        function.__doc__ = text
        return function

    return complete


def _shared_texts(names: re.Match[str]) -> str:
    return "".join(
        f"{name}\n{textwrap.indent(inspect.cleandoc(PARAMETER_TEXTS[name]), '    ')}\n"
        for name in names[1].split(", ")
    )

"""An option as its user would type it: in Python, or in the shell while a command runs."""

from __future__ import annotations

import contextlib
import shlex
from collections.abc import Iterator

# The keywords whose flag is not just their name with "-" for "_".
_FLAGS = {"fit_range": "--fit", "window": "--rolling"}

# One switch for the whole process, so that messages made in other threads follow it too.
_in_shell = False


def in_shell() -> bool:
    return _in_shell


@contextlib.contextmanager
def shell_spelling(wanted: bool = True) -> Iterator[None]:
    """Spell options as flags inside this block, if `wanted`."""
    global _in_shell
    if _in_shell or not wanted:
        yield
        return
    _in_shell = True
    try:
        yield
    finally:
        _in_shell = False


def either(python: str, shell: str) -> str:
    """For advice that differs by more than the spelling of one option."""
    return shell if _in_shell else python


def shell_flag(name: str) -> str:
    return _FLAGS.get(name, f"--{name.replace('_', '-')}")


def shell_words(name: str, value: object) -> list[str]:
    """The arguments that give the keyword `name` this `value`, not yet quoted."""
    flag = shell_flag(name)
    if isinstance(value, bool):
        return [flag if value else f"--no-{flag[2:]}"]
    if value is None:
        return [flag, "none"]
    if isinstance(value, list | tuple | range):
        separator = ":" if name == "fit_range" else ","
        text = separator.join(map(_shell_text, value))
    else:
        text = _shell_text(value)
    # argparse would take a separate word that starts with "-" for a flag.
    return [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def option(name: str, value: object = ...) -> str:
    """An option for a message: ``gaps='stitch'`` or ``--gaps stitch``; without a value, its name.

    Examples
    --------
    >>> option("fit_range", ("2y", None))
    "fit_range=('2y', None)"
    >>> with shell_spelling():
    ...     option("fit_range", ("2y", None)), option("deseasonalize", True), option("dim")
    ('--fit 2y:', '--deseasonalize', '--dim')
    """
    if value is ...:
        return either(name, shell_flag(name))
    return shlex.join(shell_words(name, value)) if _in_shell else f"{name}={value!r}"


def _shell_text(value: object) -> str:
    if value is None:
        return ""
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)

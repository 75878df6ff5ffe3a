"""What xdma raises and warns with, in every layer."""

from __future__ import annotations

import importlib
import inspect
import re
import warnings
from collections.abc import Collection
from pathlib import Path
from types import ModuleType

from xdma.spelling import option


class XdmaError(ValueError):
    """The data cannot be analysed as they are. The message names the cause and the way out."""


class OptionError(XdmaError):
    """The call is wrong: an option has a value that cannot be used."""


class MissingExtraError(ImportError):
    """An optional package is not installed."""


class XdmaWarning(UserWarning):
    """The result may not mean what it seems to."""


def warn(message: str) -> None:
    """Warn at the line of the user's own code, however deep inside xdma the cause lies."""
    package = str(Path(__file__).parent)
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, XdmaWarning, stacklevel=level)


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option whose value is not one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise OptionError(
            f"{option(name, value)} is not known; use {', '.join(map(repr, choices))}."
        )


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        packages = _packages_of(extra)
        way_out = f"pip install {' '.join(packages)}" if packages else "install xdma again with it"
        raise MissingExtraError(
            f"{purpose} needs the module {module}, of xdma's '{extra}' extra: {way_out}"
        ) from error


def _packages_of(extra: str) -> list[str]:
    """By name, so that the advice holds whether xdma came from a clone, a wheel or git."""
    from importlib import metadata

    try:
        requirements = metadata.requires("xdma") or []
    except metadata.PackageNotFoundError:
        return []
    names = (
        re.split(r"[^\w.-]", requirement)[0]
        for requirement in requirements
        if re.search(rf"""extra == ['"]{extra}['"]""", requirement)
    )
    return list(dict.fromkeys(names))

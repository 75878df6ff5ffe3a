"""The public names, signatures and flags. Lines may be added to the stored list, but never lost."""

import argparse
import dataclasses
import inspect
import re
from pathlib import Path

import xdma
from xdma import accessor
from xdma.analysis.catalogue import ANALYSES
from xdma.cli.entry import build_parser

PINNED = Path(__file__).parent / "stored" / "public_names.txt"


def python_names():
    for module in (xdma, xdma.plot, xdma.report, xdma.synthetic, xdma.theory):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path
            if inspect.isfunction(value):
                for place, parameter in enumerate(inspect.signature(value).parameters.values()):
                    where = "*" if parameter.kind >= parameter.KEYWORD_ONLY else place
                    yield f"{path}({where}: {parameter.replace(annotation=parameter.empty)})"
            elif dataclasses.is_dataclass(value):
                yield from (f"{path}.{field.name}" for field in dataclasses.fields(value))
    yield from (f"xdma.Flag.{flag.name} = {flag.value}" for flag in xdma.Flag)
    for description in ANALYSES:
        yield from (f"result of {description.name}: {name}" for name in description.variables)
    for owner in ("DataArray", "Dataset", "DataTree"):
        methods = dir(getattr(accessor, f"{owner}Accessor"))
        yield from (f"{owner}.dma.{name}" for name in methods if not name.startswith("_"))


def command_line_names(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from command_line_names(command)
        words = getattr(action, "words", None) or action.choices or ()
        for flag in action.option_strings:
            yield f"{parser.prog} {flag}"
            yield from (f"{parser.prog} {flag} {choice}" for choice in words)


def public_names():
    return {*python_names(), *command_line_names(build_parser())}


def pinned_names():
    lines = PINNED.read_text(encoding="utf-8").splitlines()
    # Keywords that come before `**options` do not move them, so their place is not a promise.
    return {re.sub(r"\(\d+: \*\*", "(*: **", line) for line in lines}


def test_nothing_public_is_lost():
    assert pinned_names() - public_names() == set()


def test_nothing_becomes_public_by_accident():
    assert public_names() - pinned_names() == set()


if __name__ == "__main__":  # Pins the new names, and keeps all the old ones.
    lines = {*PINNED.read_text(encoding="utf-8").splitlines(), *public_names() - pinned_names()}
    PINNED.write_text("".join(f"{line}\n" for line in sorted(lines)), encoding="utf-8")

"""A flag for each keyword of an analysis, made from its signature and its description."""

from __future__ import annotations

import argparse
import inspect
import types
import typing
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, Literal, get_args, get_origin

from numpy.typing import ArrayLike

from xdma.cli.further_inputs import FurtherInput
from xdma.labeled.descriptions.description import Description, Option
from xdma.labeled.descriptions.shared_options import FLAGS
from xdma.spelling import shell_flag

# Under this and its flag, a command's parser keeps the words of a `SwitchOrWord`.
_WORDS_OF = "words of "
# Keywords have a namespace of their own, so that one named "memory" is not the resource flag.
_PREFIX = "keyword "
_ALIASES = {"fit_range": ["--fit-range"]}
_NONE = object()
"""The word "none", for a keyword whose None is not its default."""
SWITCHED_ON = "yes"
"""The value of a switch that may also take a word, when it is given none."""


def keywords_of(description: Description) -> dict[str, inspect.Parameter]:
    """The parameters that follow the data."""
    return dict(list(inspect.signature(description.function).parameters.items())[1:])


def given_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that have a value, so that the others keep Python's defaults."""
    return {
        name.removeprefix(_PREFIX): None if value is _NONE else value
        for name, value in vars(arguments).items()
        if name.startswith(_PREFIX) and value is not None
    }


def add_keyword_flags(
    group: argparse._ArgumentGroup, description: Description, without: Collection[str]
) -> None:
    """A flag that the command already has is an error here, when the parser is built."""
    own_command = description.command is None or description.command.selected_by is None
    for name, parameter in keywords_of(description).items():
        if name in without:
            continue
        flag = description.options.get(name) or FLAGS.get(name) or Option(name.replace("_", " "))
        flags = list(dict.fromkeys([shell_flag(name), *_ALIASES.get(name, ())]))
        if role := description.further_inputs.get(name):
            settings = _for_further_input(role)
        else:
            settings = _for_value(flag, parameter, _type_of(description.function, parameter))
        if parameter.default is True:
            flags = [f"--no-{flags[0][2:]}"]
        shown = parameter.default not in (None, parameter.empty) and "type" in settings
        default = f" (default: {_as_text(parameter.default)})" if shown else ""
        group.add_argument(
            *flags,
            dest=_PREFIX + name,
            required=own_command and parameter.default is parameter.empty,
            help=(flag.help + default).replace("%", "%%"),
            **settings,
        )
        if settings.get("action") is SwitchOrWord:
            group.set_defaults(**{_WORDS_OF + flags[0]: settings["words"]})
            group.add_argument(
                f"--no-{flags[0][2:]}",
                dest=_PREFIX + name,
                action="store_false",
                default=None,
                help=f"do not {name.replace('_', ' ')}",
            )


def _for_further_input(role: str) -> dict[str, Any]:
    if role == "result":
        return {"type": FurtherInput, "metavar": "RESULT"}
    if role in ("series", "control", "source", "mask"):
        return {"type": FurtherInput.parse, "metavar": "FILE[:VAR]"}
    return {"type": FurtherInput.parse, "metavar": "FILE[:VAR,...]", "action": "append"}


def _for_value(flag: Option, parameter: inspect.Parameter, hint: Any) -> dict[str, Any]:
    members = [member for member in _members(hint) if member is not type(None)]
    words = [word for one in members if get_origin(one) is Literal for word in get_args(one)]
    others = [member for member in members if get_origin(member) is not Literal]
    if others == [bool] and not words:
        if parameter.default is True:
            return {"action": "store_false", "default": None}
        return {"action": "store_true"}
    if others == [bool]:
        return {"action": SwitchOrWord, "words": words}
    takes_none = type(None) in _members(hint) and parameter.default not in (None, parameter.empty)
    if flag.parse is None and not others:
        if not takes_none:
            return {"type": str, "choices": tuple(words)}
        return {"type": str, "choices": (*words, "none"), "action": _StoreWordOrNone}
    parse = flag.parse or _parser_for(others, words)
    if takes_none:
        parse = partial(_none_or, parse)
    return {
        "type": partial(_parsed, parse),
        "metavar": flag.metavar or parameter.name.upper(),
    }


def _none_or(parse: Callable[[str], Any], text: str) -> Any:
    return _NONE if text == "none" else parse(text)


class _StoreWordOrNone(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        setattr(namespace, self.dest, _none_or(str, value))


class SwitchOrWord(argparse.Action):
    """A switch, as ``--deseasonalize``, that may also take a word, as ``--deseasonalize day``."""

    def __init__(self, *, words: Sequence[str], **kwargs: Any) -> None:
        self.words = words
        super().__init__(nargs="?", default=None, metavar="|".join(words), **kwargs)

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        if value not in (None, SWITCHED_ON, *self.words):
            raise argparse.ArgumentError(self, f"give no value, or {' or '.join(self.words)}")
        setattr(namespace, self.dest, value if value in self.words else True)


class CommandParser(argparse.ArgumentParser):
    """Keeps a `SwitchOrWord` from taking the name of a file that follows it for its word."""

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        words = list(args or ())
        for place, word in enumerate(words[:-1]):
            if (own := self.get_default(_WORDS_OF + word)) and words[place + 1] not in own:
                words[place] = f"{word}={SWITCHED_ON}"
        return super().parse_known_args(words, namespace)


def _type_of(function: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    """One annotation alone, as those of the data may name packages that are not imported."""
    if parameter.annotation is parameter.empty:
        return str if parameter.default in (None, parameter.empty) else type(parameter.default)
    holder = types.SimpleNamespace(__annotations__={"type": parameter.annotation})
    return typing.get_type_hints(holder, inspect.unwrap(function).__globals__)["type"]


def _members(hint: Any) -> tuple[Any, ...]:
    is_union = get_origin(hint) in (typing.Union, types.UnionType)
    return get_args(hint) if is_union else (hint,)


def _parser_for(members: list[Any], words: list[str]) -> Callable[[str], Any]:
    origins = [get_origin(member) or member for member in members]
    if set(_members(ArrayLike)) <= set(members) or ArrayLike in members:
        return _numbers
    if Mapping in origins or dict in origins:
        return _named_numbers
    if Sequence in origins or list in origins:
        return _word_or_words if str in origins else _words
    return partial(_scalar, origins, words)


def _scalar(kinds: list[Any], words: list[str], text: str) -> Any:
    if text in words:
        return text
    for kind in (int, float):
        if kind in kinds:
            try:
                return kind(text)
            except ValueError:
                continue
    if kinds in ([int], [float]):
        wanted = " or ".join(["a whole number" if kinds == [int] else "a number", *words])
        raise ValueError(f"{text!r} is not {wanted}")
    return text


def _number(text: str) -> float:
    try:
        return int(text)
    except ValueError:
        return float(text)


def _numbers(text: str) -> list[float]:
    try:
        return [_number(part) for part in text.split(",")]
    except ValueError:
        raise ValueError(f"{text!r} is not a list of numbers such as 1,2,4") from None


def _named_numbers(text: str) -> dict[str, float]:
    try:
        return {name: _number(value) for name, value in (p.rsplit("=", 1) for p in _words(text))}
    except ValueError:
        raise ValueError(f"{text!r} is not a list of NAME=NUMBER, such as enso=3,sun=1") from None


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def _word_or_words(text: str) -> str | list[str]:
    return _words(text) if "," in text else text


def _parsed(parse: Callable[[str], Any], text: str) -> Any:
    """argparse would replace the message of a ValueError by the name of the function."""
    try:
        return parse(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _as_text(default: Any) -> str:
    return ",".join(map(str, default)) if isinstance(default, tuple) else str(default)

"""The command of each analysis, made from its description."""

from __future__ import annotations

import argparse
from functools import partial

from xdma.analysis import catalogue
from xdma.cli import arguments as shared
from xdma.cli.keywords import add_keyword_flags, given_keywords, keywords_of
from xdma.cli.run import run_analysis
from xdma.cli.table_options import add_table_options
from xdma.errors import OptionError
from xdma.labeled.descriptions.description import Description
from xdma.spelling import option


def add_parser(commands: shared.Commands) -> None:
    for description in catalogue.ANALYSES:
        if description.command is not None and description.command.selected_by is None:
            _add_command(commands, description)


def _add_command(commands: shared.Commands, description: Description) -> None:
    command = description.command
    assert command is not None
    takes_result = description.takes == "result"
    several, takes_source = (
        description.takes_several,
        "source" in description.further_inputs.values(),
    )
    inputs = "RESULT" + " [RESULT ...]" * several if takes_result else "FILE [FILE ...]"
    parser = shared.add_command(commands, command.name, command.help, command.example, inputs)
    keywords = keywords_of(description)
    if takes_result:
        shared.add_result_arguments(parser, several=several)
    else:
        shared.add_input_arguments(parser)
        shared.add_averaging_arguments(parser, without=keywords)
    shared_keywords = () if takes_result else shared.AXIS_KEYWORDS
    add_keyword_flags(parser.add_argument_group("analysis"), description, shared_keywords)
    variants = {}
    for other in catalogue.ANALYSES:
        if other.command and other.command.name == command.name and other.command.selected_by:
            variants[other.command.selected_by] = other
            group = parser.add_argument_group(other.command.help, f"As in: {other.command.example}")
            add_keyword_flags(group, other, {*keywords, *shared_keywords})
    shared.add_output_arguments(
        parser, batches=not takes_result, is_result=bool(description.variables)
    )
    shared.add_resource_arguments(parser)
    if takes_source:
        shared.add_missing_flag(parser.add_argument_group("the series' files"))
    if takes_source or not takes_result:
        add_table_options(parser)
    parser.set_defaults(run=partial(_run, description, variants))


def _run(
    usual: Description, variants: dict[str, Description], arguments: argparse.Namespace
) -> int:
    options = given_keywords(arguments)
    description = next((one for name, one in variants.items() if name in options), usual)
    keywords = keywords_of(description)
    for name in options.keys() - keywords.keys():
        owner = next(one for one in (usual, *variants.values()) if name in keywords_of(one))
        # False is a switch that was not given, unless it is one that turns something off.
        if options.pop(name) is False and keywords_of(owner)[name].default is not True:
            continue
        if description is not usual:
            raise OptionError(f"{option(name)} does not apply to {description.name}. Leave it out.")
        needed = next(key for key, one in variants.items() if name in keywords_of(one))
        raise OptionError(
            f"{option(name)} has no effect alone. Add {option(needed)} {needed.upper()}."
        )
    if description.takes != "result":
        options |= shared.given(arguments, keywords.keys() & set(shared.AXIS_KEYWORDS))
    return run_analysis(arguments, description, options)

"""`xdma report`: the page and the methods paragraph of a stored result."""

from __future__ import annotations

import argparse
from dataclasses import replace
from functools import partial

from xdma.cli import arguments as shared
from xdma.errors import OptionError
from xdma.io.output import check_output, write_whole
from xdma.io.selection import parse_selection
from xdma.io.stored_result import open_result
from xdma.labeled.wording.phrases import printable
from xdma.report.methods import Methods
from xdma.report.page import REPORT_SUFFIXES, require_report_extra, save_report


def add_parser(commands: shared.Commands) -> None:
    parser = shared.add_command(
        commands,
        "report",
        "make a page to explore a stored result in, or print its methods paragraph",
        "xdma report hurst.nc -o hurst.html",
        "RESULT",
    )
    shared.add_result_arguments(parser)
    group = shared.add_single_output(
        parser, "the page (default: the result's name, with .html)", required=False
    )
    shared.add_methods_flag(group)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    source, output = arguments.result, arguments.output
    if output is None and not arguments.methods:
        if not source.name:
            raise OptionError(f"{source} is a folder. Give the .nc file of a result.")
        output = source.with_suffix(".html")
    with open_result(source, parse_selection(arguments.sel)) as result:
        methods = Methods.of(result)
        if arguments.sel:  # The commands that made the result do not hold this selection.
            lines = [*methods.command.splitlines(), arguments.command_line]
            is_recorded = methods.is_recorded or not methods.command
            methods = replace(methods, command="\n".join(lines), is_recorded=is_recorded)
        if output is not None:
            require_report_extra()
            check_output(output, REPORT_SUFFIXES, inputs=[source], overwrite=arguments.overwrite)
            write_whole({output: partial(save_report, result, None, methods=methods)})
            print(f"Wrote the report to {output}")
        if arguments.methods:
            print_methods(methods)
    return 0


def print_methods(methods: Methods) -> None:
    print(printable(methods.text))

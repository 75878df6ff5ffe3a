"""What the command of an analysis does with its arguments."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from xdma.cli.arguments import AVERAGING_HELP, given, reading_options
from xdma.cli.batch import is_own_output, run_batch
from xdma.cli.further_inputs import FurtherInput, further_files
from xdma.cli.job import Job
from xdma.cli.report import print_methods
from xdma.cli.summary import summary_of
from xdma.cli.table_options import table_options
from xdma.errors import OptionError
from xdma.execution.compute import executor
from xdma.io.output import RESULT_SUFFIXES, TABLE_SUFFIXES, check_output
from xdma.io.paths import expand_paths, is_table
from xdma.io.selection import parse_selection
from xdma.io.stored_result import open_result
from xdma.labeled.descriptions.description import Description
from xdma.labeled.results.build import COMMAND
from xdma.plot.files import PICTURE_SUFFIXES
from xdma.report.methods import Methods
from xdma.report.page import REPORT_SUFFIXES, require_report_extra, save_report

_SUFFIXES = {"result": RESULT_SUFFIXES, "picture": PICTURE_SUFFIXES, "report": REPORT_SUFFIXES}


def run_analysis(
    arguments: argparse.Namespace, description: Description, options: dict[str, Any]
) -> int:
    """`options` are the keywords of the analysis that the command line gave."""
    arguments.each = arguments.each or bool(arguments.group_by)
    _check_output_flags(arguments)
    reading: dict[str, Any]
    if description.takes == "result":
        reading = {"sel": parse_selection(arguments.sel)}
        if "source" in description.further_inputs.values():
            reading |= given(arguments, ["missing"]) | table_options(arguments)
        inputs = expand_paths(arguments.result) if description.takes_several else [arguments.result]
    else:
        reading = reading_options(arguments)
        description, options = _averaged_while_reading(description, options, reading)
        if "regions" in reading:
            reading["regions"] = FurtherInput.parse(reading["regions"])
        inputs = expand_paths(
            arguments.inputs, lambda path: arguments.each and is_own_output(path, arguments.out_dir)
        )
    job = Job(
        description,
        options,
        reading,
        arguments.memory,
        arguments.scratch,
        arguments.resume,
        arguments.long,
    )
    protected = [*inputs, *further_files(options | reading)]
    outputs = {"result": arguments.output, "picture": arguments.plot, "report": arguments.report}
    for what, path in outputs.items():
        if path is not None:
            check_output(path, _SUFFIXES[what], inputs=protected, overwrite=arguments.overwrite)
    extras = {}
    if arguments.report is not None:
        require_report_extra()
        extras[arguments.report] = save_report
    resources = {name: vars(arguments)[name] for name in ("workers", "scheduler", "memory")}
    # Tables are read into memory, and importing dask would take longer than their analysis.
    is_plain = not any(resources.values()) and all(map(is_table, protected))
    with contextlib.nullcontext() if is_plain else executor(**resources):
        if arguments.each:
            return run_batch(
                job,
                inputs,
                arguments.out_dir,
                overwrite=arguments.overwrite,
                group_by=arguments.group_by,
                picture=arguments.plot,
            )
        attrs = {COMMAND: _commands_so_far(arguments, inputs, description, options)}
        with job.run(inputs, arguments.output, arguments.plot, attrs, extras) as result:
            print(summary_of(result).text)
            if arguments.methods:
                print()
                print_methods(Methods.of(result))
    for what, path in outputs.items():
        if path is not None:
            print(f"Wrote the {what} to {path}")
    return 0


def _averaged_while_reading(
    description: Description, options: dict[str, Any], reading: dict[str, Any]
) -> tuple[Description, dict[str, Any]]:
    """An analysis hands its means to `reading`, so that less is staged.

    Uneven samples are read as they are instead, and the analysis checks and averages them.
    """
    if "samples" in options:
        reading["irregular"] = "keep"
        if reading.get("duplicates") == "mean":
            reading["duplicates"] = "raise"
        return description, options
    if description.variables:
        if "average" in options:
            options = dict(options)
            reading["average"] = options.pop("average")
        return description, options
    if not any(options.get(name) for name in ("average", "season", "area_mean", "regions")):
        return description, options
    # This is `aggregate`, and reading leaves it nothing to do.
    reading |= {name: options[name] for name in AVERAGING_HELP if name in options}
    return replace(description, function=lambda data: data), {}


def _commands_so_far(
    arguments: argparse.Namespace,
    inputs: Sequence[Path],
    description: Description,
    options: dict[str, Any],
) -> str:
    """This command, after those that made the results which it takes."""
    paths = list(inputs) if description.takes == "result" else []
    roles = description.further_inputs
    paths += [options[name].path for name in roles if roles[name] == "result" and name in options]
    earlier = []
    for path in paths:
        with open_result(path) as result:
            earlier += result.attrs.get(COMMAND, "").splitlines()
    return "\n".join([*dict.fromkeys(earlier), arguments.command_line])


def _check_output_flags(arguments: argparse.Namespace) -> None:
    if arguments.each and (arguments.output or arguments.report or arguments.methods):
        raise OptionError(
            "--each and --group-by write several results. Give --out-dir, not -o, and then use "
            "xdma pool or xdma report on the results."
        )
    if arguments.long and (
        not arguments.output or arguments.output.suffix.lower() not in TABLE_SUFFIXES
    ):
        raise OptionError("--long is for a table. Add one, as in -o result.csv.")
    if arguments.each and arguments.out_dir is None:
        raise OptionError(
            "--each and --group-by need a folder for their results. Add --out-dir FOLDER."
        )
    if arguments.out_dir is not None and not arguments.each:
        raise OptionError("--out-dir goes with --each. For a single result, give -o FILE.")

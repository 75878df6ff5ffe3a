"""The flags that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias, get_args

from xdma.cli.table_options import add_table_options, table_options
from xdma.io.selection import parse_selection
from xdma.timeaxis import Duplicates, Irregular

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(
    commands: Commands, name: str, summary: str, example: str
) -> argparse.ArgumentParser:
    return commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        usage="%(prog)s [options]" if name == "demo" else "%(prog)s FILE [FILE ...] [options]",
        epilog=f"Example: {example}",
        # An abbreviation that works today would break when a longer flag is added.
        allow_abbrev=False,
    )


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="FILE",
        help="netCDF files, Zarr stores or tables; also folders and quoted patterns, in any order",
    )
    group = parser.add_argument_group("input")
    group.add_argument(
        "--var",
        metavar="NAME",
        help="the variable or column (default: the only one); several as A,B, or all as '*'",
    )
    group.add_argument("--dim", metavar="NAME", help="the dimension to analyse (default: time)")
    group.add_argument(
        "--sel",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="pick a part, as level=500 or time=1950:2000; may be repeated",
    )
    group.add_argument(
        "--missing",
        action="append",
        metavar="VALUE",
        help="an undeclared mark for missing values, such as -9999; may be repeated",
    )
    group.add_argument(
        "--duplicates",
        choices=get_args(Duplicates),
        default="raise",
        help="refuse a repeated time stamp (the default), or keep the first",
    )
    group.add_argument(
        "--irregular",
        choices=get_args(Irregular),
        default="raise",
        help="refuse an uneven time axis (the default), or take it as consecutive steps",
    )


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `open_record` that decide what is read."""
    return {
        **given(arguments, ("var", "dim", "missing", "duplicates", "irregular")),
        "sel": parse_selection(arguments.sel),
        **table_options(arguments),
    }


def add_deseasonalize(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--deseasonalize",
        action="store_true",
        help="remove the mean annual cycle, and the daily one of sub-daily data",
    )


def add_run_arguments(parser: argparse.ArgumentParser) -> None:
    """The flags for outputs, resources and tables, which follow those of the analysis."""
    output = parser.add_argument_group("output")
    output.add_argument(
        "-o", "--output", type=_path, metavar="FILE", help="the result: .nc, .csv or .tsv"
    )
    output.add_argument("--plot", type=_path, metavar="FILE", help="a picture: .png, .pdf or .svg")
    output.add_argument(
        "--each", action="store_true", help="analyse each input on its own, into --out-dir"
    )
    output.add_argument(
        "--out-dir", type=_path, metavar="FOLDER", help="for the results and summary of --each"
    )
    output.add_argument("--overwrite", action="store_true", help="replace existing outputs")

    resources = parser.add_argument_group("resources")
    resources.add_argument(
        "--memory", metavar="SIZE", help="the most to use, as 2GB (default: half of the machine's)"
    )
    resources.add_argument(
        "--scratch",
        type=_path,
        metavar="FOLDER",
        help="where to stage a record larger than memory (default: the temporary folder)",
    )
    where = resources.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=positive_integer, metavar="N", help="local cores to use (default: all)"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this existing dask.distributed cluster"
    )
    add_table_options(parser)


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named options that have a value, so that the others keep Python's defaults."""
    return {name: value for name in names if (value := vars(arguments).get(name)) is not None}


def positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _path(text: str) -> Path:
    return Path(text).expanduser()

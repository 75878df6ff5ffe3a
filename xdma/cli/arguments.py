"""The flags that several commands share."""

from __future__ import annotations

import argparse
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, TypeAlias, get_args

from xdma.cli.table_options import table_options
from xdma.io.output import RESULT_SUFFIXES
from xdma.io.selection import parse_selection
from xdma.labeled.means.coverage import DEFAULT_COVERAGE
from xdma.plot.files import PICTURE_SUFFIXES
from xdma.spelling import shell_flag
from xdma.timeaxis import Duplicates, Irregular

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


AXIS_KEYWORDS = ("dim", "duplicates", "irregular")
"""Their flags serve both the reading and the analysis."""
AVERAGING_HELP = {
    "average": "analyse the means over each day, month or year: 1d, 1mo, 1y",
    "season": "analyse one mean a year over these months, as DJF; several as DJF,JJA",
    "area_mean": "analyse the area-weighted mean of the grid",
    "regions": "analyse the area-weighted mean of each region of this mask",
    "min_coverage": "the least share of a period or an area that must have values "
    f"(default: {DEFAULT_COVERAGE}; for an area, of its best cover within a year)",
}


def add_command(
    commands: Commands, name: str, summary: str, example: str, inputs: str = "FILE [FILE ...]"
) -> argparse.ArgumentParser:
    return commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        usage=" ".join(filter(None, ["%(prog)s", inputs, "[options]"])),
        epilog=f"Example: {example}",
        # An abbreviation that works today would break when a longer flag is added.
        allow_abbrev=False,
    )


def add_result_arguments(parser: argparse.ArgumentParser, *, several: bool = False) -> None:
    what = "a .nc file that xdma wrote" + "; or several, or a quoted pattern" * several
    parser.add_argument(
        "result", type=_path, nargs="+" if several else None, metavar="RESULT", help=what
    )
    _add_selection(parser.add_argument_group("input"), "lat=0 or scale=21:171")


def add_missing_flag(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--missing",
        action="append",
        metavar="VALUE",
        help="an undeclared mark for missing values, such as -9999; may be repeated; "
        "none takes such a number for a real value",
    )


def _add_selection(group: argparse._ArgumentGroup, examples: str) -> None:
    group.add_argument(
        "--sel",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=f"pick a part, as {examples}; may be repeated",
    )


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="FILE",
        help="netCDF, Zarr, GRIB, GeoTIFF or tables; also folders and quoted patterns",
    )
    group = parser.add_argument_group("input")
    group.add_argument(
        "--var",
        metavar="NAME",
        help="the variable or column (default: the only one); several as A,B, or all as '*'",
    )
    group.add_argument("--dim", metavar="NAME", help="the dimension to analyse (default: time)")
    _add_selection(group, "level=500 or time=1950:2000")
    add_missing_flag(group)
    group.add_argument(
        "--duplicates",
        choices=get_args(Duplicates),
        default="raise",
        help="refuse a repeated time stamp (the default), keep the first, or with --samples "
        "take their mean",
    )
    group.add_argument(
        "--irregular",
        choices=get_args(Irregular),
        default="raise",
        help="refuse an uneven time axis (the default), or take it as consecutive steps; keep "
        "reads it as it is, which --samples implies",
    )
    group.add_argument(
        "--mix-runs",
        action="store_true",
        default=None,
        help="join files of different models, members or experiments",
    )


def add_averaging_arguments(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """`without` are the keywords of the analysis, which then does the averaging itself."""
    group = parser.add_argument_group("averaging, while reading")
    settings: dict[str, dict[str, Any]] = {
        "average": {"metavar": "PERIOD"},
        "season": {"metavar": "MONTHS"},
        "area_mean": {"action": "store_true", "default": None},
        "regions": {"metavar": "FILE[:VAR]"},
        "min_coverage": {"type": float, "metavar": "SHARE"},
    }
    for name, setting in settings.items():
        if name not in without:
            group.add_argument(shell_flag(name), help=AVERAGING_HELP[name], **setting)


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `open_record` that decide what is read."""
    return {
        **given(arguments, ("var", "missing", "mix_runs", *AXIS_KEYWORDS, *AVERAGING_HELP)),
        "sel": parse_selection(arguments.sel),
        **table_options(arguments),
    }


def add_single_output(
    parser: argparse.ArgumentParser, what: str, required: bool = True
) -> argparse._ArgumentGroup:
    output = parser.add_argument_group("output")
    output.add_argument("-o", "--output", type=_path, required=required, metavar="FILE", help=what)
    output.add_argument("--overwrite", action="store_true", help="replace it if it exists")
    return output


def add_methods_flag(group: argparse._ArgumentGroup) -> None:
    group.add_argument(
        "--methods",
        action="store_true",
        help="print a methods paragraph, the papers to cite, and the command that repeats the run",
    )


def add_output_arguments(
    parser: argparse.ArgumentParser, *, batches: bool, is_result: bool
) -> None:
    """Only a result can be drawn and reported; other commands write data, such as anomalies."""
    output = parser.add_argument_group("output")
    output.add_argument(
        "-o",
        "--output",
        type=_path,
        metavar="FILE",
        help=f"the result: {', '.join(RESULT_SUFFIXES)}",
    )
    if is_result:
        output.add_argument(
            "--plot", type=_path, metavar="FILE", help=f"a picture: {', '.join(PICTURE_SUFFIXES)}"
        )
        output.add_argument("--report", type=_path, metavar="FILE", help="a page to explore: .html")
        output.add_argument(
            "--long", action="store_true", help="give a table a row for each series and scale"
        )
        add_methods_flag(output)
    else:
        parser.set_defaults(long=False, plot=None, report=None, methods=False)
    if batches:
        output.add_argument(
            "--each", action="store_true", help="analyse each input on its own, into --out-dir"
        )
        output.add_argument(
            "--out-dir",
            type=_path,
            metavar="FOLDER",
            help="for the results and the table of --each or --group-by",
        )
        output.add_argument(
            "--group-by",
            type=_attribute_names,
            default=(),
            metavar="NAMES",
            help="as --each, but first join the files that share these global attributes, such as "
            "source_id,experiment_id,variant_label",
        )
    else:
        parser.set_defaults(each=False, out_dir=None, group_by=())
    output.add_argument("--overwrite", action="store_true", help="replace existing outputs")


def add_resource_arguments(parser: argparse.ArgumentParser) -> None:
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
    resources.add_argument(
        "--resume",
        action="store_true",
        help="keep what is staged if the run is killed, and go on from it when run again",
    )
    where = resources.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=_positive_integer, metavar="N", help="local cores to use (default: all)"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on this existing dask.distributed cluster"
    )


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named options that have a value, so that the others keep Python's defaults."""
    return {name: value for name in names if (value := vars(arguments).get(name)) is not None}


def _attribute_names(text: str) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name.strip() for name in text.split(",")))
    if not all(names):
        raise argparse.ArgumentTypeError("write it like source_id,experiment_id,variant_label")
    return names


def _positive_integer(text: str) -> int:
    if not text.isdecimal() or int(text) == 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def _path(text: str) -> Path:
    return Path(text).expanduser()

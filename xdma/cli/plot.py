"""`xdma plot`: the picture of a stored result."""

from __future__ import annotations

import argparse
from functools import partial
from pathlib import Path

from xdma.cli import arguments as shared
from xdma.io.output import check_output, write_whole
from xdma.io.selection import parse_selection
from xdma.io.stored_result import open_result
from xdma.plot.colours import Colours
from xdma.plot.files import PICTURE_SUFFIXES, save_picture


def add_parser(commands: shared.Commands) -> None:
    parser = shared.add_command(
        commands, "plot", "draw a stored result", "xdma plot hurst.nc -o map.pdf", "RESULT -o FILE"
    )
    shared.add_result_arguments(parser)
    group = parser.add_argument_group("picture")
    group.add_argument("--variable", metavar="NAME", help="what to draw (default: the main one)")
    group.add_argument("--label", metavar="TEXT", help="the name of a curve in the legend")
    group.add_argument(
        "--pooled", type=Path, metavar="FILE", help="a result of xdma pool, to draw as a last row"
    )
    group.add_argument("--cmap", metavar="NAME", help="a colour map of matplotlib")
    for flag, end in (("--vmin", "low"), ("--vmax", "high")):
        group.add_argument(flag, type=float, metavar="VALUE", help=f"the colours' {end} end")
    shared.add_single_output(parser, f"the picture: {', '.join(PICTURE_SUFFIXES)}")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    output, source = arguments.output, arguments.result
    inputs = [source, *filter(None, [arguments.pooled])]
    check_output(output, PICTURE_SUFFIXES, inputs=inputs, overwrite=arguments.overwrite)
    options = shared.given(arguments, ("variable", "label"))
    colours = Colours(arguments.cmap, arguments.vmin, arguments.vmax)
    if arguments.pooled:
        with open_result(arguments.pooled) as pooled:
            options["pooled"] = pooled.load()
    with open_result(source, parse_selection(arguments.sel)) as result:
        write_whole({output: partial(save_picture, result, colours=colours, **options)})
    print(f"Wrote the picture to {output}")
    return 0

"""`xdma trend`: the linear trend of every series, and whether its memory could explain it."""

from __future__ import annotations

import argparse
from typing import get_args

from xdma.analysis.trend.trend import Per, trend
from xdma.cli import arguments as shared
from xdma.cli.run import run_analysis


def add_parser(commands: shared.Commands) -> None:
    parser = shared.add_command(
        commands,
        "trend",
        "test for a linear trend, allowing for long-term memory",
        "xdma trend 'sst/*.nc' --var sst --deseasonalize -o trend.nc --plot trend.png",
    )
    shared.add_input_arguments(parser)
    group = parser.add_argument_group("analysis")
    shared.add_deseasonalize(group)
    group.add_argument(
        "--per",
        choices=get_args(Per),
        help="the trend's unit of time (default: decade)",
    )
    group.add_argument(
        "--fdr", type=float, metavar="RATE", help="false-discovery rate over the map (default: 0.1)"
    )
    shared.add_run_arguments(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    return run_analysis(arguments, trend)

"""`xdma hurst`: σ(n) and the scaling exponent of every series in a record."""

from __future__ import annotations

import argparse
from typing import get_args

from xdma.analysis.rolling.rolling import rolling
from xdma.analysis.scaling.fluctuation import fluctuation
from xdma.analysis.scaling.options import FitBound, FitRange
from xdma.analysis.scaling.surrogate_test import DEFAULT_SURROGATES
from xdma.cli import arguments as shared
from xdma.cli.run import run_analysis
from xdma.errors import OptionError
from xdma.kernels.contract import Boxes, EngineName, Gaps, Kind, Method
from xdma.stats.fit import Estimator
from xdma.stats.surrogates import NullName


def add_parser(commands: shared.Commands) -> None:
    parser = shared.add_command(
        commands,
        "hurst",
        "measure the fluctuation function and the scaling (Hurst) exponent",
        "xdma hurst 'sst/*.nc' --var sst --deseasonalize -o hurst.nc --plot hurst.png",
    )
    shared.add_input_arguments(parser)
    group = parser.add_argument_group("analysis")
    shared.add_deseasonalize(group)
    group.add_argument(
        "--kind",
        choices=get_args(Kind),
        help="noise is summed first (the default); a walk is not; a price's logarithm is a walk",
    )
    group.add_argument(
        "--order", type=int, metavar="M", help="degree of the local polynomial (default: 2)"
    )
    group.add_argument(
        "--method", choices=get_args(Method), help="the kind of window (default: centered)"
    )
    group.add_argument(
        "--boxes", choices=get_args(Boxes), help="lay DFA's boxes from the start, or both ends"
    )
    group.add_argument(
        "--scales",
        type=_scales,
        metavar="N,N,...",
        help="window lengths in samples (default: four an octave, up to a quarter of the record)",
    )
    group.add_argument(
        "--fit",
        "--fit-range",
        dest="fit_range",
        type=_fit_range,
        metavar="LOW:HIGH",
        help="the scales to fit, in samples or durations: 21:171, 5y:14y, 90d:",
    )
    group.add_argument(
        "--estimator", choices=get_args(Estimator), help="how to fit the slope (default: ols)"
    )
    group.add_argument(
        "--gaps", choices=get_args(Gaps), help="the rule for missing values (default: stitch)"
    )
    group.add_argument(
        "--engine", choices=get_args(EngineName), help="default: auto, that is numba"
    )
    _add_rolling_and_null(parser)
    shared.add_run_arguments(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    if arguments.window is None and arguments.step is not None:
        raise OptionError("--step moves a rolling window. Add --rolling WINDOW, or leave it out.")
    analysis = fluctuation if arguments.window is None else rolling
    return run_analysis(arguments, analysis)


def _add_rolling_and_null(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("through time")
    group.add_argument(
        "--rolling",
        dest="window",
        type=_length,
        metavar="WINDOW",
        help="analyse a moving window of so many samples, or of a duration: 500, 30y",
    )
    group.add_argument(
        "--step", type=_length, metavar="STEP", help="how far it moves: 21, 1y (default: 1)"
    )
    group = parser.add_argument_group("null band")
    group.add_argument(
        "--null", choices=get_args(NullName), help="compare alpha with surrogates of this kind"
    )
    group.add_argument(
        "--surrogates", type=int, metavar="N", help=f"how many (default: {DEFAULT_SURROGATES})"
    )
    group.add_argument(
        "--seed", type=int, metavar="N", help="fixes them (default: drawn, and then reported)"
    )


def _length(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def _scales(text: str) -> list[int]:
    try:
        return [int(scale) for scale in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of whole numbers such as 11,21,41"
        ) from None


def _fit_range(text: str) -> FitRange:
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not LOW:HIGH, such as 21:171, 5y:14y or 90d:"
        )
    low, high = text.split(":")
    return _fit_bound(low), _fit_bound(high)


def _fit_bound(text: str) -> FitBound:
    try:
        return float(text)
    except ValueError:
        return text.strip() or None

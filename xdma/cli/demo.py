"""`xdma demo`: `xdma hurst` on a real temperature grid that pip can install."""

from __future__ import annotations

import argparse
import itertools
from pathlib import Path

from xdma.cli import analysis_commands
from xdma.cli.arguments import Commands, add_command
from xdma.errors import import_extra

SAMPLE = "A1B_north_america.nc"


def add_parser(commands: Commands) -> None:
    parser = add_command(
        commands, "demo", "make a Hurst map of a sample temperature grid", "xdma demo", inputs=""
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    samples = import_extra("iris_sample_data", extra="demo", purpose="The demo")
    output, plot = _unused_names()
    print("Yearly air temperature over North America, from a Met Office climate model run.\n")
    commands = argparse.ArgumentParser().add_subparsers()
    analysis_commands.add_parser(commands)
    call = [str(Path(samples.path, SAMPLE)), "-o", str(output), "--plot", str(plot)]
    hurst = commands.choices["hurst"].parse_args(call)
    hurst.command_line = arguments.command_line
    status = int(hurst.run(hurst))
    print(
        "\nOn your own files (leave out --deseasonalize for yearly data):\n"
        "  xdma hurst FILE.nc --var NAME --deseasonalize -o hurst.nc --plot hurst.png"
    )
    return status


def _unused_names() -> tuple[Path, Path]:
    stems = itertools.chain(["xdma-demo"], (f"xdma-demo-{n}" for n in itertools.count(2)))
    pairs = ((Path(f"{stem}.nc"), Path(f"{stem}.png")) for stem in stems)
    return next(pair for pair in pairs if not any(path.exists() for path in pair))

"""`xdma demo`: `xdma hurst` on a real temperature grid that pip can install."""

from __future__ import annotations

import argparse
from pathlib import Path

from xdma.cli import analysis_commands
from xdma.cli.arguments import Commands, add_command
from xdma.errors import import_extra
from xdma.io.output import unused_stem

SAMPLE = "A1B_north_america.nc"


def add_parser(commands: Commands) -> None:
    parser = add_command(
        commands, "demo", "make a Hurst map of a sample temperature grid", "xdma demo", inputs=""
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    samples = import_extra("iris_sample_data", extra="demo", purpose="The demo")
    stem = unused_stem("xdma-demo", (".nc", ".png"))
    print("Yearly air temperature over North America, from a Met Office climate model run.\n")
    commands = argparse.ArgumentParser().add_subparsers()
    analysis_commands.add_parser(commands)
    call = [str(Path(samples.path, SAMPLE)), "-o", f"{stem}.nc", "--plot", f"{stem}.png"]
    hurst = commands.choices["hurst"].parse_args(call)
    hurst.command_line = arguments.command_line
    status = int(hurst.run(hurst))
    print("\nOn your own files:\n  xdma hurst FILE.nc --var NAME -o hurst.nc --plot hurst.png")
    return status

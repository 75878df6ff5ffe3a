"""What `xdma hurst` and `xdma trend` do with their arguments."""

from __future__ import annotations

import argparse
import inspect
from collections.abc import Callable

import xarray as xr

from xdma.cli.arguments import given, reading_options
from xdma.cli.each import is_own_output, run_each
from xdma.cli.job import Job
from xdma.cli.summary import summarize
from xdma.errors import OptionError
from xdma.execution.compute import executor
from xdma.io.output import RESULT_SUFFIXES, check_output
from xdma.io.paths import expand_paths
from xdma.plot.files import PICTURE_SUFFIXES


def run_analysis(arguments: argparse.Namespace, analysis: Callable[..., xr.Dataset]) -> int:
    """Each keyword of `analysis` takes the value of the flag of the same name."""
    _check_output_flags(arguments)
    options = given(arguments, inspect.signature(analysis).parameters)
    job = Job(analysis, options, reading_options(arguments), arguments.memory, arguments.scratch)
    inputs = expand_paths(
        arguments.inputs, lambda path: arguments.each and is_own_output(path, arguments.out_dir)
    )
    outputs = {"result": arguments.output, "picture": arguments.plot}
    for path, suffixes in zip(outputs.values(), (RESULT_SUFFIXES, PICTURE_SUFFIXES), strict=True):
        if path is not None:
            check_output(path, suffixes, inputs=inputs, overwrite=arguments.overwrite)
    with executor(workers=arguments.workers, scheduler=arguments.scheduler, memory=job.memory):
        if arguments.each:
            return run_each(job, inputs, arguments.out_dir, overwrite=arguments.overwrite)
        with job.run(inputs, arguments.output, arguments.plot) as result:
            print(summarize(result).text)
    for what, path in outputs.items():
        if path is not None:
            print(f"Wrote the {what} to {path}")
    return 0


def _check_output_flags(arguments: argparse.Namespace) -> None:
    if arguments.each and (arguments.output or arguments.plot):
        raise OptionError(
            "--each writes a result for each input. Give --out-dir, not -o or --plot."
        )
    if arguments.each and arguments.out_dir is None:
        raise OptionError("--each needs a folder for its results. Add --out-dir FOLDER.")
    if arguments.out_dir is not None and not arguments.each:
        raise OptionError("--out-dir goes with --each. For a single result, give -o FILE.")

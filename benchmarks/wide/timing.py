"""The times of one analysis on one record."""

from __future__ import annotations

import contextlib
import io
import math
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dask
import xarray as xr
from threadpoolctl import threadpool_limits

import xdma
from benchmarks.bare_call.cases import PLAIN
from benchmarks.speed.timing import Stopwatch, Work
from benchmarks.wide.cases import CASES, Case, record
from benchmarks.wide.peers import peers_of
from xdma.cli import main as command
from xdma.spelling import shell_flag, shell_words

INTERFACES = ("array", "frame", "dask", "command")
WATCH = Stopwatch(time.process_time, repeats=4, patience=0.25)


def interfaces(case: Case, data: xr.DataArray, folder: Path) -> Iterator[tuple[str, Work]]:
    subject, options, function = case.subject(data), case.options(data), case.description.function
    yield "array", partial(function, subject, **options)
    if case.description.takes == "record":
        frame = subject.to_pandas().rename_axis(columns="station")
        yield "frame", partial(function, frame, **options)
    tiles = {"station": math.ceil(data.sizes["station"] / 10)} if "station" in subject.dims else {}
    yield "dask", lambda: function(subject.chunk(tiles), **options).compute()
    if case.description.command is None:
        return
    subject.to_netcdf(folder / "in.nc")
    words = [case.description.command.name, f"{folder}/in.nc", "--workers=1", "--overwrite"]
    for name, value in options.items():
        if name in case.description.further_inputs:
            stored = next(iter(value.values())) if isinstance(value, dict) else value
            stored.to_netcdf(folder / f"{name}.nc")
            words += [shell_flag(name), f"{folder}/{name}.nc"]
        else:
            words += shell_words(name, value)
    yield "command", partial(_run, [*words, "-o", f"{folder}/out.nc"])


def _run(words: list[str]) -> None:
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        if command(words):
            raise RuntimeError(err.getvalue())


def measure(name: str, record_name: str, data: Path, stretch: float) -> dict[str, Any]:
    """In a process of its own, in which only the plain call has run. Times are in plain calls."""
    warnings.simplefilter("ignore")
    values = record(record_name, data, stretch)
    with (
        threadpool_limits(1),
        dask.config.set(num_workers=1),
        tempfile.TemporaryDirectory() as folder,
    ):
        (plain := partial(xdma.fluctuation, values, **PLAIN))()
        works = dict(interfaces(CASES[name], values, Path(folder)))
        (first,) = Stopwatch(time.process_time, repeats=1).best(works["array"])
        peers = peers_of(name, values)
        unit, *times = WATCH.best(plain, *works.values(), *(work for work, _ in peers.values()))
    found: dict[str, Any] = dict(zip(works, (one / unit for one in times), strict=False))
    theirs = {
        peer: one / unit / share
        for (peer, (_, share)), one in zip(peers.items(), times[len(works) :], strict=True)
    }
    if theirs:
        peer = min(theirs, key=theirs.__getitem__)
        found |= {"peer": peer, "over peer": found["array"] / theirs[peer]}
    return found | {"first": first / unit}

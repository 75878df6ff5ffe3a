"""`xdma inspect`: what a record holds, what is amiss in it, and the command that suits it."""

from __future__ import annotations

import argparse
import itertools
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from xdma.cli import arguments as shared
from xdma.cli.table_options import add_table_options, table_options
from xdma.errors import XdmaError
from xdma.io.inspection import (
    Census,
    Outline,
    likeliest_variable,
    list_variables,
    outline_record,
    take_census,
)
from xdma.io.paths import expand_paths
from xdma.io.selection import parse_selection
from xdma.io.variables import list_names
from xdma.labeled.record import CYCLE_SHARE_TO_WARN
from xdma.timeaxis.calendars import DAY, format_stamp
from xdma.timeaxis.regular import describe_absent

_MOST_DESCRIBED = 12
_CALENDAR_NAMES = {None: "none: the steps have no dates", "proleptic_gregorian": "Gregorian"}


def add_parser(commands: shared.Commands) -> None:
    parser = shared.add_command(
        commands,
        "inspect",
        "describe a record's variables, time axis and gaps, and suggest a command",
        "xdma inspect 'sst/*.nc'",
    )
    shared.add_input_arguments(parser)
    add_table_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    files, tables = expand_paths(arguments.inputs), table_options(arguments)
    sel = parse_selection(arguments.sel)
    _show("Files", str(files[0]) if len(files) == 1 else f"{len(files):,}")
    try:
        variables = list_variables(files, arguments.dim, arguments.missing, **tables)
    except XdmaError:
        if arguments.var is None:
            raise
        variables = {}  # The fault may lie in a column that nobody asked for.
    _show("Variables" if len(files) == 1 else "In the first", *_describe_variables(variables))
    var = arguments.var or likeliest_variable(variables)

    outline = outline_record(
        files, var=var, dim=arguments.dim, sel=sel, missing=arguments.missing, **tables
    )
    if arguments.var is None and len(variables) > 1:
        _show("Inspected", f"{var} (choose another with --var)")
    elif outline.stored is not None and outline.labels.name != var:
        _show("Inspected", f"{outline.labels.name}, the first of {var}")
    else:
        _show("Inspected", str(var))
    for label, text in _describe_time(outline):
        _show(label, text)
    census = take_census(outline)
    for label, text in _describe_values(outline, census):
        _show(label, text)
    if census.obstacle:
        _show("Problem", census.obstacle)
    else:
        print(f"\nSuggested command:\n  {shlex.join(_suggest(arguments, outline, census))}")
    return 0


def _show(label: str, *lines: str) -> None:
    """Print at once, as reading the values may take long. A file's text cannot steer a terminal."""
    for head, line in zip(
        itertools.chain([f"{label}:"], itertools.repeat("")), lines, strict=False
    ):
        text = "".join(char if char.isprintable() else repr(char)[1:-1] for char in line)
        print(f"{head:<16}{text}", flush=True)


def _describe_variables(variables: Mapping[str, xr.Variable]) -> list[str]:
    if len(variables) > _MOST_DESCRIBED:
        return [list_names(variables)]
    lines = []
    for name, variable in variables.items():
        sizes = ", ".join(f"{dim} {size}" for dim, size in variable.sizes.items())
        meaning = [
            str(variable.attrs[key]) for key in ("long_name", "units") if key in variable.attrs
        ]
        lines.append(f"{name}({sizes})  {', '.join(meaning)}".rstrip())
    return lines


def _describe_time(outline: Outline) -> Iterator[tuple[str, str]]:
    timeline, axis = outline.timeline, outline.timeline.axis
    stamps = np.arange(axis.length) if timeline.times is None else timeline.times.values
    span = "" if timeline.times is None else f", from {_pair(stamps, 0, -1)}"
    yield "Time", f"{outline.dim}, {axis.length:,} steps{span}"
    yield "Step", axis.step_name
    yield "Calendar", _CALENDAR_NAMES.get(axis.calendar, str(axis.calendar))

    gaps = describe_absent(stamps, axis) if axis.absent_steps else "no step is absent"
    if axis.spacing.rhythm in ("trading", "irregular") and axis.ticks is not None:
        distances = np.diff(axis.ticks)
        longest = int(distances.argmax())
        gaps = (
            f"every stamp counts as one step; the longest pause is {distances[longest] / DAY:.4g} "
            f"days, from {_pair(stamps, longest, longest + 1)}"
        )
    yield "Gaps", gaps
    repeated = [format_stamp(stamp) for stamp in timeline.repeated[:3]]
    more = ", ..." if timeline.repeated.size > len(repeated) else ""
    if repeated:
        yield "Duplicates", f"{timeline.repeated.size:,} ({', '.join(repeated)}{more})"
    else:
        yield "Duplicates", "yes, within a station" if outline.has_repeats else "none"
    for note in outline.notes:
        if not note.startswith(gaps):
            yield "Note", note


def _describe_values(outline: Outline, census: Census) -> Iterator[tuple[str, str]]:
    yield (
        "Cells",
        f"{census.cells:,}: {census.empty:,} empty, {census.constant:,} constant, "
        f"{census.gappy:,} with missing values",
    )
    if census.low <= census.high:
        units = f" {outline.labels.attrs.get('units', '')}".rstrip().removesuffix(" 1")
        missing = f"; {100 * census.missing_share:.2g}% missing" if census.missing_share else ""
        looks = "; they look like prices" if census.kind == "price" else ""
        yield "Values", f"{census.low:.6g} to {census.high:.6g}{units}{missing}{looks}"
    if outline.stored is not None and (
        valid := outline.stored.pieces[0].source.packing.valid_range
    ):
        yield "Valid range", f"{valid[0]:.6g} to {valid[1]:.6g}; values beyond it count as missing"

    def among(count: int) -> str:
        return f", in {count} of {census.sampled} sampled series" if census.cells > 1 else ""

    if census.wild:
        yield "Wild values", f"yes{among(census.wild)}; if one marks gaps, name it with --missing"
    if census.cyclic is not None:
        yield "Seasonal cycle", f"yes{among(census.cyclic)}" if _has_cycle(census) else "none found"
    elif not census.obstacle:
        has_room = outline.timeline.axis.has_cycle
        reason = "fewer than two years" if has_room else "no dated steps shorter than a year"
        yield "Seasonal cycle", f"not tested: the record has {reason}"


def _has_cycle(census: Census) -> bool:
    return (census.cyclic or 0) > CYCLE_SHARE_TO_WARN * census.sampled


def _suggest(arguments: argparse.Namespace, outline: Outline, census: Census) -> list[str]:
    words = ["xdma", "hurst"]
    words += [f"./{name}" if name.startswith("-") else name for name in arguments.inputs]
    options = {
        "var": arguments.var or outline.labels.name,
        "dim": arguments.dim,
        "sel": arguments.sel,
        "missing": arguments.missing,
    }
    options |= table_options(arguments)
    if outline.has_repeats:
        options["duplicates"] = "first"
    if outline.timeline.axis.spacing.rhythm == "irregular":
        options["irregular"] = "steps"
    if census.kind != "noise":
        options["kind"] = census.kind
    for name, given in options.items():
        for value in given if isinstance(given, list) else [given] * (given is not None):
            flag = f"--{name.replace('_', '-')}"
            words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
    if _has_cycle(census):
        words.append("--deseasonalize")
    return [*words, "-o", _free_name(".csv" if outline.stored is None else ".nc")]


def _free_name(suffix: str) -> str:
    numbered = (f"hurst-{number}{suffix}" for number in itertools.count(2))
    names = itertools.chain([f"hurst{suffix}"], numbered)
    return next(name for name in names if not Path(name).exists())


def _pair(stamps: Sequence[object] | np.ndarray, first: int, second: int) -> str:
    return f"{format_stamp(stamps[first])} to {format_stamp(stamps[second])}"

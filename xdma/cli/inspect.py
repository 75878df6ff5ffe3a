"""`xdma inspect`: what a record holds, what is amiss in it, and the command that suits it."""

from __future__ import annotations

import argparse
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from xdma.cli import arguments as shared
from xdma.cli.inspect_table import describe_columns, describe_ends, describe_table, known_roles
from xdma.cli.messages import warnings_as_notes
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
from xdma.io.output import unused_stem
from xdma.io.paths import expand_paths, in_natural_order
from xdma.io.selection import parse_selection
from xdma.io.tables.data_columns import likely_column
from xdma.io.tables.record import are_tables
from xdma.io.tables.roles import open_table
from xdma.io.variables import list_names
from xdma.labeled.wording.phrases import printable
from xdma.spelling import shell_words
from xdma.timeaxis.calendars import DAY, format_stamp
from xdma.timeaxis.regular import describe_absent
from xdma.timeaxis.uneven import bound_names

_MAX_DESCRIBED = 12
_CALENDAR_NAMES = {None: "none: the steps have no dates", "proleptic_gregorian": "Gregorian"}

# The look for a cycle has rare false alarms; a share this large is not one of them.
_CYCLIC_SHARE = 0.05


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
    first = in_natural_order(files)[0]
    if are_tables(files, tables):
        with warnings_as_notes():  # Reading the record gives them again.
            roles = known_roles(open_table(first, (), arguments.missing, tables))
        _show_all(describe_table(roles))
        variables = describe_columns(roles)
        likely = likely_column(roles.table, list(variables))
    else:
        try:
            stored = list_variables(first, arguments.dim)
        except XdmaError:
            if arguments.var is None:
                raise
            stored = {}  # The fault may lie in a variable that nobody asked for.
        variables, likely = _describe_variables(stored), likeliest_variable(stored)
    label = "Variables" if len(files) == 1 else "In the first"
    if len(variables) > _MAX_DESCRIBED:
        _show(label, list_names(variables))
    else:
        _show(label, *(f"{name}{details}" for name, details in variables.items()))
    var = arguments.var or likely
    if arguments.var is None and len(variables) > 1:
        _show("Inspected", f"{var}, most likely the data (choose another with --var)")

    with warnings_as_notes() as notes:
        outline = outline_record(
            files, var=var, dim=arguments.dim, sel=sel, missing=arguments.missing, **tables
        )
    outline = replace(outline, notes=list(dict.fromkeys(notes + outline.notes)))
    if outline.stored is not None and outline.labels.name != var:
        _show("Inspected", f"{outline.labels.name}, the first of {var}")
    elif arguments.var is not None or len(variables) <= 1:
        _show("Inspected", str(var))
    if outline.stored is None:
        _show_all(describe_ends(outline.labels, outline.dim))
    _show_all(_describe_time(outline))
    census = take_census(outline)
    _show_all(_describe_values(outline, census))
    if census.obstacle:
        _show("Problem", census.obstacle)
    else:
        print(f"\nSuggested command:\n  {shlex.join(_suggest(arguments, outline, census))}")
    return 0


def _show(label: str, *lines: str) -> None:
    """Print at once, as reading the values may take long. A file's text cannot steer a terminal."""
    for number, line in enumerate(lines):
        head = "" if number else f"{label}:"
        text = printable(line).replace("\n", r"\n")
        print(f"{head:<16}{text}", flush=True)


def _show_all(lines: Iterator[tuple[str, str]]) -> None:
    for label, text in lines:
        _show(label, text)


def _describe_variables(variables: Mapping[str, xr.Variable]) -> dict[str, str]:
    details = {}
    for name, variable in variables.items():
        sizes = ", ".join(f"{dim} {size}" for dim, size in variable.sizes.items())
        meaning = [
            str(variable.attrs[key]) for key in ("long_name", "units") if key in variable.attrs
        ]
        details[name] = f"({sizes})  {', '.join(meaning)}".rstrip()
    return details


def _describe_time(outline: Outline) -> Iterator[tuple[str, str]]:
    timeline, axis = outline.timeline, outline.timeline.axis
    stamps = np.arange(axis.length) if timeline.times is None else timeline.times.values
    span = "" if timeline.times is None else f", from {_from_to(stamps, 0, -1)}"
    if axis.years is not None:
        yield from _describe_ages(outline, span)
    else:
        yield "Time", f"{outline.dim}, {axis.length:,} steps{span}"
        yield "Step", axis.step_name
        yield "Calendar", _CALENDAR_NAMES.get(axis.calendar, str(axis.calendar))

    gaps = describe_absent(stamps, axis) if axis.absent_steps else "no step is absent"
    if axis.spacing.rhythm in ("trading", "irregular") and axis.ticks is not None:
        distances = np.diff(axis.ticks)
        longest = int(distances.argmax())
        gaps = (
            f"every stamp counts as one step; the longest pause is {distances[longest] / DAY:.4g} "
            f"days, from {_from_to(stamps, longest, longest + 1)}"
        )
    if not _has_uneven_ages(outline):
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


def _describe_ages(outline: Outline, span: str) -> Iterator[tuple[str, str]]:
    times, axis = outline.timeline.times, outline.timeline.axis
    assert times is not None
    assert axis.years is not None
    units = times.attrs.get("units")
    yield "Time", f"{outline.dim}, {axis.length:,} samples{span} {units}, towards the present"
    steps = np.diff(axis.years)
    if _has_uneven_ages(outline):
        least, usual, most = (
            f"{float(f'{step:.4g}'):,g}" for step in np.quantile(steps, [0, 0.5, 1])
        )
        yield (
            "Step",
            f"uneven ages: from {least} to {most} years, with a median of {usual}",
        )
    else:
        yield "Step", axis.step_name


def _has_uneven_ages(outline: Outline) -> bool:
    axis = outline.timeline.axis
    return axis.years is not None and axis.spacing.rhythm == "irregular"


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
    return (census.cyclic or 0) > _CYCLIC_SHARE * census.sampled


def _suggest(arguments: argparse.Namespace, outline: Outline, census: Census) -> list[str]:
    # The fluctuation function counts steps, so uneven ages go to the likelihood, which uses times.
    command = "long-memory" if _has_uneven_ages(outline) else "hurst"
    words = ["xdma", command]
    words += [f"./{name}" if name.startswith("-") else name for name in arguments.inputs]
    options = {
        "var": arguments.var or outline.labels.name,
        "dim": arguments.dim,
        "sel": arguments.sel,
        "missing": arguments.missing,
    }
    options |= table_options(arguments)
    if outline.has_repeats and not outline.run_attributes:
        options["duplicates"] = "first"
    if _has_uneven_ages(outline):
        has_bounds = all(name in outline.labels.coords for name in bound_names(outline.dim))
        options["samples"] = "bounds" if has_bounds else "means"
    elif period := outline.timeline.axis.even_period:
        sel = parse_selection(arguments.sel) | {str(outline.dim): period}
        options["sel"] = [f"{name}={value}" for name, value in sel.items()]
    elif outline.timeline.axis.spacing.rhythm == "irregular" or outline.timeline.mixes_steps:
        options["irregular"] = "steps"
    if census.kind != "noise":
        options["kind"] = census.kind
    for name, given in options.items():
        for value in given if isinstance(given, list) else [given]:
            if value is not None:
                words += shell_words(name, value)
    if outline.run_attributes:
        return [*words, "--group-by", outline.run_attributes[0], "--out-dir", f"{command}-runs"]
    suffix = ".csv" if outline.stored is None else ".nc"
    return [*words, "-o", unused_stem(command, [suffix]) + suffix]


def _from_to(stamps: Sequence[object] | np.ndarray, first: int, second: int) -> str:
    return f"{format_stamp(stamps[first])} to {format_stamp(stamps[second])}"

"""The inputs of a command beside its record, as in ``--other FILE[:VAR]``."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from xdma.analysis.trend.control import is_member_name
from xdma.errors import OptionError, XdmaError
from xdma.io.paths import expand_paths
from xdma.io.record import open_record
from xdma.io.regions import open_regions
from xdma.io.stored_result import open_result
from xdma.io.tables import TableOptions
from xdma.io.tables.notation import to_number
from xdma.io.tables.options import missing_marks
from xdma.io.variables import EVERY_VARIABLE, SERIES
from xdma.kernels.missing_codes import is_code
from xdma.labeled.descriptions.description import Description
from xdma.labeled.inputs.refusals import NO_CODES
from xdma.spelling import option
from xdma.timeaxis.dimension import has_time_name

# What --sel and --var say is about the record's own files, and not about these.
_FOR_EVERY_INPUT = ("duplicates", "irregular", "memory", "scratch")
# A series that is paired step by step has to be averaged as the record is.
_AVERAGING = ("average", "season", "min_coverage")


@dataclass(frozen=True)
class FurtherInput:
    path: str
    var: str | None = None

    @classmethod
    def parse(cls, text: str) -> FurtherInput:
        """A colon may also be part of a path or of a column's name, so existing files decide."""
        splits = [(text[:at], text[at + 1 :]) for at, char in enumerate(text) if char == ":"]
        if Path(text).expanduser().exists():
            return cls(text)
        for path, var in splits:
            if Path(path).expanduser().exists():
                return cls(path, var or None)
        if splits and not {"/", "\\"} & set(splits[-1][1]):  # A pattern, or an address.
            return cls(splits[-1][0], splits[-1][1] or None)
        return cls(text)


def further_files(options: Mapping[str, Any]) -> list[Path]:
    """All the files that `options` name, which no output may replace."""
    listed = [value if isinstance(value, list) else [value] for value in options.values()]
    named = [one.path for values in listed for one in values if isinstance(one, FurtherInput)]
    return [file for path in named for file in expand_paths(path)]


def with_further_inputs(
    description: Description,
    options: Mapping[str, Any],
    reading: Mapping[str, Any],
    record_files: Sequence[Path],
    stack: contextlib.ExitStack,
    result: xr.Dataset | None = None,
) -> dict[str, Any]:
    """`options` with data in place of each `FurtherInput`. They stay open as long as `stack`.

    `result` is the one that the analysis takes, if it takes any.
    """
    opened = dict(options)

    def read(source: FurtherInput, also: Sequence[str] = ()) -> xr.DataArray:
        shared = (*_FOR_EVERY_INPUT, *also)
        if expand_paths(source.path) == list(record_files):
            shared = (*shared, "dim", "missing", *TableOptions.__annotations__)
        return stack.enter_context(_open(source, reading, shared))

    for name, role in description.further_inputs.items():
        if name not in options:
            continue
        if role == "result":
            opened[name] = stack.enter_context(open_result(options[name].path))
        elif role == "mask":
            opened[name] = open_regions(options[name].path, options[name].var)
        elif role == "source":
            assert result is not None
            opened[name] = stack.enter_context(_open_source(options[name], result, reading))
        elif role == "control":
            source = replace(options[name], var=options[name].var or reading.get("var"))
            # The run has years and members of its own, but must be of the same places.
            places = {
                key: value
                for key, value in (reading.get("sel") or {}).items()
                if not has_time_name(key) and key != reading.get("dim") and not is_member_name(key)
            }
            shared = (*_FOR_EVERY_INPUT, *_AVERAGING, "area_mean", "regions", "sel")
            opened[name] = stack.enter_context(_open(source, {**reading, "sel": places}, shared))
        elif role == "series":
            opened[name] = read(options[name], _AVERAGING)
        else:
            also = () if role == "predictors" else _AVERAGING
            opened[name] = _by_name(name, [(one, read(one, also)) for one in options[name]])
    return opened


def _open(source: FurtherInput, reading: Mapping[str, Any], shared: Sequence[str]) -> xr.DataArray:
    options = {name: reading[name] for name in shared if name in reading}
    if codes := [mark for mark in missing_marks(reading.get("missing")) if _suits_any_file(mark)]:
        options.setdefault("missing", codes)
    try:
        return open_record(source.path, var=source.var, **options)
    except XdmaError as error:
        # The flags for tables are the record's, unless this file cannot be read without them.
        names = ("missing", *TableOptions.__annotations__)
        more = {name: reading[name] for name in names if reading.get(name) is not None}
        if more.keys() - set(shared):
            return open_record(source.path, var=source.var, **(options | more))
        if source.var is None and option("var") in str(error):
            raise type(error)(f"{error} For this input, write {source.path}:NAME.") from error
        raise


def _open_source(
    source: FurtherInput, result: xr.Dataset, reading: Mapping[str, Any]
) -> xr.DataArray:
    """The record behind `result`, which tells its variable and how its axis was read."""
    var = EVERY_VARIABLE if SERIES in result.coords else result.attrs.get("variable") or None
    known = {key: result.attrs[key] for key in ("duplicates", "irregular") if key in result.attrs}
    options = {key: value for key, value in reading.items() if key != "sel"} | known
    return open_record(source.path, var=source.var or var, **options)


def _suits_any_file(mark: str) -> bool:
    """These answer the refusal of a code, in whichever input. A 0 may be data in another."""
    number = to_number(mark, ".")
    return mark == NO_CODES or (number is not None and bool(is_code(np.abs([number]))[0]))


def _by_name(
    keyword: str, records: Sequence[tuple[FurtherInput, xr.DataArray]]
) -> dict[str, xr.DataArray]:
    named: dict[str, xr.DataArray] = {}
    for source, record in records:
        if SERIES in record.dims:
            members = {str(n): record.sel({SERIES: n}, drop=True) for n in record[SERIES].values}
        else:
            members = {str(record.name or Path(source.path).stem): record}
        for name, member in members.items():
            if name in named:  # Index files often call their one column the same.
                name = f"{Path(source.path).stem}_{name}"
            if name in named:
                raise OptionError(f"{option(keyword)} names {name!r} twice. Give it once.")
            named[name] = member.rename(name)
    return named

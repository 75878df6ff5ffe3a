"""Which variables of a file can be analysed, and which one is meant."""

from __future__ import annotations

import difflib
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from pathlib import Path

import xarray as xr

from xdma.errors import OptionError, XdmaError
from xdma.labeled.inputs.arrays import REAL_KINDS, bounds_names
from xdma.spelling import option
from xdma.timeaxis.dimension import has_time_name, is_dated, time_dims

EVERY_VARIABLE = "*"
SERIES = "series"
"""The dimension along which several variables are stacked."""
# Of the variables that tell which station a value belongs to (CF 9.3).
RAGGED_ATTRIBUTES = frozenset({"sample_dimension", "instance_dimension"})
_MAX_LISTED = 20
_TIME_STAND_INS = ("time", "times", "datetime", "date")
# Other spellings of the date, which models write beside the time coordinate.
_DATE_HELPER = re.compile(
    r"times?|date(time|sec)?|(date|time)_written|utc_date|year|month|day|hour|minute|second|doy"
    r"|dayofyear|yyyy(mm(dd(hh)?)?)?|yrfrac|n[ds]cur|nsteph|nstep|mc(date|sec)|m[ds]cur"
    r"|average_(t1|t2|dt)|itimestep|xtime",
    re.IGNORECASE,
)


def with_time_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """Make coordinates of the variables that hold the dates or name the stations."""
    for name, variable in dataset.data_vars.variables.items():
        is_mpas_time = variable.dtype.kind in "SU" and re.fullmatch(r"xtime(_start\w+)?", str(name))
        is_stand_in = str(name).lower() in _TIME_STAND_INS or is_mpas_time
        is_timetable = variable.ndim == 2 and is_stand_in  # One row of times for each station.
        if "cf_role" in variable.attrs or (
            (variable.ndim <= 1 or is_timetable) and is_dated(variable)
        ):
            dataset = dataset.set_coords([name])
        elif variable.ndim == 1 and is_stand_in and variable.dims[0] not in dataset.coords:
            marked = variable.copy(deep=False)
            marked.attrs = {**variable.attrs, "axis": "T"}
            dataset = dataset.assign_coords({variable.dims[0]: marked})
    return dataset


def variable_choices(dataset: xr.Dataset, dim: Hashable | None) -> list[str]:
    """The variables of real numbers along `dim`, or along time; bounds and date helpers aside."""
    bounds = bounds_names(dataset)
    numeric = {
        str(name): variable
        for name, variable in dataset.data_vars.variables.items()
        if variable.ndim
        and variable.dtype.kind in REAL_KINDS
        and name not in bounds
        and not is_dated(variable)
        and RAGGED_ATTRIBUTES.isdisjoint(variable.attrs)
        and not (variable.ndim == 1 and _DATE_HELPER.fullmatch(str(name)))
    }
    along = (
        {dim} if dim is not None else {*time_dims(dataset), *filter(has_time_name, dataset.dims)}
    )
    timetables = [
        set(times.dims)
        for times in dataset.coords.variables.values()
        if times.ndim == 2 and is_dated(times)
    ]
    return (
        [name for name in numeric if along & set(numeric[name].dims)]
        or [name for name in numeric if any(dims <= set(numeric[name].dims) for dims in timetables)]
        or list(numeric)
    )


def choose_variable(dataset: xr.Dataset, var: str | None, dim: Hashable | None, path: Path) -> str:
    """Check `var`, or for None find the only variable that can be analysed."""
    if var is not None and var in dataset.variables:
        if var in dataset.coords and is_dated(dataset.variables[var]):
            problem = f"The variable {var!r} of {path} holds dates."
        elif dataset[var].dtype.kind in REAL_KINDS:
            return var
        else:
            problem = f"The variable {var!r} of {path} does not hold real numbers."
    else:
        problem = f"{path} has no variable {var!r}."
    choices = variable_choices(dataset, dim)
    if not choices:
        raise XdmaError(
            f"{path} holds no series of real numbers"
            + (f", only {list_names(dataset.variables)}. " if dataset.variables else ". ")
            + "If the data are in a group, open it with xarray.open_dataset(path, group=...) "
            "and pass the array to xdma."
        )
    if var is None and len(choices) == 1:
        return choices[0]
    if var is None:
        raise several_variables(path, choices)
    choices.sort(key=lambda name: -difflib.SequenceMatcher(None, name.lower(), var.lower()).ratio())
    raise OptionError(f"{problem} Choose with {option('var')}: {list_names(choices)}.")


def several_variables(path: Path, choices: Sequence[Hashable]) -> OptionError:
    """The error for a file in which the variable is not obvious."""
    return OptionError(
        f"{path} holds {len(choices)} variables. Choose with {option('var')}: "
        f"{list_names(choices)}. To analyse them all alike, give {option('var', EVERY_VARIABLE)}."
    )


def split_names(var: str | Sequence[str] | None) -> list[str]:
    """The names that `var` lists, each once."""
    names = map(str.strip, var.split(",")) if isinstance(var, str) else var or ()
    return list(dict.fromkeys(names))


def list_names(names: Iterable[object], spell: Callable[[object], str] = str) -> str:
    """Names for a message; only the first of a long list."""
    texts = [spell(name) for name in names]
    more = f" and {len(texts) - _MAX_LISTED:,} more" if len(texts) > _MAX_LISTED else ""
    return ", ".join(texts[:_MAX_LISTED]) + more

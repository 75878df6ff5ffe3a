"""Which dimension is time."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable, Hashable, Iterable

import pandas as pd
import xarray as xr

from xdma.errors import OptionError
from xdma.spelling import either, option
from xdma.timeaxis.ages import coordinate_age_units, states_direction
from xdma.timeaxis.calendars import holds_dates
from xdma.timeaxis.units import counts_from_origin

_TIME_NAME = re.compile(
    r"t|(.*[_ ])?(x?times?|dates?|datetime|timestamp|years?|yr)\d*([_ ].*)?", re.IGNORECASE
)
_YEAR_WORDS = re.compile(
    r"((decimal|dec|fractional|calendar|ad|ce) ?)?(years?|yrs?|yyyy)( ?(ad|ce|decimal|as %y%f))?"
    r"|decimal date|ad|ce"
)


def find_dim(obj: xr.DataArray | xr.Dataset, dim: Hashable | None) -> Hashable:
    """Check `dim`, or for None find the time dimension, or the only dimension.

    Examples
    --------
    >>> find_dim(xr.DataArray([[1.0, 2.0]], dims=["station", "valid_time"]), None)
    'valid_time'
    """
    dims = list(obj.sizes)
    if not dims:
        raise OptionError("The data have no dimension; give a series, not a single value.")
    if dim is not None:
        if dim not in dims:
            raise OptionError(
                f"{option('dim', dim)} is not a dimension of the data; use {_listed(dims)}."
            )
        return dim
    # The rows of a table without dates lie along `step`.
    candidates = time_dims(obj) or [name for name in dims if name == "step"] or dims
    if len(candidates) == 1:
        return candidates[0]
    problem = "No dimension looks" if not time_dims(obj) else "Several dimensions look"
    raise OptionError(
        f"{problem} like time. Name the one to work along with {either('dim=', '--dim')}: "
        f"{_listed(candidates)}."
    )


def time_dims(obj: xr.DataArray | xr.Dataset) -> list[Hashable]:
    """The dimensions with the best claim to be time: by dates or CF attributes, else by name."""
    coordinates = obj.coords.variables
    claims: tuple[Callable[[Hashable], object], ...] = (
        lambda dim: dim in coordinates and is_declared_time(coordinates[dim]),
        has_time_name,
        lambda dim: dated_coordinates(obj, dim),
        lambda dim: age_coordinates(obj, dim),
        lambda dim: dim in coordinates and names_years(coordinates[dim].attrs.get("units")),
    )
    ranks = (list(filter(claim, obj.sizes)) for claim in claims)
    best = next(filter(None, ranks), [])
    return [dim for dim in best if obj.sizes[dim] > 1] or best


def dated_coordinates(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The auxiliary coordinates that give dates along `dim`, the likeliest first."""
    coordinates = obj.coords.variables
    names = [
        name
        for name, coordinate in coordinates.items()
        if name != dim and coordinate.dims == (dim,) and is_dated(coordinate)
    ]
    return sorted(
        names,
        key=lambda name: (coordinates[name].attrs.get("standard_name") != "time", name != "time"),
    )


def age_coordinates(obj: xr.DataArray | xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The coordinates that give ages along `dim`, such as a core's along its depth."""
    names = [
        name
        for name, coordinate in obj.coords.variables.items()
        if coordinate.dims == (dim,)
        and coordinate_age_units(name, coordinate)
        # Beside a time, a plain "age" is more likely that of the thing measured.
        and (name == dim or states_direction(name, coordinate) or not has_time_name(dim))
    ]
    return sorted(names, key=lambda name: name != dim)


def names_years(label: object) -> bool:
    """Whether units or a name say calendar years, as "year A.D." and "decimal_year" do."""
    words = re.sub(r"[\s_()\[\]]+", " ", str(label).lower().replace(".", "")).strip()
    return _YEAR_WORDS.fullmatch(words) is not None


def has_time_name(name: Hashable) -> bool:
    """Whether `name` is one that time commonly goes by."""
    return _TIME_NAME.fullmatch(str(name)) is not None


def is_dated(coordinate: xr.Variable) -> bool:
    """Whether a coordinate holds dates, or numbers with units that count from a date."""
    dtype = coordinate.dtype
    if dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype):
        return True
    if dtype.kind == "O" and coordinate.size and coordinate.chunks is None:
        values = coordinate.values
        return holds_dates(values) or isinstance(values.flat[0], datetime.date | pd.Period)
    return counts_from_origin(coordinate.attrs.get("units", ""))


def is_declared_time(coordinate: xr.Variable) -> bool:
    """Whether a coordinate is time by its values or by its CF attributes."""
    attrs = coordinate.attrs
    return (
        is_dated(coordinate)
        or str(attrs.get("axis")).upper() == "T"
        or "time" in (str(attrs.get(key)).lower() for key in ("standard_name", "long_name"))
        or str(attrs.get("_CoordinateAxisType")) == "Time"
    )


def _listed(dims: Iterable[Hashable]) -> str:
    return " or ".join(map(repr, dims))

"""Bring predictors onto the steps of a record, by the calendar period that each step stands for."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError, warn
from xdma.kernels.contract import Preparation
from xdma.kernels.numpy_engine import screen
from xdma.labeled.inputs.arrays import as_data_array, bounds_names
from xdma.labeled.inputs.frames import SERIES
from xdma.labeled.inputs.record import Record
from xdma.labeled.inputs.refusals import Check
from xdma.labeled.inputs.resampling import Lag, lag_in_steps, onto_steps
from xdma.labeled.inputs.times import step_label
from xdma.spelling import option
from xdma.timeaxis import find_dim
from xdma.typing import Booleans, Floats

OneSeries: TypeAlias = xr.DataArray | pd.Series | NDArray[Any]
PredictorInput: TypeAlias = Mapping[str, OneSeries] | xr.Dataset | pd.DataFrame | OneSeries
Lags: TypeAlias = Mapping[str, Lag]

MAX_PREDICTORS = 20
MAX_VALUES = 2**26
"""Predictors are held in memory, and kept in the result."""
# A record that loses more of its steps to the common period is worth a warning.
_QUIETLY_LOST_SHARE = 0.1
_LISTED_HOLES = 3


@dataclass(frozen=True)
class Predictors:
    names: list[str]
    units: list[str]
    values: Floats
    """(..., predictors, time). The first axes are `dims`."""
    dims: tuple[Hashable, ...]
    """The record's dimensions along which the predictors differ, as a model's own index does."""
    pairing: str
    """What was done to each, in words."""
    lags: str
    """As the shell spells them: "enso=3,sun=2mo"."""

    @property
    def matrices(self) -> Floats:
        """(designs, predictors, time)"""
        return self.values.reshape(-1, *self.values.shape[-2:])

    @property
    def attrs(self) -> dict[str, Any]:
        """For a result."""
        return {"predictor_count": len(self.names), "pairing": self.pairing}


def design_numbers(predictors: Predictors | None) -> xr.DataArray:
    """Which of the `matrices` each cell has, as an input of `map_cells`."""
    dims, shape = (predictors.dims, predictors.values.shape[:-2]) if predictors else ((), ())
    return xr.DataArray(np.arange(math.prod(shape)).reshape(shape), dims=dims)


def optional_predictors(
    record: Record, keyword: str, given: Any, lags: Lags | None
) -> tuple[Record, Predictors | None]:
    """`pair_predictors`, if the option `keyword` has `given` any."""
    if given is not None:
        return pair_predictors(record, given, keyword, lags)
    if lags:
        raise OptionError(f"{option('lags')} shifts predictors. Give {option(keyword)} too.")
    return record, None


def pair_predictors(
    record: Record, given: Any, keyword: str, lags: Lags | None
) -> tuple[Record, Predictors]:
    """The record over the period that it shares with all of `given`, and their values in it."""
    named = _by_name(given, keyword, record)
    lags = _checked_lags(lags, list(named))
    paired, notes, is_common = {}, [], np.ones(record.axis.length, bool)
    for name, predictor in named.items():
        own = _as_record(predictor, name, record)
        paired[name], is_covered, note = onto_steps(own, name, record, lags.get(name, 0))
        _check_values(own, name)
        is_common &= is_covered
        notes.append(f"{name}: {note}")
        if not is_common.any():
            others = " and the other predictors" if len(paired) > 1 else ""
            raise XdmaError(
                f"The predictor {name!r} ({_period(own)}) has no values in the period of the "
                f"record ({_period(record)}){others}. Check its dates, or leave it out."
            )
    start, stop = int(is_common.argmax()), len(is_common) - int(is_common[::-1].argmax())
    common = part_of(record, start, stop)
    if common.axis.length < (1 - _QUIETLY_LOST_SHARE) * record.axis.length:
        warn(
            f"The predictors cover only {_period(common)} of the record's {_period(record)}, and "
            "only that is analysed. Select that period first to silence this."
        )
    positions = record.axis.source_positions
    is_needed = np.ones(stop - start, bool) if positions is None else positions[start:stop] >= 0
    sizes = {
        dim: size
        for dim, size in sorted(common.data.sizes.items(), key=lambda item: str(item[0]))
        if dim != record.dim and any(dim in one.dims for one in paired.values())
    }
    _refuse_too_many(math.prod(sizes.values()) * len(paired) * (stop - start))
    whole = sizes | {record.dim: stop - start}
    values = [
        _without_holes(one[..., start:stop], name, common, is_needed).set_dims(whole).values
        for name, one in paired.items()
    ]
    units = [str(one.attrs.get("units", "")) for one in named.values()]
    spelled = ",".join(
        f"{name}={lag if isinstance(lag, str) else f'{lag_in_steps(lag, name, record):.12g}'}"
        for name, lag in lags.items()
    )
    return common, Predictors(
        list(named), units, np.stack(values, axis=-2), tuple(sizes), "; ".join(notes), spelled
    )


def part_of(record: Record, start: int, stop: int) -> Record:
    data = record.data.isel({record.dim: slice(start, stop)})
    return replace(record, source=data, data=data, axis=record.axis.part(start, stop))


def _check_values(predictor: Record, name: str) -> None:
    rows = predictor.data.values.astype(np.float64).reshape(-1, predictor.axis.length)
    check = Check.of(predictor.data.rename(name), [predictor.dim])
    # A predictor serves many series, and a code in it would spoil them all.
    replace(check, raises=True)(rows, np.zeros(len(rows), np.int64))
    if screen(rows, Preparation()).outlier.any():
        warn(
            f"The predictor {name!r} runs from {np.nanmin(rows):g} to {np.nanmax(rows):g}, and an "
            "extreme lies far from all its other values. If that is a fill value, make it NaN."
        )


def _period(record: Record) -> str:
    return f"{step_label(record, 0)} to {step_label(record, -1)}"


def _by_name(given: Any, keyword: str, record: Record) -> dict[str, xr.DataArray]:
    if isinstance(given, xr.Dataset):
        given = given.drop_vars(bounds_names(given), errors="ignore").data_vars
    elif isinstance(given, pd.DataFrame):
        given = dict(given.items())
    elif isinstance(given, xr.DataArray) and SERIES in {*given.indexes} - {*record.data.dims}:
        given = {name: given.sel({SERIES: name}, drop=True) for name in given.indexes[SERIES]}
    elif hasattr(given, "ndim"):
        name = getattr(given, "name", None)
        given = {"predictor" if name is None else name: given}
    if not isinstance(given, Mapping) or any(isinstance(one, str) for one in given.values()):
        raise OptionError(
            f"{option(keyword)} takes series by name, as in {keyword}={{'enso': index}}, or a "
            "Dataset or a DataFrame of them."
        )
    if not 1 <= len(given) <= MAX_PREDICTORS:
        raise OptionError(
            f"{option(keyword)} holds {len(given)} predictors; give 1 to {MAX_PREDICTORS}."
        )
    return {str(name): _on_record_cells(one, str(name), record) for name, one in given.items()}


def _checked_lags(lags: Lags | None, names: list[str]) -> Lags:
    if lags is None:
        return {}
    if not isinstance(lags, Mapping):
        raise OptionError(f"{option('lags')} takes a lag by name, as in lags={{{names[0]!r}: 3}}.")
    if unknown := [name for name in lags if str(name) not in names]:
        raise OptionError(f"{option('lags')} names {unknown[0]!r}, but the predictors are {names}.")
    return {str(name): lag for name, lag in lags.items()}


def _on_record_cells(given: Any, name: str, record: Record) -> xr.DataArray:
    """A predictor with time last, whose other dimensions have the record's own labels."""
    try:
        predictor = as_data_array(given)
        dim = find_dim(predictor, record.dim if record.dim in predictor.dims else None)
    except XdmaError as error:
        raise type(error)(f"The predictor {name!r} cannot be used. {error}") from None
    cells = record.data
    for other in [other for other in predictor.dims if other != dim]:
        if other not in cells.dims and predictor.sizes[other] == 1:
            predictor = predictor.squeeze(other)
        elif other not in cells.dims:
            raise XdmaError(
                f"The predictor {name!r} has a dimension {other!r} that the data lack. Select or "
                "average one series, or give each of its series as a predictor of its own."
            )
        else:
            predictor = on_labels_of(cells, predictor, other, f"The predictor {name!r}")
    _refuse_too_many(predictor.size)
    return predictor.transpose(..., dim)


def on_labels_of(
    cells: xr.DataArray, data: xr.DataArray, dim: Hashable, subject: str
) -> xr.DataArray:
    """`data` with the labels that `cells` have along `dim`. Messages call it `subject`."""
    if dim in cells.indexes and dim in data.indexes:
        own, wanted = data.indexes[dim], cells.indexes[dim]
        if own.equals(wanted):
            return data
        if not (own.is_unique and wanted.isin(own).all()):
            raise XdmaError(
                f"{subject} does not have each of the data's labels along {dim!r} once. Select "
                "the labels that they share."
            )
        return data.isel({dim: own.get_indexer(wanted)})
    if data.sizes[dim] != cells.sizes[dim]:
        raise XdmaError(
            f"{subject} has {data.sizes[dim]:,} series along {dim!r}, and the data have "
            f"{cells.sizes[dim]:,}. Give both a coordinate to pair them by."
        )
    return data


def _refuse_too_many(value_count: int) -> None:
    if value_count > MAX_VALUES:
        raise XdmaError(
            f"The predictors hold {value_count:,} values, beyond the limit of {MAX_VALUES:,}. "
            "Average them over their cells, or analyse a part of the data at a time."
        )


def _as_record(predictor: xr.DataArray, name: str, record: Record) -> Record:
    """The predictor on a regular axis. One with no times of its own takes the record's."""
    dim, source = predictor.dims[-1], record.source
    times = [coord for coord in predictor.coords.values() if coord.dims == (dim,)]
    if all(_only_counts(coord, source) for coord in times):
        if predictor.sizes[dim] != source.sizes[record.dim]:
            raise XdmaError(
                f"The predictor {name!r} has no times, so it is paired by position; but it has "
                f"{predictor.sizes[dim]:,} values for {source.sizes[record.dim]:,} steps. Give it "
                "a coordinate of dates, or a value for each step."
            )
        values = predictor.variable.compute()
        if (positions := record.axis.source_positions) is not None:
            values = values[..., positions].where(xr.Variable([dim], positions >= 0))
        labels = {record.dim: record.data[record.dim].variable}
        data = xr.DataArray(values.data, labels, (*predictor.dims[:-1], record.dim))
        return replace(record, source=data, data=data)
    try:
        options = record.options
        return Record.of(predictor.compute(), dim, options["duplicates"], options["irregular"])
    except XdmaError as error:
        raise type(error)(f"The predictor {name!r} cannot be used. {error}") from None


def _only_counts(coordinate: xr.DataArray, source: xr.DataArray) -> bool:
    """Whether a coordinate is only pandas' numbering of the rows."""
    own = source.coords.get(coordinate.name)
    is_shared = own is not None and own.dtype.kind in "iuf"
    return (
        not is_shared
        and coordinate.dtype.kind in "iu"
        and "units" not in coordinate.attrs
        and np.array_equal(coordinate, np.arange(coordinate.size))
    )


def _without_holes(
    predictor: xr.Variable, name: str, record: Record, is_needed: Booleans
) -> xr.Variable:
    """Refuse holes, but for steps that the record lacks too, and series that are wholly empty."""
    rows = predictor.values.reshape(-1, predictor.shape[-1]).copy()
    is_missing = np.isnan(rows)
    is_empty = is_missing.all(axis=1)
    holes = (is_missing if is_empty.all() else is_missing[~is_empty]).any(axis=0) & is_needed
    if holes.any():
        runs = np.flatnonzero(np.diff(holes, prepend=False, append=False)).reshape(-1, 2)
        listed = [
            " to ".join(dict.fromkeys(step_label(record, step) for step in (first, stop - 1)))
            for first, stop in runs[:_LISTED_HOLES]
        ]
        if len(runs) > _LISTED_HOLES:
            listed.append(f"and {len(runs) - _LISTED_HOLES:,} more holes")
        raise XdmaError(
            f"The predictor {name!r} lacks values for {holes.sum():,} of the record's steps "
            f"({', '.join(listed)}). Fill them, as with .interpolate_na, or select a period "
            "without them."
        )
    rows[is_empty] = 0  # As it is constant, its cells get no result.
    steps = np.arange(rows.shape[1])
    for row in np.flatnonzero(is_missing.any(axis=1) & ~is_empty):
        rows[row] = np.interp(steps, steps[~is_missing[row]], rows[row, ~is_missing[row]])
    return predictor.copy(data=rows.reshape(predictor.shape))

"""An unforced run or an ensemble, laid on a record's cells and cut into pieces of its length."""

from __future__ import annotations

import re
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import XdmaError
from xdma.kernels.pairwise import remove_polynomial_around_gaps
from xdma.kernels.prepare import anomalies
from xdma.labeled.conventions.cf import find_position, same_change
from xdma.labeled.inputs.arrays import as_data_array
from xdma.labeled.inputs.pairing import as_partner
from xdma.labeled.inputs.predictors import on_labels_of
from xdma.labeled.inputs.record import Cycle, Record
from xdma.labeled.inputs.refusals import MISSING_CODES, NO_CODES, Input, free_of_codes
from xdma.spelling import option
from xdma.stats.regression.control import Pieces
from xdma.timeaxis.axis import steps_differ
from xdma.typing import Floats, Integers

_MEMBER_NAME = re.compile(
    r"(ens|ensemble)?_?members?(_id)?|ens|ensemble|reali[sz]ation|runs?|number|variant_label"
)


@dataclass(frozen=True)
class Cutter:
    """From a control's values (series, *members, time) to its `Pieces`."""

    length: int
    phases: Integers | None
    """Those of the control, if its cycle is to go."""
    refuses_codes: bool

    def __call__(self, values: NDArray[Any]) -> Pieces:
        series, steps = len(values), values.shape[-1]
        rows = (free_of_codes(values, "the control") if self.refuses_codes else values).reshape(
            -1, steps
        )
        rows = np.where(np.isfinite(rows), rows, np.nan).astype(np.float64, copy=False)
        # A constant would leave rounding, which must not pass for a very calm noise.
        rows[np.fmax.reduce(rows, axis=1) == np.fmin.reduce(rows, axis=1)] = np.nan
        if self.phases is not None:
            rows = anomalies(rows, self.phases)
        runs, per_run = rows.reshape(series, -1, steps), steps // self.length
        runs, is_ensemble = runs - _mean(runs, axis=2), runs.shape[1] > 1
        share, drift_loss = np.ones(series), 0.0
        if is_ensemble:
            runs, share = _deviations(runs)
        # The drift of a member that makes one piece is the very error that is sought.
        if per_run > 1 or not is_ensemble:
            level = remove_polynomial_around_gaps(runs.reshape(-1, steps), 1).reshape(runs.shape)
            runs, drift_loss = np.where(np.isnan(runs), np.nan, level), 1 / per_run**2
        pieces = runs[..., : per_run * self.length].reshape(series, -1, self.length)
        return Pieces(pieces, share, drift_loss)


@dataclass(frozen=True)
class Control:
    given: Input
    """For `map_cells`: the members and time are its own dimensions."""
    cutter: Cutter
    attrs: dict[str, Any]

    @classmethod
    def of(cls, control: Any, record: Record, cycle: Cycle) -> Control:
        data = as_partner(control, "control", record.dim)
        members = [
            dim
            for dim in data.dims
            if dim != record.dim and (dim not in record.data.dims or is_member_name(dim))
        ]
        _refuse_other_places(data, members, record)
        for dim in set(data.dims) - {*members, record.dim}:
            data = on_labels_of(record.data, data, dim, "The control")
        # Its own name may be all that says what its steps are, as "year" does.
        (time,) = set(as_data_array(control).dims) - {*data.dims} or {record.dim}
        if time not in data.coords:
            data = data.rename({record.dim: time})
        options = record.options["duplicates"], record.options["irregular"]
        own = Record.of(data, time if time in data.dims else record.dim, *options)
        _refuse_unlike(own, record)
        renamed = {dim: f"xdma_control_{place}" for place, dim in enumerate([*members, own.dim])}
        variable = own.data.variable
        bare = xr.DataArray(variable.data, dims=[renamed.get(dim, dim) for dim in variable.dims])
        pieces = own.axis.length // record.axis.length
        phases = own.axis.optional_phases(cycle == "day") if cycle else None
        return cls(
            (bare, list(renamed.values())),
            Cutter(record.axis.length, phases, data.attrs.get(MISSING_CODES) != NO_CODES),
            {
                "control_long_name": str(data.attrs.get("long_name", data.name or "control")),
                "control_members": int(np.prod([data.sizes[dim] for dim in members])),
                "control_pieces": pieces,
            },
        )


def is_member_name(name: Hashable) -> bool:
    """Along such a dimension a control has more pieces, even if the record has it too."""
    return _MEMBER_NAME.fullmatch(str(name).lower()) is not None


def _refuse_other_places(control: xr.DataArray, further: list[Hashable], record: Record) -> None:
    """The `further` dimensions are pooled as members, which places must never be."""
    cells = record.data
    has_unpaired = any(
        size > 1 and dim not in control.dims and not is_member_name(dim)
        for dim, size in cells.sizes.items()
    )
    for dim in further:
        if control.sizes[dim] == 1 or is_member_name(dim):
            continue
        if has_unpaired or dim in cells.coords or find_position(control, further):
            raise XdmaError(
                f"The control has a dimension {dim!r} that the record lacks. If that runs over "
                "places, give both the same cells, under the same names; if over runs, rename it "
                "to 'member'."
            )


def _refuse_unlike(control: Record, record: Record) -> None:
    if steps_differ(control.axis.step_days, record.axis.step_days):
        raise XdmaError(
            f"The control is {control.axis.step_name} and the record {record.axis.step_name}. "
            f"Bring both to one step, as with aggregate({option('average', '1y')})."
        )
    if control.axis.length < record.axis.length:
        raise XdmaError(
            f"The control has {control.axis.length:,} steps, fewer than the record's "
            f"{record.axis.length:,}. Give a longer run, or select a shorter period of the record."
        )
    units = [str(one.data.attrs.get("units", "")) for one in (control, record)]
    if all(units) and not same_change(*units):
        raise XdmaError(
            f"The control is in {units[0]!r} and the record in {units[1]!r}. Convert both to the "
            "same units."
        )


def _deviations(runs: Floats) -> tuple[Floats, Floats]:
    """`runs` (series, members, time) less what they share, which is forced; and the variance left.

    Where some members have no value, the others' deviations are scaled up to that same share.
    """
    present = np.count_nonzero(~np.isnan(runs), axis=1, keepdims=True)
    shares = 1 - 1 / np.maximum(present, 1)
    most = shares.max(axis=2, keepdims=True)
    gain = np.sqrt(most / np.where(shares > 0, shares, np.nan))
    return (runs - _mean(runs, axis=1)) * gain, most[:, 0, 0]


def _mean(values: Floats, axis: int) -> Floats:
    counts = np.count_nonzero(~np.isnan(values), axis=axis, keepdims=True)
    return np.nansum(values, axis=axis, keepdims=True) / np.maximum(counts, 1)

"""Whether two files are parts of one record."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np

from xdma.errors import XdmaError
from xdma.io.gridded.file_record import FileRecord
from xdma.labeled.conventions.cf import same_units
from xdma.spelling import either, option
from xdma.timeaxis.dimension import is_dated


def require_agreement(first: FileRecord, other: FileRecord) -> set[Hashable]:
    """Refuse files that are not parts of one record. Return the notes that differ between them."""

    def refuse(what: str, ours: object, theirs: object, remedy: str) -> XdmaError:
        return XdmaError(
            f"The files have different {what}: {ours} in {first.source.path}, but {theirs} in "
            f"{other.source.path}. Analyse them apart{either('', ' (--each)')}, or {remedy}."
        )

    one, two = first.labels, other.labels
    if one is two:
        return set()
    if one.name != two.name:
        raise refuse("variables", one.name, two.name, f"choose one with {option('var')}")
    if first.times.dim != other.times.dim:
        raise refuse("time dimensions", repr(first.times.dim), repr(other.times.dim), "rename one")
    units = [labels.attrs.get("units") for labels in (one, two)]
    if all(units) and not same_units(*units):
        raise refuse("units", repr(units[0]), repr(units[1]), "convert them to one unit")
    grids = [
        {d: n for d, n in labels.sizes.items() if d != first.times.dim} for labels in (one, two)
    ]
    if grids[0] != grids[1]:
        raise refuse("grids", grids[0], grids[1], "bring them to one grid")
    changing = set()
    for name in [name for name in one.coords if name in two.coords]:
        ours, theirs = one.coords.variables[name], two.coords.variables[name]
        if first.times.dim in ours.dims + theirs.dims or set(ours.dims) != set(theirs.dims):
            continue
        differs = _differs(ours.values, theirs.transpose(*ours.dims).values)
        if not differs.any():
            continue
        # A reference date or a version label may change from file to file; a level may not.
        if not ours.ndim and (is_dated(ours) or ours.dtype.kind not in "iuf"):
            changing.add(name)
        else:
            values = [
                f"{name}={v.transpose(*ours.dims).values[differs][0]!s}" for v in (ours, theirs)
            ]
            raise refuse("grids", values[0], values[1], "bring them to one grid")
    return changing


def _differs(ours: Any, theirs: Any) -> Any:
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if "f" in kinds and kinds <= set("iuf"):  # One file may hold as float32 what another does not.
        rounding = 1e-5 * min(np.fmax.reduce(np.abs(ours), axis=None, initial=0), 1)
        return np.asarray(~np.isclose(ours, theirs, rtol=3e-7, atol=rounding, equal_nan=True))
    return np.asarray(ours.astype(str) != theirs.astype(str))

"""All pairs of the series along one dimension, in memory or lazily."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.cross.measure import PairMeasure
from xdma.labeled.inputs.record import Record
from xdma.labeled.inputs.refusals import reasons_to_refuse
from xdma.labeled.mapping.blocks import Output, check_result_size, map_cells

# A lazy matrix is made in squares of this side. One takes 23 MB for each ten scales and lags, and
# its products cost several times as much as the residuals that it needs.
LAZY_SIDE = 160


def all_pairs(measure: PairMeasure, records: Sequence[Record], kind: str) -> dict[str, xr.Variable]:
    """`records` hold the series, the same along a second dimension, and any given single ones."""
    first, second, *given = records
    own, *of_given = (reasons_to_refuse(record, kind) for record in (first, *given))
    mirrored = xr.Variable([dim for dim in second.data.dims if dim != second.dim], own.data)
    reasons = [own, mirrored, *of_given]
    passed = [
        replace(record, data=record.data.where(xr.DataArray(reason == 0)))
        for record, reason in zip(records, reasons, strict=True)
    ]
    found, reason = _all_pairs(measure, passed), functools.reduce(operator.or_, reasons)
    return found | {"flag": found["flag"].where(reason == 0, reason)}


def _all_pairs(measure: PairMeasure, records: Sequence[Record]) -> dict[str, xr.Variable]:
    dim = records[0].dim
    first, second, *given = (record.data.transpose(..., dim) for record in records)
    across = (first.dims[0], second.dims[0])
    lazy = any(record.data.chunks is not None for record in records)
    pair_bytes = sum(
        np.dtype(one.dtype).itemsize * math.prod(one.sizes.values())
        for one in measure.outputs.values()
    )
    check_result_size(len(first) ** 2 * pair_bytes, first.size, lazy)
    if not lazy:
        values = first.values
        found = measure.each_with_each(values, values, *(one.values[None] for one in given))
        return {
            name: xr.Variable([*output.sizes, *across], found[name])
            for name, output in measure.outputs.items()
        }

    def square(row: int, column: int) -> dict[str, xr.Variable]:
        sides = [first[row : row + LAZY_SIDE], second[column : column + LAZY_SIDE]]
        sizes = {side.dims[0]: len(side) for side in sides}
        return map_cells(
            functools.partial(_as_one_cell, measure),
            [(member, member.dims) for member in (*sides, *given)],
            {
                name: Output(one.dtype, {**one.sizes, **sizes})
                for name, one in measure.outputs.items()
            },
        )

    starts = range(0, len(first), LAZY_SIDE)
    squares = [[square(row, column) for column in starts] for row in starts]
    return {
        name: xr.Variable.concat(
            [xr.Variable.concat([one[name] for one in row], across[1]) for row in squares],
            across[0],
        )
        for name in measure.outputs
    }


def _as_one_cell(
    measure: PairMeasure, first: NDArray[Any], second: NDArray[Any], *given: NDArray[Any]
) -> dict[str, NDArray[Any]]:
    found = measure.each_with_each(first[0], second[0], *given)
    return {name: values[np.newaxis] for name, values in found.items()}

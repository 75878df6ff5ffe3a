"""Keep the blocks of an analysis, and its result, within the memory."""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from xdma.errors import XdmaError, warn
from xdma.execution.budget import Budget, format_size, room_for_a_result
from xdma.execution.whole_series import with_whole_axes
from xdma.spelling import either, option

# A block of a result may be twice the size of its block of data, or else this size.
MIN_RESULT_BLOCK_BYTES = 2**24


def cell_sizes(
    sizes: Sequence[Mapping[Hashable, int]], core_dims: Sequence[Sequence[Hashable]]
) -> dict[Hashable, int]:
    """Along each dimension that spans the cells, the least of the sizes that the inputs have."""
    least: dict[Hashable, int] = {}
    for own, core in zip(sizes, core_dims, strict=True):
        least |= {dim: min(n, least.get(dim, n)) for dim, n in own.items() if dim not in core}
    return least


def check_result_size(size: int, data_values: int, lazy: bool) -> None:
    """Refuse a result of `size` bytes that memory cannot hold; or warn, if it is `lazy`."""
    if size <= MIN_RESULT_BLOCK_BYTES or size <= (room := room_for_a_result()):
        return
    way_out = "Analyse fewer series at a time, or ask for fewer scales or windows"
    if not lazy:
        other_way = either("chunk the data, to get a lazy result", f"raise {option('memory')}")
        raise XdmaError(
            f"The result would hold {format_size(size)}, and there is memory for "
            f"{format_size(room)}. {way_out}; or {other_way}."
        )
    # A result of the size of its data, such as anomalies, surprises nobody.
    if size > data_values * np.dtype(np.float64).itemsize:
        where = either("write it with to_netcdf, not compute", "it goes through scratch files")
        warn(
            f"The result will hold {format_size(size)}, and there is memory for "
            f"{format_size(room)}: {where}. {way_out}, if that is more than you meant."
        )


def with_whole_cells(
    variable: xr.Variable, core_dims: Sequence[Hashable], budget: Budget | None
) -> xr.Variable:
    """Join the chunks of the core dimensions: within the `budget`, if there is one."""
    if variable.chunks is None or all(len(variable.chunksizes[dim]) == 1 for dim in core_dims):
        return variable
    if budget is None:
        return variable.chunk(dict.fromkeys(core_dims, -1))
    axes = [variable.get_axis_num(dim) for dim in core_dims]
    return variable.copy(deep=False, data=with_whole_axes(variable.data, axes, budget))


def in_small_blocks(
    variables: Sequence[xr.Variable],
    core_dims: Sequence[Sequence[Hashable]],
    cell_bytes: int,
    budget: Budget | None,
) -> list[xr.Variable]:
    """Split the cells so that a block of the result is not much larger than one of the data.

    A block of data that is larger than the `budget` expects counts only as far as that.
    """
    blocks = [
        {**variable.sizes, **{dim: max(chunks) for dim, chunks in variable.chunksizes.items()}}
        for variable in variables
    ]
    max_values = sys.maxsize if budget is None else budget.values_to_analyse
    data_bytes = max(
        min(math.prod(block.values()), max_values) * variable.dtype.itemsize
        for block, variable in zip(blocks, variables, strict=True)
    )
    cells = max(max(2 * data_bytes, MIN_RESULT_BLOCK_BYTES) // max(cell_bytes, 1), 1)
    sizes, smaller = cell_sizes(blocks, core_dims), {}
    if math.prod(sizes.values()) <= cells:
        return list(variables)
    for dim, size in reversed(sizes.items()):
        if size > cells:
            smaller[dim] = cells
        cells = max(cells // size, 1)

    def split(variable: xr.Variable) -> xr.Variable:
        # Each new block lies within one old block, so that few of those are held at once.
        chunks = {
            dim: tuple(
                min(most, size - start)
                for size in variable.chunksizes.get(dim, [variable.sizes[dim]])
                for start in range(0, size, most)
            )
            for dim, most in smaller.items()
            if dim in variable.dims
        }
        return variable.chunk(chunks) if chunks else variable

    return list(map(split, variables))

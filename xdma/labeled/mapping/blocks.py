"""The one place that maps a function of plain arrays over labeled, maybe chunked, data."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

from xdma.execution.budget import Budget
from xdma.execution.threads import run_in_bundles
from xdma.labeled.mapping.block_sizes import (
    cell_sizes,
    check_result_size,
    in_small_blocks,
    with_whole_cells,
)
from xdma.spelling import in_shell, shell_spelling

CellFunction = Callable[..., Mapping[str, NDArray[Any]]]

# Values handed over in one call: enough to hide Python's overhead, few enough that a float64
# copy of them is small beside the data.
BUNDLE_VALUES = 2**22
# Lazy data of this size fit any budget, so no cluster is asked for its own.
FEW_VALUES = 2**18


@dataclass(frozen=True)
class Output:
    """What a function returns for each cell: a number, or an array with these `sizes`."""

    dtype: DTypeLike = np.float64
    sizes: Mapping[Hashable, int] = field(default_factory=dict)


def map_cells(
    function: CellFunction,
    inputs: Sequence[tuple[xr.DataArray, Sequence[Hashable]]],
    outputs: Mapping[str, Output],
) -> dict[str, xr.Variable]:
    """Apply `function` to every cell of the broadcast `inputs`: lazily if any is chunked.

    Each input comes with its core dimensions, which the function needs whole; all the others span
    the cells. The function gets one array (cells, *core) for each input, with whatever dtype and
    strides the data have, and returns arrays (cells, *sizes) by name. It must treat each cell on
    its own and be picklable. In the variables returned, the `sizes` dimensions come first.
    """
    _check_outputs_fit(inputs, [outputs])
    return _map_cells(function, inputs, outputs)


def map_cells_in_runs(
    runs: Sequence[tuple[CellFunction, Mapping[str, Output]]],
    inputs: Sequence[tuple[xr.DataArray, Sequence[Hashable]]],
    dim: Hashable,
) -> dict[str, xr.Variable]:
    """As `map_cells`, where even one cell's result is large: each run gives a part along `dim`."""
    _check_outputs_fit(inputs, [outputs for _, outputs in runs])
    parts = [_map_cells(function, inputs, outputs) for function, outputs in runs]
    if len(parts) == 1:
        return parts[0]
    return {name: xr.Variable.concat([part[name] for part in parts], dim) for name in parts[0]}


def _cell_bytes(outputs: Mapping[str, Output]) -> int:
    return sum(
        np.dtype(output.dtype).itemsize * math.prod(output.sizes.values())
        for output in outputs.values()
    )


def _check_outputs_fit(
    inputs: Sequence[tuple[xr.DataArray, Sequence[Hashable]]],
    outputs: Sequence[Mapping[str, Output]],
) -> None:
    arrays, core_dims = zip(*inputs, strict=True)
    cells = math.prod(cell_sizes([array.sizes for array in arrays], core_dims).values())
    lazy = any(array.chunks is not None for array in arrays)
    check_result_size(cells * sum(map(_cell_bytes, outputs)), sum(a.size for a in arrays), lazy)


def _map_cells(
    function: CellFunction,
    inputs: Sequence[tuple[xr.DataArray, Sequence[Hashable]]],
    outputs: Mapping[str, Output],
) -> dict[str, xr.Variable]:
    core_dims = [list(dims) for _, dims in inputs]
    lazy = any(data.chunks is not None for data, _ in inputs)
    variables = [data.variable for data, _ in inputs]
    bundle_values = BUNDLE_VALUES
    if lazy:
        is_small = max(variable.size for variable in variables) <= FEW_VALUES
        budget = None if is_small else Budget.of(None)
        variables = [
            with_whole_cells(variable, dims, budget)
            for variable, dims in zip(variables, core_dims, strict=True)
        ]
        variables = in_small_blocks(variables, core_dims, _cell_bytes(outputs), budget)
        if budget is not None:  # A block that is only a little larger is not worth a second call.
            bundle_values = min(2 * bundle_values, budget.values_to_analyse)
    mapper = _BlockMapper(
        function, [len(dims) for dims in core_dims], outputs, not lazy, bundle_values, in_shell()
    )
    apply = mapper.over_chunks if lazy else mapper
    single = len(outputs) == 1  # xarray takes and gives a lone output without its tuple.
    results = xr.apply_ufunc(
        (lambda *arrays: apply(*arrays)[0]) if single else apply,
        *variables,
        input_core_dims=core_dims,
        output_core_dims=[list(output.sizes) for output in outputs.values()],
        exclude_dims={dim for dims in core_dims for dim in dims},
        keep_attrs=False,
        dask="allowed",
    )
    results = (results,) if single else results
    return {
        name: variable.transpose(*output.sizes, ...) if output.sizes else variable
        for (name, output), variable in zip(outputs.items(), results, strict=True)
    }


@dataclass(frozen=True)
class _BlockMapper:
    """Feeds one block to the function in bundles of cells."""

    function: CellFunction
    core_ndims: Sequence[int]
    outputs: Mapping[str, Output]
    parallel: bool
    """False under dask, whose scheduler supplies the threads."""
    bundle_values: int
    in_shell: bool

    def over_chunks(self, *arrays: Any) -> tuple[Any, ...]:
        """What `dask.array.apply_gufunc` does, without the copy that it makes of each block."""
        import dask.array

        loops = [array.ndim - ndim for array, ndim in zip(arrays, self.core_ndims, strict=True)]
        cells = tuple(f"cells {axis}" for axis in range(max(loops)))
        arguments: list[Any] = []
        for number, (array, loop) in enumerate(zip(arrays, loops, strict=True)):
            core = [f"core {number} {axis}" for axis in range(array.ndim - loop)]
            arguments += [dask.array.asarray(array), (*cells[len(cells) - loop :], *core)]
        # As a node of its own, the function's tables reach a worker once, and not with each task.
        shared = dask.delayed(self, f"mapper-{dask.base.tokenize(self)}", traverse=False)
        together = dask.array.blockwise(
            _BlockMapper._on_listed_blocks,
            cells,
            shared,
            None,
            *arguments,
            token="xdma",
            meta=np.empty((0,) * len(cells), object),
        )
        return tuple(
            dask.array.blockwise(
                operator.itemgetter(number),
                (*cells, *map(str, output.sizes)),
                together,
                cells,
                new_axes={str(dim): size for dim, size in output.sizes.items()},
                name=f"{name}-{together.name}",
                meta=np.empty((0,) * (len(cells) + len(output.sizes)), output.dtype),
            )
            for number, (name, output) in enumerate(self.outputs.items())
        )

    def _on_listed_blocks(self, *listed: Any) -> tuple[NDArray[Any], ...]:
        """dask wraps a block in one list for each of its core dimensions."""
        blocks = list(listed)
        for number, ndim in enumerate(self.core_ndims):
            for _ in range(ndim):
                (blocks[number],) = blocks[number]
        with shell_spelling(self.in_shell):  # This may run in another process.
            return self(*map(np.asarray, blocks))

    def __call__(self, *blocks: NDArray[Any]) -> tuple[NDArray[Any], ...]:
        splits = [block.ndim - ndim for block, ndim in zip(blocks, self.core_ndims, strict=True)]
        core_shapes = [block.shape[split:] for block, split in zip(blocks, splits, strict=True)]
        shape = np.broadcast_shapes(
            *(block.shape[:split] for block, split in zip(blocks, splits, strict=True))
        )
        readers = [
            _cell_reader(block, shape, core)
            for block, core in zip(blocks, core_shapes, strict=True)
        ]
        cells = math.prod(shape)
        results = {
            name: np.empty((cells, *output.sizes.values()), output.dtype)
            for name, output in self.outputs.items()
        }

        def run(bundle: slice) -> None:
            found = self.function(*(read(bundle) for read in readers))
            for name, result in results.items():
                if bundle == slice(0, cells) and _can_stand_for(found[name], result, blocks):
                    results[name] = found[name]
                else:
                    result[bundle] = found[name]

        cell_shapes = [*core_shapes, *(result.shape[1:] for result in results.values())]
        values_per_cell = max(map(math.prod, cell_shapes))
        run_in_bundles(run, cells, values_per_cell, self.bundle_values, self.parallel)
        return tuple(result.reshape(shape + result.shape[1:]) for result in results.values())


def _can_stand_for(found: Any, result: NDArray[Any], blocks: Sequence[NDArray[Any]]) -> bool:
    """Whether a large array that a function returned can be handed on without a copy."""
    return (
        result.size > FEW_VALUES
        and isinstance(found, np.ndarray)
        and (found.shape, found.dtype) == (result.shape, result.dtype)
        and found.flags.writeable
        and not any(np.may_share_memory(found, block) for block in blocks)
    )


def _cell_reader(
    block: NDArray[Any], shape: tuple[int, ...], core: tuple[int, ...]
) -> Callable[[slice], NDArray[Any]]:
    """Reads a run of cells: as a view where the strides allow, else by copying only that run."""
    if block.shape != shape + core:
        block = np.broadcast_to(block, shape + core)
    try:
        return np.reshape(block, (math.prod(shape), *core), copy=False).__getitem__
    except ValueError:
        return lambda bundle: block[np.unravel_index(np.arange(bundle.start, bundle.stop), shape)]

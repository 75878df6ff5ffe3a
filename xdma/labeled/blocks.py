"""The one place that maps a function of plain arrays over labeled, maybe chunked, data."""

from __future__ import annotations

import math
import operator
import os
import sys
import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

CellFunction = Callable[..., Mapping[str, NDArray[Any]]]

# Values handed over in one call: enough to hide Python's overhead, few enough that a float64
# copy of them is small beside the data.
SLAB_VALUES = 2**22
LEAST_VALUES_FOR_A_THREAD = 2**17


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
    core_dims = [list(dims) for _, dims in inputs]
    lazy = any(data.chunks is not None for data, _ in inputs)
    threads = 1 if lazy else _thread_count()  # Under dask, its scheduler supplies the threads.
    mapper = _BlockMapper(function, [len(dims) for dims in core_dims], outputs, threads)
    apply = mapper.over_chunks if lazy else mapper
    single = len(outputs) == 1  # xarray takes and gives a lone output without its tuple.
    results = xr.apply_ufunc(
        (lambda *arrays: apply(*arrays)[0]) if single else apply,
        *(_with_whole_cells(data.variable, dims) for data, dims in inputs),
        input_core_dims=core_dims,
        output_core_dims=[list(output.sizes) for output in outputs.values()],
        exclude_dims={dim for dims in core_dims for dim in dims},
        keep_attrs=False,
        dask="allowed",
    )
    variables = (results,) if single else results
    return {
        name: variable.transpose(*output.sizes, ...)
        for (name, output), variable in zip(outputs.items(), variables, strict=True)
    }


def _with_whole_cells(variable: xr.Variable, core_dims: Sequence[Hashable]) -> xr.Variable:
    """Join the core dimensions' chunks, and shrink the others if blocks would grow too large."""
    if variable.chunks is None or all(len(variable.chunksizes[dim]) == 1 for dim in core_dims):
        return variable
    import dask
    from dask.utils import parse_bytes

    joined_size = math.prod(
        sum(chunks) if dim in core_dims else max(chunks)
        for dim, chunks in variable.chunksizes.items()
    )
    chunks: dict[Hashable, Any] = dict.fromkeys(core_dims, -1)
    if joined_size * variable.dtype.itemsize > parse_bytes(dask.config.get("array.chunk-size")):
        chunks = dict.fromkeys(variable.dims, "auto") | chunks
    return variable.chunk(chunks)


@dataclass(frozen=True)
class _BlockMapper:
    """Feeds one block to the function in slabs of cells."""

    function: CellFunction
    core_ndims: Sequence[int]
    outputs: Mapping[str, Output]
    threads: int

    def over_chunks(self, *arrays: Any) -> tuple[Any, ...]:
        """What `dask.array.apply_gufunc` does, without the copy that it makes of each block."""
        import dask.array

        loops = [array.ndim - ndim for array, ndim in zip(arrays, self.core_ndims, strict=True)]
        cells = tuple(f"cells {axis}" for axis in range(max(loops)))
        arguments: list[Any] = []
        for number, (array, loop) in enumerate(zip(arrays, loops, strict=True)):
            core = [f"core {number} {axis}" for axis in range(array.ndim - loop)]
            arguments += [dask.array.asarray(array), (*cells[len(cells) - loop :], *core)]
        together = dask.array.blockwise(
            self._on_listed_blocks,
            cells,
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

        def run(slab: slice) -> None:
            found = self.function(*(read(slab) for read in readers))
            for name, result in results.items():
                result[slab] = found[name]

        cell_shapes = [*core_shapes, *(result.shape[1:] for result in results.values())]
        _run_in_slabs(run, cells, max(map(math.prod, cell_shapes)), self.threads)
        return tuple(result.reshape(shape + result.shape[1:]) for result in results.values())


def _cell_reader(
    block: NDArray[Any], shape: tuple[int, ...], core: tuple[int, ...]
) -> Callable[[slice], NDArray[Any]]:
    """Reads a run of cells: as a view where the strides allow, else by copying only that run."""
    if block.shape != shape + core:
        block = np.broadcast_to(block, shape + core)
    try:
        return np.reshape(block, (math.prod(shape), *core), copy=False).__getitem__
    except ValueError:
        return lambda slab: block[np.unravel_index(np.arange(slab.start, slab.stop), shape)]


def _run_in_slabs(
    run: Callable[[slice], None], cells: int, values_per_cell: int, threads: int
) -> None:
    if cells == 0:
        return
    values = cells * max(values_per_cell, 1)
    threads = max(1, min(threads, cells, values // LEAST_VALUES_FOR_A_THREAD))
    slab_count = threads * math.ceil(values / SLAB_VALUES / threads)
    width = math.ceil(cells / slab_count)
    slabs = [slice(start, min(start + width, cells)) for start in range(0, cells, width)]
    if threads == 1:
        for slab in slabs:
            run(slab)
        return
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(run, slabs))


def _thread_count() -> int:
    """All the cores that we may use, unless the caller's own pool already runs us in parallel."""
    import multiprocessing

    if threading.current_thread() is not threading.main_thread():
        return 1
    if multiprocessing.parent_process() is not None:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # Importing dask only to read a setting would cost more than most analyses.
    if "dask" not in sys.modules and "DASK_NUM_WORKERS" not in os.environ:
        return cores or 1
    import dask

    return min(cores or 1, dask.config.get("num_workers", None) or sys.maxsize)

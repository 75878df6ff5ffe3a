"""The direct chunk reader, which unpacks deflated netCDF-4 values on all cores.

The netCDF library unpacks one chunk at a time in each process, with plain zlib. Here h5py only
fetches the packed bytes under the lock, and each thread inflates its own with libdeflate. Whatever
is unusual is left to netCDF4.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import deflate
import numpy as np
from numpy.typing import NDArray

from xdma.execution.regions import Region, shape_of
from xdma.io.gridded.hdf5_lock import hdf5_lock

# The numbers of HDF5's filters, in the order in which they were applied.
_DEFLATE, _SHUFFLE = 1, 2
_KNOWN_FILTERS = ([_DEFLATE], [_SHUFFLE, _DEFLATE])
# Python spends more on each tiny chunk than the library does.
MIN_CHUNK_BYTES = 2048
# The chunks that are fetched in one hold of the lock unpack to about this size.
BATCH_BYTES = 2**24
_WIDEST_NUMBER = 8
# netCDF gives this name to a variable that is named like a dimension but is not its coordinate.
_RENAMED = "_nc4_non_coord_"


def read_deflated(path: Path, name: str, region: Region) -> NDArray[Any] | None:
    """The stored values of a variable in `region`, or None if netCDF4 has to read them."""
    values, parts = None, deque[Any]()
    while values is None or parts:
        with _variable(path, name) as variable:
            if not _is_plain(variable, region):
                return None
            chunk, dtype, shuffled = variable.chunks, variable.dtype, variable.shuffle
            if values is None:
                values = np.empty(shape_of(region), dtype)
                parts.extend(itertools.product(*map(_parts_along_axis, region, chunk)))
            count = min(max(BATCH_BYTES // (math.prod(chunk) * dtype.itemsize), 1), len(parts))
            batch = [tuple(zip(*parts.popleft(), strict=True)) for _ in range(count)]
            try:
                packed = [variable.id.read_direct_chunk(origin) for origin, _, _ in batch]
            except (OSError, RuntimeError):  # A chunk was never written, and stands for its fill.
                return None
        for (skipped_filters, content), (_, in_region, in_chunk) in zip(packed, batch, strict=True):
            if skipped_filters:
                return None
            values[in_region] = _unpack(content, chunk, dtype, shuffled)[in_chunk]
    return values


def written_part(path: Path, name: str, region: Region) -> Region:
    """`region`, less what lies past the variable's own end along an unlimited dimension."""
    with _variable(path, name) as variable:
        if getattr(variable, "ndim", None) != len(region):
            return region
        return tuple(
            run if run.stop <= size else slice(run.start, max(run.start, size))
            for run, size in zip(region, variable.shape, strict=True)
        )


@contextmanager
def _variable(path: Path, name: str) -> Iterator[Any]:
    """The `h5py.Dataset` of a variable, under the lock; None if the file is not HDF5."""
    import h5py

    with hdf5_lock(path):
        try:
            file = h5py.File(path, "r")
        except OSError:  # If it is damaged, netCDF4 will say so.
            yield None
            return
        with file:
            yield file.get(f"{_RENAMED}{name}", file.get(name))


def _is_plain(variable: Any, region: Region) -> bool:
    """Whether the region lies in deflated chunks of ordinary numbers."""
    from h5py import h5t

    if getattr(variable, "chunks", None) is None or variable.ndim != len(region):
        return False
    dtype, settings = variable.dtype, variable.id.get_create_plist()
    return (
        [settings.get_filter(i)[0] for i in range(settings.get_nfilters())] in _KNOWN_FILTERS
        and dtype.kind in "iuf"
        and dtype.itemsize <= _WIDEST_NUMBER
        and (dtype.itemsize == 1 or variable.id.get_type() == h5t.py_create(dtype))
        and math.prod(variable.chunks) * dtype.itemsize >= MIN_CHUNK_BYTES
        # Along an unlimited dimension, a variable may end before the others of its file do.
        and all(run.stop <= size for run, size in zip(region, variable.shape, strict=True))
    )


def _parts_along_axis(run: slice, edge: int) -> list[tuple[int, slice, slice]]:
    """For each chunk that `run` meets: its origin, and what they share, within `run` and in it."""
    parts = []
    for origin in range(run.start - run.start % edge, run.stop, edge):
        start, stop = max(origin, run.start), min(origin + edge, run.stop)
        in_run = slice(start - run.start, stop - run.start)
        parts.append((origin, in_run, slice(start - origin, stop - origin)))
    return parts


def _unpack(
    content: bytes, shape: tuple[int, ...], dtype: np.dtype[Any], shuffled: bool
) -> NDArray[Any]:
    size = math.prod(shape) * dtype.itemsize
    stored = np.frombuffer(deflate.zlib_decompress(content, size), np.uint8)
    if stored.size != size:
        raise ValueError("a chunk has the wrong size")
    if shuffled and dtype.itemsize > 1:
        stored = _unshuffle(stored.reshape(dtype.itemsize, -1))
    return stored.view(dtype).reshape(shape)


def _unshuffle(planes: NDArray[np.uint8]) -> NDArray[Any]:
    """A shuffled chunk holds the first bytes of all its values, then the second, and so on.

    NumPy is slow to scatter single bytes, so arithmetic pairs them first.
    """
    pairs = planes[1::2].astype("<u2")
    pairs *= 256
    pairs |= planes[::2]
    words = pairs[0].astype(f"<u{len(planes)}")
    words.view("<u2").reshape(len(words), -1)[:, 1:] = pairs[1:].T
    return words

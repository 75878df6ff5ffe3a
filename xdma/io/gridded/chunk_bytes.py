"""From the bytes of netCDF-4 chunks in a file to their values."""

from __future__ import annotations

import os
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from xdma.execution.regions import read_into
from xdma.kernels.engines import is_numba_in_use
from xdma.typing import Bytes, Integers

# The numbers of HDF5's filters, in the order in which they were applied.
_DEFLATE, _SHUFFLE = 1, 2
KNOWN_FILTERS = {(), (_DEFLATE,), (_SHUFFLE, _DEFLATE)}
# Chunks are unpacked together up to this size.
GROUP_BYTES = 2**22
# NumPy unshuffles in several passes, so it takes no more at once than fits the processor's cache.
_CACHED_BYTES = 2**20
# Less is not worth loading the compiled loop for.
_MIN_COMPILED_BYTES = 2**20


def read_chunks(
    file: BinaryIO, places: Integers, filters: tuple[int, ...], chunks: NDArray[Any]
) -> None:
    """Fill each row of `chunks` from its place (first byte, size) in `file`, if it has one."""
    packed, places = _read_places(file, places)
    # Reading alone does not load numba, which takes 100 MB and a third of a second.
    if filters and chunks.nbytes >= _MIN_COMPILED_BYTES and is_numba_in_use():
        from xdma.kernels.compiled.inflate import unpack

        if unpack(packed, places, chunks, shuffled=_SHUFFLE in filters):
            return
    together = max(_CACHED_BYTES // chunks[0].nbytes, 1)
    for first in range(0, len(chunks), together):
        _unpack(packed, places[first:][:together], filters, chunks[first:][:together])


def _read_places(file: BinaryIO, places: Integers) -> tuple[Bytes, Integers]:
    """The bytes at `places`, and where each lies among them. It is one read if they lie close."""
    starts, sizes = places.T
    # A damaged list must not exhaust the memory.
    if places.min() < 0 or places.max() > os.fstat(file.fileno()).st_size:
        raise EOFError
    first, span = int(starts.min()), int((starts + sizes).max() - starts.min())
    if span <= 2 * sizes.sum():
        return read_into(file, first, np.empty(span, np.uint8)), places - (first, 0)
    packed, offsets = np.empty(sizes.sum(), np.uint8), np.cumsum(sizes) - sizes
    for start, size, offset in zip(starts.tolist(), sizes.tolist(), offsets.tolist(), strict=True):
        read_into(file, start, packed[offset : offset + size])
    return packed, np.stack([offsets, sizes], axis=-1)


def _unpack(
    packed: Bytes, places: Integers, filters: tuple[int, ...], chunks: NDArray[Any]
) -> None:
    import deflate

    size, itemsize = chunks[0].nbytes, chunks.itemsize
    inflated: list[Any] = []
    for start, length in places.tolist():
        part = packed.data[start : start + length]
        if not part:
            inflated.append(bytearray(size))
        else:
            inflated.append(deflate.zlib_decompress(part, size) if filters else part)
        if len(inflated[-1]) != size:
            # Not left to netCDF4, whose version 1.7.4 reads such a chunk without an error.
            raise ValueError("a chunk has the wrong size")
    stored = np.frombuffer(b"".join(inflated) if len(inflated) > 1 else inflated[0], np.uint8)
    if _SHUFFLE in filters and itemsize > 1:
        _unshuffle(stored.reshape(len(chunks), itemsize, -1), chunks)
    else:
        chunks.view(np.uint8)[...] = stored.reshape(len(chunks), -1)


def _unshuffle(planes: Bytes, chunks: NDArray[Any]) -> None:
    """A shuffled chunk holds the first bytes of all its values, then the second, and so on.

    NumPy is slow to scatter single bytes. Arithmetic pairs them, and places the first pair.
    """
    pairs = planes[:, 1::2].astype("<u2")
    pairs *= 256
    pairs |= planes[:, ::2]
    chunks.view(f"<u{chunks.itemsize}")[...] = pairs[:, 0]
    chunks.view("<u2").reshape(len(chunks), chunks.shape[1], -1)[..., 1:] = pairs[:, 1:].swapaxes(
        1, 2
    )

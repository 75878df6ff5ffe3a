"""Inflate and unshuffle many chunks of a netCDF-4 file in one call, without the GIL.

From Python, each chunk takes the GIL once and is copied several times. This loop calls the C
functions of the libdeflate that the package `deflate` holds, where the system lets it find them.
"""

from __future__ import annotations

import ctypes
import sys
import zlib
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from xdma.kernels.compiled.buffers import read_only
from xdma.kernels.compiled.jit import kernel
from xdma.typing import Bytes, Integers


def unpack(packed: Bytes, places: Integers, chunks: NDArray[Any], *, shuffled: bool) -> bool:
    """Fill each row of `chunks` from a place (start, size) in `packed`, unless that size is 0.

    False if this cannot run here, or if a chunk does not inflate to exactly the size of its row.
    """
    planes = chunks.itemsize if shuffled else 1
    is_inside = (places >= 0).all() and (places.sum(axis=1) <= packed.size).all()
    if not is_inside or len(places) != len(chunks) or not chunks.flags.c_contiguous:
        raise ValueError("The places do not fit the chunks.")  # The loop checks no bounds.
    return _works(planes) and _unpack(packed, places, chunks.view(f"u{planes}"))


def _unpack(packed: Bytes, places: Integers, words: NDArray[Any]) -> bool:
    places = np.require(places, np.int64, ["C", "W"])
    workspace = np.empty((words.itemsize, words.shape[1]), np.uint8)
    library, loop = _libdeflate(), _loop(words.itemsize)
    inflate = ctypes.cast(library.libdeflate_zlib_decompress, ctypes.c_void_p).value
    if not (decompressor := library.libdeflate_alloc_decompressor()):
        return False
    try:
        return loop(inflate, decompressor, read_only(packed), places, workspace, words)
    finally:
        library.libdeflate_free_decompressor(decompressor)


@cache
def _works(planes: int) -> bool:
    """Try one chunk, since neither `deflate` nor numba promises all that the loop rests on."""
    content = np.arange(100 * planes).astype(np.uint8)
    packed = np.frombuffer(zlib.compress(content.reshape(-1, planes).T.tobytes()), np.uint8)
    words = np.zeros((1, 100), f"u{planes}")
    try:
        is_done = _unpack(packed, np.array([[0, packed.size]]), words)
    except Exception:  # A changed compiler can raise anything.
        return False
    return is_done and words.tobytes() == content.tobytes()


@cache
def _libdeflate() -> ctypes.PyDLL:
    """Its functions keep the GIL, since `deflate` may have given it Python's allocator."""
    import deflate

    if sys.maxsize < 2**32:
        raise OSError("The loop passes addresses as integers of 64 bits.")
    library = ctypes.PyDLL(sys.modules[deflate.zlib_decompress.__module__].__file__)
    library.libdeflate_alloc_decompressor.restype = ctypes.c_void_p
    library.libdeflate_free_decompressor.argtypes = [ctypes.c_void_p]
    library.libdeflate_free_decompressor.restype = None
    return library


def _typed_call(context: Any, address: Any, arguments: Any) -> Any:
    """Call the C function at `address` with some integers. numba cannot cache a ctypes call."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = [builder.extract_value(values[1], place) for place in range(len(arguments))]
        function = ir.FunctionType(ir.IntType(32), [value.type for value in given])
        return builder.call(builder.inttoptr(values[0], function.as_pointer()), given)

    return types.int32(address, arguments), emit


_call: Any = intrinsic(_typed_call)


@cache
def _loop(planes: int) -> Callable[..., bool]:
    @kernel(planes)
    def inflate_chunks(
        inflate: int,
        decompressor: int,
        packed: Bytes,
        places: Integers,
        workspace: Bytes,
        words: NDArray[Any],
    ) -> bool:
        count = words.shape[1]
        for chunk in range(len(places)):
            start, size = places[chunk, 0], places[chunk, 1]
            if not size:
                continue
            source, row = packed[start:].ctypes.data, words[chunk]
            target = workspace.ctypes.data if planes > 1 else row.ctypes.data
            # With 0 as its last argument, libdeflate fails unless it fills the target exactly.
            if _call(inflate, (decompressor, source, size, target, planes * count, 0)):
                return False
            for place in range(count if planes > 1 else 0):
                word = np.uint64(0)
                for plane in range(planes):
                    word |= np.uint64(workspace[plane, place]) << np.uint64(8 * plane)
                row[place] = word
        return True

    return inflate_chunks

"""Write and read scratch files: through the system's file cache, or past it where that is quicker.

The cache usually wins. But fresh memory is slow to get in a virtual machine that hands free memory
back to its host, and a fast disk can then beat it. So the writes are timed.
"""

from __future__ import annotations

import errno
import math
import os
import time
import uuid
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.execution.regions import read_into
from xdma.typing import Bytes

# Past the cache, addresses, positions and sizes have to be multiples of the disk's block.
BLOCK_BYTES = 4096
TRANSFER_BYTES = 2**22
# The cache is judged on at least so many bytes, and the disk is tried only if it was this slow.
TRIAL_BYTES = 2**25
SLOW_SECONDS_PER_BYTE = 1e-9
# The cache is quick until the memory at hand runs out, so its latest writes count most.
REMEMBERED_BYTES = 2 * TRIAL_BYTES
# The disk is judged by the median of so many transfers. It gets no second chance, and a few of
# them wait for a second while the system writes out what went into its cache.
DISK_TRIAL_TRANSFERS = 64
# An empty file with this suffix tells another worker, or a resumed run, how a file was written.
_UNCACHED_MARK = ".uncached"


@dataclass
class _CacheTally:
    size: float = 0
    seconds: float = 0.0

    def add(self, size: int, seconds: float) -> None:
        kept = math.exp(-size / REMEMBERED_BYTES)
        self.size, self.seconds = kept * self.size + size, kept * self.seconds + seconds

    @property
    def seconds_per_byte(self) -> float:
        """Zero until it is known."""
        return self.seconds / self.size if self.size >= TRIAL_BYTES else 0.0


class _DiskTally:
    def __init__(self) -> None:
        self._latest: deque[tuple[float, int]] = deque(maxlen=DISK_TRIAL_TRANSFERS)

    def add(self, size: int, seconds: float) -> None:
        self._latest.append((seconds / max(size, 1), size))

    @property
    def seconds_per_byte(self) -> float:
        """The median over bytes, so that the short ends of files hardly count. Zero until known."""
        latest = sorted(self._latest.copy())
        if len(latest) < DISK_TRIAL_TRANSFERS:
            return 0.0
        sizes_so_far = np.cumsum([size for _, size in latest])
        return latest[np.searchsorted(sizes_so_far, sizes_so_far[-1] / 2)][0]


class ScratchFiles:
    """A file is the same either way, so any process can read it, however it was written.

    Threads share the tallies without a lock, since a lost count can only shift a choice.
    """

    def __init__(self) -> None:
        self._cached, self._direct = _CacheTally(), _DiskTally()
        self._direct_flag: int = getattr(os, "O_DIRECT", 0)
        self._uncached: dict[Path, bool] = {}

    def write(self, path: Path, parts: Sequence[NDArray[Any]]) -> None:
        """Write the `parts` in C order, one after another. The file appears whole or not at all."""
        draft = path.with_name(f"draft-{uuid.uuid4().hex}")
        flag = self._direct_flag if self._is_disk_quicker() else 0
        try:
            self._write(draft, parts, flag)
        except OSError as error:
            if not flag or error.errno != errno.EINVAL:
                raise
            flag = self._direct_flag = 0  # This file system cannot bypass its cache.
            self._write(draft, parts, flag)
        self._uncached[path] = bool(flag)
        if flag:
            path.with_suffix(_UNCACHED_MARK).touch()
        draft.replace(path)

    def read(self, path: Path, start: int, values: NDArray[Any]) -> None:
        """Fill the contiguous `values` from byte `start`. Raise EOFError if the file is short."""
        if path not in self._uncached:
            self._uncached[path] = path.with_suffix(_UNCACHED_MARK).exists()
        if self._uncached[path] and self._direct_flag:
            lead = start % BLOCK_BYTES
            blocks = _aligned(lead + values.nbytes)
            descriptor = os.open(path, os.O_RDONLY | self._direct_flag)
            try:
                count = os.preadv(descriptor, [blocks.data], start - lead)
            finally:
                os.close(descriptor)
            if count >= lead + values.nbytes:
                values[...] = np.ndarray(values.shape, values.dtype, blocks, lead)
                return
        with path.open("rb", buffering=0) as file:
            read_into(file, start, values)

    def _is_disk_quicker(self) -> bool:
        of_disk = max(SLOW_SECONDS_PER_BYTE, self._direct.seconds_per_byte)
        return self._cached.seconds_per_byte > of_disk

    def _write(self, path: Path, parts: Sequence[NDArray[Any]], flag: int) -> None:
        def with_flag(name: str, flags: int) -> int:
            return os.open(name, flags | flag, 0o666)

        tally = self._direct if flag else self._cached
        with open(path, "wb", buffering=0, opener=with_flag) as file:
            for transfer in _transfers(parts, padded=bool(flag)):
                started, rest = time.perf_counter(), transfer.data
                while rest:  # The system may take less than it was given.
                    rest = rest[file.write(rest) :]
                tally.add(transfer.size, time.perf_counter() - started)
            if flag:
                file.truncate(sum(part.nbytes for part in parts))


def _transfers(parts: Sequence[NDArray[Any]], *, padded: bool) -> Iterator[Bytes]:
    """The bytes of the `parts` in whole blocks, and then the rest, `padded` to a block or not.

    Each is overwritten by the next.
    """
    buffer, filled = _aligned(TRANSFER_BYTES + max(part.nbytes for part in parts)), 0
    for part in parts:
        np.ndarray(part.shape, part.dtype, buffer, filled)[...] = part
        filled += part.nbytes
        if filled >= TRANSFER_BYTES:
            whole = filled - filled % BLOCK_BYTES
            yield buffer[:whole]
            filled -= whole
            buffer[:filled] = buffer[whole : whole + filled]
    yield buffer[: _in_whole_blocks(filled) if padded else filled]


def _in_whole_blocks(size: int) -> int:
    return size + -size % BLOCK_BYTES


def _aligned(size: int) -> Bytes:
    """Whole blocks of memory that hold `size` bytes, and start at a multiple of a block."""
    memory = np.empty(_in_whole_blocks(size) + BLOCK_BYTES, np.uint8)
    return memory[-memory.ctypes.data % BLOCK_BYTES :][: _in_whole_blocks(size)]

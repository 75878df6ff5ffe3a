"""How much data may be in hand at once, under a limit on memory."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from xdma.errors import OptionError
from xdma.spelling import option

# Python, the libraries and numba's compiler, before any data are read.
PROCESS_BYTES = 400_000_000
MIN_BYTES_PER_THREAD = 40_000_000
DEFAULT_SHARE_OF_MACHINE = 0.5
# A distributed worker stops taking tasks at this share of its limit.
WORKER_PAUSE_SHARE = 0.8
# Blocks are made no smaller than this for a crowded worker, which can move its data to disk.
MIN_BYTES_ON_A_WORKER = 20_000_000

# Peak bytes for each value in a block: the block, its float64 working copies and its result.
ANALYSIS_BYTES_PER_VALUE = 64
# A low-memory analysis makes no working copy of a block. It holds the block as staged and as
# unpacked, the next may be waiting, and one share is left for the work and its result.
COPIES_IN_A_LOW_MEMORY_ANALYSIS = 4
# A slab is held as stored, as unpacked, as joined from its files and as reordered.
COPIES_WHILE_READING = 4
# A block between two passes of staging is held once, and at worst once more in part.
COPIES_WHILE_MERGING = 2
# Peak bytes for each value of a record whose slabs are joined in memory.
JOINING_BYTES_PER_VALUE = 40
# The same for each step while the files' times are sorted and made regular.
AXIS_BYTES_PER_STEP = 48
# Larger blocks gain no speed.
MAX_BLOCK_VALUES = 2**25
_SLURM_UNIT = 2**20

_limit_of_command: int | str | None = None


@dataclass(frozen=True)
class Budget:
    """Memory for data: `shared` bytes in the calling process, `per_thread` where tasks run."""

    shared: int
    per_thread: int
    threads: int
    bytes_per_value: int = ANALYSIS_BYTES_PER_VALUE
    """The peak for each value of a block that is being analysed."""

    @classmethod
    def of(cls, memory: int | str | None) -> Budget:
        """The budget for the active cluster, or else for dask's local threads."""
        memory = _limit_of_command if memory is None else memory
        limit = _default_limit() if memory is None else parse_size(memory)
        shared = limit - PROCESS_BYTES
        if shared < MIN_BYTES_PER_THREAD:
            least = PROCESS_BYTES + MIN_BYTES_PER_THREAD
            raise OptionError(
                f"A memory limit of {format_size(limit)} is too small for Python and its "
                f"libraries. Allow at least {option('memory', f'{least // 10**6}MB')}."
            )
        if (client := active_client()) is not None:
            workers = client.scheduler_info(n_workers=-1)["workers"].values()
            per_thread = min(map(_share_of_worker, workers), default=shared)
            return cls(shared, per_thread, max(1, sum(worker["nthreads"] for worker in workers)))
        threads = local_threads()
        return cls(shared, shared // threads, threads)

    @property
    def values_to_analyse(self) -> int:
        return min(self.per_thread // self.bytes_per_value, MAX_BLOCK_VALUES)

    def can_join(self, values: int) -> bool:
        """Whether a record of so many values can be made into whole series in memory."""
        return values * JOINING_BYTES_PER_VALUE <= self.per_thread * self.threads

    def values_to_read(self, itemsize: int) -> int:
        return min(self.per_thread // (COPIES_WHILE_READING * max(itemsize, 4)), MAX_BLOCK_VALUES)

    def values_to_merge(self, itemsize: int) -> int:
        return min(self.per_thread // (COPIES_WHILE_MERGING * itemsize), 4 * MAX_BLOCK_VALUES)


@contextlib.contextmanager
def memory_limit(memory: int | str | None) -> Iterator[None]:
    """Make `memory` the limit of everything inside this block that is not given its own."""
    global _limit_of_command
    earlier, _limit_of_command = _limit_of_command, memory
    try:
        yield
    finally:
        _limit_of_command = earlier


def room_for_a_result() -> int:
    """The size beyond which a result cannot be held in memory."""
    if _limit_of_command is None:
        return memory_of_machine()
    return parse_size(_limit_of_command) - PROCESS_BYTES


def parse_size(size: int | str) -> int:
    from dask.utils import parse_bytes

    try:
        return parse_bytes(size)
    except (ValueError, TypeError, AttributeError, OverflowError) as error:
        raise OptionError(
            f"{option('memory', size)} is not a size; write it like 2GB or 750MB."
        ) from error


def format_size(size: float) -> str:
    for unit, factor in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size >= factor:
            return f"{size / factor:.3g} {unit}"
    return f"{size:.0f} bytes"


def affordable_threads(memory: int | str | None) -> int:
    """The local threads to use when the user names no number."""
    return max(1, min(local_threads(), Budget.of(memory).shared // MIN_BYTES_PER_THREAD))


def local_threads() -> int:
    import dask.system

    return int(dask.config.get("num_workers", None) or dask.system.CPU_COUNT)


def memory_of_machine() -> int:
    """The machine's memory, or the container's or the SLURM job's if that is less."""
    from distributed.system import MEMORY_LIMIT

    def number(name: str) -> int:
        text = os.environ.get(name, "")
        return int(text) if text.isdecimal() else 0

    # SLURM states it for the node or for each core. Zero means all of the node's.
    cores = number("SLURM_CPUS_ON_NODE") or number("SLURM_CPUS_PER_TASK") or 1
    of_job = _SLURM_UNIT * (number("SLURM_MEM_PER_NODE") or number("SLURM_MEM_PER_CPU") * cores)
    return int(min(MEMORY_LIMIT, of_job or sys.maxsize))


def active_client() -> Any:
    """The `distributed` client that dask would compute on, or None."""
    if (distributed := sys.modules.get("distributed")) is None:
        return None
    try:
        client = distributed.default_client()
    except ValueError:
        return None
    return None if client.asynchronous else client


def _share_of_worker(worker: dict[str, Any]) -> int:
    """What each of a worker's threads may take before it pauses, by the scheduler's report."""
    limit = worker["memory_limit"] or _default_limit()
    room = limit * WORKER_PAUSE_SHARE - max(worker["metrics"]["memory"], PROCESS_BYTES)
    return max(int(room // worker["nthreads"]), MIN_BYTES_ON_A_WORKER)


def _default_limit() -> int:
    share = int(memory_of_machine() * DEFAULT_SHARE_OF_MACHINE)
    return max(share, PROCESS_BYTES + 2 * MIN_BYTES_PER_THREAD)

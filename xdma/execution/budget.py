"""How much data may be in hand at once, under a limit on memory."""

from __future__ import annotations

import contextlib
import os
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xdma.errors import OptionError
from xdma.spelling import option

# Python, the libraries and numba's compiler, before any data are read.
PROCESS_BYTES = 400_000_000
LEAST_BYTES_PER_THREAD = 40_000_000
DEFAULT_SHARE_OF_MACHINE = 0.5
ASSUMED_MACHINE_BYTES = 8_000_000_000
# A distributed worker stops taking tasks at this share of its limit.
WORKER_PAUSE_SHARE = 0.8

# Peak bytes for each value in a block: the block, its float64 working copies and its result.
ANALYSIS_BYTES_PER_VALUE = 64
# The same while reading: the packed values, their mask and the decoded and reordered copies.
READING_BYTES_PER_VALUE = 32
# The same for each step while the files' times are sorted and made regular.
AXIS_BYTES_PER_STEP = 48
# Larger blocks gain no speed.
MAX_BLOCK_VALUES = 2**25


@dataclass(frozen=True)
class Budget:
    """Memory for data: `shared` bytes in the calling process, `per_thread` where tasks run."""

    shared: int
    per_thread: int
    threads: int

    @classmethod
    def of(cls, memory: int | str | None) -> Budget:
        """The budget for the active cluster, or else for dask's local threads."""
        limit = _default_limit() if memory is None else parse_size(memory)
        shared = limit - PROCESS_BYTES
        if shared < LEAST_BYTES_PER_THREAD:
            least = PROCESS_BYTES + LEAST_BYTES_PER_THREAD
            raise OptionError(
                f"A memory limit of {format_size(limit)} is too small for Python and its "
                f"libraries. Allow at least {option('memory', f'{least // 10**6}MB')}."
            )
        if (client := active_client()) is not None:
            workers = client.run(_worker_resources).values()
            per_thread = min((_share_of_worker(*worker) for worker in workers), default=shared)
            return cls(shared, per_thread, max(1, sum(threads for _, threads in workers)))
        threads = local_threads()
        return cls(shared, shared // threads, threads)

    @property
    def values_to_analyse(self) -> int:
        return min(self.per_thread // ANALYSIS_BYTES_PER_VALUE, MAX_BLOCK_VALUES)

    @property
    def values_to_read(self) -> int:
        return min(self.per_thread // READING_BYTES_PER_VALUE, MAX_BLOCK_VALUES)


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
    return max(1, min(local_threads(), Budget.of(memory).shared // LEAST_BYTES_PER_THREAD))


def local_threads() -> int:
    import dask
    from dask.system import CPU_COUNT

    return int(dask.config.get("num_workers", None) or CPU_COUNT)


def active_client() -> Any:
    """The `distributed` client that dask would compute on, or None."""
    if (distributed := sys.modules.get("distributed")) is None:
        return None
    try:
        return distributed.default_client()
    except ValueError:
        return None


def _worker_resources(dask_worker: Any) -> tuple[int, int]:
    return dask_worker.memory_manager.memory_limit or _default_limit(), dask_worker.state.nthreads


def _share_of_worker(limit: int, threads: int) -> int:
    return max(int(limit * WORKER_PAUSE_SHARE - PROCESS_BYTES) // threads, LEAST_BYTES_PER_THREAD)


def _default_limit() -> int:
    """A share of the machine's memory, or of the container's or the batch job's if that is less."""
    sizes = []
    with contextlib.suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _control_group_limits():
        with contextlib.suppress(OSError, ValueError):  # "max" means no limit.
            sizes.append(int(path.read_text()))
    share = int(min(sizes, default=ASSUMED_MACHINE_BYTES) * DEFAULT_SHARE_OF_MACHINE)
    return max(share, PROCESS_BYTES + 2 * LEAST_BYTES_PER_THREAD)


def _control_group_limits() -> list[Path]:
    """The files in which Linux may cap this process's memory, in either version of cgroups."""
    try:
        memberships = Path("/proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    layouts = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}
    files = []
    for _, controller, group in (line.split(":", 2) for line in memberships):
        if controller in layouts:
            mount, name = layouts[controller]
            own = Path(group.lstrip("/"))
            files += [Path("/sys/fs/cgroup", mount, level, name) for level in (own, *own.parents)]
    return files

"""Temporary copies of gzipped files, since no library reads a region from inside one."""

from __future__ import annotations

import errno
import gzip
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from xdma.errors import XdmaError
from xdma.execution.scratch import ScratchFolder
from xdma.execution.workspace import scratch_place
from xdma.io.gridded.formats import file_state

# Copies that nobody is reading are kept for the next read, within these limits.
_MAX_IDLE_BYTES = 2 * 10**9
_MAX_IDLE_COPIES = 32
_BUFFER_BYTES = 2**20


@dataclass
class _Copy:
    folder: ScratchFolder
    readers: int = 0
    size: int | None = None
    unpacking: threading.Lock = field(default_factory=threading.Lock)


_copies: dict[tuple[Path, tuple[int, ...]], _Copy] = {}
_lock = threading.Lock()


@contextmanager
def unpacked_copy(path: Path) -> Iterator[Path]:
    """The content of `path` as a file that lasts for the block, and at most for the process."""
    key = (path.absolute(), file_state(path))
    with _lock:
        # Put last, as the most recently used.
        copy = _copies.pop(key) if key in _copies else _Copy(ScratchFolder(scratch_place(None)))
        _copies[key] = copy
        copy.readers += 1
    try:
        plain = copy.folder.path / "unpacked"
        with copy.unpacking:
            if copy.size is None or not plain.exists():
                copy.size = _unpack(path, plain)
        yield plain
    finally:
        with _lock:
            copy.readers -= 1
            _remove_idle_copies()


def _unpack(path: Path, plain: Path) -> int:
    try:
        with gzip.open(path) as packed, plain.open("wb") as copy:
            shutil.copyfileobj(packed, copy, _BUFFER_BYTES)
    except BaseException as error:
        plain.unlink(missing_ok=True)
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise XdmaError(
                f"There is no room in {plain.parents[1]} to unpack {path}. Set TMPDIR to a larger "
                "disk, or unpack the file first."
            ) from error
        raise
    return plain.stat().st_size


def _remove_idle_copies() -> None:
    """The oldest go first, and the newest stays whatever its size."""
    idle = [key for key, copy in _copies.items() if not copy.readers]
    while len(idle) > 1 and (
        len(idle) > _MAX_IDLE_COPIES
        or sum(_copies[key].size or 0 for key in idle) > _MAX_IDLE_BYTES
    ):
        _copies.pop(idle.pop(0)).folder.close()

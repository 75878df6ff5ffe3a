"""Temporary folders and locks that do not outlive their process for long, however it ends."""

from __future__ import annotations

import atexit
import contextlib
import errno
import os
import shutil
import socket
import tempfile
import time
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from xdma.errors import XdmaError

if TYPE_CHECKING:
    from filelock import BaseFileLock

LOCK_NAME = "owner.lock"
PREFIX = ".xdma-"
KEPT_PREFIX = f"{PREFIX}resume-"
_CLAIM_PREFIX = f"{PREFIX}claim-"
# Marks a new folder whose lock is not held yet, and which is not abandoned for all that.
_STARTING_NAME = "starting"
_DAY = 86_400
# Locks are not reliable between machines, so another's folder must also have lain unused this long.
SECONDS_UNTIL_FOREIGN_IS_ABANDONED = 2 * _DAY
SECONDS_UNTIL_KEPT_IS_ABANDONED = 30 * _DAY
# A run that only looks whether a lock is abandoned holds it for a moment.
SECONDS_TO_WAIT = 0.5

_open_folders: set[ScratchFolder] = set()
_claims: dict[Path, int] = {}
"""The lock files to remove at exit, and the process that holds each."""


class ScratchFolder:
    """A hidden folder in `parent`, removed on `close` or at exit.

    A killed process cannot clean up. It does let go of its lock, and by that the next folder made
    in the same place finds the abandoned one and removes it.
    """

    def __init__(self, parent: Path) -> None:
        prefix = f"{PREFIX}{zlib.crc32(socket.gethostname().encode()):08x}-"
        _remove_abandoned(parent, prefix)
        self.path = Path(tempfile.mkdtemp(prefix=prefix, dir=parent)).absolute()
        self._process, self._lock = os.getpid(), _file_lock(self.path / LOCK_NAME)
        _open_folders.add(self)
        (self.path / _STARTING_NAME).touch()
        _acquire(self._lock, timeout=-1)
        (self.path / _STARTING_NAME).unlink()

    def close(self) -> None:
        if self not in _open_folders or self._process != os.getpid():
            return
        self._lock.release()
        # Renamed first, so that threads that are still writing can add nothing to it.
        doomed = self.path.with_name(f"{self.path.name}-closed")
        with contextlib.suppress(OSError):
            self.path.rename(doomed)
        for path in (doomed, self.path):
            shutil.rmtree(path, ignore_errors=True)
        _open_folders.discard(self)

    def __enter__(self) -> Path:
        return self.path

    def __exit__(self, *exception: object) -> None:
        self.close()


@atexit.register
def close_all() -> None:
    for folder in list(_open_folders):
        folder.close()
    for path in list(_claims):
        _remove_claim(path)


@contextlib.contextmanager
def locked(path: Path, timeout: float = SECONDS_TO_WAIT) -> Iterator[bool]:
    """Hold the lock file `path` for this block, if it is free in time; and say whether it was."""
    lock = _file_lock(path)
    try:
        yield _acquire(lock, timeout)
    finally:
        lock.release()


@contextlib.contextmanager
def claim(target: Path, *, wait: bool = False) -> Iterator[bool]:
    """As `locked`, for the right to write `target`. The lock file lies beside it for the block."""
    path = target.with_name(f"{_CLAIM_PREFIX}{zlib.crc32(os.fsencode(target.name)):08x}")
    with _temporary_lock(path.absolute(), -1 if wait else SECONDS_TO_WAIT) as is_ours:
        yield is_ours


@contextlib.contextmanager
def _temporary_lock(path: Path, timeout: float) -> Iterator[bool]:
    with locked(path, timeout) as is_ours, contextlib.ExitStack() as stack:
        if is_ours:
            _claims[path] = os.getpid()
            stack.callback(_remove_claim, path)
        yield is_ours


def _remove_claim(path: Path) -> None:
    """It goes while it is held. filelock notices that, and lets those who wait make a new one."""
    if _claims.pop(path, None) == os.getpid():
        with contextlib.suppress(OSError):  # On Windows, filelock removes it on release instead.
            path.unlink()


def _file_lock(path: Path) -> BaseFileLock:
    from filelock import FileLock

    return FileLock(path, thread_local=False)  # Any thread may close a record.


def _acquire(lock: BaseFileLock, timeout: float) -> bool:
    """False if another holds it. Where there are no locks, as on some NFS mounts, work goes on."""
    try:
        lock.acquire(timeout=timeout)
    except TimeoutError:
        return False
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP):
            raise
    return True


def _remove_abandoned(parent: Path, own_prefix: str) -> None:
    for path in parent.glob(f"{PREFIX}*"):
        with contextlib.suppress(OSError):  # It may be in use, another user's, or gone by now.
            if path.name.startswith(_CLAIM_PREFIX):
                with _temporary_lock(path.absolute(), timeout=0):
                    pass
            elif _may_be_abandoned(path, own_prefix):
                with _file_lock(path / LOCK_NAME).acquire(timeout=0):
                    pass  # Windows cannot remove a file that is held.
                shutil.rmtree(path, ignore_errors=True)


def _may_be_abandoned(folder: Path, own_prefix: str) -> bool:
    unused = time.time() - folder.stat().st_mtime
    if folder.name.startswith(KEPT_PREFIX):
        return unused > SECONDS_UNTIL_KEPT_IS_ABANDONED
    has_started = (folder / LOCK_NAME).exists() and not (folder / _STARTING_NAME).exists()
    is_own = folder.name.startswith(own_prefix)
    return has_started and (is_own or unused > SECONDS_UNTIL_FOREIGN_IS_ABANDONED)


def check_writable(folder: Path) -> None:
    if not folder.is_dir():
        raise XdmaError(f"The folder {folder} does not exist. Create it, or choose another.")
    try:
        ScratchFolder(folder).close()
    except OSError as error:
        raise XdmaError(
            f"Cannot write in the folder {folder}: {error.strerror}. Choose another."
        ) from error

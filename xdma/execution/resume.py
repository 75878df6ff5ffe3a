"""Scratch that outlasts a killed run, so that the same command can go on from it."""

from __future__ import annotations

import contextlib
import hashlib
import json
import math
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from xdma._version import __version__
from xdma.errors import XdmaError
from xdma.execution.plan import Plan
from xdma.execution.regions import Grid
from xdma.execution.scratch import KEPT_PREFIX, LOCK_NAME, check_writable, locked
from xdma.execution.scratch_files import CHECKSUM_BYTES, USED_UP_SUFFIX, is_intact
from xdma.spelling import option

_CONTENTS_NAME, _PLAN_NAME = "contents", "plan.json"
# A cluster's budget varies a little with what its workers hold, which must not undo the staging.
_MAX_EXCESS = 1.25


class KeptFolder:
    """The staged arrays of one run, in the order in which it opens them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.staged_bytes = 0
        """What an earlier run had staged, of the arrays opened so far."""
        self.total_bytes = 0
        self.was_outdated = False
        """Whether an earlier run had staged something that is of no use to this one."""
        self._opened = 0

    def place_for(self, plan: Plan, size: int) -> tuple[Path, Plan, int]:
        """A folder for the next array, the plan that its files follow, and their size."""
        folder = self.path / str(self._opened)
        self._opened += 1
        self.total_bytes += size
        earlier = _read_plan(folder / _PLAN_NAME, size)
        if earlier is None or not _can_replace(earlier, plan) or not _drop_damaged(folder):
            self.was_outdated |= earlier is not None
            _remove(folder)
            folder.mkdir()
            return folder, plan, 0
        for draft in folder.glob("draft-*"):
            draft.unlink()
        staged = min(sum(file.stat().st_size - CHECKSUM_BYTES for file in _staged(folder)), size)
        self.staged_bytes += staged
        return folder, earlier, staged

    def pass_over(self) -> None:
        """Keep the number of an array that is not staged. A run with less memory may stage it."""
        self._opened += 1

    def note_plan(self, folder: Path, plan: Plan, size: int) -> None:
        draft = folder / "draft-plan"
        draft.write_text(json.dumps({"size": size, "levels": [grid.edges for grid in plan.levels]}))
        draft.replace(folder / _PLAN_NAME)

    @property
    def holds_values(self) -> bool:
        return any(self.path.glob("*/[0-9]*"))


@contextlib.contextmanager
def kept_folder(
    parent: Path, name: object, inputs: Sequence[Path], options: object
) -> Iterator[KeptFolder]:
    """The folder of the run called `name`. It is removed when the block ends without an error.

    What it holds is used only if the inputs, the options of reading and xdma are unchanged.
    """
    check_writable(parent)
    contents = _digest([__version__, options, [_describe(path) for path in sorted(inputs)]])
    kept = KeptFolder(parent.absolute() / f"{KEPT_PREFIX}{_digest(name)[:16]}")
    kept.path.mkdir(mode=0o700, exist_ok=True)
    _check_own(kept.path)
    with contextlib.ExitStack() as lock:
        if not lock.enter_context(locked(kept.path / LOCK_NAME)):
            raise XdmaError(
                f"Another run with {option('resume')} and the same output is at work in "
                f"{kept.path}. Wait for it to end, or choose another output."
            )
        os.utime(kept.path)
        note = kept.path / _CONTENTS_NAME
        if not note.exists() or note.read_text() != contents:
            kept.was_outdated = kept.holds_values
            for folder in kept.path.glob("[0-9]*"):
                _remove(folder)
            note.write_text(contents)
        is_finished = False
        try:
            yield kept
            is_finished = True
        finally:
            if is_finished or not kept.holds_values:
                lock.close()
                shutil.rmtree(kept.path, ignore_errors=True)


def _staged(folder: Path) -> list[Path]:
    return [file for file in folder.glob("[0-9]*") if not file.suffix]


def _drop_damaged(folder: Path) -> bool:
    """Remove the files whose checksums fail, as after a crash. False if they cannot be redone."""
    damaged = [file for file in _staged(folder) if not is_intact(file)]
    if damaged and any(folder.glob(f"*{USED_UP_SUFFIX}")):
        return False
    for file in damaged:
        file.unlink()
    return True


def _remove(folder: Path) -> None:
    """The plan goes first: whatever a kill leaves of the rest is then never taken for staged."""
    if folder.exists():
        (folder / _PLAN_NAME).unlink(missing_ok=True)
        shutil.rmtree(folder)


def _check_own(folder: Path) -> None:
    """Its name can be foreseen, and the temporary folder is open to every user."""
    status = folder.lstat()
    is_own = sys.platform == "win32" or status.st_uid == os.getuid()
    if not stat.S_ISDIR(status.st_mode) or not is_own:
        raise XdmaError(
            f"{folder} is not a folder of your own. Name another place with {option('scratch')}."
        )


def _describe(path: Path) -> object:
    """What changes when an input does. A Zarr store is a folder, any file of which may."""
    if not path.exists():
        raise XdmaError(
            f"{option('resume')} cannot tell whether {path} has changed, because it is not a "
            "local file. Download it first, or leave that option out."
        )
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    statuses = map(os.stat, files)
    return str(path.absolute()), [
        (file.name, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        for file, status in zip(files, statuses, strict=True)
    ]


def _digest(description: object) -> str:
    return hashlib.sha256(repr(description).encode(errors="backslashreplace")).hexdigest()


def _read_plan(path: Path, size: int) -> Plan | None:
    try:
        noted = json.loads(path.read_text())
        plan = Plan(tuple(Grid(tuple(map(tuple, edges))) for edges in noted["levels"]))
        return plan if noted["size"] == size else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _can_replace(earlier: Plan, wanted: Plan) -> bool:
    """Whether an earlier plan is for the same shape, and needs no more memory to speak of."""

    def needs(plan: Plan) -> tuple[int, int]:
        *written, tiles = (math.prod(grid.largest) for grid in plan.levels)
        return max(written), tiles

    shapes = [[edges[-1] for edges in plan.levels[0].edges] for plan in (earlier, wanted)]
    return shapes[0] == shapes[1] and all(
        old <= _MAX_EXCESS * new for old, new in zip(needs(earlier), needs(wanted), strict=True)
    )

"""Where an array is staged, and for how long."""

from __future__ import annotations

import contextlib
import os
import shutil
import tempfile
import uuid
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from xdma.errors import XdmaError, warn
from xdma.execution import cluster
from xdma.execution.budget import active_client, format_size
from xdma.execution.plan import Plan
from xdma.execution.resume import KeptFolder
from xdma.execution.scratch import ScratchFolder, check_writable
from xdma.spelling import option

SPARE_ROOM = 1.05


class NoScratchError(XdmaError):
    """The scratch folder is too small, cannot be written, or is out of the workers' sight."""


class Scratch:
    """The folder of one staged array. Its dask graph holds this object, and so keeps the folder."""

    def __init__(self, path: Path, token: str | None = None) -> None:
        self.path = path
        self.token = token or uuid.uuid4().hex
        self._is_copy = token is not None

    def __reduce__(self) -> tuple[Any, ...]:
        return Scratch, (self.path, self.token)

    def restore(self) -> None:
        """Make the folder anew for an array that was pickled and has outlived its original."""
        if self._is_copy and not self.path.exists() and not cluster.is_on_worker():
            with contextlib.suppress(FileExistsError):
                self.path.mkdir(mode=0o700)
                weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


@dataclass(eq=False)
class Workspace:
    """Gives each array a scratch folder in `parent`, which goes with the array or on `close`.

    It is a path too, so that a command can pass one wherever a scratch folder is asked for.
    """

    parent: str | os.PathLike[str] | None = None
    kept: KeptFolder | None = None
    """If given, the folders lie in this one instead, and outlast a run that fails."""
    progress: Callable[[float], object] | None = None
    """Is told what share of a record's files has been opened."""
    low_memory: bool = False
    """Whether all that will be done with the array takes little memory beyond its blocks."""
    _folders: list[ScratchFolder] = field(default_factory=list, init=False)

    @classmethod
    def of(cls, scratch: str | os.PathLike[str] | None) -> Workspace:
        """A new workspace, which can be closed on its own."""
        return replace(scratch) if isinstance(scratch, Workspace) else cls(scratch)

    def __fspath__(self) -> str:
        return str(scratch_place(self.parent))

    def open(self, plan: Plan, size: int) -> tuple[Scratch, Plan]:
        """A folder for an array of `size` bytes, and the plan to follow in it."""
        if self.kept is not None:
            path, plan, staged_bytes = self.kept.place_for(plan, size)
            _check_folder(path, self.kept.path.parent, size - staged_bytes)
            scratch = Scratch(path)
        else:
            folder = open_scratch(self.parent, size)
            self._folders.append(folder)
            scratch, staged_bytes = Scratch(folder.path), 0
            cluster.close_when_unused(scratch, scratch.token, folder.close)
        # A level is removed as the next one is written, but at worst both exist in full.
        lacks_room = shutil.disk_usage(scratch.path).free < 2 * SPARE_ROOM * size
        if plan.passes > 1 and lacks_room and not staged_bytes:
            direct = plan.in_one_pass()
            warn(
                f"Staging will be slow: it takes {direct.reads:,} small reads. With "
                f"{format_size(2 * SPARE_ROOM * size)} of scratch space it would take "
                f"{plan.reads:,}. {_way_out()}"
            )
            plan = direct
        if self.kept is not None:
            self.kept.note_plan(scratch.path, plan, size)
        return scratch, plan

    def close(self) -> None:
        for folder in self._folders:
            folder.close()


def scratch_place(parent: str | os.PathLike[str] | None) -> Path:
    import dask

    configured = dask.config.get("temporary-directory", None)
    return Path(parent or configured or tempfile.gettempdir()).expanduser()


def open_scratch(parent: str | os.PathLike[str] | None, size: int) -> ScratchFolder:
    """A scratch folder with room for `size` bytes, which every worker can reach."""
    place = scratch_place(parent)
    try:
        check_writable(place)
    except XdmaError as error:
        raise NoScratchError(str(error)) from error
    # Opened before measuring, because that clears away what killed runs have left.
    folder = ScratchFolder(place)
    with contextlib.ExitStack() as on_failure:
        on_failure.callback(folder.close)
        _check_folder(folder.path, place, size)
        on_failure.pop_all()
    return folder


def scratch_failure(folder: Path, error: OSError | EOFError) -> XdmaError:
    if not folder.exists():
        return XdmaError(
            f"The scratch folder {folder} is gone: the record was closed, or the folder was "
            "removed, or a worker cannot see it. Open the record again."
        )
    if isinstance(error, EOFError | FileNotFoundError):
        return XdmaError(
            f"A file in the scratch folder {folder} was removed or cut short. Open the record "
            f"again, and name a folder that nothing else cleans with {option('scratch')}."
        )
    return XdmaError(
        f"The scratch folder {folder.parent} failed: {error.strerror or error}. {_way_out()}"
    )


def _check_folder(folder: Path, place: Path, size: int) -> None:
    free, client = shutil.disk_usage(place).free, active_client()
    if free < SPARE_ROOM * size:
        raise NoScratchError(
            f"Working within the memory limit takes {format_size(SPARE_ROOM * size)} of scratch "
            f"space, and {place} has {format_size(free)} free. {_way_out()}"
        )
    if client is not None and not all(
        client.run(os.path.isdir, str(folder), on_error="ignore").values()
    ):
        raise NoScratchError(
            f"The cluster's workers cannot see the scratch folder {place}. "
            f"Name one on a shared file system with {option('scratch')}."
        )


def _way_out() -> str:
    return f"Free some space, or name another folder with {option('scratch')}."

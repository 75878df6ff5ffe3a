"""The little that must be known of each of many netCDF files, read on all cores.

The netCDF library reads one file at a time in a process, so the others are child processes.
"""

from __future__ import annotations

import contextlib
import hashlib
import math
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.execution.budget import Budget, local_threads
from xdma.io.gridded.chunks import Layout, find_layout
from xdma.io.gridded.formats import file_state, format_of
from xdma.io.gridded.netcdf import open_netcdf

# A child takes about a second to start, in which the parent reads some hundreds of headers.
FILES_PER_PROCESS = 500
FILES_AT_ONCE = 32
MAX_CHILDREN = 7
# The list of a larger file's chunks could be long, and takes little time beside its values.
SMALL_FILE_BYTES = 2**22
CHILD_BYTES = 150_000_000


@dataclass(frozen=True)
class Query:
    """What to read of each file."""

    attributes: tuple[str, ...] = ()
    """Global ones."""
    described: tuple[str, ...] = ()
    """Variables whose values are not wanted."""
    read: tuple[str, ...] = ()
    hashed: tuple[str, ...] = ()
    """Variables whose values are only to be compared between files."""
    kept_bytes: int = 0
    """The values of a described variable are read too, if they take no more than this."""


class VariableHeader(NamedTuple):
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: Any
    attrs: dict[str, Any]
    content: Any
    """By the part of the `Query` that named it: its shape of chunks, its values, or their hash."""


class Header(NamedTuple):
    state: tuple[int, ...]
    names: frozenset[str]
    """Of all variables."""
    attrs: dict[str, Any]
    variables: dict[str, VariableHeader]
    values: dict[str, NDArray[Any]]
    """Of the described variables that are small enough to keep."""
    layouts: dict[str, Layout | None]
    """Where the others lie in a small file, so that reading need not look again."""


def read_header(path: Path, query: Query) -> Header | None:
    """None if anything is amiss or the file is not netCDF: the full opening then has the word."""
    try:
        if (found := format_of(path)) not in ("classic", "hdf5"):
            return None
        state = file_state(path)
        with open_netcdf(path) as file:
            present = file.ncattrs()
            attrs = {name: file.getncattr(name) for name in query.attributes if name in present}
            variables = {
                name: _variable_header(file.variables[name], name, query)
                for name in (*query.described, *query.read, *query.hashed)
            }
            names = frozenset(file.variables)
            values = {
                name: _stored_values(file.variables[name])
                for name in query.described
                if math.prod(variables[name].shape) * variables[name].dtype.itemsize
                <= query.kept_bytes
            }
        is_small = found == "hdf5" and state[0] <= SMALL_FILE_BYTES
        layouts = {
            name: find_layout(path, name, state)
            for name in query.described
            if is_small and name not in values
        }
        return Header(state, names, attrs, variables, values, layouts)
    except (OSError, RuntimeError, ValueError, LookupError, AttributeError, TypeError):
        return None


def read_headers(paths: Sequence[Path], query: Query, processes: int) -> Generator[Header | None]:
    """The header of each file in turn, read by up to `processes`, this one among them."""
    shares = [paths[at : at + FILES_AT_ONCE] for at in range(0, len(paths), FILES_AT_ONCE)]
    answers = [Future[list[Header | None]]() for _ in shares]
    unclaimed, claiming = iter(zip(shares, answers, strict=True)), threading.Lock()

    def claim() -> Any:
        with claiming:
            return next(unclaimed, None)

    with contextlib.ExitStack() as stack:
        for _ in range(min(processes - 1, len(paths) // FILES_PER_PROCESS, MAX_CHILDREN)):
            with contextlib.suppress(OSError):  # Then this process does all the work.
                stack.enter_context(_child(claim, query))
        for answer in answers:
            while not answer.done() and (job := claim()):
                job[1].set_result([read_header(path, query) for path in job[0]])
            yield from answer.result()


def processes_within(budget: Budget) -> int:
    """How many processes may read headers, while the memory for data is still free."""
    return min(local_threads(), 1 + budget.shared // CHILD_BYTES)


def serve() -> None:
    """The life of a child: answer each list of files, until the parent closes the pipe."""
    # Whatever a library prints must not get among the answers.
    with os.fdopen(os.dup(1), "wb") as answers, contextlib.suppress(EOFError, BrokenPipeError):
        os.dup2(2, 1)
        headers: list[Header | None] = []
        while True:
            pickle.dump(headers, answers)
            answers.flush()
            paths, query = pickle.load(sys.stdin.buffer)
            headers = [read_header(path, query) for path in paths]


@contextlib.contextmanager
def _child(claim: Any, query: Query) -> Iterator[None]:
    # Not `multiprocessing`, which would run the user's script again, or fork among threads.
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    process: Any = subprocess.Popen(
        command,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )

    def feed() -> None:
        job = None
        try:
            # The first answer says that the child is ready; until then it holds up no file.
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                pickle.load(process.stdout)
                while job := claim():
                    pickle.dump((job[0], query), process.stdin)
                    process.stdin.flush()
                    job[1].set_result(pickle.load(process.stdout))
        finally:
            if job and not job[1].done():
                job[1].set_result([None] * len(job[0]))

    feeder = threading.Thread(target=feed, daemon=True)
    feeder.start()
    try:
        yield
    finally:
        process.kill()
        feeder.join()
        process.wait()
        process.stdout.close()
        with contextlib.suppress(OSError):
            process.stdin.close()


def _variable_header(variable: Any, name: str, query: Query) -> VariableHeader:
    shape = variable.shape
    if name in query.described:
        chunks = variable.chunking()
        content: Any = tuple(chunks) if isinstance(chunks, list) else ()
    else:
        content = _stored_values(variable)
        if name in query.hashed:
            data = (
                repr(content.tolist()).encode() if content.dtype.kind == "O" else content.tobytes()
            )
            content = hashlib.sha256(data).digest()
    return VariableHeader(variable.dimensions, shape, variable.dtype, variable.__dict__, content)


def _stored_values(variable: Any) -> NDArray[Any]:
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)
    return np.asarray(variable[...])

"""Output files that appear whole or not at all, and never replace an input."""

from __future__ import annotations

import contextlib
import itertools
import os
import shutil
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path

import xarray as xr

from xdma.errors import OptionError, XdmaError, import_extra
from xdma.execution.scratch import ScratchFolder, check_writable, claim
from xdma.io.paths import real_path
from xdma.io.tables import write_table
from xdma.io.tables.write import PARQUET_SUFFIXES
from xdma.spelling import option

NETCDF_SUFFIXES = (".nc", ".nc4")
TABLE_SUFFIXES = (".csv", ".tsv", *PARQUET_SUFFIXES)
RESULT_SUFFIXES = NETCDF_SUFFIXES + TABLE_SUFFIXES


def check_output(
    path: Path, suffixes: Collection[str], *, inputs: Collection[Path], overwrite: bool
) -> None:
    """Before any work, refuse an output that could not, or must not, be written."""
    if _is_input(path, inputs):
        raise OptionError(f"The output {path} is, or lies inside, an input. Choose another name.")
    if path.suffix.lower() not in suffixes:
        raise OptionError(f"The name {path} must end in one of {', '.join(suffixes)}.")
    if path.suffix.lower() in PARQUET_SUFFIXES:
        import_extra("pyarrow", extra="parquet", purpose="Writing Parquet")
    # Only a loop of links still ends in one.
    if (path.exists() and not path.is_file()) or real_path(path).is_symlink():
        raise OptionError(f"The output {path} is not an ordinary file. Choose another name.")
    if path.exists() and not overwrite:
        raise XdmaError(
            f"{path} exists. Add {option('overwrite', True)} to replace it, or choose another name."
        )
    check_writable(real_path(path).parent)


def unused_stem(stem: str, suffixes: Collection[str]) -> str:
    """`stem`, or else the first of "stem-2", "stem-3", ... that is free with all `suffixes`."""
    stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(one for one in stems if not any(Path(one + end).exists() for end in suffixes))


def _is_input(path: Path, inputs: Collection[Path]) -> bool:
    """Whether `path` is an input under any name, or is part of one that is a folder."""
    target = real_path(path)
    return any(
        target.is_relative_to(real_path(source)) or (target.exists() and target.samefile(source))
        for source in inputs
        if source.exists()
    )


@contextlib.contextmanager
def claimed(paths: Iterable[Path]) -> Iterator[None]:
    """Refuse outputs that another run is about to write, and keep others off them in this block."""
    with contextlib.ExitStack() as stack:
        for path in paths:
            if not stack.enter_context(claim(real_path(path))):
                raise XdmaError(
                    f"Another run is about to write {path}. Wait for it to end, or choose "
                    "another name."
                )
        yield


def write_whole(writers: Mapping[Path, Callable[[Path], object]]) -> None:
    """Let each writer fill a draft; only when all have succeeded do the drafts get their names."""
    with contextlib.ExitStack() as stack:
        drafts = {}
        for path, write in writers.items():
            target = real_path(path)
            try:
                draft = stack.enter_context(ScratchFolder(target.parent)) / f"draft{path.suffix}"
                write(draft)
                with draft.open("r+b") as written:
                    os.fsync(written.fileno())
                if target.exists():  # A private file stays private.
                    shutil.copymode(target, draft)
            except (OSError, RuntimeError) as error:  # netCDF reports a full disk as the latter.
                raise XdmaError(
                    f"Could not write {path} ({getattr(error, 'strerror', None) or error}), and "
                    "nothing was replaced. Is the disk full? Free some space, or write elsewhere."
                ) from error
            drafts[draft] = target
        for draft, target in drafts.items():
            draft.replace(target)


def write_result(result: xr.Dataset, path: Path, long: bool = False) -> None:
    """Write netCDF or a table, as the name says. A `long` table has a row for each scale."""
    if path.suffix.lower() in TABLE_SUFFIXES:
        write_table(result, path, long=long)
    else:
        # One block at a time, in this process, whatever scheduler did the analysis.
        import dask

        with dask.config.set(scheduler=dask.get):
            result.to_netcdf(path, engine="netcdf4")

"""From what the user names (files, folders, glob patterns) to the files themselves."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeAlias

from xdma.errors import OptionError, XdmaError
from xdma.io.tables import is_table

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_NETCDF_SUFFIXES = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf")
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata", ".zarray")


def expand_paths(
    paths: Paths, leave_out: Callable[[Path], bool] = lambda path: False
) -> list[Path]:
    """The files and Zarr stores that `paths` name, each once.

    A folder stands for the netCDF files and Zarr stores in it, or if it has none, for its tables.
    Files for which `leave_out` is true count as absent.
    """
    entries = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not entries:
        raise OptionError("No input was given; name a file, a folder or a pattern such as '*.nc'.")
    found: dict[Path, Path] = {}
    for entry in entries:
        if not isinstance(entry, str | os.PathLike) or not os.fspath(entry):
            raise OptionError(f"{entry!r} is not a path; name a file, a folder or a glob pattern.")
        try:
            for path in _expand(os.fspath(entry), leave_out):
                found.setdefault(path.resolve(), path)
        except OSError as error:
            raise XdmaError(f"{entry} cannot be read: {error.strerror}.") from error
    if not found:
        raise OptionError("The inputs are all results of an earlier run. Name the data themselves.")
    return list(found.values())


def is_zarr(path: Path) -> bool:
    """Whether `path` is the folder of a Zarr store."""
    return path.is_dir() and any((path / marker).exists() for marker in _ZARR_MARKERS)


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """Sorted by name, with part2 before part10."""

    def key(path: Path) -> list[str | int]:
        parts = re.split(r"([0-9]+)", str(path))
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    return sorted(paths, key=key)


def _expand(text: str, leave_out: Callable[[Path], bool]) -> list[Path]:
    if re.match(r"[a-z][a-z0-9+]+://", text):
        raise XdmaError(
            f"{text} is a URL, and only local files are read. Download it, or open it with "
            "xarray and pass the array to xdma."
        )
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path's own raises on an unknown user)
    # A name may itself hold characters such as [ that mean something in a pattern.
    matches = [path] if path.exists() else list(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
    if not matches:
        problem = "matches no file" if glob.escape(text) != text else "does not exist"
        raise XdmaError(f"{text} {problem}. Check the name and the working folder.")
    return [file for match in in_natural_order(matches) for file in _files_in(match, leave_out)]


def _files_in(path: Path, leave_out: Callable[[Path], bool]) -> list[Path]:
    if not path.is_dir() or is_zarr(path):
        return [] if leave_out(path) else [path]
    entries = in_natural_order(
        entry for entry in path.iterdir() if not (entry.name.startswith(".") or leave_out(entry))
    )
    grids = [
        entry for entry in entries if entry.suffix.lower() in _NETCDF_SUFFIXES or is_zarr(entry)
    ]
    files = grids or [entry for entry in entries if is_table(entry)]
    if not files:
        raise XdmaError(
            f"The folder {path} holds no netCDF file, Zarr store or table. Name the files "
            f"themselves, or reach into subfolders with a pattern such as '{path}/**/*.nc'."
        )
    return files

"""From what the user names (files, folders, glob patterns) to the files themselves."""

from __future__ import annotations

import glob
import os
import re
import zlib
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from xdma.errors import OptionError, XdmaError
from xdma.io.signatures import GRIDDED, find_content

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_NETCDF = (".nc", ".nc3", ".nc4", ".cdf", ".netcdf")
_GRIB = (".grib", ".grib1", ".grib2", ".grb", ".grb1", ".grb2")
_GEOTIFF = (".tif", ".tiff")
_GRIDDED_SUFFIXES = (*_NETCDF, *_GRIB, *_GEOTIFF, ".h5", ".hdf5", ".zarr")
_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat")
_OTHER_SUFFIXES = (".tab", ".data", ".dly", ".parquet", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_URL = re.compile(r"([a-z0-9]+::)*[a-z][a-z0-9+]+://")
_ZARR_MARKERS = ("zarr.json", ".zgroup", ".zmetadata", ".zarray")

if TYPE_CHECKING:
    _LocalPath = Path
else:
    _LocalPath = type(Path())  # Path itself can be subclassed only from Python 3.12 on.


class Url(_LocalPath):
    """The address of a Zarr store. It passes for a path that is not on this machine."""

    address: str
    root_node: Any
    """The opened store, once it has been read from."""

    @classmethod
    def of(cls, address: str) -> Url:
        # A password or a signature must not reach messages or results.
        shown = re.sub(r"(?<=://)[^/@]*@|\?.*", "", address).rstrip("/")
        url = cls(shown)
        url.address = address
        return url

    def __str__(self) -> str:
        return re.sub(r":[/\\]", "://", super().__str__(), count=1)

    def __reduce__(self) -> Any:
        return Url.of, (self.address,)

    def absolute(self) -> Url:
        return self


def expand_paths(
    paths: Paths, leave_out: Callable[[Path], bool] = lambda path: False
) -> list[Path]:
    """The files and Zarr stores that `paths` name, each once.

    A folder stands for the netCDF files and Zarr stores in it; if it has none, for its tables;
    failing those, for its gzipped netCDF, GRIB or GeoTIFF files, or those without a suffix.
    Files for which `leave_out` is true count as absent.
    """
    entries = list(paths) if isinstance(paths, Iterable) and not isinstance(paths, str) else [paths]
    if not entries:
        raise OptionError("No input was given; name a file, a folder or a pattern such as '*.nc'.")
    found: dict[Path, Path] = {}
    for entry in entries:
        if isinstance(entry, Url):
            found[entry] = entry
            continue
        if not isinstance(entry, str | os.PathLike) or not os.fspath(entry):
            raise OptionError(f"{entry!r} is not a path; name a file, a folder or a glob pattern.")
        try:
            for path in _expand(os.fspath(entry), leave_out):
                found.setdefault(real_path(path), path)
        except OSError as error:
            raise XdmaError(f"{entry} cannot be read: {error.strerror}.") from error
    if not found:
        raise OptionError("The inputs are all results of an earlier run. Name the data themselves.")
    return list(found.values())


def real_path(path: Path) -> Path:
    """As `Path.resolve`, which before Python 3.13 raises a RuntimeError on a loop of links."""
    return path if isinstance(path, Url) else Path(os.path.realpath(path))


def is_zarr(path: Path) -> bool:
    """Whether `path` is the folder or the address of a Zarr store."""
    if isinstance(path, Url):
        return True
    return path.is_dir() and any((path / marker).exists() for marker in _ZARR_MARKERS)


def is_table(path: str | Path) -> bool:
    """Tell whether a file holds text, Parquet or a workbook, whatever its suffix.

    The suffix decides only for a file that is absent or damaged, so that the reader of the
    format which it claims to have says what is wrong.

    Examples
    --------
    >>> _ = Path("nina34.long").write_text("1950 24.5\\n1951 25.2\\n")
    >>> is_table("nina34.long"), is_table("prices.CSV"), is_table("sst.nc")
    (True, True, False)
    """
    path = Path(path)
    if not path.is_file():
        return not path.is_dir() and _has_suffix(path, _TEXT_SUFFIXES + _OTHER_SUFFIXES)
    content = _content_of(path)
    if content in ("parquet", "workbook", *GRIDDED):
        return content not in GRIDDED
    return not _has_suffix(path, _GRIDDED_SUFFIXES)


def tables_among(entries: Sequence[Path]) -> list[Path]:
    """The tables in a folder, by their names: a README is text too.

    Workbooks and the like count only where there is no plain table, of which they may be copies.
    """
    plain = [entry for entry in entries if _has_suffix(entry, _TEXT_SUFFIXES)]
    return plain or [entry for entry in entries if _has_suffix(entry, _OTHER_SUFFIXES)]


def _content_of(path: Path) -> str:
    try:
        return find_content(path)
    except (OSError, EOFError, zlib.error):
        return "unknown"


def _has_suffix(path: Path, suffixes: tuple[str, ...]) -> bool:
    return path.name.lower().removesuffix(".gz").endswith(suffixes)


def in_natural_order(paths: Iterable[Path]) -> list[Path]:
    """Sorted by name, with part2 before part10."""

    def key(path: Path) -> list[str | int]:
        parts = re.split(r"([0-9]+)", str(path))
        return [int(part) if index % 2 else part for index, part in enumerate(parts)]

    return sorted(paths, key=key)


def _expand(text: str, leave_out: Callable[[Path], bool]) -> list[Path]:
    if text.startswith("file://"):
        text = text.removeprefix("file://")
    if _URL.match(text):
        url = Url.of(text)
        if tables_among([url]) or _has_suffix(url, _NETCDF + _GRIB + _GEOTIFF):
            raise XdmaError(
                f"{url} is a URL, and apart from Zarr stores only local files are read. Download "
                "it, or open it with xarray and pass the array to xdma."
            )
        return [url]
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
    plain = [one for one in entries if one.name.lower().endswith(_NETCDF) or is_zarr(one)]
    others = [
        [one for one in entries if _has_suffix(one, kind)] for kind in (_NETCDF, _GRIB, _GEOTIFF)
    ]
    # Tables come before pictures and packed copies, but a README does not.
    tables = tables_among(entries)
    has_data = any(not table.name.lower().startswith(("readme", "licen")) for table in tables)
    files = next(filter(None, [plain, tables if has_data else [], *others, tables]), [])
    files = files or [one for one in entries if one.is_file() and _content_of(one) in GRIDDED]
    if not files:
        raise XdmaError(
            f"The folder {path} holds no netCDF, Zarr, GRIB, GeoTIFF or table. Name the files "
            f"themselves, or reach into subfolders with a pattern such as '{path}/**/*.nc'."
        )
    return files

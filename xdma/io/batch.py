"""The records of a batch, where each has its result, and whether that result is up to date."""

from __future__ import annotations

import contextlib
import hashlib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xdma._version import __version__
from xdma.errors import OptionError, XdmaError, warn
from xdma.execution.budget import Budget
from xdma.io.gridded.files import open_file
from xdma.io.gridded.headers import Header, Query, processes_within, read_header, read_headers
from xdma.io.gridded.runs import RUN_SOURCES, run_of
from xdma.io.paths import Url
from xdma.io.tables import is_table
from xdma.io.variables import list_names, split_names
from xdma.labeled.results.build import FORMAT_VERSION
from xdma.spelling import option

_SOURCE, _FINGERPRINT = "xdma_input", "xdma_fingerprint"
_LONGEST_STEM = 120


@dataclass(frozen=True)
class BatchInput:
    """One file, or the files that share the values of some global attributes."""

    files: Sequence[Path]
    group: Mapping[str, str] = field(default_factory=dict)
    problem: Exception | None = None
    """Why a file could not be put into a group."""

    def __str__(self) -> str:
        return " ".join(self.group.values()) or str(self.files[0])

    @property
    def stem(self) -> str:
        if not self.group:
            return self.files[0].stem
        # An attribute may hold "../", and the result must stay in its folder.
        return re.sub(r"[^A-Za-z0-9+-]+", "_", str(self))[:_LONGEST_STEM]

    @property
    def identity(self) -> str:
        return json.dumps(self.group, sort_keys=True) if self.group else _identity(self.files[0])


@dataclass(frozen=True)
class BatchItem:
    """A result carries its input's identity and a fingerprint, so no separate log can disagree."""

    source: BatchInput
    output: Path
    fingerprint: str

    @classmethod
    def of(
        cls,
        source: BatchInput,
        folder: Path,
        analysis: str,
        settings: Mapping[str, Any],
        further_files: Sequence[Path] = (),
    ) -> BatchItem:
        """The result is named after the input, with a mark if that name is another input's.

        It is outdated also by a change in one of the `further_files`, such as a predictor's.
        """
        identity = source.identity
        plain = folder / f"{source.stem}.{analysis}.nc"
        marked = folder / f"{source.stem}-{_digest(identity)[:8]}.{analysis}.nc"
        taken = _attributes(plain).get(_SOURCE, identity) != identity
        on_disk = sorted((_identity(file), _state_on_disk(file)) for file in source.files)
        state: list[Any] = [
            __version__,
            FORMAT_VERSION,
            identity,
            on_disk if source.group else on_disk[0][1],
            settings,
        ]
        state += [(_identity(file), _state_on_disk(file)) for file in further_files]
        return cls(source, marked if taken or marked.exists() else plain, _digest(state))

    @property
    def attrs(self) -> dict[str, str]:
        return {**self.source.group, _SOURCE: self.source.identity, _FINGERPRINT: self.fingerprint}

    def is_finished(self) -> bool:
        return _attributes(self.output).get(_FINGERPRINT) == self.fingerprint


def group_files(
    files: Sequence[Path],
    keys: Sequence[str],
    var: str | None,
    budget: Budget,
    progress: Callable[[float], None],
) -> list[BatchInput]:
    """Group the files of `var` by their global attributes `keys`.

    One that cannot be grouped comes alone.
    """
    headers: dict[Path, Header | None] = {}
    query = Query(attributes=(*keys, *RUN_SOURCES))
    with contextlib.closing(read_headers(files, query, processes_within(budget))) as found:
        for file, header in zip(files, found, strict=True):
            headers[file] = header
            progress(len(headers) / len(files))
    groups: dict[tuple[str, ...], list[Path]] = {}
    strays = []
    for file, header in _without_other_variables(headers, var).items():
        try:
            attrs = _global_attributes(file) if header is None else header.attrs
            groups.setdefault(_values_of(keys, attrs, file), []).append(file)
        except (XdmaError, ImportError, OSError) as error:
            strays.append(BatchInput([file], problem=error))
    return [
        BatchInput(groups[values], dict(zip(keys, values, strict=True)))
        for values in sorted(groups)
    ] + strays


def is_batch_result(path: Path) -> bool:
    return _FINGERPRINT in _attributes(path)


def _without_other_variables(
    headers: dict[Path, Header | None], var: str | None
) -> dict[Path, Header | None]:
    """An archive also holds other variables and cell areas, and those are no failed runs.

    If no file has `var`, all stay, so that the error of each lists what it does have.
    """
    names = split_names(var)
    kept = {
        file: header
        for file, header in headers.items()
        if header is None or not header.names.isdisjoint(names)
    }
    if not any(kept.values()):
        return headers
    if others := [file for file in headers if file not in kept]:
        warn(f"These files have no variable {var!r} and are left out: {list_names(others)}.")
    return kept


def _global_attributes(file: Path) -> Mapping[Any, Any]:
    if is_table(file):
        return {}
    with open_file(file) as opened:
        return opened.datasets[0].attrs


def _values_of(keys: Sequence[str], attrs: Mapping[Any, Any], file: Path) -> tuple[str, ...]:
    known = {**attrs, **run_of(attrs)}
    if absent := [key for key in keys if key not in known]:
        present = list_names(_global_attributes(file)) or "none"
        run = list(run_of(attrs))
        way_out = option("group_by", run) if run else "other names"
        raise OptionError(
            f"{file} has no global attribute {absent[0]!r} to group by. Leave the file out, or "
            f"try {way_out}. It has {present}."
        )
    return tuple(str(known[key]).strip() for key in keys)


def _identity(source: Path) -> str:
    # Escaped, since a file's name need not be valid text and an attribute must be.
    return str(source.resolve()).encode(errors="backslashreplace").decode()


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def _state_on_disk(source: Path) -> list[tuple[int, int]]:
    if isinstance(source, Url):
        return []
    files = sorted(source.rglob("*")) if source.is_dir() else [source]
    return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, files)]


def _attributes(path: Path) -> dict[str, Any]:
    """Those that mark a result; none for a file that is absent, damaged or of another kind."""
    header = read_header(path, Query(attributes=(_SOURCE, _FINGERPRINT)))
    return {} if header is None else header.attrs

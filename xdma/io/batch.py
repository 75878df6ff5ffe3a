"""The records of a batch, where each has its result, and whether that result is up to date."""

from __future__ import annotations

import contextlib
import hashlib
import json
import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from xdma._version import __version__
from xdma.errors import OptionError, XdmaError, warn
from xdma.io.gridded.files import open_file
from xdma.io.gridded.runs import run_of, separate_runs
from xdma.io.paths import Url, is_table, real_path
from xdma.io.variables import list_names, split_names
from xdma.labeled.results.build import FORMAT_VERSION
from xdma.labeled.wording.phrases import printable
from xdma.spelling import option

INPUT_NAME = "xdma_input"
_SOURCE, _FINGERPRINT = "xdma_input_id", "xdma_fingerprint"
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
        """A digest, since results get shared, and a path may hold the name of its user."""
        group = json.dumps(self.group, sort_keys=True)
        return _digest(group if self.group else _identity(self.files[0]))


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
        marked = folder / f"{source.stem}-{identity[:8]}.{analysis}.nc"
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
        source = self.source
        name = printable(str(source) if source.group else source.files[0].name)
        marks = {INPUT_NAME: name, _SOURCE: source.identity, _FINGERPRINT: self.fingerprint}
        # The record knows its run better: a selection may have left out the scenario.
        own = {key: value for key, value in source.group.items() if key != "experiment_id"}
        return own | marks

    def is_finished(self) -> bool:
        return _attributes(self.output).get(_FINGERPRINT) == self.fingerprint


def group_files(
    files: Sequence[Path],
    keys: Sequence[str],
    var: str | None,
    progress: Callable[[float], object],
    *,
    split_runs: bool,
) -> list[BatchInput]:
    """Group the files of `var` by their global attributes `keys`.

    One that cannot be grouped comes alone. With `split_runs`, a group that holds several members
    or scenarios gives one for each.
    """
    names = split_names(var)
    placed: dict[Path, tuple[str, ...] | Exception] = {}
    has_var: dict[Path, bool] = {}
    runs: dict[Path, dict[str, str]] = {}
    for done, file in enumerate(files, start=1):
        try:
            attrs, variables = _header(file)
            if variables:
                has_var[file] = not variables.isdisjoint(names)
            placed[file] = _values_of(keys, attrs, file)
            runs[file] = run_of(attrs) if split_runs else {}
        except (XdmaError, ImportError, OSError) as error:
            placed[file] = error
        progress(done / len(files))
    # An archive also holds other variables and cell areas, and those are no failed runs. If no
    # file has `var`, all stay, so that the error of each lists what it does have.
    others = [file for file in has_var if not has_var[file]] if any(has_var.values()) else []
    if others:
        warn(f"These files have no variable {var!r} and are left out: {list_names(others)}.")
    for file in others:
        del placed[file]
    groups: dict[tuple[str, ...], list[Path]] = {}
    strays = []
    for file, place in placed.items():
        if isinstance(place, Exception):
            strays.append(BatchInput([file], problem=place))
        else:
            groups.setdefault(place, []).append(file)
    return [
        BatchInput(own, dict(zip(keys, values, strict=True)) | more)
        for values in sorted(groups)
        for more, own in separate_runs({file: runs[file] for file in groups[values]})
    ] + strays


def is_batch_result(path: Path) -> bool:
    return _FINGERPRINT in _attributes(path)


def _header(file: Path) -> tuple[Mapping[Any, Any], set[Hashable]]:
    """The global attributes and the names of the variables. A table has neither."""
    if is_table(file):
        return {}, set()
    with open_file(file) as opened:
        return opened.datasets[0].attrs, set(opened.listing().variables)


def _values_of(keys: Sequence[str], attrs: Mapping[Any, Any], file: Path) -> tuple[str, ...]:
    known = {**attrs, **run_of(attrs)}
    if absent := [key for key in keys if key not in known]:
        present = list_names(attrs) or "none"
        run = list(run_of(attrs))
        way_out = option("group_by", run) if run else "other names"
        raise OptionError(
            f"{file} has no global attribute {absent[0]!r} to group by. Leave the file out, or "
            f"try {way_out}. It has {present}."
        )
    return tuple(str(known[key]).strip() for key in keys)


def _identity(source: Path) -> str:
    return str(real_path(source))


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def _state_on_disk(source: Path) -> list[tuple[int, int]]:
    if isinstance(source, Url):
        return []
    files = sorted(source.rglob("*")) if source.is_dir() else [source]
    return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, files)]


def _attributes(path: Path) -> Mapping[Any, Any]:
    """Those of a result; none for a file that is absent, damaged or of another kind."""
    with contextlib.suppress(XdmaError, ImportError):
        return _header(path)[0] if path.suffix == ".nc" else {}
    return {}

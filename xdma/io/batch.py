"""Where each input of a batch has its result, and whether that result is up to date."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from xdma._version import __version__

_SOURCE, _FINGERPRINT = "xdma_input", "xdma_fingerprint"


@dataclass(frozen=True)
class BatchItem:
    """A result carries its input's path and a fingerprint, so no separate log can disagree."""

    source: Path
    output: Path
    fingerprint: str

    @classmethod
    def of(cls, source: Path, folder: Path, command: str, settings: Mapping[str, Any]) -> BatchItem:
        """The result is named after the input, with a mark if that name is another input's."""
        identity = _identity(source)
        plain = folder / f"{source.stem}.{command}.nc"
        marked = folder / f"{source.stem}-{_digest(identity)[:8]}.{command}.nc"
        taken = _attributes(plain).get(_SOURCE, identity) != identity
        state = [__version__, identity, _state_on_disk(source), settings]
        return cls(source, marked if taken or marked.exists() else plain, _digest(state))

    @property
    def attrs(self) -> dict[str, str]:
        return {_SOURCE: _identity(self.source), _FINGERPRINT: self.fingerprint}

    def is_finished(self) -> bool:
        return _attributes(self.output).get(_FINGERPRINT) == self.fingerprint


def is_batch_result(path: Path) -> bool:
    return _FINGERPRINT in _attributes(path)


def _identity(source: Path) -> str:
    # Escaped, since a file's name need not be valid text and an attribute must be.
    return str(source.resolve()).encode(errors="backslashreplace").decode()


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def _state_on_disk(source: Path) -> list[tuple[int, int]]:
    files = sorted(source.rglob("*")) if source.is_dir() else [source]
    return [(status.st_size, status.st_mtime_ns) for status in map(Path.stat, files)]


def _attributes(path: Path) -> dict[str, Any]:
    """The global attributes; none for a file that is absent, damaged or of another kind."""
    import netCDF4

    if not path.is_file():
        return {}
    try:
        with netCDF4.Dataset(path) as dataset:
            return {name: dataset.getncattr(name) for name in dataset.ncattrs()}
    except OSError:
        return {}

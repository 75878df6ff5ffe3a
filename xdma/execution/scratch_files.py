"""A scratch file: arrays one after another, and then a checksum of those and of its name."""

from __future__ import annotations

import uuid
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import deflate
import numpy as np
from numpy.typing import NDArray

CHECKSUM_BYTES = 4
# An empty file with this suffix stands for files that a later pass has taken in and removed.
USED_UP_SUFFIX = ".used"
_BUFFER_BYTES = 2**22


def write_parts(path: Path, parts: Iterable[NDArray[Any]]) -> None:
    """Write each of the `parts` in C order. The file appears whole or not at all."""
    draft = path.with_name(f"draft-{uuid.uuid4().hex}")
    checksum = deflate.crc32(path.name.encode())
    with draft.open("wb") as file:
        for part in parts:
            content = np.ascontiguousarray(part).data
            file.write(content)
            checksum = deflate.crc32(content, checksum)
        file.write(checksum.to_bytes(CHECKSUM_BYTES))
    draft.replace(path)


def read_part(path: Path, start: int, values: NDArray[Any]) -> None:
    """Fill the contiguous `values` from byte `start`. Raise EOFError if the file is short."""
    with path.open("rb") as file:
        file.seek(start)
        if file.readinto(values.data) < values.nbytes:
            raise EOFError


def is_intact(path: Path) -> bool:
    checksum = deflate.crc32(path.name.encode())
    size = path.stat().st_size - CHECKSUM_BYTES
    with path.open("rb") as file:
        for start in range(0, size, _BUFFER_BYTES):
            checksum = deflate.crc32(file.read(min(_BUFFER_BYTES, size - start)), checksum)
        return file.read() == checksum.to_bytes(CHECKSUM_BYTES)

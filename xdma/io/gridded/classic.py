"""The size that a netCDF3 file must have, from its header.

The netCDF library reads past the end of such a file without complaint, and returns zeros.
"""

from __future__ import annotations

import math
import os
from typing import BinaryIO

_TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


def promised_size(file: BinaryIO) -> int:
    """The offset at which the last value ends. Raises EOFError or LookupError on a bad header."""
    header = _Header(file)
    records = header.count()
    is_streamed = records == 256**header.count_bytes - 1
    lengths = []
    for _ in header.entries():
        header.skip(header.count())
        lengths.append(header.count())
    header.skip_attributes()

    ends, record_slots = [0], []
    for _ in header.entries():
        header.skip(header.count())
        shape = [lengths[header.count()] for _ in range(header.count())]
        header.skip_attributes()
        size = _TYPE_SIZES[header.number(4)] * math.prod(filter(None, shape))
        header.count()  # The stored size overflows for large variables.
        end = header.number(header.offset_bytes) + size
        if shape and shape[0] == 0:
            record_slots.append((end, size))
        else:
            ends.append(end)
    if record_slots and records and not is_streamed:
        sizes = [size for _, size in record_slots]
        stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends.append(max(record_slots)[0] + (records - 1) * stride)
    return max(ends)


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.size = file.seek(0, os.SEEK_END)
        file.seek(3)
        version = self.number(1)
        self.count_bytes = 8 if version == 5 else 4
        self.offset_bytes = 4 if version == 1 else 8

    def number(self, size: int) -> int:
        data = self.file.read(size)
        if len(data) < size:
            raise EOFError
        return int.from_bytes(data, "big")

    def count(self) -> int:
        return self.number(self.count_bytes)

    def entries(self) -> range:
        self.number(4)  # What kind of list this is follows from its place.
        return range(self.count())

    def skip(self, size: int) -> None:
        if size > self.size:
            raise EOFError
        self.file.seek(_padded(size), os.SEEK_CUR)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip(self.count())
            self.skip(_TYPE_SIZES[self.number(4)] * self.count())

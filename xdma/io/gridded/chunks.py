"""Read netCDF-4 values straight from the file, without the lock of the netCDF library.

That library unpacks one chunk at a time in each process, with plain zlib. Here h5py only lists
where the chunks lie, once. Any number of threads then read them and inflate them with libdeflate.
hidefix and kerchunk work in the same way. Whatever is unusual is left to netCDF4, and so is a chunk
that does not inflate: netCDF4 then reports the damage.
"""

from __future__ import annotations

import functools
import itertools
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from xdma.execution.recycling import recycled_empty
from xdma.execution.regions import Region, read_into
from xdma.io.gridded import chunk_bytes

# Earlier versions list wrong positions for the chunks of some files.
_MIN_HDF5 = (1, 14, 4)
# Python spends more on each of many tiny chunks than the library does.
MIN_CHUNK_BYTES = 2048
FEW_CHUNKS = 64
# The list of a variable's chunks takes 16 bytes each, and those of the last few files are kept.
MAX_CHUNKS = 500_000
_KEPT_LAYOUTS = 8
_WIDEST_NUMBER = 8
# netCDF gives this name to a variable that is named like a dimension but is not its coordinate.
_RENAMED = "_nc4_non_coord_"


@dataclass(frozen=True, eq=False)
class Layout:
    """Where in a file the values of one variable lie. It can be pickled."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunk: tuple[int, ...] | None
    """None if the values are contiguous."""
    filters: tuple[int, ...]
    places: NDArray[np.int64]
    """The first byte and the size of each chunk, by its index. The size is 0 if it is unwritten."""
    fill: Any
    """What an unwritten chunk holds, or None if the file does not say."""

    @classmethod
    def of(cls, file: Any, name: str) -> Layout | None:
        """The layout of a variable in an open `h5py.h5f.FileID`, or None if it is not read here."""
        from h5py import h5d

        try:
            # Versions of HDF5 differ on whether addresses count a user block.
            if file.get_create_plist().get_userblock():
                return None
            renamed = f"{_RENAMED}{name}".encode()
            dataset = h5d.open(file, renamed if file.links.exists(renamed) else name.encode())
            try:
                is_in_this_file = dataset.fileno == file.fileno
                return cls._of_dataset(dataset) if is_in_this_file else None
            finally:
                dataset.close()
        except (OSError, RuntimeError, ValueError, LookupError, TypeError):
            return None

    @classmethod
    def _of_dataset(cls, dataset: Any) -> Layout | None:
        from h5py import h5, h5d, h5s, h5t

        shape, dtype, settings = dataset.shape, dataset.dtype, dataset.get_create_plist()
        is_plain_number = dtype.kind in "iuf" and (
            dtype.itemsize == 1 or dataset.get_type() == h5t.py_create(dtype)
        )
        if dtype.itemsize > _WIDEST_NUMBER:
            return None
        if not shape or not is_plain_number or h5.get_libversion() < _MIN_HDF5:
            return None
        if settings.get_layout() == h5d.CONTIGUOUS:
            start = dataset.get_offset()
            if start is None or not dataset.get_storage_size():
                return None
            return cls(shape, dtype, None, (), np.array([start, dataset.get_storage_size()]), None)
        if settings.get_layout() != h5d.CHUNKED:
            return None
        # In its newer format, HDF5 lists such a variable's chunks at the wrong positions.
        limits = dataset.get_space().get_simple_extent_dims(True)
        if limits.count(h5s.UNLIMITED) == 1 and limits[0] != h5s.UNLIMITED:
            return None
        chunk = settings.get_chunk()
        filters = tuple(settings.get_filter(i)[0] for i in range(settings.get_nfilters()))
        counts = [-(-size // edge) for size, edge in zip(shape, chunk, strict=True)]
        is_tiny = math.prod(chunk) * dtype.itemsize < MIN_CHUNK_BYTES
        most = FEW_CHUNKS if is_tiny else MAX_CHUNKS
        if filters not in chunk_bytes.KNOWN_FILTERS or math.prod(counts) > most:
            return None
        written: list[Any] = []
        dataset.chunk_iter(written.append)
        if any(info.filter_mask for info in written):  # A filter was skipped for that chunk.
            return None
        places = np.zeros((*counts, 2), np.int64)
        if written:
            indices = np.array([info.chunk_offset for info in written]) // chunk
            places[tuple(indices.T)] = [(info.byte_offset, info.size) for info in written]
        fill = None if len(written) == math.prod(counts) else _fill_value(settings, dtype)
        return cls(shape, dtype, chunk, filters, places, fill)

    def read(self, path: Path, region: Region) -> NDArray[Any] | None:
        """The stored values in `region`, or None if netCDF4 has to read them."""
        import deflate

        # Along an unlimited dimension, a variable may end before the others of its file do.
        if any(run.stop > size for run, size in zip(region, self.shape, strict=True)):
            return None
        try:
            with path.open("rb", buffering=0) as file:
                if self.chunk is None:
                    return self._read_contiguous(file, region)
                return self._read_chunks(file, region, self.chunk)
        except (OSError, EOFError, deflate.DeflateError):
            return None

    def _read_contiguous(self, file: BinaryIO, region: Region) -> NDArray[Any] | None:
        """Whole rows of the first axis, unless most of each would be read for nothing."""
        rows, *others = region
        row_values = math.prod(self.shape[1:])
        if 2 * math.prod(run.stop - run.start for run in others) < row_values:
            return None
        values = np.empty((rows.stop - rows.start, *self.shape[1:]), self.dtype)
        read_into(file, int(self.places[0]) + rows.start * row_values * values.itemsize, values)
        return values[(slice(None), *others)]

    def _read_chunks(
        self, file: BinaryIO, region: Region, chunk: tuple[int, ...]
    ) -> NDArray[Any] | None:
        met = tuple(
            slice(run.start // edge, -(-run.stop // edge))
            for run, edge in zip(region, chunk, strict=True)
        )
        places = self.places[met].reshape(-1, 2)
        if self.fill is None and not places[:, 1].all():
            return None
        values = recycled_empty([run.stop - run.start for run in region], self.dtype)
        together = max(chunk_bytes.GROUP_BYTES // (math.prod(chunk) * self.dtype.itemsize), 1)
        groups = [places[start : start + together] for start in range(0, len(places), together)]
        if values.shape[1:] == chunk[1:] and values.size == len(places) * math.prod(chunk):
            # Whole chunks that follow one another, as of daily maps, are unpacked in place.
            stacked = values.reshape(len(places), -1)
            for number, group in enumerate(groups):
                self._unpack(file, group, stacked[number * together :][: len(group)])
            return values
        buffer = np.empty((len(groups[0]), math.prod(chunk)), self.dtype)
        parts = itertools.product(*map(_parts_along_axis, region, chunk))
        for group in groups:
            self._unpack(file, group, buffer[: len(group)])
            for unpacked, part in zip(buffer[: len(group)], parts, strict=False):
                in_region, in_chunk = zip(*part, strict=True)
                values[in_region] = unpacked.reshape(chunk)[in_chunk]
        return values

    def _unpack(self, file: BinaryIO, places: NDArray[np.int64], chunks: NDArray[Any]) -> None:
        """Fill each row of `chunks` with the values of one chunk."""
        chunk_bytes.read_chunks(file, places, self.filters, chunks)
        if self.fill is not None:
            chunks[places[:, 1] == 0] = self.fill


@functools.lru_cache(maxsize=_KEPT_LAYOUTS)
def find_layout(path: Path, name: str, state: object) -> Layout | None:
    """The layout of a variable, or None. `state` is whatever changes when the file does."""
    from h5py import h5f

    # h5py and netCDF4 may share one copy of the HDF5 library, which is not thread-safe.
    from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

    with NETCDF4_PYTHON_LOCK:
        try:
            file = h5f.open(os.fsencode(path), h5f.ACC_RDONLY)
        except OSError:
            return None
        try:
            return Layout.of(file, name)
        finally:
            file.close()


def _fill_value(settings: Any, dtype: np.dtype[Any]) -> Any:
    from h5py import h5d

    if (
        settings.fill_value_defined() != h5d.FILL_VALUE_USER_DEFINED
        or settings.get_fill_time() == h5d.FILL_TIME_NEVER
    ):
        return None
    fill = np.zeros(1, dtype)
    settings.get_fill_value(fill)
    return fill[0]


def _parts_along_axis(run: slice, edge: int) -> list[tuple[slice, slice]]:
    """For each chunk that `run` meets, the shared positions: within `run`, and within the chunk."""
    parts = []
    for origin in range(run.start - run.start % edge, run.stop, edge):
        start, stop = max(origin, run.start), min(origin + edge, run.stop)
        parts.append(
            (slice(start - run.start, stop - run.start), slice(start - origin, stop - origin))
        )
    return parts

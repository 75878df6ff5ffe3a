"""Describe a file from its header alone, if it differs from a known one only in its steps.

Opening a file through xarray takes several times as long as reading its header.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from xdma.io.gridded.coordinates import dated_by_bounds, unpacked_coordinate
from xdma.io.gridded.file_record import FileRecord
from xdma.io.gridded.headers import Header, Query, VariableHeader, read_header
from xdma.io.gridded.runs import RUN_SOURCES, run_of
from xdma.io.joining import FileTimes
from xdma.labeled.inputs.packing import PACKING_ATTRIBUTES, Packing

# The attributes that bear on a description. The values and times are unpacked file by file.
_OF_THE_LAYOUT = ("coordinates", "bounds", "grid_mapping", "standard_name", "axis")
_OF_DATA = (*_OF_THE_LAYOUT, "units")
_OF_CELLS = (*_OF_DATA, "scale_factor", "add_offset", "compress")


@dataclass(frozen=True, eq=False)
class Template:
    """The records of one file, and the header that another must match to be like it."""

    records: Sequence[FileRecord]
    query: Query
    header: Header
    time_dims: frozenset[Hashable]
    """As the file names them."""
    outline: Any

    @classmethod
    def of(cls, records: Sequence[FileRecord]) -> Template | None:
        """None for another format than netCDF, and for a layout that needs more than a header."""
        read, hashed = dict[str, None](), dict[str, None]()
        for record in records:
            coordinates = record.coordinates
            if (
                not coordinates.is_plain
                or not record.times.coords.keys() <= coordinates.variables.keys()
            ):
                return None
            for name, variable in coordinates.variables.items():
                if name in record.times.coords:
                    read[str(name)] = None
                elif record.times.dim not in variable.dims:
                    hashed[str(name)] = None
            read |= dict.fromkeys(
                str(coordinates.time_bounds[name])
                for name in coordinates.time_bounds
                if name in record.times.coords
            )
        names = tuple(record.source.name for record in records)
        query = Query(RUN_SOURCES, names, tuple(read), tuple(hashed))
        header = read_header(records[0].source.path, query)
        if header is None or len({*names, *read, *hashed}) < len(names) + len(read) + len(hashed):
            return None
        time_dims = frozenset(record.times.dim for record in records)
        return cls(records, query, header, time_dims, _outline(header, query, time_dims))

    def describe(self, path: Path, header: Header) -> list[FileRecord] | None:
        """The records of another file, or None if that has to be opened in full."""
        if _outline(header, self.query, self.time_dims) != self.outline:
            return None
        run = run_of(header.attrs)
        return [self._like(record, path, header, run) for record in self.records]

    def _like(
        self, known: FileRecord, path: Path, header: Header, run: Mapping[str, str]
    ) -> FileRecord:
        name, dim = known.source.name, known.times.dim
        stored, packing = header.variables[name], known.source.packing
        if _packing_text(stored) != _packing_text(self.header.variables[name]):
            packing = Packing.of(stored.dtype, stored.attrs, packing.codes).with_range_of(packing)
        chunks = dict(zip(known.source.dims, stored.content, strict=False))
        source = replace(
            known.source,
            path=path.absolute(),
            state=header.state,
            packing=packing,
            stored_chunks=chunks,
            layout=header.layouts.get(name),
            reader=partial(_copy_of, header.values[name]) if name in header.values else None,
        )
        coords, stamps = {}, {}
        for key, like in known.times.coords.items():
            found = header.variables[str(key)]
            values = found.content
            if values.dtype == "S1" and values.ndim > 1:  # Text, a character at a time.
                values = values.view(f"S{values.shape[-1]}")
            times = unpacked_coordinate(like.dims, values.reshape(-1), found.attrs)
            if (bounds_name := known.coordinates.time_bounds.get(key)) is not None:
                bounds = header.variables[str(bounds_name)]
                edges = bounds.content.T if bounds.dims[-1] == dim else bounds.content
                edges = unpacked_coordinate((dim, "edge"), edges.reshape(-1, 2), bounds.attrs)
                stamps[key], times = times.values, dated_by_bounds(times, edges)
            coords[key] = times
        size = dict(zip(stored.dims, stored.shape, strict=True)).get(str(dim), 1)
        return replace(
            known, source=source, times=FileTimes(dim, size, coords), stamps=stamps, run=run
        )


def _copy_of(values: NDArray[Any], region: tuple[slice, ...]) -> NDArray[Any]:
    return values[region].copy()  # Unpacking overwrites what it is given.


def _outline(header: Header, query: Query, time_dims: frozenset[Hashable]) -> Any:
    """All of a header that must be the same in two files."""
    outline: list[Any] = [header.names]
    for name, variable in header.variables.items():
        is_hashed = name in query.hashed
        keys = _OF_CELLS if is_hashed else _OF_DATA if name in query.described else _OF_THE_LAYOUT
        sizes = [
            None if dim in time_dims else n
            for dim, n in zip(variable.dims, variable.shape, strict=True)
        ]
        attrs = [str(variable.attrs.get(key)) for key in keys]
        outline.append(
            (variable.dims, sizes, variable.dtype, attrs, is_hashed and variable.content)
        )
    return outline


def _packing_text(variable: VariableHeader) -> dict[str, Any]:
    """Comparable, even where an attribute is NaN or an array."""
    return {
        key: value if isinstance(value, str) else (value.dtype, value.tobytes())
        for key, value in variable.attrs.items()
        if key in PACKING_ATTRIBUTES and not isinstance(value, list)
    }

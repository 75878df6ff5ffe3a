"""Variables of a netCDF file that share all their labels, as one array along `series`.

They are described once and read in one opening, since a file may hold thousands of them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.execution.regions import Region
from xdma.io.gridded.accumulations import may_run_daily
from xdma.io.gridded.file_record import FileRecord
from xdma.io.gridded.files import OpenFile, naming_damage
from xdma.io.gridded.netcdf import read_regions
from xdma.io.variables import SERIES
from xdma.labeled.inputs.arrays import REAL_KINDS
from xdma.labeled.inputs.packing import Packing

_LABELLING = ("coordinates", "grid_mapping", "cell_measures", "cell_methods")


class UnlikeError(Exception):
    """A later file does not hold the variables as the first did, so each is read by itself."""


def are_siblings(file: OpenFile, dataset: xr.Dataset, names: Sequence[str]) -> bool:
    """Whether these are such variables, none of which needs a look at its own values."""
    if file.format not in ("classic", "hdf5") or not set(names) <= dataset.data_vars.keys():
        return False
    kinds = set()
    for name in names:
        one = dataset.variables[name]
        if one.dtype.kind not in REAL_KINDS or may_run_daily(name, one.attrs):
            return False
        if Packing.of(one.dtype, one.attrs).has_doubtful_range:
            return False
        kinds.add((one.dims, *(str({**one.encoding, **one.attrs}.get(key)) for key in _LABELLING)))
    return len(kinds) == 1


def with_siblings(
    record: FileRecord,
    file: OpenFile,
    dataset: xr.Dataset,
    names: Sequence[str],
    codes: Sequence[float],
) -> FileRecord:
    """The `record` of the first of `names`, as that of them all."""
    source = record.source
    if source.reader is not None or not are_siblings(file, dataset, names):
        raise UnlikeError
    variables = [dataset.variables[name] for name in names]
    packings = {
        name: Packing.of(one.dtype, one.attrs, codes)
        for name, one in zip(names, variables, strict=True)
    }
    dtype = np.result_type(*{packing.dtype for packing in packings.values()})
    source = replace(
        source,
        dims=(SERIES, *source.dims),
        packing=Packing.of(dtype, {}),
        reader=_Reader(source.path, packings, dtype),
    )
    labels = record.labels.expand_dims({SERIES: list(names)}).rename(None)
    units = {one.attrs.get("units") for one in variables}
    labels.attrs = {"units": units.pop()} if len(units) == 1 and None not in units else {}
    return replace(record, source=source, labels=labels)


@dataclass(frozen=True, eq=False)
class _Reader:
    """Gives physical values."""

    path: Path
    packings: Mapping[str, Packing]
    dtype: np.dtype[Any]

    def __call__(self, region: Region) -> NDArray[Any]:
        names = list(self.packings)[region[0]]
        with naming_damage(self.path):
            stored = read_regions(self.path, names, region[1:])
        unpacked = [self.packings[name].unpack(stored.pop(name)) for name in names]
        return np.stack(unpacked, dtype=self.dtype)

"""The file that holds a mask of regions."""

from __future__ import annotations

import os
from pathlib import Path

import xarray as xr

from xdma.errors import OptionError, XdmaError
from xdma.io.variables import split_names
from xdma.labeled.inputs.arrays import bounds_names
from xdma.labeled.means.regions import REGION, Regions, has_flags
from xdma.spelling import option


def open_regions(path: str | os.PathLike[str], var: str | None = None) -> Regions:
    """The variables that `var` lists; else the one that names its regions; else all the maps."""
    file = Path(path).expanduser()
    if not file.is_file():
        raise XdmaError(f"There is no file {file} for {option('regions')}.")
    try:
        dataset = xr.load_dataset(file, engine="netcdf4", decode_times=False)
    except (OSError, ValueError) as error:
        raise XdmaError(f"The mask {file} is not a netCDF file that can be read.") from error
    bounds = bounds_names(dataset)
    maps = {
        str(name): one
        for name, one in dataset.data_vars.items()
        if one.ndim and one.dtype.kind in "biuf" and name not in bounds
    }
    named = [name for name, one in maps.items() if has_flags(one) or REGION in one.dims]
    names = split_names(var) or named or list(maps)
    if not names or not maps.keys() >= set(names) or (not var and len(named) > 1):
        raise OptionError(
            f"Name the mask, as in {option('regions', f'{file}:NAME')}. The file has {list(maps)}."
        )
    return dataset[names]

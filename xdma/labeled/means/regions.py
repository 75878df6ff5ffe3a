"""Masks of regions, in whichever form they are given, on the grid of the data."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from xdma.errors import OptionError, XdmaError
from xdma.labeled.conventions import cf
from xdma.spelling import either, option
from xdma.timeaxis.dimension import has_time_name
from xdma.typing import Integers

REGION = "region"
Regions = xr.DataArray | xr.Dataset | Mapping[Any, xr.DataArray]

# Positions in single and in double precision agree to this many degrees.
_SAME_DEGREES = 1e-3


def region_masks(regions: Regions, like: xr.DataArray | xr.Dataset) -> xr.DataArray:
    """Booleans along `region`, which has text labels, and the spatial dimensions of `like`.

    `regions` is a map of whole numbers with CF's `flag_values` and `flag_meanings`, booleans along
    `region`, a dict of boolean maps, or one such map. It may reach beyond the data.

    Examples
    --------
    >>> field = xr.DataArray(np.zeros((3, 2)), {"lat": [-45, 0, 45], "lon": [0, 180]})
    >>> region_masks({"tropics": abs(field.lat) < 30}, field).sel(region="tropics").values
    array([[False, False],
           [ True,  True],
           [False, False]])
    """
    if REGION in like.dims or REGION in like.coords:
        raise XdmaError(
            f"The data have a dimension or label {REGION!r}, which {option('regions')} needs for "
            f"its result. Rename it first, or leave out {option('regions')}."
        )
    if isinstance(regions, xr.Dataset) and len(regions) == 1:
        (regions,) = regions.values()
    if isinstance(regions, Mapping):
        masks = [(str(name), _as_booleans(_on_grid(one, like))) for name, one in regions.items()]
    else:
        masks = _split(_on_grid(regions, like), regions)
    labels = [label for label, _ in masks]
    if len(set(labels)) < len(labels):
        raise OptionError(f"{option('regions')} has a name twice, in {labels}. Rename one.")
    if not any(mask.any() for _, mask in masks):
        raise XdmaError(f"No region of {option('regions')} holds any of the data's cells.")
    spatial = {dim for _, mask in masks for dim in mask.dims}
    for name, coordinate in like.coords.variables.items():
        if cf.role_of(name, coordinate):
            spatial |= {dim for dim in coordinate.dims if not has_time_name(dim)}
    sizes = {dim: size for dim, size in like.sizes.items() if dim in spatial}
    values = np.stack([mask.set_dims(sizes).values for _, mask in masks])
    coords = {dim: like[dim].variable for dim in sizes if dim in like.indexes}
    coords[REGION] = xr.Variable(REGION, np.array(labels), {"long_name": REGION})
    return xr.DataArray(values, coords, (REGION, *sizes))


def has_flags(mask: xr.DataArray) -> bool:
    """Booleans such as `basin == 2` may only have inherited the attribute."""
    return "flag_values" in mask.attrs and mask.dtype != bool


def _split(mask: xr.Variable, given: xr.DataArray) -> list[tuple[str, xr.Variable]]:
    if REGION in mask.dims:
        # regionmask numbers its regions, and has their names beside that.
        texts = [
            given[name].values
            for name in (REGION, "names", "abbrevs")
            if name in given.coords and given[name].dtype.kind in "OSUT"
        ]
        labels = np.array((texts or [given[REGION].values])[0].tolist()).astype(str).tolist()
        return [(label, _as_booleans(mask.isel({REGION: at}))) for at, label in enumerate(labels)]
    if has_flags(given):
        numbers = given.attrs["flag_values"]
        numbers = numbers.replace(",", " ").split() if isinstance(numbers, str) else numbers
        numbers = np.ravel(numbers).astype(float)
        labels = str(given.attrs.get("flag_meanings", "")).split()
        if len(labels) != len(numbers):
            raise OptionError(
                f"The mask of {option('regions')} has {len(numbers)} flag_values and {len(labels)} "
                "flag_meanings. Give it one word for each value."
            )
        return [(label, mask == number) for label, number in zip(labels, numbers, strict=True)]
    is_named = given.name is not None and given.name not in given.coords
    return [(str(given.name) if is_named else "mask", _as_booleans(mask))]


def _as_booleans(mask: xr.Variable) -> xr.Variable:
    """netCDF has no booleans, so 0 and 1 serve too. A missing value lies outside."""
    if mask.dtype.kind not in "biuf" or not ((mask == 0) | (mask == 1) | mask.isnull()).all():
        raise OptionError(
            f"A mask of {option('regions')} has other values than true and false, or 0 and 1. "
            "Name its numbers with the attributes flag_values and flag_meanings, or compare it "
            "with a threshold, as in land_fraction > 0.5."
        )
    return mask == 1


def _on_grid(mask: object, like: xr.DataArray | xr.Dataset) -> xr.Variable:
    """The mask's values at the cells of `like`, along the dimensions of that."""
    if not isinstance(mask, xr.DataArray):
        raise OptionError(
            f"{option('regions')} takes a labeled mask (a DataArray) or a dict of them, as in "
            f"{{'tropics': abs(data.lat) < 30}}, and not a {type(mask).__name__}."
        )
    mask = mask.squeeze(
        [dim for dim, size in mask.sizes.items() if size == 1 and has_time_name(dim)]
    )
    by_role = {cf.geographic_role(like[dim]): dim for dim in like.dims if dim in like.indexes}
    dims, cells = [], {}
    for dim in mask.dims:
        role = cf.geographic_role(mask[dim]) if dim in mask.indexes else None
        own = by_role.get(role, dim) if role else dim
        dims.append(own)
        if dim == REGION:
            continue
        if has_time_name(dim):
            raise OptionError(f"A mask of {option('regions')} runs along {dim!r}. Pick one step.")
        if own not in like.dims:
            _refuse_grid(f"the data have no dimension {dim!r}")
        if dim in mask.indexes and own in like.indexes:
            cells[dim] = _matching(mask[dim], like[own], role)
        elif mask.sizes[dim] != like.sizes[own]:
            _refuse_grid(f"it has {mask.sizes[dim]} cells along {dim!r}, not {like.sizes[own]}")
    mask = mask.isel(cells)
    _check_positions(mask, like)
    return xr.Variable(dims, mask.values)


def _matching(given: xr.DataArray, wanted: xr.DataArray, role: cf.Role | None) -> Integers:
    """Where each of the `wanted` labels stands among the `given` ones."""
    if given.variable.equals(wanted.variable):
        return np.arange(given.size)
    have, need = (
        _comparable(one.name, one.variable) if role else one.values for one in (given, wanted)
    )
    distinct, firsts = np.unique(have, return_index=True)
    nearest: dict[str, Any] = {"method": "nearest", "tolerance": _SAME_DEGREES} if role else {}
    found = pd.Index(distinct).get_indexer(pd.Index(need), **nearest)
    if (found < 0).any():
        _refuse_grid(f"it lacks {wanted.name}={wanted.values[found.argmin()]}")
    return firsts[found]


def _check_positions(mask: xr.DataArray, like: xr.DataArray | xr.Dataset) -> None:
    """Curvilinear grids and meshes of one shape differ only in their latitudes and longitudes."""
    for name in mask.coords.keys() & like.coords.keys() - set(mask.dims):
        one, other = mask.coords.variables[name], like.coords.variables[name]
        if one.ndim and cf.role_of(name, one) and one.sizes == other.sizes:
            apart = _comparable(name, one.transpose(*other.dims)) - _comparable(name, other)
            if (np.abs(apart) > _SAME_DEGREES).any():
                _refuse_grid(f"its {name!r} differs")


def _comparable(name: Hashable, position: xr.Variable) -> Any:
    """Degrees, alike for -180 to 180 and for 0 to 360."""
    return (cf.in_degrees(name, position).values.astype(np.float64) + _SAME_DEGREES / 2) % 360


def _refuse_grid(cause: str) -> NoReturn:
    way_out = either("mask.interp_like(data, 'nearest')", "cdo remapnn,DATA.nc MASK.nc NEW.nc")
    raise XdmaError(
        f"The mask of {option('regions')} is on another grid than the data: {cause}. Put it on "
        f"the data's grid first, as {way_out} does."
    )

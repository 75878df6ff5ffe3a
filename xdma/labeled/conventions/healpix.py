"""The positions of HEALPix cells, which files give by number alone.

Górski et al., Astrophysical Journal 622, 759 (2005).
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xdma.labeled.conventions.cf import DEGREES
from xdma.timeaxis.dimension import has_time_name
from xdma.typing import Floats, Integers

Coordinates = Mapping[Hashable, xr.Variable]

_INDEX_NAMES = ("cell", "cells", "cell_ids", "healpix_index")
# The middle of each of the twelve faces, in eighths of a turn.
_FACE_LONGITUDES = np.array([1, 3, 5, 7, 0, 2, 4, 6, 1, 3, 5, 7])


def healpix_mapping(coords: Coordinates) -> Mapping[Any, Any] | None:
    """The attributes of the coordinate that declares a HEALPix grid."""
    for coordinate in coords.values():
        attrs = coordinate.attrs
        if str(attrs.get("grid_mapping_name", attrs.get("grid_name"))).lower() == "healpix":
            return attrs
    return None


def healpix_positions(
    coords: Coordinates, sizes: Mapping[Hashable, int]
) -> dict[Hashable, xr.Variable]:
    """`lat` and `lon`; nothing unless the resolution, order and cells' numbers are known."""
    if (attrs := healpix_mapping(coords)) is None:
        return {}
    level = attrs.get("refinement_level", attrs.get("level"))
    nside = int(attrs.get("healpix_nside", 0 if level is None else 2 ** int(level)))
    order = str(attrs.get("healpix_order", attrs.get("indexing_scheme"))).lower()
    cells = _cell_numbers(coords, sizes, 12 * nside**2)
    if cells is None or order not in ("ring", "nest", "nested"):
        return {}
    place = _place_in_rings if order == "ring" else _place_of_nested
    ring, longitude = place(cells.values.astype(np.int64), nside)
    from_pole = np.minimum(ring, 4 * nside - ring) / nside
    height = np.where(from_pole < 1, 1 - from_pole**2 / 3, (4 - 2 * from_pole) / 3)
    latitude = np.degrees(np.arcsin(height)) * np.sign(2 * nside - ring)
    return {
        # The grid's name stays with a variable that is taken from its Dataset.
        role[:3]: xr.Variable(
            cells.dims, values, {"standard_name": role, "units": units, "grid_name": "healpix"}
        )
        for (role, units), values in zip(DEGREES.items(), (longitude, latitude), strict=True)
    }


def _cell_numbers(
    coords: Coordinates, sizes: Mapping[Hashable, int], count: int
) -> xr.Variable | None:
    for name, one in coords.items():
        is_index = name in _INDEX_NAMES or one.attrs.get("standard_name") == "healpix_index"
        is_list = one.ndim == 1 and one.dtype.kind in "iuf"
        if is_index and is_list and ((one >= 0) & (one < count)).all():
            return one
    whole = [dim for dim, size in sizes.items() if size == count and not has_time_name(dim)]
    return xr.Variable(whole[-1:], np.arange(count)) if whole else None


def _place_in_rings(cells: Integers, nside: int) -> tuple[Integers, Floats]:
    """Each cell's ring, counted from 1 at the north pole, and its longitude."""
    rings = np.arange(1, 4 * nside)
    lengths = 4 * np.minimum(np.minimum(rings, 4 * nside - rings), nside)
    firsts = np.cumsum(lengths) - lengths
    is_shifted = (lengths < 4 * nside) | ((rings - nside) % 2 == 0)
    at = np.searchsorted(firsts, cells, side="right") - 1
    return rings[at], (cells - firsts[at] + is_shifted[at] / 2) * 360 / lengths[at]


def _place_of_nested(cells: Integers, nside: int) -> tuple[Integers, Floats]:
    """Within a face, the bits of a number alternate between the face's two axes."""
    face, within = np.divmod(cells, nside**2)
    x, y = (
        sum(((within >> (2 * bit + axis)) & 1) << bit for bit in range(nside.bit_length()))
        for axis in (0, 1)
    )
    ring = (face // 4 + 2) * nside - x - y - 1
    per_quarter = np.minimum(np.minimum(ring, 4 * nside - ring), nside)
    return ring, 45 * (_FACE_LONGITUDES[face] + (x - y) / per_quarter) % 360

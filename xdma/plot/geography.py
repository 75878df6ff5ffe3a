"""Longitudes and latitudes: finding them, and keeping a region in one piece."""

from __future__ import annotations

import re
from collections.abc import Collection, Hashable
from typing import Literal

import numpy as np
import xarray as xr

from xdma.kernels.contract import Floats

Role = Literal["longitude", "latitude"]

_PATTERNS: dict[Role, tuple[str, str]] = {
    "longitude": (r"degrees?_?e(ast)?", r"(nav_|geo|[tux])?lon(g|gitude)?"),
    "latitude": (r"degrees?_?n(orth)?", r"(nav_|geo|[tux])?lat(itude)?"),
}
_LIMITS = {"longitude": 720.0, "latitude": 90.001}
# A gap in longitude of fewer degrees is no reason to move the map's edge.
_NARROW_GAP = 10.0


def geographic_role(coordinate: xr.DataArray) -> Role | None:
    """What CF's attributes say that a coordinate is; without those, what its name says."""
    if coordinate.dtype.kind not in "fiu":
        return None
    name, attrs = str(coordinate.name).lower(), coordinate.attrs
    standard_name, units = attrs.get("standard_name"), str(attrs.get("units", "")).lower()
    rotated = name in ("rlon", "rlat") or "rotated" in str(attrs.get("long_name", "")).lower()
    for role, (unit_pattern, name_pattern) in _PATTERNS.items():
        if standard_name in (role, None) and not rotated:
            named = re.fullmatch(name_pattern, name) and units[:3] in ("", "deg", "°")
            if standard_name or named or re.fullmatch(unit_pattern, units):
                return role
    return None


def find_position(
    variable: xr.DataArray, dims: Collection[Hashable]
) -> tuple[Hashable, Hashable] | None:
    """The names of a longitude and a latitude that vary along some of `dims`, by labels alone."""
    found: dict[Role | None, Hashable] = {}
    # A staggered grid may have several pairs: the one that labels the dimensions wins.
    for name in sorted(variable.coords, key=lambda name: name not in dims):
        coordinate = variable.coords[name]
        if coordinate.ndim and set(coordinate.dims) <= set(dims):
            found.setdefault(geographic_role(coordinate), name)
    if "longitude" in found and "latitude" in found:
        return found["longitude"], found["latitude"]
    return None


def on_earth(degrees: Floats, role: Role) -> Floats:
    """The values, with NaN for those that cannot be degrees, such as fill values."""
    return np.where(np.abs(degrees) <= _LIMITS[role], degrees, np.nan)


def degrees_text(degrees: float, role: Role) -> str:
    """Spell a position.

    Examples
    --------
    >>> degrees_text(220, "longitude"), degrees_text(2.5, "latitude")
    ('140°W', '2.5°N')
    """
    if role == "longitude":
        degrees = (degrees + 180) % 360 - 180
    degrees = round(float(degrees), 4)
    sides = "WE" if role == "longitude" else "SN"
    return f"{abs(degrees):g}°" + ("" if degrees % 180 == 0 else sides[degrees > 0])


def in_one_piece(longitude: Floats) -> Floats:
    """Shift longitudes by whole turns, so that their widest gap lies outside the map.

    Examples
    --------
    >>> in_one_piece(np.array([0.0, 10, 350])), in_one_piece(np.array([170.0, -170]))
    (array([  0.,  10., -10.]), array([170., 190.]))
    """
    known = np.unique(longitude[np.isfinite(longitude)] % 360)
    gaps = np.diff(known, append=known[0] + 360)
    outside = 360 - (np.nanmax(longitude) - np.nanmin(longitude))
    if outside >= 0 and gaps.max() <= max(1.5 * outside, _NARROW_GAP):
        return longitude
    west = known[(gaps.argmax() + 1) % len(known)]
    turned = longitude % 360
    return np.where(turned < west, turned + 360, turned) - (360 if west >= 180 else 0)


def near(longitude: Floats, reference: Floats | float) -> Floats:
    """The same meridians, within half a turn of `reference`."""
    return (longitude - reference + 180) % 360 - 180 + reference


def cell_corners(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """The corners of a curvilinear grid, averaged in space, where there is no seam and no pole."""
    east, north = np.radians(longitude), np.radians(latitude)
    points = np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    padded = np.pad(points, [(0, 0), (1, 1), (1, 1)], mode="reflect", reflect_type="odd")
    x, y, z = padded[:, 1:, 1:] + padded[:, 1:, :-1] + padded[:, :-1, 1:] + padded[:, :-1, :-1]
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

"""Longitudes and latitudes: spelling them, and keeping a region in one piece."""

from __future__ import annotations

import numpy as np

from xdma.labeled.conventions.cf import Role
from xdma.labeled.conventions.grids import on_sphere
from xdma.typing import Floats

_LIMITS = {"longitude": 720.0, "latitude": 90.001}
# A gap in longitude of fewer degrees is no reason to move the map's edge.
_NARROW_GAP = 10.0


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


def unit_vectors(longitude: Floats, latitude: Floats) -> Floats:
    """Places as points in space, along a last axis."""
    return on_sphere(np.radians(longitude), np.radians(latitude))


def cell_reaches(longitude: Floats, latitude: Floats) -> Floats:
    """From the centres of a curvilinear grid to their farthest corners, in radii of the sphere."""
    corners = unit_vectors(*cell_corners(longitude, latitude))
    around = np.lib.stride_tricks.sliding_window_view(corners, (2, 2), axis=(0, 1))
    centres = unit_vectors(longitude, latitude)[..., None, None]
    return np.linalg.norm(around - centres, axis=2).max(axis=(-2, -1))


def cell_corners(longitude: Floats, latitude: Floats) -> tuple[Floats, Floats]:
    """The corners of a curvilinear grid, averaged in space, where there is no seam and no pole."""
    points = np.moveaxis(unit_vectors(longitude, latitude), -1, 0)
    padded = np.pad(points, [(0, 0), (1, 1), (1, 1)], mode="reflect", reflect_type="odd")
    x, y, z = padded[:, 1:, 1:] + padded[:, 1:, :-1] + padded[:, :-1, 1:] + padded[:, :-1, :-1]
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))

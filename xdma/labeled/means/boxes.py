"""Boxes of latitude and longitude, which keep a cluster of stations from outweighing the rest."""

from __future__ import annotations

import numpy as np

from xdma.errors import XdmaError
from xdma.typing import Floats, Integers

MAX_DEGREES = 5.0
"""The boxes of CRUTEM. They are halved until the network spans `MIN_BOXES_ACROSS` of them."""
MIN_BOXES_ACROSS = 3
_MIN_DEGREES = 0.1


def station_boxes(east: Floats, north: Floats) -> tuple[Integers, Floats, float]:
    """The number and the relative area of each station's box, and the boxes' side in degrees.

    A station without a position on the globe gets the area 0.
    """
    is_placed = (np.abs(north) <= 90) & (np.abs(east) <= 360)
    if not is_placed.any():
        raise XdmaError("No station has a latitude and a longitude in degrees. Correct them.")
    east, north = np.where(is_placed, east, 0) % 360, np.where(is_placed, north, 0)
    around = np.sort(east[is_placed])
    extent = max(np.ptp(north[is_placed]), 360 - np.diff(around, append=around[0] + 360).max())
    degrees = MAX_DEGREES
    while degrees * MIN_BOXES_ACROSS > extent and degrees > _MIN_DEGREES:
        degrees /= 2
    row, column = np.minimum(north, 90 - degrees / 2) // degrees, east // degrees
    boxes = np.unique(row * 360 / degrees + column, return_inverse=True)[1]
    return boxes, np.cos(np.radians((row + 0.5) * degrees)) * is_placed, degrees


def shared_in_boxes(weights: Floats, boxes: Integers) -> Floats:
    """Each station's weight, divided by the number of those in its box that have any."""
    return weights / np.bincount(boxes, weights > 0).clip(min=1)[boxes]

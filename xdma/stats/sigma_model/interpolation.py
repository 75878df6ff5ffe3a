"""Linear interpolation, in the forms that the tables need."""

from __future__ import annotations

import numpy as np

from xdma.typing import Floats, Integers


def bracket(nodes: Floats, points: Floats) -> tuple[Integers, Floats]:
    """The node below each point, and the way from it to the next; both stop at the ends."""
    place = np.interp(points, nodes, np.arange(len(nodes)))
    below = np.minimum(place.astype(np.int64), len(nodes) - 2)
    return below, place - below


def interpolate(table: Floats, nodes: Floats, points: Floats) -> Floats:
    """`np.interp` along the last axis of `table`."""
    below, share = bracket(nodes, points)
    return table[..., below] * (1 - share) + table[..., below + 1] * share


def spread_onto(nodes: Floats, points: Floats, weights: Floats | float) -> Floats:
    """Weights on the nodes that sum a table as `weights` would sum its interpolated `points`."""
    below, share = bracket(nodes, points)
    totals = np.zeros(len(nodes))
    np.add.at(totals, below, weights * (1 - share))
    np.add.at(totals, below + 1, weights * share)
    return totals

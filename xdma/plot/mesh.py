"""Meshes, whose cells lie along one dimension: HEALPix, reduced Gaussian, triangles, hexagons.

A result holds only their centres, so each pixel of a map shows the cell that is nearest to it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from xdma.plot.geography import in_one_piece, unit_vectors
from xdma.typing import Floats, Integers

if TYPE_CHECKING:
    from scipy.spatial import KDTree

MIN_CELLS = 12  # The coarsest HEALPix grid.
_MAX_MEASURED = 5000
# Over the distance to its fourth neighbour, a cell of any usual shape reaches no farther.
_REACH = 0.8


def is_evenly_spread(longitude: Floats, latitude: Floats) -> bool:
    """Whether points lie as the centres of a mesh do, and not as stations or along a track."""
    if longitude.size < MIN_CELLS or np.isnan(longitude + latitude).any():
        return False
    first, _, third, fourth = _sampled_distances(_tree(longitude, latitude)).T
    # Of random points, fewer than half pass the first test. Along a line, none pass the second.
    return bool(np.mean(fourth < 2.1 * first) >= 0.9 and np.mean(third < 1.8 * first) >= 0.5)


@dataclass(frozen=True)
class Raster:
    x: Floats
    y: Floats
    """The longitudes of its columns and the latitudes of its rows."""
    cells: Integers
    """The number of the cell at each pixel; -1 beyond the mesh."""
    cell_degrees: float
    """How far apart the cells typically are."""

    @classmethod
    def of(
        cls, longitude: Floats, latitude: Floats, pixels: int, reaches: Floats | None = None
    ) -> Raster:
        """With so many `pixels` along its longer side.

        `reaches` are how far each cell extends, in radii of the sphere, where that is known.
        """
        tree = _tree(longitude, latitude)
        first, *_, fourth = np.median(_sampled_distances(tree), axis=0)
        margin = np.degrees(_REACH * fourth)
        south, north = max(latitude.min() - margin, -90), min(latitude.max() + margin, 90)
        joined, margins = in_one_piece(longitude), margin / np.cos(np.radians(latitude)).clip(1e-6)
        west, east = (joined - margins).min(), (joined + margins).max()
        if east - west >= 360:
            west, east = (-180, 180) if longitude.min() < 0 else (0, 360)
        size = max(east - west, north - south) / pixels
        x, y = _centres(west, east, size), _centres(south, north, size)
        distances, cells = tree.query(unit_vectors(*np.meshgrid(x, y)))
        shown, places = np.unique(cells, return_inverse=True)
        # Cells may be larger in one part, or narrower than they are long, as beside a pole.
        reach = (
            _REACH * _distances(tree, shown)[:, -1].clip(min=fourth)
            if reaches is None
            else reaches[shown]
        )
        is_inside = distances <= reach[places.reshape(cells.shape)]
        return cls(x, y, np.where(is_inside, cells, -1), float(np.degrees(first)))

    def spread(self, values: Floats) -> Floats:
        """A value for each cell as one for each pixel."""
        return np.append(values, np.nan)[self.cells]


def _centres(low: float, high: float, size: float) -> Floats:
    return np.linspace(low, high, 2 * max(round((high - low) / size), 2) + 1)[1::2]


def _tree(longitude: Floats, latitude: Floats) -> KDTree:
    from scipy.spatial import KDTree

    return KDTree(unit_vectors(longitude, latitude))


def _distances(tree: KDTree, cells: Integers) -> Floats:
    """From each of `cells` to its four nearest neighbours, in radii of the sphere."""
    return tree.query(tree.data[cells], k=[2, 3, 4, 5])[0]


def _sampled_distances(tree: KDTree) -> Floats:
    return _distances(tree, np.linspace(0, tree.n - 1, min(tree.n, _MAX_MEASURED)).astype(int))

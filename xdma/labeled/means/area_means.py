"""Means over the horizontal dimensions, with each cell weighted by its area on the sphere."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.labeled.means.area import cell_weights
from xdma.timeaxis.means import BUNDLE_VALUES, covered_mean
from xdma.typing import Floats


@dataclass(frozen=True, eq=False)
class AreaMeans:
    """The weights of the cells along `dims`, which are the last axes of the values."""

    dims: tuple[Hashable, ...]
    weights: Floats
    min_coverage: float

    @classmethod
    def of(cls, da: xr.DataArray, dim: Hashable | None, min_coverage: float) -> AreaMeans:
        """From the labels of `da`, whose time dimension is `dim`."""
        areas = cell_weights(da, [name for name in da.dims if name != dim])
        dims = tuple(name for name in da.dims if name in areas.dims)
        weights = np.nan_to_num(np.asarray(areas.transpose(*dims).values, dtype=np.float64))
        return cls(dims, np.maximum(weights, 0), min_coverage)

    def partial_sums(self, slab: NDArray[Any]) -> tuple[Floats, Floats]:
        """The weighted sum of the finite values, and the sum of their weights."""
        areas = self.weights.ravel()
        shape = slab.shape[: slab.ndim - len(self.dims)]
        sums, weights = np.zeros(shape), np.zeros(shape)
        rows = max(BUNDLE_VALUES * len(slab) // max(slab.size, 1), 1)
        for first in range(0, len(slab) if slab.size else 0, rows):
            steps = slice(first, first + rows)
            bundle = np.array(slab[steps], dtype=np.float64, order="C")
            bundle = bundle.reshape(*sums[steps].shape, areas.size)
            is_finite = np.isfinite(bundle)
            if is_finite.all():
                weights[steps] = areas.sum()
            else:
                np.copyto(bundle, 0.0, where=~is_finite)
                weights[steps] = is_finite @ areas
            sums[steps] = bundle @ areas
        return sums, weights

    def finish(self, sums: Floats, weights: Floats) -> Floats:
        """The means of all steps, time first.

        Coverage is counted against the best-covered step, so that land does not count against a
        field of the sea.
        """
        return covered_mean(sums, weights, self.min_coverage * weights.max(axis=0, initial=0))

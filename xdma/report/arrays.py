"""Arrays as the page holds them, and the thinning that keeps it small enough to mail."""

from __future__ import annotations

import base64
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xdma.plot.labels import value_text

# About 9 MB of text, beside the 5 MB of plotly.js.
MOST_VALUES = 1_700_000


class Arrays:
    """Collects arrays under keys by which the page's description refers to them."""

    def __init__(self) -> None:
        self.encoded: list[dict[str, Any]] = []

    def add(self, array: xr.DataArray | xr.Variable) -> int:
        values = np.asarray(array.values)
        entry: dict[str, Any] = {"dims": list(map(str, array.dims)), "shape": values.shape}
        if values.dtype.kind in "biuf":
            width = 4 if _fits_singles(values) else 8
            entry["width"] = width
            entry["base64"] = base64.b64encode(values.astype(f"<f{width}").tobytes()).decode()
        else:
            entry["texts"] = [value_text(value) for value in values.ravel()]
        if entry not in self.encoded:  # A chart often shows a variable as it is.
            self.encoded.append(entry)
        return self.encoded.index(entry)


def _fits_singles(values: np.ndarray) -> bool:
    """Whether float32 keeps whole numbers exact, and others to the digits that the page shows."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)].astype(np.float64))
    single = np.finfo(np.float32)
    largest = 2**24 if values.dtype.kind in "iu" else single.max
    return bool(((sizes >= single.tiny) & (sizes <= largest)).all())


def strides(
    sizes: dict[Hashable, int], dims: Sequence[Hashable], values_per_cell: int
) -> dict[Hashable, int]:
    """Every how many labels to keep along `dims`, so that at most `MOST_VALUES` are left.

    The longest dimension gives way first, so that a few seasons or members all stay.
    """
    found = dict.fromkeys(dims, 1)

    def kept(dim: Hashable) -> int:
        return math.ceil(sizes[dim] / found[dim])

    while math.prod(map(kept, dims)) > max(MOST_VALUES // values_per_cell, 1):
        longest = max(dims, key=kept)
        found[longest] += 1 + found[longest] // 10
    return {dim: stride for dim, stride in found.items() if stride > 1}

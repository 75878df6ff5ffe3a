"""How much time lies between the samples of a series whose gaps were closed up."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.bundles import bundle_slices
from xdma.kernels.contract import Measurement
from xdma.typing import Booleans, Floats, Integers

GAPPY_SHARE = 0.05
"""A series is gappy if it lacks more than this between its first and its last value."""
LONG_GAP_SHARE = 0.1
"""A gap beyond this share of the series is crossed by few windows, and so stretches few."""


def inner_gaps(absent: Booleans) -> tuple[Integers, Integers]:
    """How many gaps lie between the first and the last value of each row, and how many steps."""
    before, after = absent.argmin(axis=-1), absent[:, ::-1].argmin(axis=-1)
    gaps = np.count_nonzero(absent[:, :-1] & ~absent[:, 1:], axis=-1) - (before > 0)
    return gaps, np.count_nonzero(absent, axis=-1) - before - after


def sample_spacing(values: NDArray[Any], found: Measurement) -> Floats:
    """The mean distance, in steps of the axis, between the samples used of `values` (series, time).

    It is 4 for the winter months of a monthly record. Long gaps are left out. It is exactly 1 for
    a series that is not gappy, so that a few missing values do not move the ends of a fit.
    """
    spans = values.shape[-1] - found.missing_count + found.gap_count
    covered = spans.astype(np.float64)
    doubtful = np.flatnonzero(found.gap_count > LONG_GAP_SHARE * spans)
    for part in bundle_slices(len(doubtful), max(values.shape[-1], 1)):
        rows = doubtful[part]
        # A gap runs from a change of "finite" to the next. The margins give every row both ends.
        edges = np.diff(np.isfinite(values[rows]), prepend=True, append=True, axis=-1)
        row, place = np.nonzero(edges)
        row, start, stop = row[::2], place[::2], place[1::2]
        inner = (start > 0) & (stop < values.shape[-1])
        is_long = inner & (stop - start > LONG_GAP_SHARE * spans[rows][row])
        covered[rows] -= np.bincount(row[is_long], (stop - start)[is_long], len(rows))
    counts = found.sample_count
    gappy = (counts > 1) & (counts < (1 - GAPPY_SHARE) * covered)
    return np.where(gappy, covered / np.maximum(counts, 1), 1.0)

"""Whether a cycle changes steadily, as when winters warm faster than summers.

Each phase then has a trend of its own. Their normal scores are summed around the cycle, as a
profile would sum them, and the variance of that sum is Watson's U² (Biometrika 48, 109, 1961).
"""

from __future__ import annotations

import numpy as np

from xdma.typing import Booleans, Floats

MIN_CYCLES_FOR_CHANGE = 7
"""A phase with fewer values than this keeps its trend, which would take too much of its noise."""
# U² has the tail 2 exp(-2π² U²), which is 0.001 here.
CRITICAL_VALUE = 0.385


def is_changing(scores: Floats, counted: Booleans) -> Booleans:
    """From the `scores` (series, phases) of the trends, which are 0 where not `counted`."""
    weights = counted.astype(np.float64)
    phases = np.maximum(np.einsum("sp->s", weights), 1)
    sums = scores - weights * (np.einsum("sp->s", scores) / phases)[:, None]
    np.cumsum(sums, axis=-1, out=sums)
    sums *= weights
    squares = np.einsum("sp,sp->s", sums, sums) - np.einsum("sp->s", sums) ** 2 / phases
    ratio = squares / (CRITICAL_VALUE * phases * phases)
    changing = ratio > 1
    return changing & (ratio > _persistence(scores, weights)) if changing.any() else changing


def _persistence(scores: Floats, weights: Floats) -> Floats:
    """How much more power than white noise the scores have by chance, at the cycle's frequency.

    Neighbouring days have similar trends, since their weather is similar. That is taken for AR(1)
    noise, whose correlation shows in the differences of the scores, which a smooth change spares.
    """
    pairs, differences = weights[:, 1:] * weights[:, :-1], scores[:, 1:] - scores[:, :-1]
    differences *= pairs
    squares = np.einsum("sp,sp->s", differences, differences)
    correlation = np.maximum(1 - squares / np.maximum(2 * np.einsum("sp->s", pairs), 1), 0)
    turn = np.cos(2 * np.pi / scores.shape[-1])
    return (1 - correlation**2) / (1 - 2 * correlation * turn + correlation**2)

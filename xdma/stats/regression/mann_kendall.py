"""Sen's slope and the Mann-Kendall test, the usual rank-based companions of a trend.

Both look at all pairs of samples i < j. Sen's slope is the median of (y_j - y_i) / (t_j - t_i).
Kendall's score S is the number of rising pairs less the number of falling ones. For independent
noise, with n samples and ties of g equal values,

    Var S = [n (n - 1) (2n + 5) - Σ g (g - 1) (2g + 5)] / 18,

and (|S| - 1) / √Var S is taken as normal. With a seasonal cycle, only samples of the same phase are
paired, and the scores and variances of the phases are added.

Mann (1945), Econometrica 13, 245; Sen (1968), J. Am. Stat. Assoc. 63, 1379; Hirsch, Slack and Smith
(1982), Water Resour. Res. 18, 107.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.typing import Floats, Integers

_BUNDLE_VALUES = 2**16


def sen_and_kendall(
    values: NDArray[Any], times: Floats, phases: Integers | None = None
) -> tuple[Floats, Floats]:
    """Sen's slope, and Mann-Kendall's two-sided p-value, for each of `values` (series, time)."""
    from scipy.special import ndtr

    phases = np.zeros(len(times), np.int64) if phases is None else phases
    order = np.argsort(phases, kind="stable")
    times, phases = times[order].astype(np.float64), phases[order].astype(np.int64)
    slope, score, variance = np.empty((3, len(values)))
    size = max(1, _BUNDLE_VALUES // len(times))
    for start in range(0, len(values), size):
        rows = slice(start, start + size)
        bundle = values[rows].take(order, axis=1).astype(np.float64, order="C")
        middle, score[rows], variance[rows] = _middle_slopes(bundle, times, phases, upper=False)
        if (beyond := np.isnan(middle[:, 1])).any():
            middle[beyond, 1] = _middle_slopes(bundle[beyond], times, phases, upper=True)[0][:, 1]
        slope[rows] = middle.mean(axis=1)
    # A series of equal values has no variance, and a score of 0.
    distance = np.maximum(np.abs(score) - 1, 0) / np.sqrt(np.maximum(variance, 1))
    return slope, np.where(np.isnan(slope), np.nan, 2 * ndtr(-distance))


def _middle_slopes(
    values: Floats, times: Floats, phases: Integers, *, upper: bool
) -> tuple[Floats, Integers, Floats]:
    """The two middle slopes as (series, 2), S and Var S.

    The lower slope, or else the `upper`, is found for sure. The other is, nearly always.
    """
    from xdma.kernels.compiled.pair_slopes import Pairs, list_middle

    count, score, first_rank = np.empty((3, len(values)), np.int64)
    tie_terms, slopes = np.empty(len(values)), np.full((len(values), len(times) + 1), np.nan)
    list_middle(values, times, phases, upper, Pairs(count, score, tie_terms, slopes, first_rank))
    slopes.sort(axis=1)  # NaN goes last.
    ranks = np.stack([count - 1, count], axis=1) // 2 - first_rank[:, None]
    middle = np.take_along_axis(slopes, np.minimum(ranks, len(times)), axis=1)
    return np.where(ranks <= len(times), middle, np.nan), score, tie_terms / 18

"""What is summed over the residuals of two series."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.typing import Floats


class PairSums(NamedTuple):
    """Each has a value for each pair. x and y are both series' residuals at unit length.

    V(x, y) is (1/N) Σ r_x(lag) r_y(lag) over the lags of their autocorrelations r.
    """

    covariance: Floats
    """This and the two variances are means over the residuals as they are."""
    x_variance: Floats
    y_variance: Floats
    size: Floats
    """N, the number of values in x."""
    gaussian: Floats
    """What Σx²y² would be in unrelated Gaussian series."""
    xy: Floats
    x2y2: Floats
    x3y: Floats
    xy3: Floats
    x4: Floats
    y4: Floats
    x6: Floats
    y6: Floats
    x_roughness: Floats
    """Σ(Δx)²"""
    y_roughness: Floats
    jolts: Floats
    """Σ Δ(Δx)² Δ(Δy)²"""
    chance: Floats
    """V(x, y)"""
    mixed_xy: Floats
    """Half the part of V(x + y, y) that is linear in x."""
    mixed_yx: Floats
    chance_xx: Floats
    chance_yy: Floats


def padded_length(points: int) -> int:
    """The period of the transforms behind V, for the moving windows in a profile of `points`.

    The padding keeps the end of a record from counting as the neighbour of its start.
    """
    from scipy import fft

    return 2 * fft.next_fast_len(points // 2 + 1, real=True)


def mirror_counts(period: int) -> Floats:
    """How often each frequency of a real FFT occurs in the whole, symmetric spectrum."""
    counts = np.ones(period // 2 + 1)
    counts[1 : (period + 1) // 2] = 2
    return counts

"""Dividing a noise by its changing scale. Time is the last axis, and NaN marks a gap.

DMA's residuals exist only n/2 from either end of a record, so large scales weigh the ends less
than small ones do: a burst of variance near an end lowers α, and one in the middle raises it.
"""

from __future__ import annotations

import numpy as np

from xdma.typing import Floats

HALF_LIFE = 10
"""In samples: the weight of a value in the local scale halves over this distance."""
# Over this many samples a weight falls to 2^-100, so nothing reaches further.
_REACH = 100 * HALF_LIFE
# The weight of the whole record's scale, which takes over where no value is near.
FALLBACK_WEIGHT = 1e-12


def by_local_scale(noise: Floats, *, keeps_units: bool = False) -> Floats:
    """`noise` (series, time) less its mean, over the local mean of its size.

    The scale at t is Σ w(t - s) |x(s)| / Σ w(t - s) over the values that are present, with
    w(k) = 2^(-|k| / HALF_LIFE). A value that repeats the one before does not count: while a price
    stands still its scale would fall to nothing, and the mean return would become a large step.
    With `keeps_units`, the result is scaled back to the mean square that it had.

    >>> by_local_scale(np.array([[3.0, -3.0, np.nan, 3.0, -3.0]])).round(6)
    array([[ 1., -1., nan,  1., -1.]])
    """
    present = ~np.isnan(noise)
    counts = np.maximum(np.count_nonzero(present, axis=-1, keepdims=True), 1)
    centered = noise - noise.sum(axis=-1, keepdims=True, where=present) / counts
    counted = present.copy()
    counted[:, 1:] &= noise[:, 1:] != noise[:, :-1]
    sizes = np.abs(centered, where=counted, out=np.zeros(noise.shape))
    overall = sizes.sum(axis=-1, keepdims=True) / counts
    # Series without gaps or repeats all have the same weights.
    plain = counted.all(axis=-1)
    weights = np.empty(noise.shape)
    weights[plain] = _two_sided_sums(np.ones((1, noise.shape[-1])))
    weights[~plain] = _two_sided_sums(counted[~plain].astype(np.float64))
    weights += FALLBACK_WEIGHT
    sums = _two_sided_sums(sizes)
    sums += FALLBACK_WEIGHT * np.where(overall > 0, overall, 1.0)
    weights /= sums
    weights *= centered
    if keeps_units:
        before, after = (np.nansum(one**2, axis=-1, keepdims=True) for one in (centered, weights))
        weights *= np.sqrt(before / np.where(after > 0, after, 1.0))
    return weights


def _two_sided_sums(sizes: Floats) -> Floats:
    """Σ w(t - s) sizes(s) over all s."""
    sums = _decaying_sums(sizes)
    sums += _decaying_sums(sizes[:, ::-1])[:, ::-1]
    sums -= sizes
    return sums


def _decaying_sums(sizes: Floats) -> Floats:
    """Σ w(t - s) sizes(s) over s <= t, as cumulative sums of sizes(s) / w(s), a stretch at a time.

    No term is negative, so nothing cancels.
    """
    series, length = sizes.shape
    width = max(min(length, _REACH), 1)
    stretches = -(-length // width)
    growth = np.exp2(np.arange(width) / HALF_LIFE)
    flat = np.zeros((series, stretches * width))
    flat[:, :length] = sizes
    sums = flat.reshape(series, stretches, width)
    sums *= growth
    np.cumsum(sums, axis=-1, out=sums)
    sums[:, 1:] += sums[:, :-1, -1:] * 2.0 ** (-width / HALF_LIFE)
    sums *= 1 / growth
    return flat[:, :length]

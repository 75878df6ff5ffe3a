"""The bias that closing up gaps gives an exponent.

Samples that follow each other after stitching lie further apart, and by turns more and less so.
That lowers their correlation, as added white noise would. One series hides the bias in its error,
but the mean of a region does not.
"""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.stats.sigma_model.tables import slope_weights
from xdma.theory.autocovariance import continued_fgn_autocovariance
from xdma.theory.lags import lag_weights
from xdma.typing import Floats

# Beyond this scale the white noise no longer shows, and σ is changed by a constant factor.
_MAX_SCALE = 2048
_SCALES, _LAGS = 10, 40
_EXPONENTS = (0.05, 1.9)


def stitching_bias(
    hurst: float, gaps: float, missing: float, ends: tuple[float, float], detrending: Detrending
) -> float:
    """What stitching adds to the slope of fGn between the scales at the `ends`.

    There are so many `gaps` and `missing` steps for each sample. The gaps begin at random, and
    their lengths are geometric.

    >>> round(stitching_bias(0.8, 0.2, 0.25, (13, 137), Detrending()), 3)
    -0.015
    """
    scales = np.geomspace(*ends, _SCALES)
    capped = np.clip(scales.round().astype(np.int64), detrending.least_scale, _MAX_SCALE) | 1
    hurst = float(np.clip(hurst, *_EXPONENTS))
    whole, closed = _autocovariances(hurst, gaps, missing, int(capped[-1]))
    weights = [lag_weights(scale, detrending) for scale in capped.tolist()]
    ratios = [(one @ closed[: len(one)]) / (one @ whole[: len(one)]) for one in weights]
    return float(slope_weights(np.log(scales)) @ np.log(ratios) / 2)


def _autocovariances(hurst: float, gaps: float, missing: float, lags: int) -> tuple[Floats, Floats]:
    """Of the noise, and of its samples once they are closed up; both less the variance."""
    from scipy.fft import irfft, next_fast_len, rfftfreq

    mean_gap = missing / gaps
    size = next_fast_len(int(2 * lags * (1 + missing) + 30 * mean_gap), real=True)
    whole = continued_fgn_autocovariance(np.arange(size), hurst)
    # The transform of the distance to the next sample. Its powers give those to later ones.
    delay = np.exp(-2j * np.pi * rfftfreq(size))
    distance = delay * (1 - gaps + gaps * delay / (mean_gap - (mean_gap - 1) * delay))
    knots = np.unique(np.geomspace(1, lags, _LAGS).round().astype(np.int64))
    change = irfft(distance ** knots[:, None], size) @ whole - whole[knots]
    between = np.interp(np.log(np.arange(1, lags)), np.log(knots), change)
    return whole[:lags], whole[:lags] + np.append(0, between)

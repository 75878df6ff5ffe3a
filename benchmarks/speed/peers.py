"""Other ways to σ(n), each from (series, time) to (series, scales) and each at its best."""

from __future__ import annotations

import warnings

import numpy as np
import xarray as xr
from scipy.signal import oaconvolve

from xdma.kernels.contract import Detrending
from xdma.kernels.weights import step_weights
from xdma.typing import Floats, Integers

# oaconvolve is fastest on batches that stay in the cache.
BATCH_SAMPLES = 2**18


def by_oaconvolve(values: Floats, scales: Integers, order: int) -> Floats:
    """Centered DMA, as a convolution."""
    sigma = np.empty((len(values), len(scales)))
    batch = max(BATCH_SAMPLES // values.shape[-1], 1)
    for column, scale in enumerate(scales):
        weights = step_weights(int(scale), Detrending(order=order))[None, ::-1]
        for start in range(0, len(values), batch):
            left = oaconvolve(values[start : start + batch, 1:], weights, mode="valid", axes=-1)
            squares = np.einsum("st,st->s", left, left)
            sigma[start : start + batch, column] = np.sqrt(squares / left.shape[-1])
    return sigma


def by_rolling(values: Floats, scales: Integers) -> Floats:
    """Centered DMA of order 0, as xarray's users write it."""
    profile = xr.DataArray(_profile(values), dims=["cell", "time"])
    with xr.set_options(use_bottleneck=True, use_numbagg=False):
        variances = [
            ((profile - profile.rolling(time=int(scale), center=True).mean()) ** 2).mean("time")
            for scale in scales
        ]
    return np.sqrt(variances).T


def by_fathon(values: Floats, scales: Integers, order: int, both_ends: bool = False) -> Floats:
    import fathon

    return np.array(
        [
            fathon.DFA(profile).computeFlucVec(scales, polOrd=order, revSeg=both_ends)[1]
            for profile in _profile(values)
        ]
    )


def by_mfdfa(values: Floats, scales: Integers, order: int) -> Floats:
    """DFA with boxes from both ends, which is the only way that this package lays them."""
    from MFDFA import MFDFA

    return np.array([MFDFA(series, scales, order=order, q=2)[1][:, 0] for series in values])


def by_mf_toolkit(values: Floats, scales: Integers, order: int) -> Floats:
    from mftoolkit import mfdfa

    with warnings.catch_warnings(action="ignore"):  # It would like more than one moment.
        return np.array(
            [mfdfa(series, [2], scales, order, num_cores=1)[-1][0] for series in values]
        )


def alpha_by_antropy(values: Floats) -> Floats:
    """The exponent of DFA of order 1 over `antropy_scales`; it reveals no σ."""
    from antropy import detrended_fluctuation

    return np.array([detrended_fluctuation(series) for series in values])


def antropy_scales(length: int) -> Integers:
    """The scales that antropy uses, which cannot be chosen."""
    powers = np.arange(int(np.log(0.1 * length / 4) / np.log(1.2)) + 1)
    return np.unique(np.floor(4 * 1.2**powers)).astype(np.int64)


def _profile(values: Floats) -> Floats:
    return np.cumsum(values - values.mean(axis=-1, keepdims=True), axis=-1)

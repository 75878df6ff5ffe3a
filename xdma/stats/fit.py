"""The power law through σ(n), with its error bar."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from xdma.kernels.contract import Detrending, Floats, Integers
from xdma.stats.flags import FIT_FLAGS, FLAG_DTYPE, Flag, Flags, flag_where
from xdma.stats.scales import fit_window

Estimator = Literal["ols", "corrected", "gls"]


class Fit(NamedTuple):
    """One value for each cell; ln σ = intercept + alpha ln n from fit_low to fit_high."""

    alpha: Floats
    intercept: Floats
    fit_low: Floats
    fit_high: Floats
    alpha_stderr: Floats
    alpha_low: Floats
    alpha_high: Floats
    fit_p_value: Floats
    flag: Flags


def fit_power_law(
    sigma: Floats,
    scales: Integers,
    sample_count: Integers,
    flag: Flags,
    detrending: Detrending,
    *,
    low: float | None,
    high: float | None,
    estimator: Estimator,
) -> Fit:
    """Fit each row of `sigma` (cells, scales) between `low` and `high` samples, inclusive."""
    start, stop = fit_window(scales, sample_count, detrending, low=low, high=high)
    index = np.arange(scales.size)
    used = (index >= start[:, None]) & (index < stop[:, None]) & (sigma > 0) & (sigma < np.inf)
    fitted = used.sum(axis=1) >= 2
    fit = Fit(*np.full((8, len(sigma)), np.nan), flag=flag & ~FLAG_DTYPE(FIT_FLAGS))
    used = used[fitted]
    x, y = np.log(scales) * used, np.log(np.where(used, sigma[fitted], 1))
    x_mean, y_mean = x.sum(axis=1) / used.sum(axis=1), y.sum(axis=1) / used.sum(axis=1)
    x = (x - x_mean[:, None]) * used
    fit.alpha[fitted] = (x * y).sum(axis=1) / (x * x).sum(axis=1)
    fit.intercept[fitted] = y_mean - fit.alpha[fitted] * x_mean
    fit.fit_low[fitted] = np.where(used, scales, np.inf).min(axis=1)
    fit.fit_high[fitted] = np.where(used, scales, 0).max(axis=1)
    explained = flag & (Flag.NO_DATA | Flag.CONSTANT) != 0
    fit.flag[:] |= flag_where(~fitted & ~explained, Flag.TOO_SHORT)
    return fit

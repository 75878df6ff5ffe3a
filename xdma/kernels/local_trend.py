"""The local trend of a profile, as the profile less its residuals."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Detrending, Engine
from xdma.kernels.weights import reference_point
from xdma.typing import Booleans, Floats


def local_trend(values: NDArray[Any], scale: int, detrending: Detrending, engine: Engine) -> Floats:
    """The trend of `values` (series, time), NaN where its window is not wholly valid."""
    missing = ~np.isfinite(values)
    profile = np.where(missing, np.nan, values.astype(np.float64))
    # A step beside a missing value only enters windows that are masked below.
    residuals = engine.residuals(np.nan_to_num(np.diff(profile)), scale, detrending)
    first = 0 if detrending.method == "dfa" else reference_point(scale, detrending)
    covered = slice(first, first + residuals.shape[1])
    trend = np.full(profile.shape, np.nan)
    trend[:, covered] = profile[:, covered] - residuals
    trend[:, covered][_spoiled(missing, scale, detrending)] = np.nan
    return trend


def _spoiled(missing: Booleans, scale: int, detrending: Detrending) -> Booleans:
    """For each residual, whether its window or box holds a missing value."""
    missing_before = np.cumulative_sum(missing, axis=1, include_initial=True)
    windows = missing_before[:, scale:] > missing_before[:, :-scale]
    return np.repeat(windows[:, ::scale], scale, axis=1) if detrending.method == "dfa" else windows

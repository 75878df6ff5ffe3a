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
    profile, missing = values.astype(np.float64, order="C"), ~np.isfinite(values)
    if has_gaps := missing.any():
        profile[missing] = np.nan
    steps = np.diff(profile)
    if has_gaps:  # A step beside a missing value only enters windows that are masked below.
        steps[np.isnan(steps)] = 0
    residuals = engine.residuals(steps, scale, detrending)
    first = 0 if detrending.method == "dfa" else reference_point(scale, detrending)
    stop = first + residuals.shape[1]
    profile[:, :first] = profile[:, stop:] = np.nan
    profile[:, first:stop] -= residuals
    if has_gaps:
        profile[:, first:stop][_spoiled(missing, scale, detrending)] = np.nan
    return profile


def _spoiled(missing: Booleans, scale: int, detrending: Detrending) -> Booleans:
    """For each residual, whether its window or box holds a missing value."""
    missing_before = np.cumulative_sum(missing, axis=1, dtype=np.int32, include_initial=True)
    windows = missing_before[:, scale:] > missing_before[:, :-scale]
    return np.repeat(windows[:, ::scale], scale, axis=1) if detrending.method == "dfa" else windows

"""What every kind of fit reports: quantiles of the exponent, flags, and spectra for a picture."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.stats.flags import POOR_FIT_LEVEL, Flag, flag_where
from xdma.stats.noise.likelihood import Fit
from xdma.typing import Floats

Estimates = dict[str, NDArray[Any]]
"""Result variables by name. The first axis runs over the series."""


def hurst_interval(
    distribution: Floats, exponents: Floats, confidence: float, closed: tuple[float, float]
) -> Estimates:
    """The median and the central interval, from a `distribution` function at `exponents`.

    An end outside the range `closed` is held by the grid and not by the data. It is then open:
    0 below, which is the least exponent there is, and infinity above.
    """
    exponents = np.broadcast_to(exponents, distribution.shape)
    tail = (1 - confidence) / 2
    low, median, high = (_quantile(distribution, exponents, p) for p in (tail, 0.5, 1 - tail))
    return {
        "hurst": median,
        "hurst_low": np.where(low < closed[0], 0.0, low),
        "hurst_high": np.where(high > closed[1], np.inf, high),
    }


def hurst_estimates(
    density: Floats, exponents: Floats, confidence: float, closed: tuple[float, float]
) -> Estimates:
    """`hurst_interval` and the standard error, from weights on an even grid that sum to 1."""
    distribution = density.cumsum(axis=1) - (density + density[:, :1]) / 2
    found = hurst_interval(distribution / distribution[:, -1:], exponents, confidence, closed)
    deviation = exponents - np.vecdot(density, exponents)[:, None]
    return found | {"hurst_stderr": np.sqrt(np.vecdot(density, deviation**2))}


def posterior_flags(found: Estimates) -> NDArray[Any]:
    """The flags of an open interval and of a poor fit."""
    is_open = (found["hurst_low"] == 0) | np.isinf(found["hurst_high"])
    is_poor = found["fit_p_value"] < POOR_FIT_LEVEL
    return flag_where(is_open, Flag.OPEN_INTERVAL) | flag_where(is_poor, Flag.NO_NOISE_MODEL)


def _quantile(distribution: Floats, exponents: Floats, level: float) -> Floats:
    rows = np.arange(len(distribution))
    after = np.clip((distribution < level).sum(axis=1), 1, distribution.shape[1] - 1)
    below, above = distribution[rows, after - 1], distribution[rows, after]
    share = np.clip((level - below) / np.maximum(above - below, 1e-300), 0, 1)
    return (1 - share) * exponents[rows, after - 1] + share * exponents[rows, after]


def band_spectra(fit: Fit, worth: Floats, **models: Floats) -> Estimates:
    """The mean power in each band, and the variances of `models` (series, bands) scaled to it.

    The trend is taken out as is best under the first of the models.
    """
    squares, freedom = fit.band_powers(next(iter(models.values())))
    power, weights = squares / np.where(freedom > 0, freedom, 1), freedom * worth
    spectra = {"spectrum": power, "spectrum_dof": weights}
    for name, variances in models.items():
        amplitude = np.vecdot(power / variances, weights) / weights.sum(axis=1)
        spectra[name] = amplitude[:, None] * variances
    return {name: np.where(freedom > 0, values, np.nan) for name, values in spectra.items()}

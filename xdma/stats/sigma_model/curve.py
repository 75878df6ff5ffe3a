"""The mean and the covariance of the curve ln σ(n) under the model."""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.stats.sigma_model import spectra
from xdma.stats.sigma_model.windows import inverse_lengths
from xdma.theory.limits import surviving_degree
from xdma.typing import Floats, Integers


def has_model(detrending: Detrending) -> bool:
    """Whether the method ignores the mean of the series, as the model needs."""
    return surviving_degree(detrending) > 1


def variance_moments(
    scales: Integers, count: int, detrending: Detrending, period: int | None = None
) -> tuple[Floats, Floats]:
    """The mean of σ² (alphas, scales), and the relative covariance cov(σ²(n), σ²(m)) / (E E).

    `period` is the number of phases in a seasonal cycle that was estimated and removed.
    """
    alphas = spectra.tabulated_alphas(detrending)
    means = np.stack([spectra.expected_variances(int(n), detrending) for n in scales], axis=-1)
    edges = spectra.band_edges(scales[-1])
    gains = spectra.gain_matrix(scales, detrending)
    spectrum = spectra.profile_spectrum(spectra.band_centres(scales[-1]), alphas)

    widths = -2 * np.diff(edges)
    if period is not None:
        lost = widths_lost_to_cycle(edges, count, period)
        means = means - (spectrum * lost) @ gains.T
        widths = np.maximum(widths - lost, 0)
    densities = gains * (spectrum * np.sqrt(widths))[:, None]
    densities /= means[..., None]
    overlaps = densities @ densities.swapaxes(1, 2)
    return means, 2 * overlaps * inverse_lengths(scales, count, detrending)


def log_sigma_moments(
    scales: Integers, count: int, detrending: Detrending, period: int | None = None
) -> tuple[Floats, Floats]:
    """The mean (alphas, scales) and the covariance (alphas, scales, scales) of ln σ.

    By the delta method, with R the relative covariance of σ²: E ln σ = ½ ln E σ² - R_nn / 4, and
    cov(ln σ(n), ln σ(m)) = R_nm / 4.
    """
    means, relative = variance_moments(scales, count, detrending, period)
    spread = np.diagonal(relative, axis1=1, axis2=2)
    return (np.log(means) - spread / 2) / 2, relative / 4


def widths_lost_to_cycle(edges: Floats, count: int, period: int) -> Floats:
    """The width of each band, both signs of f counted, that subtracting a climatology empties.

    The means of `period` phases take a width of 1/N around each harmonic of the cycle.
    """
    # A record with gaps may lack whole phases; each one that is left has two values or more.
    period = min(period, count // 2)
    harmonic = np.round(edges * period)
    share = np.clip((edges - harmonic / period) * count + 0.5, 0, 1)
    return -2 * np.diff(np.where(harmonic > 0, harmonic - 1 + share, 0) / count)

"""All that a fit looks up about one set of scales in a record of one length."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from xdma.kernels.blas_threads import one_blas_thread
from xdma.kernels.contract import Detrending
from xdma.stats.cache import built_once
from xdma.stats.sigma_model.curve import log_sigma_moments
from xdma.stats.sigma_model.interpolation import spread_onto
from xdma.stats.sigma_model.short_memory import ar1_log_sigma
from xdma.stats.sigma_model.spectra import tabulated_alphas
from xdma.typing import Floats, Integers

MAX_ANCHORS = 32
"""The moments are computed at so many scales, and interpolated to those between."""
MAX_TESTED = 16
"""Generalized least squares and the test of fit use at most so many scales."""
TESTED_PER_OCTAVE = 2
"""Closer scales differ by little that is Gaussian, and would raise false alarms."""
_TABLE_ERROR = 1e-4
"""In ln σ. It keeps a very long record from rejecting the tables' own rounding."""
_MIN_EIGENVALUE = 2e-3
"""A smaller one, of the correlation matrix, is within the error of its interpolation."""
_LENGTHS_PER_OCTAVE, _DFA_LENGTHS_PER_OCTAVE = 12, 32


@dataclass(frozen=True)
class ModelTable:
    """Moments under the model. Unless stated, an array's first axis runs over `alphas`."""

    alphas: Floats
    slope_mean: Floats
    """The mean of the plain slope through all the scales."""
    slope_spread: Floats
    """Its standard deviation."""
    tested: Integers
    """Where, among the scales, those lie that generalized least squares uses."""
    mean: Floats
    """The mean of ln σ at those, up to a constant."""
    step: Floats
    """The weights that turn ln σ less `mean` into the change of α that fits best."""
    step_spread: Floats
    """The standard deviation of that change."""
    misfit: Floats
    """(alphas, tested - 2, tested): turns ln σ less `mean` into independent standard normals."""
    ar1_slope: Floats
    """The mean of the plain slope for AR(1) noise, at each of the `AR1_NODES`."""
    ar1_mean: Floats
    """(AR1_NODES, tested): the mean of its ln σ."""

    def nearest(self, alpha: Floats) -> Integers:
        """The row for each `alpha`."""
        return np.searchsorted((self.alphas[1:] + self.alphas[:-1]) / 2, alpha)


def slope_weights(log_scales: Floats) -> Floats:
    """The weights (x - mean x) / Σ (x - mean x)² that give the least-squares slope on x."""
    centered = log_scales - log_scales.mean()
    return centered / (centered**2).sum()


def tabulated_count(count: Integers, largest_scale: int, detrending: Detrending) -> Integers:
    """The next record length, from each `count` up, that has a table.

    The lengths rise by 6% in the number of windows, or by 2% for DFA, whose boxes make the
    covariance jump. What is left is taken up by scaling the variance with 1/N.
    """
    per_octave = _DFA_LENGTHS_PER_OCTAVE if detrending.method == "dfa" else _LENGTHS_PER_OCTAVE
    rank = np.ceil(per_octave * np.log2(np.maximum(count - largest_scale + 1, 1)))
    return np.ceil(np.exp2(rank / per_octave)).astype(np.int64) + largest_scale - 1


@built_once(512)
@one_blas_thread()
def model_table(
    scales: tuple[int, ...], count: int, detrending: Detrending, period: int | None
) -> ModelTable:
    """The table for at least two rising `scales`; `period` as in `log_sigma_moments`.

    Near each α the model is linear: ln σ = level + mean + (d mean / dα) Δα + error. With W C W' = 1
    for the errors' covariance C, the QR decomposition of W [1, d mean / dα] gives the generalized
    least-squares step Δα in the second row of Q'W, and the whitened residuals in the rows below.
    """
    log_scales = np.log(scales)
    anchors = spread_evenly(log_scales, MAX_ANCHORS)
    mean, covariance = log_sigma_moments(np.array(scales)[anchors], count, detrending, period)
    weights = spread_onto(log_scales[anchors], log_scales, slope_weights(log_scales))

    octaves = np.log2(scales[-1] / scales[0])
    wanted = np.clip(round(TESTED_PER_OCTAVE * octaves) + 1, 3, MAX_TESTED)
    tested = spread_evenly(log_scales[anchors], wanted)
    alphas = tabulated_alphas(detrending)
    # Without its level, the mean is nearly linear in α, and so has an accurate derivative.
    shape = mean[:, tested] - mean[:, tested].mean(axis=1, keepdims=True)
    whitening = _whitening(covariance[:, tested[:, None], tested])
    design = np.stack([np.ones_like(shape), np.gradient(shape, alphas, axis=0)], axis=-1)
    rotation, triangle = np.linalg.qr(whitening @ design, mode="complete")
    rows = rotation.swapaxes(1, 2) @ whitening
    variances = np.diagonal(covariance, axis1=1, axis2=2)
    ar1 = ar1_log_sigma(np.array(scales)[anchors], count, detrending, period, variances)
    return ModelTable(
        alphas=alphas,
        slope_mean=mean @ weights,
        slope_spread=np.sqrt(np.maximum(covariance @ weights @ weights, 0)),
        tested=anchors[tested],
        mean=shape,
        step=rows[:, 1] / triangle[:, 1, 1, None],
        step_spread=1 / np.abs(triangle[:, 1, 1]),
        misfit=rows[:, 2:].copy(),
        ar1_slope=ar1 @ weights,
        ar1_mean=ar1[:, tested],
    )


def spread_evenly(values: Floats, most: int) -> Integers:
    """Where at most `most` of the rising `values` lie, the ends among them, at even steps."""
    if len(values) <= most:
        return np.arange(len(values))
    targets = np.linspace(values[0], values[-1], most)
    return np.unique(np.interp(targets, values, np.arange(len(values))).round().astype(np.int64))


def _whitening(covariance: Floats) -> Floats:
    """Matrices W with W C W' = 1, from the eigenvectors of the correlation matrix."""
    covariance = covariance + _TABLE_ERROR**2 * np.eye(covariance.shape[-1])
    spread = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))[:, None]
    values, vectors = np.linalg.eigh(covariance / (spread * spread.swapaxes(1, 2)))
    return vectors.swapaxes(1, 2) / spread / np.sqrt(np.maximum(values, _MIN_EIGENVALUE))[..., None]

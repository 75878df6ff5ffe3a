"""A prior for the noise models, learned from many series at once (empirical Bayes).

The series are taken to draw their noise models from one mixture π, which is estimated by the EM
algorithm and shrunk towards the fixed prior π₀. With L for the likelihoods (series, models),

    π ← a π mean(L / Lπ) + (1 - a) π₀,      a = (n - 1) / (n - 1 + PRIOR_SERIES),

where n is the effective number of independent series. A mixture, unlike one shared spectrum, leaves
room for a persistent minority. The amplitudes are not shared.

Forcing bends all series alike, which must not count as slow noise once in each. So where their
slowest variation is far more alike than the rest, its mean is a regressor while π is learned.
"""

from __future__ import annotations

import numpy as np

from xdma.stats.noise.sampling import Regressors, Sampling
from xdma.stats.regression.evidence import NoiseModel, can_be_tested, noise_evidence
from xdma.typing import Floats, Integers

PRIOR_SERIES = 5
"""The fixed prior counts for as much as this many independent series."""

_EM_STEPS = 10
# The slow cosines by which series are compared, in bands that are each scaled to unit power.
_BAND_EDGES = (2, 8, 16, 32, 65)
_COMMON_CURVE_LEVEL = 0.05


def learned_prior(sampling: Sampling, regressors: Regressors, noise: NoiseModel) -> Floats:
    """The mixture π over the shared models of `noise`, from every series that has noise."""
    models, cosines = noise.shared, _slow_cosines(sampling, regressors)
    assert models is not None
    if len(cosines) < 2:
        return models.prior
    if _share_a_curve(cosines):
        regressors = _with_mean_curve(regressors, cosines, sampling.values.shape[1])
    likelihoods = [np.empty((0, len(models.prior)))]
    for evidence in noise_evidence(sampling, regressors, np.ones((1, regressors.size)), noise):
        weights = evidence.fit.weights(evidence.misfit.tempering).sum(axis=1, dtype=float)
        likelihoods.append(weights[~np.isnan(evidence.misfit.p_value)])
    likelihood, others = np.vstack(likelihoods), effective_count(cosines) - 1
    if len(likelihood) < 2:
        return models.prior
    trust = others / (others + PRIOR_SERIES)
    prior = models.prior
    for _ in range(_EM_STEPS):
        support = (1 / (likelihood @ prior)) @ likelihood / len(likelihood)
        prior = trust * prior * support + (1 - trust) * models.prior
    return prior


def effective_count(cosines: Floats) -> float:
    """How many independent series `cosines` (series, cosines from 0) are worth.

    Different cosines are uncorrelated. So in their Gram matrix over n independent series, the
    squared diagonal is on average n times the squared rest.
    """
    scaled = np.hstack(_scaled_bands(cosines))
    gram = scaled.T @ scaled
    off_diagonal = np.mean(gram[~np.eye(len(gram), dtype=bool)] ** 2)
    return float(np.clip(np.mean(np.diagonal(gram)) ** 2 / off_diagonal, 1, len(cosines)))


def _slow_cosines(sampling: Sampling, regressors: Regressors) -> Floats:
    """(series with noise, cosines from 0), of the residuals."""
    from scipy.fft import dct

    count = min(_BAND_EDGES[-1], sampling.values.shape[1])
    parts = [
        dct(found.residuals[found.is_noisy])[:, :count].copy()
        for cohort in sampling.cohorts(regressors, can_be_tested(sampling, regressors))
        for found in sampling.fits(cohort)
    ]
    return np.vstack([np.empty((0, count)), *parts])


def _share_a_curve(cosines: Floats) -> bool:
    """An F test of the power that the mean over the series keeps: slowest band against the rest."""
    from scipy.special import fdtrc

    slow, *rest = (band.mean(axis=0) ** 2 for band in _scaled_bands(cosines))
    fast = np.concatenate(rest)
    if not fast.any():
        return False
    return bool(fdtrc(len(slow), len(fast), slow.mean() / fast.mean()) < _COMMON_CURVE_LEVEL)


def _with_mean_curve(regressors: Regressors, cosines: Floats, length: int) -> Regressors:
    from scipy.fft import idct

    curve = idct(_unit_power(cosines[:, : _BAND_EDGES[1]]).mean(axis=0), n=length)

    def matrices(numbers: Integers) -> Floats:
        further = np.broadcast_to(curve, (len(numbers), 1, length))
        return np.concatenate([regressors.matrices(numbers), further], axis=1)

    return regressors._replace(matrices=matrices)


def _scaled_bands(cosines: Floats) -> list[Floats]:
    bands = np.split(cosines, _BAND_EDGES[:-1], axis=1)[1:]
    return [_unit_power(band) for band in bands if band.size]


def _unit_power(rows: Floats) -> Floats:
    power = np.mean(rows**2, axis=1, keepdims=True)
    return rows / np.sqrt(np.where(power > 0, power, 1))

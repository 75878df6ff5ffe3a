"""A prior for the noise models, learned from many series at once (empirical Bayes).

The series are taken to draw their noise models from one mixture π, which is estimated by the EM
algorithm and shrunk towards the fixed prior π₀. With L for the likelihoods (series, models),

    π ← a π mean(L / Lπ) + (1 - a) π₀,      a = (n - 1) / (n - 1 + PRIOR_SERIES),

where n is the effective number of independent series. A mixture, unlike one shared spectrum, leaves
room for a persistent minority. The amplitudes are not shared.
"""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Floats
from xdma.stats.noise.sampling import Regressors, Sampling
from xdma.stats.regression.evidence import NoiseModel, noise_evidence

PRIOR_SERIES = 5
"""The fixed prior counts for as much as this many independent series."""

_EM_STEPS = 10
# The slow cosines by which series are compared, in bands that are each scaled to unit power.
_BAND_EDGES = (2, 8, 16, 32, 65)


def learned_prior(sampling: Sampling, regressors: Regressors, noise: NoiseModel) -> Floats:
    """The mixture π over the shared models of `noise`, from every series that has noise."""
    from scipy.fft import dct

    models, likelihoods, cosines = noise.shared, [], []
    assert models is not None
    any_contrast = np.ones((1, regressors.size))
    for evidence in noise_evidence(sampling, regressors, any_contrast, noise):
        found = evidence.least_squares
        has_noise = ~np.isnan(evidence.misfit.p_value)
        likelihoods.append(
            evidence.fit.weights(evidence.misfit.tempering).sum(axis=1, dtype=float)[has_noise]
        )
        cosines.append(dct(found.residuals[has_noise])[:, : _BAND_EDGES[-1]].copy())
    if sum(map(len, likelihoods)) < 2:
        return models.prior
    likelihood, others = np.vstack(likelihoods), effective_count(np.vstack(cosines)) - 1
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
    bands = np.split(cosines, _BAND_EDGES[:-1], axis=1)[1:]
    scaled = np.hstack([_unit_power(band) for band in bands if band.size])
    gram = scaled.T @ scaled
    off_diagonal = np.mean(gram[~np.eye(len(gram), dtype=bool)] ** 2)
    return float(np.clip(np.mean(np.diagonal(gram)) ** 2 / off_diagonal, 1, len(cosines)))


def _unit_power(rows: Floats) -> Floats:
    power = np.mean(rows**2, axis=1, keepdims=True)
    return rows / np.sqrt(np.where(power > 0, power, 1))

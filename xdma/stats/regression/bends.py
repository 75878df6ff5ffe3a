"""The forced curve that the test of a regression allowed for, to be drawn."""

from __future__ import annotations

import numpy as np

from xdma.stats.noise.cosines import group_size
from xdma.stats.noise.curve import forced_curve
from xdma.stats.noise.sampling import Regressors, Sampling
from xdma.stats.regression.closed_up import ClosedUp
from xdma.stats.regression.evidence import NoiseEvidence, NoiseModel, noise_evidence
from xdma.stats.regression.prior import MAX_COSINES
from xdma.stats.regression.uncertainty import posterior_mean
from xdma.typing import Floats

DRAWN_PROBABILITY = 2 / 3
"""Less than the flag `curved` asks for: a curve that is only likely already shapes the error."""


def expected_bends(sampling: Sampling, regressors: Regressors, noise: NoiseModel) -> Floats:
    """(series, time): what the posterior mean of the curve adds to the least-squares fit.

    It is NaN in the gaps, and for a series that cannot be tested or is unlikely to have a curve.
    """
    bends = np.full(sampling.values.shape, np.nan)
    for evidence in noise_evidence(sampling, regressors, np.ones((1, regressors.size)), noise):
        design, found, fit = evidence.design, evidence.least_squares, evidence.fit
        weights, curve_probability = evidence.posterior()
        first, terms = fit.likelihood.bands.regressor_count, _own_terms(evidence, noise)
        each = np.eye(first + terms.shape[1])[first:, None]
        effect = evidence.fit_of_curve().effect
        sizes = np.stack([posterior_mean(effect(one)[0], weights) for one in each], axis=1)
        # The fit already holds whatever its regressors can take from the curve.
        rest = (sizes[:, None] @ design.residuals(terms))[:, 0]
        is_likely = curve_probability > DRAWN_PROBABILITY
        bends[found.rows] = np.where(
            design.valid & is_likely[:, None], found.unit[:, None] * rest, np.nan
        )
    return bends


def _own_terms(evidence: NoiseEvidence, noise: NoiseModel) -> Floats:
    """The curve's terms on the series' own samples, at the size that the fit took them to have."""
    if not (isinstance(evidence.route, ClosedUp) and evidence.route.is_borrowed):
        return evidence.curve.terms
    terms = forced_curve(evidence.design, noise.first_degree).terms
    # The fit borrowed those of a complete record, which have unit length over the group means.
    return terms * np.sqrt(group_size(evidence.design.sample_count, MAX_COSINES))[:, None, None]

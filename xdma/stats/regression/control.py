"""The error of a regression, from the noise of an unforced run.

Each piece of the run is sampled and fitted as the record is. Its band powers, and its own
estimates, which are pure error, are summed over the pieces and fitted with one amplitude. A model
may be calmer than the world, so the error grows where the record is clearly the noisier.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.stats.noise.likelihood import Bands, BandSums, Likelihood, Table
from xdma.stats.regression.evidence import NoiseEvidence
from xdma.stats.regression.uncertainty import StandardError, model_average_error
from xdma.stats.regression.windows import Windowed
from xdma.typing import Floats

NOISIER_LEVEL = 0.005
"""The record is clearly noisier than the run if an F test says so at this level."""
# The two are compared at all scales, and up to this cosine, since slow noise is what moves a trend.
_LAST_SLOW_COSINE = 32


class Pieces(NamedTuple):
    """Parts of a control run, each as long as the record. They are NaN where they have no value."""

    values: Floats
    """(series, pieces, time)"""
    independent_share: Floats
    """(series,): less than 1 where the pieces are deviations from their own mean."""
    drift_loss: float
    """The degrees of freedom that removing a drift has taken from each piece's estimates."""


def control_error(
    evidence: NoiseEvidence, contrasts: Floats, pieces: Pieces
) -> tuple[StandardError, Floats]:
    """The error of each contrast, and the exponent of the noise. Both are NaN without a piece."""
    design, found, route = evidence.design, evidence.least_squares, evidence.route
    assert isinstance(route, Windowed)
    values = np.where(design.valid, pieces.values[found.rows] / found.unit[:, None, None], 0)
    is_whole = ~np.isnan(values).any(axis=-1)
    values[~is_whole] = 0
    count = is_whole.sum(axis=1, keepdims=True) * pieces.independent_share[found.rows, None]
    residuals = design.residuals(values).reshape(-1, values.shape[-1])
    powers = route.sums(residuals).squares.reshape(*values.shape[:2], -1).sum(axis=1)
    estimates = np.square(values @ design.weights(contrasts)[0].T).sum(axis=1)
    # The estimates of several contrasts are not independent, so together they count as one.
    kept = np.full(len(contrasts), (1 - pieces.drift_loss) / len(contrasts))
    squares = np.hstack([powers, estimates * (kept > 0) / len(contrasts)])
    squares[~(squares.sum(axis=1) > 0)] = np.nan
    freedom = np.maximum(count, 0.5) * np.append(route.freedom, kept)
    frequency = np.append(route.bands.frequency, 0 * kept)[None]

    table = Table(
        np.vstack([route.table.variances().T, route.variances[0] / evidence.models.allowance])
    )
    fit = Likelihood(table, Bands.without_terms(freedom, frequency))(
        BandSums.without_terms(squares)
    )
    tempering = fit.misfit().tempering
    weights = fit.weights(tempering, evidence.models.control_prior)
    weights /= weights.sum(axis=(1, 2), keepdims=True)
    error = model_average_error(
        fit, table.variances().T[None, -len(contrasts) :], weights, tempering
    )
    expected = route.table.variances(fit.best)
    ratio = _excess_variance(evidence, route, expected, powers, freedom[:, : powers.shape[1]])
    hurst = weights[:, 0].astype(np.float64) @ evidence.models.hurst
    return StandardError(error.size * np.sqrt(ratio)[:, None], error.freedom), hurst


def _excess_variance(
    evidence: NoiseEvidence, route: Windowed, expected: Floats, powers: Floats, freedom: Floats
) -> Floats:
    """The record's variance over the run's, if that is clearly above 1; else 1.

    The run has these `powers` and their `freedom`, and its best model the `expected` variances.
    """
    from scipy.special import fdtrc

    own = evidence.fit.band_powers(expected, without_curve=True)
    ratios = [np.ones(len(powers))]
    for last in (np.inf, _LAST_SLOW_COSINE):
        used = (own[1] > 0) & (route.edges[1:] <= last)
        dofs = [np.sum(dof * used, axis=1) for dof in (own[1], freedom)]
        with np.errstate(invalid="ignore", divide="ignore"):  # A short record has no such bands.
            record, run = (
                np.sum(squares * used / expected, axis=1) / dof
                for squares, dof in zip((own[0], powers), dofs, strict=True)
            )
            ratios.append(np.where(fdtrc(*dofs, record / run) < NOISIER_LEVEL, record / run, 1))
    return np.max(ratios, axis=0)

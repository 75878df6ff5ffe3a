"""The mean and the difference of independent estimates with known standard errors."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.typing import Floats

DISAGREEMENT_LEVEL = 0.01
"""Below this p-value, estimates are taken to scatter more than their standard errors allow."""
MIN_MEMBERS_FOR_SPREAD = 5


class Combined(NamedTuple):
    """One value for each cell."""

    value: Floats
    stderr: Floats
    low: Floats
    high: Floats
    p_value: Floats


def weighted_mean(values: Floats, stderr: Floats, weights: Floats, confidence: float) -> Combined:
    """The mean of estimates (cells, members) of one quantity. A weight of 0 leaves one out.

    With shares w that sum to 1, the mean Σ w x has the variance Σ w² s². The weights must not
    depend on the estimates, as inverse variances would: an exponent's standard error grows with
    the exponent, so they would favour the low ones, and pooling does not shrink that bias.

    The p-value is that of Cochran's Q = Σ (x - mean)² / s², which is χ² with k - 1 degrees of
    freedom if all k members estimate the same value (Biometrics 10, 101, 1954). Where it rejects
    that, the variance is multiplied by Q / (k - 1), the square of Birge's ratio.
    """
    from scipy.special import chdtrc, ndtri

    used = weights > 0
    members = np.count_nonzero(used, axis=-1)
    values, variances = np.where(used, values, 0.0), np.where(used, stderr**2, 1.0)
    shares = weights / np.where(members > 0, weights.sum(axis=-1), np.nan)[:, None]
    mean = (shares * values).sum(axis=-1)
    # For the same reason, each s² is the one that a member of its weight has on average.
    unit_variance = (weights * variances).sum(axis=-1) / np.where(members > 0, members, np.nan)
    q = (weights * (values - mean[:, None]) ** 2).sum(axis=-1) / unit_variance
    freedom = np.where(members > 1, members - 1, np.nan)
    p_value = chdtrc(freedom, q)
    disagree = p_value < DISAGREEMENT_LEVEL
    error = np.sqrt((shares**2 * variances).sum(axis=-1) * np.where(disagree, q / freedom, 1.0))
    margin = error * ndtri((1 + confidence) / 2)
    return Combined(mean, error, mean - margin, mean + margin, p_value)


def difference(values: Floats, stderr: Floats, dof: Floats, confidence: float) -> Combined:
    """The first less the second of two estimates (2, cells), with its two-sided test against 0.

    The standard error is √Σ s², and the test is Student's with 1 / Σ (w / dof) degrees of freedom,
    where w = s² / Σ s². `dof` is infinite for an estimate whose error is normal. Welch's formula
    has w², which lets the errors of the two s average out. Here they do not, since both rest on the
    same models of the noise.
    """
    from scipy.special import stdtr, stdtrit

    change, error = values[0] - values[1], np.hypot(*stderr)
    error = np.where(error > 0, error, np.nan)
    with np.errstate(divide="ignore"):
        freedom = 1 / ((stderr / error) ** 2 / dof).sum(axis=0)
    margin = error * stdtrit(freedom, (1 + confidence) / 2)
    p_value = 2 * stdtr(freedom, -np.abs(change) / error)
    return Combined(change, error, change - margin, change + margin, p_value)


class EnsembleMean(NamedTuple):
    """One value for each cell."""

    mean: Combined
    dof: Floats
    spread: Floats
    agreement: Floats
    """The share of the members that have the sign of the mean."""


def ensemble_mean(values: Floats, stderr: Floats, dof: Floats, confidence: float) -> EnsembleMean:
    """The plain mean of estimates (cells, members) that may truly differ. NaN leaves one out.

    Their spread holds both their noise and their differences, so Student's interval on it is
    exact. But fewer than `MIN_MEMBERS_FOR_SPREAD` may agree by chance, or be copies. Their own
    `stderr`, on `dof` degrees of freedom, is then used where it gives the wider interval.
    """
    from scipy.special import stdtr, stdtrit

    used = ~np.isnan(values)
    count = np.count_nonzero(used, axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):

        def average(terms: Floats) -> Floats:
            return np.where(used, terms, 0).sum(axis=-1) / count

        mean = average(values)
        spread = np.sqrt(average((values - mean[:, None]) ** 2) * count / (count - 1))
        errors = np.stack([spread, np.sqrt(average(stderr**2))]) / np.sqrt(count)
        freedoms = np.stack([count - 1, 1 / average(1 / dof)])
        margins = errors * stdtrit(freedoms, (1 + confidence) / 2)
        may_be_own = (count < MIN_MEMBERS_FOR_SPREAD) | (spread == 0)
        is_own = may_be_own & ~(margins[0] > margins[1])
        error, freedom, margin = (
            np.where(is_own, one[1], one[0]) for one in (errors, freedoms, margins)
        )
        p_value = 2 * stdtr(freedom, -np.abs(mean) / error)
        agreement = average(1.0 * (np.sign(values) == np.sign(mean)[:, None]))
    combined = Combined(mean, error, mean - margin, mean + margin, p_value)
    return EnsembleMean(combined, freedom, spread, agreement)

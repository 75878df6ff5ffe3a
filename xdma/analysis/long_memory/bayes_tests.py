"""P-values for long memory, with the Bayes factor as the test statistic.

The statistic T is the logarithm of the Bayes factor of the models with long memory over those of
a null hypothesis. Its distribution differs from one null model θ to the next, so it is simulated
under each, once for a design and with a fixed seed. With w for the posterior within the null,

    p = max( Σ w(θ) P(T' >= T | θ),  c exp(-T) ).

The floor keeps noise that lies between the null's models from being significant unless long
memory really explains it better. It is also all that is known of p-values below about 0.001.
Anti-persistent noise fits neither side, so there is the same floor against those models.

The simulated records are fitted without a curve or a jump. Allowing for those can only explain slow
variation away, so the p-values err on the large side. Their parabola is taken to use up the two
slowest cosines. Each is fitted only with the models whose spectrum tilts about as its own does.

There are too few simulated records for each model to rely on its own. So a record counts for
every model, by the probability that it came from that one (multiple importance sampling).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xdma.analysis.long_memory.tables import FREE_DEGREE, Tables
from xdma.stats.noise.likelihood import MIN_LOG_WEIGHT, Array, Bands, BandSums, Likelihood
from xdma.typing import Floats, Integers

# The longer the record, the fewer models its posterior averages over, and the more draws each
# needs. So their number grows as the root of the length.
_DRAWS_AT_1000_STEPS = 6_000
# Draws are shared out by this power of the prior, so that unlikely models get a few too.
_PRIOR_POWER = 0.7
_SEED = 0
_BUNDLE = 96
# Models whose tilt is over so many standard errors from a record's change its T by less than 0.05,
# in all but about one record in 200. That is well within the error of the simulation.
_REACH = 4
# The tail probabilities are tabulated at these values of T. Below them, the floor is over 1.
_STATISTICS = np.linspace(-3, 20, 116)
_TINY = np.finfo(np.float32).tiny


class Null(NamedTuple):
    """A null hypothesis."""

    model_count: int
    """It holds so many of the models, from the first on."""
    p_at_even_odds: float
    """The constant c of the floor."""


class BayesFactorTests:
    """Tests for long memory against each of `nulls`, of which the first holds all the others."""

    def __init__(
        self,
        tables: Tables,
        prior: Floats,
        hurst: Floats,
        nulls: Sequence[Null],
    ) -> None:
        self._nulls, null_counts = nulls, [null.model_count for null in nulls]
        members = (np.arange(len(prior)) < count for count in null_counts)
        hypotheses = [hurst > 0.5, hurst < 0.5, *members]
        self._priors = np.array([prior * one / (prior @ one) for one in hypotheses])

        self._tails = _tails(tables, self._priors, null_counts)

    @property
    def nbytes(self) -> int:
        return sum(one.nbytes for one in (self._priors, *self._tails))

    def p_values(self, likelihood: Array) -> list[Floats]:
        """The p-values against each null, from the relative `likelihood` (series, models)."""
        p_values = []
        over_anti_persistent, *statistics = _log_bayes_factors(likelihood, self._priors)
        # At the floor of the weights a ratio means nothing, and nothing speaks for long memory.
        is_unfit = likelihood @ self._priors[0] < 100 * np.exp(MIN_LOG_WEIGHT)
        for null, statistic in enumerate(statistics):
            count, tails = self._nulls[null].model_count, self._tails[null]
            posterior = likelihood[:, :count] * self._priors[2 + null, :count]
            posterior /= posterior.sum(axis=1, keepdims=True)
            position = np.interp(statistic, _STATISTICS, np.arange(len(_STATISTICS)))
            before = np.minimum(position.astype(np.int64), len(_STATISTICS) - 2)
            lower, upper = (np.vecdot(posterior, tails[before + step]) for step in (0, 1))
            simulated = lower + (position - before) * (upper - lower)
            floor = self._nulls[null].p_at_even_odds * np.exp(
                -np.minimum(statistic, over_anti_persistent)
            )
            p_values.append(np.where(is_unfit, 1, np.minimum(np.maximum(simulated, floor), 1)))
        return p_values


def _log_bayes_factors(likelihood: Array, priors: Array) -> Floats:
    """Of long memory over anti-persistence, and then over each null, for each series."""
    evidence = np.log(np.vecdot(likelihood, priors[:, None]) + _TINY, dtype=np.float64)
    # Where two hypotheses both fit too poorly to be told apart, rounding must not choose.
    return np.round(evidence[0] - evidence[1:], 10)


def _models_to_draw(prior: Floats, length: int) -> tuple[Integers, Array]:
    """The null model of each simulated record, and each model's share of them."""
    share = prior**_PRIOR_POWER / (prior**_PRIOR_POWER).sum()
    draws = round(_DRAWS_AT_1000_STEPS * np.sqrt(max(length / 1000, 1)))
    models = np.searchsorted(share.cumsum(), (np.arange(draws) + 0.5) / draws)
    return models, share.astype(np.float32)


def _tails(tables: Tables, priors: Floats, null_counts: list[int]) -> list[Array]:
    """For each null, P(T' >= T | θ) as (values of T, its models)."""
    freedom = tables.bands.freedom.copy()
    freedom[:, np.flatnonzero(tables.edges <= FREE_DEGREE)] = 0
    bands = Bands.without_terms(freedom, tables.bands.frequency)
    # In order of their tilt, the models that are near a record are a slice.
    tilts = _tilts(Likelihood(tables.likelihood.table, bands))
    order = np.argsort(tilts, kind="stable")
    table, tilts = tables.likelihood.table.subset(order), tilts[order]
    members = [np.flatnonzero(order < count) for count in null_counts]
    models, share = _models_to_draw(priors[2, order], tables.length)
    priors = priors.take(order, axis=1).astype(np.float32)
    histograms = [np.zeros((len(_STATISTICS) + 1, count), np.float32) for count in null_counts]
    generator = np.random.default_rng(_SEED)
    for bundle in np.array_split(models, len(models) // _BUNDLE):
        ends = np.searchsorted(tilts, [tilts[bundle[0]] - _REACH, tilts[bundle[-1]] + _REACH])
        near, variances = slice(*ends), table.variances(bundle)
        # Only the sums in each band are drawn, and never the records.
        squares = 2 * variances * generator.standard_gamma(freedom / 2, variances.shape)
        fit = Likelihood(table.subset(near), bands)(BandSums.without_terms(squares), at_once=True)
        tempered = fit.weights(fit.misfit().tempering)[:, 0]
        total, statistics = tempered @ share[near], _log_bayes_factors(tempered, priors[:, near])
        for histogram, statistic, own in zip(histograms, statistics[1:], members, strict=True):
            places = np.searchsorted(_STATISTICS, statistic, "right")
            rows, columns = np.unique(places), slice(*np.searchsorted(own, ends))
            origin = tempered.take(own[columns] - near.start, axis=1)
            histogram[rows, columns] += (rows[:, None] == places) / total @ origin
    tails = []
    for histogram, own in zip(histograms, members, strict=True):
        at_least = histogram[::-1].cumsum(axis=0)[::-1].take(np.argsort(order[own]), axis=1)
        tails.append(at_least[1:] / np.maximum(at_least[0], _TINY))
    return tails


def _tilts(likelihood: Likelihood) -> Floats:
    """The slope of each model's log spectrum against log frequency, in standard errors."""
    information = (likelihood.bands.freedom * likelihood.worth)[0] / 2
    place = np.log(likelihood.bands.frequency[0])
    place -= np.average(place, weights=information)
    return information * place / np.sqrt(information @ place**2) @ likelihood.table.logarithms

"""P-values for long memory, with the Bayes factor as the test statistic.

The statistic T is the logarithm of the Bayes factor of the models with long memory over those of
a null hypothesis. Its distribution differs from one null model θ to the next, so it is simulated
under each, once for a design and with a fixed seed. With w for the posterior within the null,

    p = max( Σ w(θ) P(T' >= T | θ),  c exp(-T) ).

The floor keeps noise that lies between the null's models from being significant unless long
memory really explains it better. It is also all that is known of p-values below about 0.001.
Anti-persistent noise fits neither side, so there is the same floor against those models.

The simulated records are fitted without a curve or a jump. Allowing for those can only explain slow
variation away, so the p-values err on the large side.

There are too few simulated records for each model to rely on its own. So a record counts for
every model, by the probability that it came from that one (multiple importance sampling).
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from xdma.analysis.long_memory.tables import FREE_DEGREE, Tables
from xdma.stats.noise.bands import band_sums
from xdma.stats.noise.likelihood import Array, Bands, BandSums, Likelihood
from xdma.typing import Floats, Integers

# The longer the record, the fewer models its posterior averages over, and the more draws each
# needs. So their number grows as the root of the length.
_DRAWS_AT_1000_STEPS = 6_000
# Draws are shared out by this power of the prior, so that unlikely models get a few too.
_PRIOR_POWER = 0.7
_SEED = 0
_BUNDLE = 32
# A polynomial trend lives in the first few cosines. Only those are drawn one by one.
_SINGLY_DRAWN_COSINES = 24
# The tail probabilities are tabulated at these values of T.
_STATISTICS = np.linspace(-12, 20, 161)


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

        generator, count = np.random.default_rng(_SEED), null_counts[0]
        models, share = _models_to_draw(prior[:count], tables.length)
        histograms = [np.zeros((len(_STATISTICS) + 1, one), np.float32) for one in null_counts]
        likelihood = Likelihood(tables.likelihood.table, Bands(*tables.bands[:2],tables.bands.gram[:,:2,:2]))
        for start in range(0, len(models), _BUNDLE):
            variances = likelihood.table.variances(models[start : start + _BUNDLE])
            fit = likelihood(_simulated_sums(variances, tables, generator))
            tempered = fit.weights(fit.misfit().tempering)[:, 0]
            origin = tempered[:, :count] * share
            origin /= origin.sum(axis=1, keepdims=True)
            places = np.searchsorted(_STATISTICS, self._log_bayes_factors(tempered)[1:], "right")
            for histogram, of_null in zip(histograms, places, strict=True):
                for place, weights in zip(of_null, origin, strict=True):
                    histogram[place] += weights[: histogram.shape[1]]
        at_least = [histogram[::-1].cumsum(axis=0)[::-1] for histogram in histograms]
        self._tails = [counts[1:] / counts[0] for counts in at_least]

    def p_values(self, likelihood: Array) -> list[Floats]:
        """The p-values against each null, from the relative `likelihood` (series, models)."""
        p_values = []
        over_anti_persistent, *statistics = self._log_bayes_factors(likelihood)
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
            p_values.append(np.minimum(np.maximum(simulated, floor), 1))
        return p_values

    def _log_bayes_factors(self, likelihood: Array) -> Floats:
        """Of long memory over anti-persistence, and then over each null, for each series."""
        evidence = np.log(self._priors @ likelihood.T)
        return evidence[0] - evidence[1:]


def _models_to_draw(prior: Floats, length: int) -> tuple[Integers, Array]:
    """The null model of each simulated record, and each model's share of them."""
    share = prior**_PRIOR_POWER / (prior**_PRIOR_POWER).sum()
    draws = round(_DRAWS_AT_1000_STEPS * np.sqrt(max(length / 1000, 1)))
    models = np.searchsorted(share.cumsum(), (np.arange(draws) + 0.5) / draws)
    return models, share.astype(np.float32)


def _simulated_sums(variances: Floats, tables: Tables, generator: np.random.Generator) -> BandSums:
    """The sums of records with `variances` (series, bands), drawn without making the records."""
    freedom = tables.bands.freedom[0]
    squares = 2 * variances * generator.standard_gamma(freedom / 2, variances.shape)
    slow = min(int(np.searchsorted(tables.edges, _SINGLY_DRAWN_COSINES)), len(freedom))
    edges = tables.edges[: slow + 1]
    sizes = np.diff(edges)
    spread = np.sqrt(variances[:, :slow] * freedom[:slow] / sizes).repeat(sizes, axis=1)
    cosines = np.zeros((len(variances), edges[-1]))
    cosines[:, 1:] = spread * generator.standard_normal(spread.shape)
    squares[:, :slow] = band_sums(cosines**2, edges)
    regressors = tables.terms[0, :FREE_DEGREE, : edges[-1]]
    products = np.zeros((len(variances), len(regressors), variances.shape[1]))
    products[..., :slow] = band_sums(cosines[:, None] * regressors, edges)
    return BandSums(squares, products)

"""P-values for long memory, with the Bayes factor as the test statistic.

The statistic T is the logarithm of the Bayes factor of the models with long memory over those of
a null hypothesis. Its distribution differs from one null model θ to the next, so it is simulated
under each, once for a design and with a fixed seed. With w for the posterior within the null,

    p = max( Σ w(θ) P(T' >= T | θ),  0.05 exp(-T) ).

The floor keeps noise that lies between the null's models from being significant unless long
memory really explains it better. It is also all that is known of p-values below about 0.001.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from xdma.kernels.contract import Booleans, Floats, Integers
from xdma.stats.noise.bands import band_sums
from xdma.stats.noise.design import BandSums, Design
from xdma.stats.noise.likelihood import Array, Likelihood, relative_likelihood

_P_VALUE_AT_EVEN_ODDS = 0.05
# After one record from each null model, so many are shared out among them. The longer the record,
# the fewer models its posterior averages over, so the records grow as the root of its length.
_DRAWS_AT_1000_STEPS = 7_000
# A model whose first record has a T below this is unlikely ever to pass for long memory.
_HARMLESS_BELOW, _HARMLESS_WEIGHT = -4.0, 0.1
_SEED = 0
_BUNDLE = 32
# A polynomial trend lives in the first few cosines. Only those are drawn one by one.
_SINGLY_DRAWN_COSINES = 24
# The tail probabilities are tabulated at these values of T.
_STATISTICS = np.linspace(-12, 20, 161)


class BayesFactorTests:
    """Tests for the `long` models against each null: the first `null_counts` of all the models."""

    def __init__(
        self,
        likelihood: Likelihood,
        design: Design,
        prior: Floats,
        long: Booleans,
        null_counts: Sequence[int],
    ) -> None:
        self._null_counts = null_counts
        hypotheses = [long, *(np.arange(len(prior)) < count for count in null_counts)]
        self._priors = np.array([prior * one / (prior @ one) for one in hypotheses], np.float32)

        generator = np.random.default_rng(_SEED)

        def simulate(models: Integers) -> Floats:
            statistics = []
            for start in range(0, len(models), _BUNDLE):
                variances = likelihood.table.T[models[start : start + _BUNDLE]]
                fit = likelihood(_simulated_sums(variances, design, generator))
                tempered = relative_likelihood(fit.log_likelihood, fit.misfit().tempering)
                statistics.append(self._log_bayes_factors(tempered))
            return np.hstack(statistics)

        nulls = np.arange(max(null_counts))
        first = simulate(nulls)
        second = nulls.repeat(_further_draws(prior[nulls], first[0], design.length))
        drawn, statistics = np.concatenate([nulls, second]), np.hstack([first, simulate(second)])

        self._tails = []
        for count, simulated in zip(null_counts, statistics, strict=True):
            histogram = np.zeros((len(_STATISTICS) + 1, len(nulls)), np.float32)
            np.add.at(histogram, (np.searchsorted(_STATISTICS, simulated, "right"), drawn), 1)
            at_least = histogram[::-1, :count].cumsum(axis=0)[::-1]
            self._tails.append(at_least[1:] / at_least[0])

    def p_values(self, likelihood: Array) -> list[Floats]:
        """The p-values against each null, from the relative `likelihood` (series, models)."""
        p_values = []
        for null, statistic in enumerate(self._log_bayes_factors(likelihood)):
            count, tails = self._null_counts[null], self._tails[null]
            posterior = likelihood[:, :count] * self._priors[1 + null, :count]
            posterior /= posterior.sum(axis=1, keepdims=True)
            position = np.interp(statistic, _STATISTICS, np.arange(len(_STATISTICS)))
            before = np.minimum(position.astype(np.int64), len(_STATISTICS) - 2)
            lower, upper = (np.vecdot(posterior, tails[before + step]) for step in (0, 1))
            simulated = lower + (position - before) * (upper - lower)
            floor = _P_VALUE_AT_EVEN_ODDS * np.exp(-statistic)
            p_values.append(np.minimum(np.maximum(simulated, floor), 1))
        return p_values

    def _log_bayes_factors(self, likelihood: Array) -> Floats:
        """(nulls, series)."""
        evidence = np.log(self._priors @ likelihood.T, dtype=np.float64)
        return evidence[0] - evidence[1:]


def _further_draws(prior: Floats, statistic: Floats, length: int) -> Integers:
    """The records for each null model: by the root of its prior, and few for a harmless one."""
    weight = np.sqrt(prior) * np.where(statistic < _HARMLESS_BELOW, _HARMLESS_WEIGHT, 1)
    total = _DRAWS_AT_1000_STEPS * np.sqrt(max(length / 1000, 1))
    return np.rint(total * weight / weight.sum()).astype(np.int64)


def _simulated_sums(variances: Floats, design: Design, generator: np.random.Generator) -> BandSums:
    """The sums of records with `variances` (series, bands), drawn without making the records."""
    squares = 2 * variances * generator.standard_gamma(design.freedom / 2, variances.shape)
    slow = min(int(np.searchsorted(design.edges, _SINGLY_DRAWN_COSINES)), len(design.freedom))
    edges = design.edges[: slow + 1]
    sizes = np.diff(edges)
    spread = np.sqrt(variances[:, :slow] * design.freedom[:slow] / sizes).repeat(sizes, axis=1)
    cosines = np.zeros((len(variances), edges[-1]))
    cosines[:, 1:] = spread * generator.standard_normal(spread.shape)
    squares[:, :slow] = band_sums(cosines**2, edges)
    regressors = design.regressor_cosines[:, : edges[-1]]
    products = np.zeros((len(variances), len(regressors), variances.shape[1]))
    products[..., :slow] = band_sums(cosines[:, None] * regressors, edges)
    return BandSums(squares, products)

"""The exponent at a record's longest time scales, averaged over all the families of noise.

The prior trades the width of the interval against its coverage. Check any change to it with
``python -m benchmarks.long_memory_calibration``.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from xdma.analysis.long_memory.bayes_tests import BayesFactorTests, Null
from xdma.analysis.long_memory.posterior import Estimates, band_spectra, hurst_interval
from xdma.analysis.long_memory.tables import Spectra, Tables
from xdma.stats.noise.bands import band_windows
from xdma.stats.noise.families import Family, Grid, NoiseModels, noise_models
from xdma.stats.noise.likelihood import Array, Fit, ModelError
from xdma.typing import Floats

SHARES = {
    Family.WHITE: 0.05,
    Family.AR1: 0.20,
    Family.TWO_AR1: 0.15,
    Family.AR2: 0.075,
    Family.AR1_PEAK: 0.02,
    Family.FGN: 0.19,
    Family.FGN_AR1: 0.25,
    Family.FGN_WHITE: 0.10,
    Family.FGN_PLUS_AR1: 0.15,
    Family.FGN_PLUS_AR2: 0.05,
    Family.FGN_PEAK: 0.01,
    Family.FGN_RESONANCE: 0.01,
}

_LOWEST_HURST, _HIGHEST_HURST, _HIGHEST_HURST_IN_SUM = 0.05, 1.95, 1.6
# An interval that ends outside this range is open.
_CLOSED = (0.075, 1.925)
# Anti-persistent models have less weight, and still less under a slow filter. There they pass for
# short memory whose spectrum falls again, unseen, and at full weight would widen every interval.
_ANTI_PERSISTENT_BELOW = 0.4
_ANTI_PERSISTENT_WEIGHT = 0.15
_SLOW_FILTER_STEPS, _SLOW_FILTER_WEIGHT = 2.0, 0.01
# So have those that are steeper than a random walk.
_STEEP_ABOVE, _STEEP_WEIGHT = 1.5, 0.35

# A long record resolves short memory that lies between the models of the grid, so p < 0.05 also
# takes odds of 10 to 1. The grid of AR(1) is fine enough for even odds to do.
_SHORT_P_AT_EVEN_ODDS, _AR1_P_AT_EVEN_ODDS = 0.5, 0.05

# The distribution function of the exponent is tabulated here.
_EXPONENTS = np.linspace(0, 2, 161)
# A model stands for the exponents between it and its neighbours on the grid.
_SPREAD, _SPREAD_OF_A_SUM = 0.025, 0.05

# A jump in the mean has this prior weight beside the curve, after the price of searching its date.
# Its variance is that which the noise alone gives it, times one for each so many values.
_STEP_WEIGHT, _VALUES_PER_STEP_GAIN = 0.1, 30
# No model is exact, and a long record shows it. The interval allows for an error of this standard
# deviation in the exponent of each.
_EXPONENT_ERROR = 0.1
_BLUR = np.exp(-0.5 * ((_EXPONENTS - _EXPONENTS[:, None]) / _EXPONENT_ERROR) ** 2)
_BLUR /= _BLUR.sum(axis=1, keepdims=True)


class ModelAverage(Tables):
    """The tables of all families. Memory is short up to a decay time of `short_limit` steps."""

    def __init__(self, length: int, cycles: float, short_limit: float | None) -> None:
        models = noise_models(
            Grid(length, short_limit, _LOWEST_HURST, _HIGHEST_HURST, _HIGHEST_HURST_IN_SUM)
        )
        super().__init__(
            models.variances(band_windows(length)), length, cycles, ModelError(), np.float32
        )
        prior = _prior(models)
        self._summaries = _summaries(models, models.local_hurst(length), prior)
        self._short_count = int(np.searchsorted(models.family, Family.FGN))
        nulls = (
            Null(self._short_count, _SHORT_P_AT_EVEN_ODDS),
            Null(int(np.searchsorted(models.family, Family.TWO_AR1)), _AR1_P_AT_EVEN_ODDS),
        )
        self._tests = BayesFactorTests(self, prior, models.hurst, nulls)

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._tests.nbytes + 2 * int(self._summaries.data.nbytes)

    def __call__(self, spectra: Spectra, confidence: float) -> Estimates:
        gain = np.full((1, 1, 1), self.length / _VALUES_PER_STEP_GAIN)
        fits = self.fit_with_curve(spectra), self.fit(spectra, spectra.step, gain, np.ones(1))
        has_step = fits[1].peak + np.log(_STEP_WEIGHT) > fits[0].peak
        of_best = self._of_best_models(fits[0])
        if has_step.any():
            for name, stepped in self._of_best_models(fits[1]).items():
                of_best[name][has_step] = stepped[has_step]
        likelihood = _averaged(*fits, of_best.pop("tempering"))
        by_model = np.ascontiguousarray(likelihood.T)
        p_value, ar1_p_value = self._tests.p_values(likelihood)

        sections = len(_EXPONENTS) + len(Family) * np.arange(3)
        rises, *by_family = np.split((self._summaries @ by_model).T.astype(float), sections, axis=1)
        found = _interval(rises, confidence)
        # As long as short memory is not ruled out, neither is its exponent.
        short_possible = p_value > 1 - confidence
        found["hurst_low"][short_possible] = np.minimum(found["hurst_low"][short_possible], 0.5)

        family = by_family[0].argmax(axis=1)
        weight, timed, log_time = (part[np.arange(len(family)), family] for part in by_family)
        decay_time = np.exp(log_time / np.where(timed > weight / 2, timed, np.nan))
        tests = {"p_value": p_value, "ar1_p_value": ar1_p_value}
        return found | tests | {"family": family, "decay_time": decay_time} | of_best

    def _of_best_models(self, fit: Fit) -> Estimates:
        misfit, table = fit.misfit(), fit.likelihood.table
        best_short = fit.log_likelihood[..., : self._short_count].max(axis=1).argmax(axis=1)
        spectra = band_spectra(
            fit,
            fit.worth,
            spectrum_fit=table.variances(fit.best),
            spectrum_short=table.variances(best_short),
        )
        return spectra | {"fit_p_value": misfit.p_value, "tempering": misfit.tempering}


def _averaged(curved: Fit, stepped: Fit, tempering: Floats) -> Array:
    """The relative likelihood (series, models), over the sizes of the curve and a jump."""
    top = np.maximum(curved.peak, stepped.peak)

    def share(fit: Fit, weight: float) -> Array:
        height = weight * np.exp(np.maximum(tempering * (fit.peak - top), -30))
        return fit.weights(tempering).sum(axis=1) * height.astype(np.float32)[:, None]

    return share(curved, 1) + share(stepped, _STEP_WEIGHT)


def _interval(rises: Floats, confidence: float) -> Estimates:
    """From the posterior weight (series, exponents) that lies just below each of `_EXPONENTS`."""
    blurred = (rises[:, None] @ _BLUR)[:, 0]
    sharp, wide = (
        hurst_interval(part / part[:, -1:], _EXPONENTS, confidence, _CLOSED)
        for part in (rises.cumsum(axis=1), blurred.cumsum(axis=1))
    )
    return wide | {"hurst": sharp["hurst"]}


def _prior(models: NoiseModels) -> Floats:
    def hurst_weight(hurst: Floats) -> Floats:
        unusual = [hurst < _ANTI_PERSISTENT_BELOW, hurst > _STEEP_ABOVE]
        return np.select(unusual, [_ANTI_PERSISTENT_WEIGHT, _STEEP_WEIGHT], 1.0)

    prior = models.prior(SHARES, hurst_weight)
    hidden = (models.hurst < _ANTI_PERSISTENT_BELOW) & (models.decay_time > _SLOW_FILTER_STEPS)
    return prior * np.where(hidden, _SLOW_FILTER_WEIGHT, 1)


def _summaries(models: NoiseModels, local_hurst: Floats, prior: Floats) -> Any:
    """(summaries, models), sparse: all that is summed over the posterior, for one product.

    The rows are the rise of the distribution function up to each of `_EXPONENTS`; and, for each
    family, its weight, that of its models with a decay time, and the logarithm of that time.
    """
    from scipy.sparse import csc_array

    spread = np.where(models.family >= Family.FGN_WHITE, _SPREAD_OF_A_SUM, _SPREAD)
    centre = np.clip(local_hurst, _SPREAD_OF_A_SUM / 2, 2 - _SPREAD_OF_A_SUM / 2)
    # Only the few exponents within its spread see a model rise.
    first = np.searchsorted(_EXPONENTS, centre - spread / 2)[:, None]
    ends = first + np.arange(np.searchsorted(_EXPONENTS, _SPREAD_OF_A_SUM, "right"))
    ends = np.minimum(ends, len(_EXPONENTS) - 1)
    below = np.clip((_EXPONENTS[ends] - centre[:, None]) / spread[:, None] + 0.5, 0, 1)
    timed = np.isfinite(models.decay_time)
    of_family = np.ones(len(prior)), timed, np.log(np.where(timed, models.decay_time, 1))
    entries = np.column_stack([np.diff(below, prepend=0), *of_family])
    entries *= (prior / prior.mean())[:, None]
    rows = np.hstack([ends, len(_EXPONENTS) + models.family[:, None] + len(Family) * np.arange(3)])
    stored = entries != 0
    starts = np.append(0, stored.sum(axis=1).cumsum())
    shape = len(_EXPONENTS) + 3 * len(Family), len(prior)
    return csc_array((entries[stored], rows[stored], starts), shape, dtype=np.float32)

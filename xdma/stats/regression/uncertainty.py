"""Three standard errors of a slope: for white noise, for AR(1) noise, and for unknown memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.kernels.contract import Booleans, Floats
from xdma.stats.regression.bands import Bands, window_frequencies
from xdma.stats.regression.line import Line
from xdma.stats.regression.noise_models import noise_models, variances

MISFIT_LEVEL = 0.01
# A fit worse than all but this share of true ones begins to count as poor.
_DOUBT_LEVEL = 0.25
# No model is trusted to give a band's power more closely than this. Otherwise the fast bands,
# which are measured best and matter least, would choose among the models on their own.
_MODEL_ERROR = 0.15
# Noise this many times slower than a band has leaked into it, and counts with this share.
_LEAK_REACH = 4
_LEAK_SHARE = 0.25
# Keeps `exp` clear of subnormal numbers, which are slow.
_LEAST_LOG_WEIGHT = -60.0


class StandardError(NamedTuple):
    """The slope's error is `size` times Student's t with `freedom` degrees of freedom."""

    size: Floats
    freedom: Floats

    def p_value(self, slope: Floats) -> Floats:
        """Two-sided, against a slope of zero."""
        from scipy.special import stdtr

        return 2 * stdtr(self.freedom, -np.abs(slope) / self.size)

    def margin(self) -> Floats:
        """Half the width of the 95% interval."""
        from scipy.special import stdtrit

        return self.size * stdtrit(self.freedom, 0.975)


def white_noise_error(squares: Floats, line: Line) -> StandardError:
    """The textbook error, from the residuals' sum of `squares`."""
    return _regression_error(squares, np.full(squares.shape, float(line.freedom)), line)


def ar1_error(squares: Floats, lagged_products: Floats, line: Line) -> StandardError:
    """The textbook error for an effective sample size of N (1 - r) / (1 + r), at most N."""
    correlation = np.maximum(lagged_products / squares, 0)
    effective_count = (line.freedom + 2) * (1 - correlation) / (1 + correlation)
    # With no freedom left the p-value tends to 1.
    return _regression_error(squares, np.maximum(effective_count - 2, 1e-9), line)


def _regression_error(squares: Floats, freedom: Floats, line: Line) -> StandardError:
    return StandardError(np.sqrt(squares / (freedom * line.leverage)), freedom)


class ModelAverage:
    """The slope's variance, averaged over the noise models by how well each fits the bands.

    A band's power is taken as its expectation times an independent gamma variable (Whittle's
    likelihood). The noise's amplitude is integrated out exactly.
    """

    def __init__(self, bands: Bands) -> None:
        models = noise_models(2 ** round(np.log2(bands.span)))
        expected = variances(_with_typical_leaks(bands), models)
        # Scaled so that a model's amplitude is the slope's variance.
        precision = expected[-1] / expected[:-1]
        self._freedom = 1 / (1 / bands.freedom + _MODEL_ERROR**2 / 2)
        self._log_determinant = self._freedom @ np.log(precision)
        self._weighted_precision = self._freedom[:, None] * precision
        self._log_prior = models.log_prior

    def __call__(self, powers: Floats) -> tuple[StandardError, Booleans]:
        """The error for `powers` (series, bands), and whether even the best model fits badly."""
        from scipy.special import chdtri, digamma, zeta

        log_sum = np.log(powers @ self._weighted_precision)
        weights = self._log_determinant / 2 - self._freedom.sum() / 2 * log_sum
        deviance = self._deviance(powers, weights.max(axis=1))
        tolerated, misfit = chdtri(max(len(self._freedom) - 3, 1), [_DOUBT_LEVEL, MISFIT_LEVEL])
        # Where no model fits well, the data are worth that much less in choosing among them.
        worth = 1 / np.maximum(deviance / tolerated, 1)
        weights *= worth[:, None]
        weights += self._log_prior
        weights -= weights.max(axis=1, keepdims=True)
        np.exp(np.maximum(weights, _LEAST_LOG_WEIGHT, out=weights), out=weights)
        total = weights.sum(axis=1)
        weights *= log_sum
        mean = weights.sum(axis=1) / total
        spread = np.vecdot(weights, log_sum) / total - mean**2

        # Student's t with the same mean and variance of the log variance; zeta(2, x) is trigamma.
        half = self._freedom.sum() / 2
        freedom = 1 + 2 / (spread + zeta(2, half * worth))
        log_variance = mean - digamma(half) + digamma(freedom / 2) - np.log(freedom)
        return StandardError(np.exp(log_variance / 2), freedom), deviance > misfit

    def _deviance(self, powers: Floats, best_likelihood: Floats) -> Floats:
        """The likelihood-ratio statistic of the best model against a free power in every band."""
        from scipy.special import digamma

        freedom, total = self._freedom, self._freedom.sum()
        log_powers = np.log(np.maximum(powers, np.finfo(float).tiny))
        deviance = -2 * best_likelihood - log_powers @ freedom - total * np.log(total)
        # Bartlett's correction: a band of few cosines adds more than 1 on average.
        return deviance / np.mean(freedom * (np.log(freedom / 2) - digamma(freedom / 2)))


def _with_typical_leaks(bands: Bands) -> Floats:
    """The windows, with less of the slow noise that gaps carry into fast bands.

    It comes in a few lumps, such as the jump across a long gap, so it is usually well under its
    mean. Its absence must not count as evidence against the models that have much slow noise.
    """
    windows = bands.windows.copy()
    leaks = window_frequencies(windows.shape[1]) < bands.slowest[:, None] / _LEAK_REACH
    windows[:-1][leaks] *= _LEAK_SHARE
    return windows

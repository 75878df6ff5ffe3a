"""The restricted likelihood of many noise models at once, from the sums in bands of cosines.

The cosines of band b are taken as independent, with the variance σ² S_b under a model. With the
amplitude σ² and the p coefficients of the regression integrated out (Patterson and Thompson 1971,
Harville 1974), the log likelihood is

    ln L = -½ Σ λ_b ν_b ln S_b - ½ ln det A - ½ F ln Q,

where ν_b is the band's degrees of freedom and

    A = Σ λ_b XX'_b / S_b,   u = Σ λ_b cX_b / S_b,
    Q = Σ λ_b cc_b / S_b - u'A⁻¹u,   F = Σ λ_b ν_b - p.

No model is exact, so a band is worth λ_b = 1 / (1 + ν_b ε_b² / 2) of its cosines, where ε_b is the
relative error allowed in S_b. Otherwise the thousands of fast cosines would decide everything.

Random terms may follow the regressors, such as those of a forced curve. Term j would take z_j² from
Q if it were free, and has g_j times the variance that the noise alone gives it. It then takes the
share g_j / (1 + g_j) of that, at the price of -½ ln(1 + g_j). Each *size* is one set of gains g.
"""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from xdma.stats.cohorts import distinct_rows
from xdma.typing import Booleans, Floats, Integers

Array = NDArray[np.floating[Any]]
Factor = list[Array]
"""A Cholesky factor L, for `_whiten`. Row i holds -L_ij / L_ii for j < i and then 1 / L_ii, each an
array over designs and models. LAPACK would be slow on so many tiny matrices."""


class ModelError(NamedTuple):
    """The relative error of a model's variance: ε² = everywhere² + (at_nyquist (f/f_Nyquist)²)²."""

    everywhere: float = 0.05
    at_nyquist: float = 1.0
    """Averaging over time, or a sensor's inertia, bends the fast end of a real spectrum."""


NO_MODEL_ERROR = ModelError(0.0, 0.0)

# A fit counts as poor once its deviance is above this upper quantile of its distribution.
_POOR_FIT_TAIL = 0.25
# A band tests the fit only if the regressors leave it this many degrees of freedom.
_MIN_TESTED_FREEDOM = 0.5
# Q is a difference, of which a smaller share cannot be resolved in single precision.
_MIN_UNEXPLAINED_SHARE = 1e-5
# A term of which the earlier ones leave less than this share is one of them.
_MIN_NEW_SHARE = 1e-9
# exp() of less than this would bring subnormal numbers, on which processors are very slow.
MIN_LOG_WEIGHT = -50
_BLOCK_VALUES = 2**16


class Table:
    """The variances (bands, models) of some models, each scaled to a geometric mean of 1.

    The likelihood is worked out in the table's `dtype`.
    """

    def __init__(self, variances: Floats, dtype: DTypeLike = np.float32) -> None:
        logarithms = np.log(variances, order="C")
        level = logarithms.mean(axis=0)
        self.scale = np.exp(level)
        """Other variances of the same models match these once they are divided by this."""
        self.logarithms: Array = np.subtract(logarithms, level, out=logarithms).astype(dtype)
        self.precisions: Array = np.divide(self.scale, variances, dtype=dtype, order="C")

    def variances(self, models: Integers | slice = slice(None)) -> Floats:
        """(models, bands)"""
        return np.reciprocal(self.precisions.T[models], dtype=np.float64)

    def subset(self, models: Integers | slice) -> Table:
        other = copy.copy(self)
        for name, whole in vars(self).items():
            part = whole[..., models] if isinstance(models, slice) else whole.take(models, axis=-1)
            setattr(other, name, part)
        return other


class Bands(NamedTuple):
    """What a likelihood needs to know of the bands. The first axis is of 1, or of each series."""

    freedom: Floats
    """(designs, bands), before the regressors take theirs."""
    frequency: Floats
    """(designs, bands), over Nyquist's."""
    gram: Floats
    """Σ X X' over the cosines of the regressors and then the random terms: (designs, terms, terms,
    bands)."""
    gains: Floats = np.empty((1, 1, 0))
    """(designs, sizes, random terms)"""
    size_prior: Floats = np.ones(1)

    @property
    def regressor_count(self) -> int:
        return self.gram.shape[1] - self.gains.shape[2]

    @classmethod
    def without_terms(cls, freedom: Floats, frequency: Floats) -> Bands:
        """For Whittle's likelihood."""
        return cls(freedom, frequency, np.empty((1, 0, 0, freedom.shape[1])))


class BandSums(NamedTuple):
    """What the likelihood needs of the residuals. With c for their cosines and X for a term's:"""

    squares: Floats
    """Σ c², as (series, bands)."""
    products: Floats
    """Σ c X, as (series, terms, bands)."""

    @classmethod
    def without_terms(cls, squares: Floats) -> BandSums:
        return cls(squares, np.empty((len(squares), 0, squares.shape[1])))


class Misfit(NamedTuple):
    """How well the best model of each series fits, against a free variance for each band."""

    p_value: Floats
    tempering: Floats
    """1 for a fair fit, and less for a poor one, whose log likelihoods are to be scaled by it."""


class Likelihood:
    """The models of `table`, on these `bands`."""

    def __init__(self, table: Table, bands: Bands, error: ModelError = ModelError()) -> None:  # noqa: B008
        self.table, self.error, self.dtype = table, error, table.precisions.dtype
        self._weigh(bands)
        self.gram = bands.gram * self.worth[:, None, None]
        self.factor = self._factor() if self.gram.size else []

    def __call__(self, sums: BandSums, *, at_once: bool = False) -> Fit:
        """Series that are always fitted in the same company can go `at_once`, which is quicker."""
        return Fit(self, sums, at_once)

    def with_freedom(self, freedom: Floats, frequency: Floats) -> Likelihood:
        """For series with fewer cosines. Slow terms keep their sums, and those need no new work."""
        other = copy.copy(self)
        other.__dict__.pop("constant", None)
        other._weigh(self.bands._replace(freedom=freedom, frequency=frequency))
        return other

    @cached_property
    def constant(self) -> Array:
        """(designs, sizes, models): the part of ln L that the residuals have no share in."""
        bands = self.bands
        constant = _over_bands(-(bands.freedom * self.worth)[:, None] / 2, self.table.logarithms)
        for row in self.factor[: bands.regressor_count]:
            constant = constant + np.log(row[-1])[:, None]
        return constant - (np.log1p(bands.gains).sum(axis=-1, keepdims=True) / 2).astype(self.dtype)

    def _factor(self) -> Factor:
        """Of A. Equal designs, and leading terms that all have in common, are worked out once."""
        firsts, which = distinct_rows(self.gram)
        precisions = self.table.precisions.astype(np.float64, copy=False)

        def lower_rows() -> Iterator[Floats]:
            is_shared = True
            for index, row in enumerate(self.gram[firsts].transpose(1, 2, 0, 3)):
                own = row[: index + 1]
                is_shared = is_shared and bool((own == own[:, :1]).all())
                own = own[:, :1] if is_shared else own
                yield (np.vstack(own) @ precisions).reshape(*own.shape[:2], -1)

        factor = [row.astype(self.dtype, copy=False) for row in _cholesky(lower_rows())]
        return [row if row.shape[1] in (1, len(which)) else row.take(which, 1) for row in factor]

    def _weigh(self, bands: Bands) -> None:
        self.bands = bands
        error = np.hypot(self.error.everywhere, self.error.at_nyquist * bands.frequency**2)
        self.worth = (bands.freedom > 0) / (1 + bands.freedom * error**2 / 2)
        """λ, as (designs, bands)."""


class Fit:
    """All the models on a bundle of series. Arrays are (series, sizes, models), or broadcast so.

    Coefficients and variances are in the unit of the residuals that were summed.
    """

    def __init__(self, likelihood: Likelihood, sums: BandSums, at_once: bool) -> None:
        self.likelihood, self._sums = likelihood, sums
        bands, dtype, precisions = likelihood.bands, likelihood.dtype, likelihood.table.precisions
        self.worth, count = likelihood.worth, bands.regressor_count
        weights = bands.freedom * self.worth
        total = weights.sum(axis=-1, keepdims=True)
        self.freedom = total - count
        """F, as (1 or series, 1)."""

        mean_squares = sums.squares / np.where(weights > 0, bands.freedom, 1)
        # The floor keeps a band without any power from dragging the geometric mean to 0.
        mean_squares += 1e-12 * mean_squares.max(axis=1, keepdims=True)
        self._scale = total * np.exp(np.vecdot(np.log(mean_squares), weights)[:, None] / total)
        self._products = sums.products * (self.worth / np.sqrt(self._scale))[:, None]
        self._shares = np.ones((*bands.gains.shape[:2], len(likelihood.factor)), dtype)
        """(designs, sizes, terms): the share of its z² that each term takes from Q."""
        self._shares[..., count:] = bands.gains / (1 + bands.gains)
        squares = np.expand_dims(sums.squares * self.worth / self._scale, 0 if at_once else 1)
        unexplained = _over_bands(squares, precisions).reshape(len(sums.squares), 1, -1)
        if likelihood.factor:
            unexplained = self._less_terms(unexplained)
        self._log_unexplained = np.log(unexplained, out=unexplained)

        log_likelihood = self._log_unexplained * (-self.freedom[..., None] / 2).astype(dtype)
        log_likelihood += likelihood.constant
        flat = log_likelihood.reshape(len(log_likelihood), -1)
        best = flat.argmax(axis=1)
        self.best_size, self.best = np.divmod(best, log_likelihood.shape[-1])
        """(series,): the likeliest size and model."""
        self.peak = flat[np.arange(len(flat)), best]
        """(series,): the largest ln L, up to a term that fits of the same sums share."""
        log_likelihood -= self.peak[:, None, None]
        self.log_likelihood: Array = log_likelihood
        """ln L less its `peak`."""

    def _less_terms(self, whole: Array) -> Array:
        """Q, from its value without any term. A few series at a time stay in the cache."""
        left = np.empty((len(whole), self._shares.shape[1], whole.shape[2]), whole.dtype)
        shares = np.broadcast_to(self._shares, (len(whole), *self._shares.shape[1:]))
        size = max(1, _BLOCK_VALUES // whole.shape[2])
        for rows in (slice(start, start + size) for start in range(0, len(whole), size)):
            taken = self._whitened(rows)
            own = np.matmul(shares[rows], np.square(taken, out=taken), out=left[rows])
            np.subtract(whole[rows], own, out=own)
            np.maximum(own, whole[rows] * _MIN_UNEXPLAINED_SHARE, out=own)
        return left

    def _whitened(self, rows: slice = slice(None)) -> Array:
        """z, as (series, terms, models). It is too large to be kept."""
        scores = _over_bands(self._products[rows], self.likelihood.table.precisions)
        factor = [row if row.shape[1] == 1 else row[:, rows] for row in self.likelihood.factor]
        return _whiten(factor, scores.swapaxes(0, 1)).swapaxes(0, 1)

    def weights(self, tempering: Floats, prior: Floats | float = 1.0) -> Array:
        """L to the power `tempering`, times the prior of the size and the `prior` of the model."""
        dtype, sizes = self.likelihood.dtype, self.likelihood.bands.size_prior
        tempered = self.log_likelihood * tempering[:, None, None].astype(dtype)
        with np.errstate(divide="ignore"):
            tempered += np.log(sizes[:, None] * prior / np.mean(prior), dtype=dtype)
        least = np.full(tempered.shape[-1], MIN_LOG_WEIGHT, dtype)  # Quicker than a scalar.
        return np.exp(np.maximum(tempered, least, out=tempered), out=tempered)

    def log_amplitude(self) -> tuple[Array, Floats]:
        """ln of the posterior mean of σ², Q / (F - 2), which multiplies the table's variances.

        It comes in two parts, of which the second is (series, 1) and holds all that is large.
        """
        return self._log_unexplained, np.log(self._scale / (self.freedom - 2))

    def effect(self, weights: Floats) -> tuple[Array, Array]:
        """The sum of the terms' coefficients with `weights` k (designs, terms): mean and variance.

        The residuals are those of ordinary least squares. So for a regressor this is the
        generalized estimate less the ordinary one, k'A⁻¹u, with the variance σ² k'A⁻¹k. A random
        term counts with its share.
        """
        dtype, shares, factor = self.likelihood.dtype, self._shares, self.likelihood.factor
        shape = len(factor), max(len(weights), factor[-1].shape[1]), factor[-1].shape[2]
        along = _whiten(factor, np.full(shape, weights.T[..., None], dtype)).swapaxes(0, 1)
        mean = shares @ (along * self._whitened())
        relative, common = self.log_amplitude()
        amplitude = np.exp(relative + common[..., None].astype(dtype))
        return mean * np.sqrt(self._scale)[..., None], amplitude * (shares @ np.square(along))

    def band_powers(
        self, variances: Floats, *, without_curve: bool = False
    ) -> tuple[Floats, Floats]:
        """Σ c² and its freedom, as (series, bands), after a regression weighted by `variances`.

        The random terms have their likeliest size; or, to be surely `without_curve`, their largest.
        """
        sums, bands, count = self._sums, self.likelihood.bands, len(variances)
        if not self.likelihood.factor:
            return sums.squares, bands.freedom
        precision = 1 / variances
        matrix = (self.likelihood.gram @ precision[:, None, :, None])[..., 0]
        size = matrix.shape[-1]
        factor = _cholesky(matrix.T[: index + 1, index, None].copy() for index in range(size))
        whitener = _whiten(factor, np.eye(size)[..., None].repeat(count, -1)).transpose(2, 0, 1)
        shares = np.broadcast_to(self._shares, (count, *self._shares.shape[1:]))
        shares = shares[np.arange(count), -1 if without_curve else self.best_size]
        inverse = whitener.mT @ (shares[..., None] * whitener)
        precision *= self.worth
        shift = inverse @ np.vecdot(sums.products, precision[:, None])[..., None]
        pairs = bands.gram.reshape(len(bands.gram), size * size, -1)
        explained = ((shift * shift.swapaxes(1, 2)).reshape(count, 1, -1) @ pairs)[:, 0]
        squares = sums.squares - 2 * (shift * sums.products).sum(axis=1) + explained
        leverage = (inverse.reshape(count, 1, -1) @ pairs)[:, 0] * precision
        freedom = bands.freedom - leverage
        return squares, np.where(freedom >= _MIN_TESTED_FREEDOM, freedom, 0)

    def misfit(self, parameters: int = 3, variances: Floats | None = None) -> Misfit:
        """Test the `best` model, or else `variances` (series, bands), after fitting `parameters`.

        The deviance D, with Bartlett's correction, is referred to χ² with as many degrees of
        freedom as there are bands less parameters. Where every model fits poorly, their
        differences mean less, so the tempering is min(1, χ²₇₅% / D)².
        """
        from scipy.special import chdtrc, chdtri, digamma

        if variances is None:
            variances = self.likelihood.table.variances(self.best)
        squares, freedom = self.band_powers(variances)
        tested: Booleans = freedom > 0
        ratio = squares / variances / np.where(tested, freedom, 1)
        weights = freedom * self.worth
        ratio /= (np.vecdot(ratio, weights) / weights.sum(axis=1))[:, None]
        deviance = -np.vecdot(weights, np.log(np.maximum(ratio, 1e-300)))
        half = np.where(tested, weights / 2, 1)
        bands = tested.sum(axis=1)
        deviance *= bands / np.vecdot(weights, np.log(half) - digamma(half))
        spare = np.maximum(bands - parameters, 1)
        distinct, which = np.unique(spare, return_inverse=True)
        excess = np.maximum(deviance / chdtri(distinct, _POOR_FIT_TAIL)[which], 1)
        return Misfit(chdtrc(spare, np.maximum(deviance, 0)), excess**-2.0)


def _over_bands(weights: Floats, table: Array) -> Array:
    """From (series, rows, bands) to (series, rows, models), with one product for each series.

    BLAS rounds a row according to its place in the matrix. In single precision, one product for
    all would make a series' result depend on its neighbours, from the fourth digit on.
    """
    return weights.astype(table.dtype, order="C") @ table


def _whiten(factor: Factor, vectors: Array) -> Array:
    """Replace the leading `vectors` (terms, ...) by L⁻¹ times them."""
    for index, row in enumerate(factor):
        vectors[index] = np.einsum("j...,j...->...", row, vectors[: index + 1])
    return vectors


def _cholesky(lower_rows: Iterable[Floats]) -> Factor:
    """From the rows (entries, ...) of a lower triangle, which are overwritten."""
    factor: Factor = []
    for row in lower_rows:
        known, whole = _whiten(factor, row)[:-1], row[-1]
        pivot = whole - np.einsum("j...,j...->...", known, known)
        row[-1] = 1 / np.sqrt(np.maximum(pivot, whole * _MIN_NEW_SHARE))
        known *= -row[-1]
        factor.append(row)
    return factor

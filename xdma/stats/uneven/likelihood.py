"""The exact restricted likelihood of a power law plus white measurement noise.

The means y have the covariance σ² (K(H) + s D), where D is diagonal. They are scaled so that D is
the identity, and a polynomial is projected out. K is then diagonalised, once for each of a few
exponents, with eigenvalues λ whose geometric mean is set to 1. The white share s only shifts
them. With z for y in those eigenvectors, F for their number, and σ integrated out,

    ln L(H, s) = -½ Σ ln(λ + s) - ½ F ln Q,      Q = Σ z² / (λ + s).

That is smooth in H, and is splined onto a fine grid.

The fit is checked in two ways, joined by Bonferroni's correction. The Haar fluctuations test each
time scale. The longest ones have too few differences for that, so they are also tested together:
the k terms of Q with the largest λ, against all the others, follow an F distribution.
Patterson and Thompson (1971), Biometrika 58, 545.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from xdma.stats.uneven.covariance import power_law_covariances, residual_covariance
from xdma.stats.uneven.haar import Haar, misfit_tails
from xdma.stats.uneven.intervals import Intervals
from xdma.typing import Floats

HURST = np.linspace(0.2, 1.9, 171)
"""The exponents that are tried."""
# K has a pole at H = 1, which these step over.
_NODES = np.linspace(0.15, 1.95, 19)
_SPLINE_DEGREE = 5

# The prior of the white share, in octaves: none at all, or even over the usual range. Stronger
# noise hides any exponent, so it gets only enough weight for clear evidence of it to prevail.
_USUAL_OCTAVES = np.arange(-4, 4.6, 0.25)
_STRONG_OCTAVES = np.arange(5, 20, 0.5)
_NO_WHITE_WEIGHT, _STRONG_WEIGHT = 0.3, 0.002
_SHARES = np.concatenate([[0], 2**_USUAL_OCTAVES, 2**_STRONG_OCTAVES])
_SHARE_PRIOR = np.concatenate(
    [
        [_NO_WHITE_WEIGHT],
        np.full(_USUAL_OCTAVES.size, (1 - _NO_WHITE_WEIGHT - _STRONG_WEIGHT) / _USUAL_OCTAVES.size),
        np.full(_STRONG_OCTAVES.size, _STRONG_WEIGHT / _STRONG_OCTAVES.size),
    ]
)
# Eigenvalues below this share of the largest are rounding.
_MIN_EIGENVALUE = 1e-15
_LAPACK_BLOCK = 64
_BUNDLE_SERIES = 32
_LEADING_COUNTS = 2 ** np.arange(2, 8)


@dataclass(frozen=True)
class Posterior:
    """Of a few series. Arrays over the models are (series, exponents, white shares)."""

    rows: slice
    weights: Floats
    log_amplitudes: Floats
    """ln(Q / F)"""
    haar: Floats
    """(series, scales): the root mean squares, as observed."""
    haar_fit: Floats
    """Those of the most probable model."""
    haar_dof: Floats
    fit_p_value: Floats


class ExactFit:
    """The likelihoods of `means` (series, means), less a polynomial of `degree`.

    The fit is checked against the Haar fluctuations at `scales`. Without `white`, s is 0.
    """

    def __init__(
        self, intervals: Intervals, means: Floats, degree: int, scales: Floats, white: bool = True
    ) -> None:
        self.freedom = intervals.count - degree - 1
        self._shares = _SHARES if white else _SHARES[:1]
        haar = Haar(intervals, scales, degree)
        noise, slope = intervals.noise_variances, intervals.least_squares(1)[1]
        root = np.sqrt(noise)
        polynomials = np.linalg.qr(intervals.polynomials(degree) / root[:, None])[0]
        scaled, scaling = (means / root).T, 1 / np.outer(root, root)
        scaled -= polynomials @ (polynomials.T @ scaled)

        determinants, sums, haar_squares, haar_freedom, slope_variances = [], [], [], [], []
        self._leading_counts = _LEADING_COUNTS[self.freedom > 2 * _LEADING_COUNTS]
        shape = (len(means), self._shares.size, self._leading_counts.size, _NODES.size)
        self._log_leading_sums = np.empty(shape, np.float32)
        for node, matrix in enumerate(power_law_covariances(intervals, _NODES)):
            eigenvalues, coordinates = _diagonalised(matrix * scaling, polynomials, scaled)
            level = np.exp(np.log(eigenvalues).mean())
            variances = eigenvalues / level + self._shares[:, None]
            determinants.append(np.log(variances).sum(axis=1))
            powers = coordinates**2
            sums.append((1 / variances) @ powers)
            for column, count in enumerate(self._leading_counts):
                leading = powers[-count:].T @ (1 / variances[:, -count:].T)
                self._log_leading_sums[..., column, node] = np.log(leading)
            squares, freedom = haar.expected(matrix)
            haar_squares.append(squares / level)
            haar_freedom.append(freedom)
            slope_variances.append(slope @ matrix @ slope / level)

        spline = _spline_weights()
        self._log_determinants = spline @ np.array(determinants)
        self._log_sums = np.log(sums).transpose(2, 0, 1)
        self._observed = haar.mean_squares(means)
        self._power_law_haar = np.exp(spline @ np.log(haar_squares))
        self._white_haar, white_freedom = haar.expected(np.diag(noise))
        self._haar_freedom = np.minimum(spline @ np.array(haar_freedom), white_freedom)
        self.slope_variances: Floats = (
            np.exp(spline @ np.log(slope_variances))[:, None] + self._shares * (slope**2 @ noise)
        ) / intervals.span**2
        """(exponents, white shares): of the least-squares slope, for σ = 1."""

    def posteriors(self, log_prior: Floats | float = 0.0) -> Iterator[Posterior]:
        """Of all the series, a few at a time. `log_prior` is over `HURST`."""
        fixed = np.log(_SHARE_PRIOR[: self._shares.size]) - self._log_determinants / 2
        fixed += np.reshape(log_prior, (-1, 1))
        for start in range(0, len(self._log_sums), _BUNDLE_SERIES):
            rows = slice(start, start + _BUNDLE_SERIES)
            log_amplitudes = _spline_weights() @ self._log_sums[rows] - np.log(self.freedom)
            logs = fixed - self.freedom / 2 * log_amplitudes
            weights = np.exp(logs - logs.max(axis=(1, 2), keepdims=True))
            weights /= weights.sum(axis=(1, 2), keepdims=True)

            series = np.arange(len(weights))
            hurst = weights.sum(axis=2).argmax(axis=1)
            share = weights[series, hurst].argmax(axis=1)
            shape = self._power_law_haar[hurst] + self._shares[share, None] * self._white_haar
            amplitude = np.exp(log_amplitudes[series, hurst, share])[:, None]
            expected = amplitude * shape
            leading = self._log_leading_sums[rows][series, share]
            leading = np.exp(np.vecdot(leading, _spline_weights()[hurst, None])) / amplitude
            observed, freedom = self._observed[rows], self._haar_freedom[hurst]
            by_scale = _worst_of(*misfit_tails(observed, expected, freedom))
            together = _worst_of(*self._leading_tails(leading))
            yield Posterior(
                rows,
                weights,
                log_amplitudes,
                np.sqrt(observed),
                np.sqrt(expected),
                freedom,
                np.minimum(2 * np.fmin(by_scale, together), 1),
            )

    def _leading_tails(self, leading: Floats) -> tuple[Floats, Floats]:
        """Both tail probabilities of the leading sums, in units of the amplitude Q / F."""
        from scipy.special import fdtr, fdtrc

        counts, others = self._leading_counts, self.freedom - self._leading_counts
        ratio = leading / counts * others / np.maximum(self.freedom - leading, _MIN_EIGENVALUE)
        return fdtr(counts, others, ratio), fdtrc(counts, others, ratio)


def _worst_of(*tails: Floats) -> Floats:
    """The least of each series' one-sided p-values, times their number."""
    joined = np.hstack(tails)
    return np.isfinite(joined).sum(axis=1) * np.fmin.reduce(joined, axis=1)


@cache
def _spline_weights() -> Floats:
    """(exponents, nodes): takes a function from the nodes to `HURST`."""
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(_NODES, np.eye(_NODES.size), k=_SPLINE_DEGREE)(HURST)


def _diagonalised(matrix: Floats, polynomials: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """The eigenvalues of `matrix`, and `columns` in its eigenvectors, apart from `polynomials`.

    The eigenvectors are never formed, which would take as long as all the rest.
    """
    from scipy.linalg import eigh_tridiagonal, lapack

    matrix = residual_covariance(matrix, polynomials, polynomials.T)
    # A negative eigenvalue sets the polynomials apart from directions of very small variance.
    matrix -= (matrix.diagonal().mean() * polynomials) @ polynomials.T
    reflectors, diagonal, beside, factors, _ = lapack.dsytrd(
        matrix.T, lower=True, lwork=_LAPACK_BLOCK * len(matrix), overwrite_a=True
    )
    # As LAPACK's dormtr, which SciPy lacks: the reflections leave the first row alone.
    room = _LAPACK_BLOCK * (columns.shape[1] + 2 * _LAPACK_BLOCK)
    turned = lapack.dormqr("L", "T", reflectors[1:, :-1], factors, columns[1:], room)[0]
    eigenvalues, vectors = eigh_tridiagonal(diagonal, beside)
    count = polynomials.shape[1]
    coordinates = vectors[:, count:].T @ np.vstack([columns[:1], turned])
    return np.maximum(eigenvalues[count:], _MIN_EIGENVALUE * eigenvalues[-1]), coordinates

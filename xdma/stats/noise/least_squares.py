"""What shared regressors and a mean for each phase leave of series with any gaps."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.contract import Booleans, Floats, Integers

# Residuals this small beside the largest value are left by arithmetic, not by noise.
_ARITHMETIC_ERROR = 1e-12
# Regressors whose normal equations have a smaller determinant, as correlations, are collinear.
_LEAST_DETERMINANT = 1e-12


class Residuals(NamedTuple):
    """A fit to a bundle of series. The first axis runs over the series."""

    values: Floats
    """(series, time), in `unit`s, and 0 in the gaps."""
    valid: Booleans
    """(series, time)."""
    unit: Floats
    """The root mean square of the residuals, in the units of the data."""
    noisy: Booleans
    """More than rounding is left. Only these series can be given a likelihood."""

    def take(self, rows: Integers | Booleans | slice) -> Residuals:
        return Residuals(*(field[rows] for field in self))  # type: ignore[arg-type]


class LeastSquares:
    """Fits `regressors` (regressors, time) together with one mean, or one for each of `phases`."""

    def __init__(self, regressors: Floats, phases: Integers | None = None) -> None:
        from scipy.sparse import csr_array

        length = regressors.shape[1]
        self.phases = np.zeros(length, np.int64) if phases is None else phases
        self._by_phase = csr_array((np.ones(length), (self.phases, np.arange(length))))
        self._phase_counts = np.maximum(np.bincount(self.phases), 1)
        self._centred = regressors - self._spread(self.phase_sums(regressors) / self._phase_counts)
        self._inverse_gram = _inverse(self._centred @ self._centred.T)

    def phase_sums(self, values: NDArray[Any]) -> Floats:
        """Add up `values` (series, time) in each phase."""
        if len(self._phase_counts) == 1:
            return values.sum(axis=1, keepdims=True, dtype=np.float64)
        return np.ascontiguousarray((self._by_phase @ values.T).T)

    def fit(self, values: NDArray[Any]) -> Residuals:
        """Fit each of `values` (series, time), of any real dtype. What is not finite is a gap."""
        valid = np.isfinite(values)
        complete = valid.all()
        residuals = values.astype(np.float64, order="C")
        if not complete:
            residuals[~valid] = 0
        # In units of a power of two near the largest value, no square overflows or vanishes.
        largest = np.maximum(residuals.max(axis=1), -residuals.min(axis=1))
        scale = np.ldexp(0.5, np.frexp(largest)[1])
        residuals /= scale[:, None]
        if complete:
            self._remove_fit(residuals)
        else:
            self._remove_fit_with_gaps(residuals, valid)
        spread = np.sqrt(np.vecdot(residuals, residuals) / np.maximum(valid.sum(axis=1), 1))
        rounding = float(np.finfo(values.dtype).eps) if values.dtype.kind == "f" else 0.0
        noisy = spread > max(rounding, _ARITHMETIC_ERROR)
        residuals /= np.where(noisy, spread, 1)[:, None]
        return Residuals(residuals, valid, spread * scale, noisy)

    def _spread(self, of_phases: Floats) -> Floats:
        return of_phases if of_phases.shape[1] == 1 else of_phases.take(self.phases, axis=1)

    def _remove_fit(self, values: Floats) -> None:
        values -= self._spread(self.phase_sums(values) / self._phase_counts)
        coefficients = values @ self._centred.T @ self._inverse_gram
        values -= coefficients @ self._centred

    def _remove_fit_with_gaps(self, values: Floats, valid: Booleans) -> None:
        present = valid.astype(np.float64)
        counts = np.maximum(self.phase_sums(present), 1)
        centred = np.empty((len(values), len(self._centred), values.shape[1]))
        np.multiply(self._centred, present[:, None], out=centred)
        for rows in (values, *centred.swapaxes(0, 1)):
            rows -= self._spread(self.phase_sums(rows) / counts)
            rows *= present
        inverse_gram = _inverse(centred @ centred.swapaxes(1, 2))
        coefficients = np.vecdot(inverse_gram, np.vecdot(centred, values[:, None])[:, None])
        values -= (coefficients[:, None] @ centred)[:, 0]


def _inverse(gram: Floats) -> Floats:
    """The inverse of each Gram matrix; NaN where it is singular."""
    norms = np.sqrt(np.diagonal(gram, axis1=-2, axis2=-1))
    norms = np.where(norms > 0, norms, 1)
    scale = norms[..., :, None] * norms[..., None, :]
    regular = (np.linalg.det(gram / scale) > _LEAST_DETERMINANT)[..., None, None]
    inverse = np.linalg.inv(np.where(regular, gram / scale, np.eye(gram.shape[-1])))
    return np.where(regular, inverse / scale, np.nan)

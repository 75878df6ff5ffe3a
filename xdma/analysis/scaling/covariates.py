"""Series such as an ENSO index, whose effect is not to count as memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError
from xdma.kernels.contract import Preparation
from xdma.kernels.numpy_engine import screen
from xdma.kernels.prepare import keeps_cycle
from xdma.labeled.inputs.predictors import Lags, Predictors, optional_predictors
from xdma.labeled.inputs.record import Record
from xdma.labeled.mapping.blocks import CellFunction
from xdma.labeled.wording.phrases import listed
from xdma.spelling import option
from xdma.stats.flags import FLAG_DTYPE, Flag, flag_where
from xdma.stats.noise.curve import legendre_terms
from xdma.stats.noise.least_squares import dependent_columns
from xdma.stats.noise.sampling import Regressors, Sampling, fit_each
from xdma.typing import Floats, Integers

_NO_SERIES = FLAG_DTYPE(Flag.NO_DATA | Flag.CONSTANT)


def pair_covariates(
    record: Record, covariates: Any, lags: Lags | None, kind: str
) -> tuple[Record, Predictors | None]:
    """The record over the period that it shares with any `covariates`, and those."""
    if covariates is not None and kind in ("walk", "price"):
        raise OptionError(
            f"With {option('kind', kind)}, {option('covariates')} could explain the levels or "
            "their changes. Take the changes of the record first, and give covariates of those."
        )
    return optional_predictors(record, "covariates", covariates, lags)


def covariate_matrices(paired: Predictors, preparation: Preparation, degree: int) -> Floats:
    """(designs, regressors, time): polynomials up to `degree`, and then the covariates."""
    length, phases = paired.values.shape[-1], preparation.removed_phases
    given = paired.matrices
    trend = legendre_terms(np.linspace(-1, 1, length), 1)[:degree]
    matrices = np.concatenate([np.broadcast_to(trend, (len(given), degree, length)), given], axis=1)
    labels = np.zeros(length, np.int64) if phases is None else phases
    if all(dependent := dependent_columns(matrix, labels) for matrix in matrices):
        names = [repr(paired.names[column - degree]) for column in dependent if column >= degree]
        others = "each other, or from " * (len(names) > 1)
        raise XdmaError(
            f"{listed(names)} cannot be told from {others}the mean, the cycle and the trend that "
            "are taken out in any case. Leave one covariate out."
        )
    return matrices


@dataclass(frozen=True)
class WithoutCovariates:
    """`function` of series less the effect of covariates. Its second input is their design."""

    function: CellFunction
    matrices: Floats
    degree: int
    preparation: Preparation

    def __call__(self, values: NDArray[Any], designs: Integers) -> dict[str, NDArray[Any]]:
        adjusted = self._adjusted(values, designs)
        found = dict(self.function(adjusted))
        flag, given = found["flag"], screen(values, self.preparation)
        # What is taken out differs from step to step, and so hides the ties.
        flag |= flag_where(given.many_ties & (flag & _NO_SERIES == 0), Flag.MANY_TIES)
        flag[(flag == Flag.NO_DATA) & (given.sample_count > 0)] = Flag.TOO_SHORT
        return found

    def _adjusted(self, values: NDArray[Any], designs: Integers) -> Floats:
        phases = self.preparation.removed_phases
        adjusted = self._less_effects(values, designs, phases)
        if phases is not None and self.preparation.spares_short_series:
            spared = keeps_cycle(values, self.preparation)
            if spared.any():
                adjusted[spared] = self._less_effects(values[spared], designs[spared], None)
        return adjusted

    def _less_effects(
        self, values: NDArray[Any], designs: Integers, phases: Integers | None
    ) -> Floats:
        """The polynomials and the cycle are fitted too, but stay in."""
        regressors = Regressors(designs, self.matrices.__getitem__)
        coefficients, residuals = fit_each(Sampling(values, phases), regressors)
        adjusted = values.astype(np.float64)
        for index in range(self.degree, regressors.size):
            adjusted -= coefficients[:, index, None] * self.matrices[designs, index]
        # Rounding must not pass for the noise of a series that is wholly explained.
        is_explained = ~(np.abs(residuals) > 0).any(axis=1, keepdims=True)
        np.copyto(adjusted, 0, where=is_explained & np.isfinite(adjusted))
        return adjusted


def covariate_attrs(paired: Predictors | None) -> dict[str, Any]:
    if paired is None:
        return {}
    return paired.attrs | ({"lags": paired.lags} if paired.lags else {})


def covariate_sentence(result: xr.Dataset) -> str:
    """For a methods paragraph, with a space before it."""
    if "pairing" not in result.attrs:
        return ""
    return (
        f" The effect of covariates ({result.attrs['pairing']}) was fitted by least squares and "
        "taken out."
    )

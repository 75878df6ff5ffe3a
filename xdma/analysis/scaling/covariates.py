"""Series such as an ENSO index, whose effect is not to count as memory."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.errors import OptionError, XdmaError
from xdma.kernels.contract import Floats, Integers, Preparation
from xdma.labeled.blocks import CellFunction
from xdma.labeled.predictors import Lags, Predictors, optional_predictors
from xdma.labeled.record import Record
from xdma.labeled.wording import listed
from xdma.spelling import option
from xdma.stats.noise.curve import legendre_terms
from xdma.stats.noise.least_squares import dependent_columns, without_cycle
from xdma.stats.noise.sampling import Regressors, Sampling, fit_each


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
    given = paired.matrices if phases is None else without_cycle(paired.matrices, phases)
    trend = legendre_terms(np.linspace(-1, 1, length), 1)[:degree]
    matrices = np.concatenate([np.broadcast_to(trend, (len(given), degree, length)), given], axis=1)
    labels = np.zeros(length, np.int64) if phases is None else phases
    if all(dependent := dependent_columns(matrix, labels) for matrix in matrices):
        names = [repr(paired.names[column - degree]) for column in dependent if column >= degree]
        raise XdmaError(
            f"{listed(names)} cannot be told from each other, or from the mean, the cycle and the "
            "trend that are taken out in any case. Leave one covariate out."
        )
    return matrices


@dataclass(frozen=True)
class WithoutCovariates:
    """`function` of series less the effect of covariates. Its second input is their design."""

    function: CellFunction
    matrices: Floats
    degree: int
    phases: Integers | None

    def __call__(self, values: NDArray[Any], designs: Integers) -> Any:
        return self.function(
            less_covariates(values, designs, self.matrices, self.degree, self.phases)
        )


def less_covariates(
    values: NDArray[Any], designs: Integers, matrices: Floats, degree: int, phases: Integers | None
) -> Floats:
    """`values` less the fitted effect of the `covariate_matrices`, apart from their polynomials."""
    regressors = Regressors(designs, matrices.__getitem__)
    coefficients = fit_each(Sampling(values, phases), regressors)[0]
    adjusted = values.astype(np.float64)
    for index in range(degree, regressors.size):
        adjusted -= coefficients[:, index, None] * matrices[designs, index]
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

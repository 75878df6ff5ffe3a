"""Exponents and misfits under the model, from its tables.

Products are taken with einsum, which starts no threads and gives each cell the same rounding
whichever cells lie beside it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.kernels.contract import Floats, Integers
from xdma.stats.model.tables import ModelTable

_STEPS = 3


class ModelFit(NamedTuple):
    """The fit by generalized least squares, one row for each cell."""

    alpha: Floats
    row: Integers
    """The row of the table that was used."""
    misfit: Floats
    """(cells, tested - 2): independent standard normals if the model holds."""


def unbiased_alpha(slope: Floats, table: ModelTable) -> Floats:
    """The exponent at which the plain slope has this mean; past the table, with its last bias."""
    return slope - np.interp(slope, table.slope_mean, table.slope_mean - table.alphas)


def fit_model(log_sigma: Floats, alpha: Floats, widening: Floats, table: ModelTable) -> ModelFit:
    """Go from the first guess `alpha` to the exponent that fits best under its own weights."""
    tested = log_sigma.take(table.tested, axis=1)
    # A step lands on `weights @ tested + offset`.
    offsets = table.alphas - np.einsum("as,as->a", table.step, table.mean)
    for _ in range(_STEPS):
        row = table.nearest(alpha)
        alpha = np.einsum("cs,cs->c", table.step.take(row, axis=0), tested) + offsets[row]
    tested -= table.mean.take(row, axis=0)
    misfit = np.einsum("cms,cs->cm", table.misfit.take(row, axis=0), tested)
    return ModelFit(alpha, row, misfit / widening[:, None])

"""Residuals (..., time) less what those of given series explain."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from xdma.analysis.cross.pairs import row_dot
from xdma.typing import Floats

# What other series leave of a residual is rounding, if it is less than this share of it.
MIN_UNEXPLAINED = 1e-6


def orthogonal(given: Iterable[Floats]) -> list[Floats]:
    """Gram-Schmidt, so that the residuals of the `given` series can be taken out one by one."""
    causes: list[Floats] = []
    for residuals in given:
        causes.append(unexplained(residuals, causes))
    return causes


def unexplained(left: Floats, causes: Sequence[Floats]) -> Floats:
    """The residuals `left`, less their regression on the `orthogonal` `causes`."""
    if not causes:
        return left
    whole = row_dot(left, left)
    for cause in causes:
        power = row_dot(cause, cause)
        left = left - (row_dot(left, cause) / np.where(power > 0, power, 1))[..., None] * cause
    left[row_dot(left, left) <= MIN_UNEXPLAINED**2 * whole] = 0
    return left

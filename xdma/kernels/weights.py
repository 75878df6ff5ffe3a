"""The moving average as a finite filter."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xdma.errors import OptionError
from xdma.kernels.contract import Detrending
from xdma.spelling import option
from xdma.typing import Floats


def orthonormal_polynomials(length: int, degree: int) -> Floats:
    """The polynomials up to `degree` that are orthonormal on `length` even steps, one a row.

    The three-term recurrence keeps its digits at any length; normal equations do not.

    >>> orthonormal_polynomials(4, 1).round(3)
    array([[ 0.5  ,  0.5  ,  0.5  ,  0.5  ],
           [-0.671, -0.224,  0.224,  0.671]])
    """
    if degree >= length:
        raise OptionError(f"A polynomial of degree {degree} needs more than {length} points.")
    position = np.arange(length) - (length - 1) / 2
    rows = np.empty((degree + 1, length))
    rows[:1] = length**-0.5
    lower = 0.0
    for rank in range(1, degree + 1):
        upper = rank / 2 * np.sqrt((float(length) ** 2 - rank**2) / (4 * rank**2 - 1))
        rows[rank] = position * rows[rank - 1]
        if rank > 1:
            rows[rank] -= lower * rows[rank - 2]
        rows[rank] /= upper
        lower = upper
    return rows


def remove_polynomial(series: Floats, degree: int) -> Floats:
    """`series` less its least-squares polynomial along the last axis; degree -1 removes nothing."""
    basis = orthonormal_polynomials(series.shape[-1], degree)
    # einsum, unlike a matrix product, starts no threads.
    coefficients = np.einsum("...t,kt->...k", series, basis)
    return series - np.einsum("...k,kt->...t", coefficients, basis)


def check_scales(scales: ArrayLike, detrending: Detrending) -> None:
    """Refuse a window that leaves no residual, or that has no centre when it needs one."""
    windows, centered = np.atleast_1d(scales), detrending.method == "centered"
    wrong = windows[(windows < detrending.least_scale) | (windows % (1 + centered) != centered)]
    if wrong.size:
        raise OptionError(
            f"scale={wrong[0]:.12g} cannot be used with {detrending.as_options}; give "
            f"{'odd' if centered else 'whole'} numbers from {detrending.least_scale} up."
        )


def reference_point(scale: int, detrending: Detrending) -> int:
    """The place in a window, from 0, at which the moving average is read."""
    if detrending.method == "dfa":
        raise OptionError(
            f"{option('method', 'dfa')} is not a moving filter, so it has no weights."
        )
    check_scales(scale, detrending)
    return {"centered": scale // 2, "backward": scale - 1, "forward": 0}[detrending.method]


def trend_weights(scale: int, detrending: Detrending) -> Floats:
    """The `scale` weights, in time order, that turn a window of the profile into its trend.

    >>> (35 * trend_weights(5, Detrending("centered", 2))).round(9)
    array([-3., 12., 17., 12., -3.])
    """
    point = reference_point(scale, detrending)
    basis = orthonormal_polynomials(scale, detrending.degree)
    return np.einsum("k,kt->t", basis[:, point], basis)


def step_weights(scale: int, detrending: Detrending) -> Floats:
    """The `scale` - 1 weights, in time order, that turn a window of steps into its residual.

    >>> step_weights(5, Detrending("centered", 0)).round(9)
    array([ 0.2,  0.4, -0.4, -0.2])
    """
    point = reference_point(scale, detrending)
    weights = trend_weights(scale, detrending)
    # Summing inwards from both ends keeps a centered filter exactly antisymmetric.
    before = np.cumsum(weights[:point])
    after = -np.cumsum(weights[:point:-1])[::-1]
    return np.concatenate([before, after])

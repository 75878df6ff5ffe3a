"""The σ(n) that a polynomial trend leaves."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from xdma.errors import OptionError
from xdma.kernels.contract import Detrending
from xdma.kernels.weights import reference_point, remove_polynomial
from xdma.theory.arguments import coefficient_array, scale_array, whole_number
from xdma.theory.limits import leading_gain, surviving_degree
from xdma.typing import Floats, Method


def trend_sigma(
    scales: ArrayLike,
    coefficients: ArrayLike,
    *,
    length: int | None = None,
    order: int = 2,
    method: Method = "centered",
    exact: bool = True,
) -> Floats:
    """Compute σ(n) of the series c₀ + c₁t + c₂t² + ..., taken as noise with its mean left in.

    On average its square adds to the σ² of any noise on top of it.

    Parameters
    ----------
    scales : array_like
        Window lengths n, in samples.
    coefficients : array_like
        c₀, c₁, ... along the last axis, for t = 0, 1, 2, ... Other axes give many trends.
    length : int, optional
        Samples in the record. It is needed only if the degree exceeds `detrending_degree` by
        more than 1, since the residual then changes along the record.
    order : int, default 2
        Degree of the local polynomial: 0 to 8, or 1 to 5 for DFA.
    method : str, default "centered"
        ``"centered"``, ``"backward"`` or ``"forward"`` moving windows, or ``"dfa"`` boxes.
    exact : bool, default True
        False gives the paper's power law for continuous time. It holds up to one degree above
        `detrending_degree`.

    Returns
    -------
    numpy.ndarray
        The axes of the trends, if there are many, and then those of `scales`.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the trend's degree calls for a `length`.

    See Also
    --------
    expected_sigma : the same for noise.
    xdma.synthetic.polynomial_trend : the trend itself.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> trend_sigma([5, 7], [0, 24], order=0).round(9)
    array([24., 48.])
    >>> trend_sigma([5, 7], [0, 24], order=2)
    array([0., 0.])
    """
    detrending = Detrending(method, order)
    scales = scale_array(scales, detrending, exact=exact)
    coefficients = coefficient_array(coefficients)
    least = surviving_degree(detrending) - 1
    # Removed terms are dropped at once, so that their rounding cannot swamp the rest.
    degree = max([least, *np.nonzero(coefficients)[-1]])
    kept = np.zeros((*coefficients.shape[:-1], degree + 1))
    kept[..., least : coefficients.shape[-1]] = coefficients[..., least : degree + 1]

    if degree > least and (length is None or not exact):
        raise OptionError(
            f"A trend of degree {degree} leaves a residual that changes along the record, since "
            f"this order removes only degree {least - 1}; give length=..., with exact=True."
        )
    if length is not None and np.any(scales > whole_number("length", length, 1)):
        raise OptionError(f"scale={scales.max():g} exceeds length={length}; use smaller scales.")
    if not exact:
        unit = leading_gain(detrending) * math.factorial(least) * (scales / 2) ** (least + 1)
        return np.multiply.outer(np.abs(kept[..., least]), unit)
    sigma = np.empty(kept.shape[:-1] + scales.shape)
    for index, scale in np.ndenumerate(scales.astype(int)):
        samples = length if length is not None and degree > least else scale
        sigma[..., *index] = _exact_sigma(int(scale), int(samples), kept, least, detrending)
    return sigma


def _exact_sigma(
    scale: int, length: int, coefficients: Floats, least: int, detrending: Detrending
) -> Floats:
    """Expand the trend about each window's middle; each power leaves a residual of fixed shape."""
    boxed, half = detrending.method == "dfa", scale / 2
    middles = np.arange(0, length - scale + 1, scale if boxed else 1) + half
    powers = range(least, coefficients.shape[-1])
    by_degree = np.moveaxis(coefficients, -1, 0)
    taylor = [
        polynomial.polyval(middles, polynomial.polyder(by_degree, power, scl=half))
        / math.factorial(power)
        for power in powers
    ]
    offsets = np.arange(scale) / half - 1
    profiles = np.cumsum([offsets**power for power in powers], axis=-1)
    shapes = remove_polynomial(profiles, detrending.degree)
    if not boxed:
        shapes = shapes[:, [reference_point(scale, detrending)]]
    overlap = shapes @ shapes.T / shapes.shape[-1]
    squares = np.einsum("j...w,jk,k...w->...", taylor, overlap, taylor)
    return np.sqrt(np.maximum(squares, 0) / middles.size)

"""Smooth trends to hide noise under."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xdma.errors import OptionError
from xdma.synthetic.sampling import Seed, Size, batch_shape, random_generator
from xdma.theory.arguments import coefficient_array, whole_number
from xdma.typing import Floats


def polynomial_trend(length: int, coefficients: ArrayLike) -> Floats:
    """Evaluate the trend c₀ + c₁t + c₂t² + ... at t = 0, 1, ..., length - 1.

    Parameters
    ----------
    length : int
        Samples in each series.
    coefficients : array_like
        c₀, c₁, ... along the last axis. Other axes give many trends.

    Returns
    -------
    numpy.ndarray
        The trends, with time last.

    Raises
    ------
    XdmaError
        If `length` is not a positive whole number, or there are no finite coefficients.

    See Also
    --------
    xdma.theory.trend_sigma : its σ(n).
    spline_trend : a random smooth trend.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> polynomial_trend(4, [1, 0, 2])
    array([ 1.,  3.,  9., 19.])
    """
    time = np.arange(float(whole_number("length", length, 1)))
    by_degree = np.moveaxis(coefficient_array(coefficients), -1, 0)
    return np.polynomial.polynomial.polyval(time, by_degree)


def spline_trend(length: int, *, knots: int = 10, size: Size = None, seed: Seed = None) -> Floats:
    """Draw a cubic spline through equally spaced standard normal values.

    Parameters
    ----------
    length : int
        Samples in each series.
    knots : int, default 10
        The number of values. The first and the last lie on the ends of the series.
    size : int or tuple of int, optional
        The shape of the batch. By default there is one draw.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draw.

    Returns
    -------
    numpy.ndarray
        The trends, of shape ``(*size, length)``.

    Raises
    ------
    XdmaError
        If there are fewer than 2 knots, or more knots than samples.

    See Also
    --------
    polynomial_trend : a trend of given coefficients.

    References
    ----------
    - Carbone and Kiyono, Phys. Rev. E 93, 063309 (2016).

    Examples
    --------
    >>> spline_trend(1000, size=3, seed=0).shape
    (3, 1000)
    """
    from scipy.interpolate import CubicSpline

    length, knots = whole_number("length", length, 2), whole_number("knots", knots, 2)
    if knots > length:
        raise OptionError(f"knots={knots} exceeds length={length}; give fewer knots.")
    heights = random_generator(seed).standard_normal((*batch_shape(size), knots))
    return CubicSpline(np.linspace(0, length - 1, knots), heights, axis=-1)(np.arange(length))

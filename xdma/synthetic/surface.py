"""Fractional Brownian fields, by the circulant embedding of Stein (2002).

A stationary field is drawn whose covariance, up to distance 1, is c₀ - r^2H + c₂r², and which
fades to zero at some radius. A random plane then cancels the term in r².
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from xdma.errors import OptionError
from xdma.synthetic.sampling import Seed, Size, batch_shape, random_generator
from xdma.theory.arguments import real_number, whole_number
from xdma.typing import Floats

_LARGEST_EMBEDDING = 2**27
# The radius 2 is valid for every H in two and three dimensions; the others are cheaper.
_RADII = (1.0, 1.25, 1.5, 2.0)


def fbm_surface(
    shape: Sequence[int], hurst: float, *, size: Size = None, seed: Seed = None
) -> Floats:
    """Draw an isotropic fractional Brownian field in two or three dimensions, exactly.

    The field is 0 at its first corner, and the difference between two points that are r grid
    steps apart has the variance r^2H.

    Parameters
    ----------
    shape : tuple of int
        The points along each of two or three axes. The work grid is several times larger, and
        one of more than 2²⁷ points is refused: 2048² and 96³ fit at any H.
    hurst : float
        The Hurst exponent, 0 < H < 1.
    size : int or tuple of int, optional
        The shape of the batch. By default there is one draw.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draw.

    Returns
    -------
    numpy.ndarray
        Independent fields, of shape ``(*size, *shape)``.

    Raises
    ------
    XdmaError
        If an argument is out of its range, or the work grid would be too large.

    See Also
    --------
    xdma.surface : measures the exponent of a field.

    References
    ----------
    - Stein, J. Comput. Graph. Stat. 11, 587 (2002).

    Examples
    --------
    >>> fbm_surface((64, 128), 0.8, size=3, seed=0).shape
    (3, 64, 128)
    """
    from scipy import fft

    if not isinstance(shape, tuple | list) or len(shape) not in (2, 3):
        raise OptionError(f"shape={shape!r} cannot be used; give two or three lengths.")
    shape = tuple(whole_number("shape", points, 2) for points in shape)
    hurst = real_number("hurst", hurst, 0, 1)
    batch, generator = batch_shape(size), random_generator(seed)

    diameter = math.hypot(*(points - 1 for points in shape))
    gains, periods, curvature = _embedding(shape, hurst, diameter)
    axes = np.ix_(*(np.arange(points) / diameter for points in shape))
    fields = np.empty((*batch, *shape))
    for index in np.ndindex(batch):
        spectrum = fft.rfftn(generator.standard_normal(periods))
        spectrum *= gains
        field = fft.irfftn(spectrum, periods, overwrite_x=True)[tuple(map(slice, shape))]
        slopes = math.sqrt(2 * curvature) * generator.standard_normal(len(shape))
        plane = sum(slope * axis for slope, axis in zip(slopes, axes, strict=True))
        fields[index] = (field - field.flat[0] + plane) * diameter**hurst / math.sqrt(2)
    return fields


def _embedding(
    shape: tuple[int, ...], hurst: float, diameter: float
) -> tuple[Floats, tuple[int, ...], float]:
    """The smallest valid torus: its gains in real-FFT layout, its periods, and c₂."""
    from scipy import fft

    for radius in _RADII:
        # With this period no image of the covariance reaches a lag that lies within the field.
        reach = [math.ceil((points - 1 + radius * diameter) / 2) for points in shape]
        halves = [fft.next_fast_len(half, real=True) for half in reach]
        periods = tuple(2 * half for half in halves)
        if math.prod(periods) > _LARGEST_EMBEDDING:
            raise OptionError(
                f"shape={shape} at hurst={hurst:g} needs a work grid of {math.prod(periods):,} "
                f"points, and the limit is {_LARGEST_EMBEDDING:,}; shorten the longest side."
            )
        eigenvalues, curvature = _eigenvalues(halves, hurst, radius, diameter)
        if eigenvalues.min() >= 0:
            break
    gains = np.sqrt(np.maximum(eigenvalues, 0))
    mirrored = [(0, half - 1) for half in halves[:-1]]
    return np.pad(gains, [*mirrored, (0, 0)], mode="reflect"), periods, curvature


def _eigenvalues(
    halves: list[int], hurst: float, radius: float, diameter: float
) -> tuple[Floats, float]:
    """The spectrum of the covariance, wrapped around the torus, on one orthant; and c₂."""
    from scipy import fft

    power = 2 * hurst
    taper = power * (2 - power) / (3 * radius * (radius**2 - 1)) if radius > 1 else 0.0
    curvature = (power - taper * (radius - 1) ** 2 * (radius + 2)) / 2
    sill = taper * (radius - 1) ** 3 + 1 - curvature

    wrapped = np.zeros([half + 1 for half in halves])
    for images in np.ndindex((2,) * len(halves)):
        squares = [
            ((np.arange(half + 1) - 2 * half * image) / diameter) ** 2
            for half, image in zip(halves, images, strict=True)
        ]
        distance = np.sqrt(reduce(np.add.outer, squares))
        near = distance <= 1
        fading = ~near & (distance < radius)
        wrapped[near] += sill - distance[near] ** power + curvature * distance[near] ** 2
        wrapped[fading] += taper * (radius - distance[fading]) ** 3 / distance[fading]
    return fft.dctn(wrapped, type=1), curvature

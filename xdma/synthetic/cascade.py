"""A multifractal whose exponents are known in closed form."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xdma.errors import OptionError
from xdma.synthetic.sampling import Seed, Size, batch_shape, random_generator
from xdma.theory.arguments import real_array, whole_number
from xdma.typing import Floats


def binomial_cascade(
    length: int, weight: ArrayLike, *, shuffle: bool = False, size: Size = None, seed: Seed = None
) -> Floats:
    """Split a unit mass in two unequal parts, again and again.

    With p the weight, the mass exponents are τ(q) = -log₂(p^q + (1 - p)^q), and
    h(q) = (τ(q) + 1)/q. Analyse the cumulative sum of the result, with ``kind="walk"``.

    Parameters
    ----------
    length : int
        Samples in each series: a power of two.
    weight : float or array_like
        The share p that the first half of each interval gets, 0 < p < 1.
    shuffle : bool, default False
        Toss a coin at each split for the half that gets p. The exponents stay the same.
    size : int or tuple of int, optional
        The shape of the batch, to which the parameters must broadcast. By default, theirs.
    seed : int or numpy.random.Generator, optional
        Fixes the coin tosses. It needs ``shuffle=True``, since nothing else is random.

    Returns
    -------
    numpy.ndarray
        The masses, of shape ``(*size, length)``. Each series sums to 1.

    Raises
    ------
    XdmaError
        If `length` is no power of two, `weight` is out of its range, or a seed would do nothing.

    See Also
    --------
    xdma.multifractal : measures these exponents.

    References
    ----------
    - Kantelhardt et al., Physica A 316, 87 (2002).

    Examples
    --------
    >>> binomial_cascade(4, 0.3)
    array([0.09, 0.21, 0.21, 0.49])
    """
    length = whole_number("length", length, 1)
    levels = length.bit_length() - 1
    if length != 2**levels:
        raise OptionError(
            f"length={length} is not a power of two; use {2**levels} or {2 ** (levels + 1)}."
        )
    if seed is not None and not shuffle:
        raise OptionError(f"seed={seed!r} has no effect on a fixed cascade; add shuffle=True.")
    weight = real_array("weight", weight, 0, 1)
    shape, generator = batch_shape(size, weight=weight), random_generator(seed)
    mass = np.ones((*shape, 1))
    for level in range(levels):
        share = weight[..., None]
        if shuffle:
            share = np.where(generator.random(mass.shape) < 0.5, share, 1 - share)
        halves = np.stack([mass * share, mass * (1 - share)], axis=-1)
        mass = halves.reshape(*shape, 2 ** (level + 1))
    return mass

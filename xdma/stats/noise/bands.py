"""Bands of cosines, and the variance that a spectrum gives them.

A record of N values is expanded in the orthonormal cosines √(2/N) cos[πk(t + ½)/N] (the DCT-II).
Under a smooth spectrum their coefficients are nearly independent, even for a random walk.
"""

from __future__ import annotations

import functools
import itertools

import numpy as np

from xdma.stats.noise.spectra import NODES, NODES_PER_OCTAVE, onto_nodes
from xdma.typing import Floats, Integers

BANDS_PER_OCTAVE = 3
# The variance of cosine k differs from the spectrum at its frequency by a share of order 1/k.
# From this cosine on, that is far below the sampling error of a band, and is neglected.
_FIRST_SHARP_COSINE = 128
# A window has ripples two cosines long. They are resolved this far, and averaged beyond.
_LAST_RIPPLE = 3 * _FIRST_SHARP_COSINE
_POINTS_PER_COSINE = 6
_POINTS_PER_BAND = 64


def table_length(count: Integers, top: int, rungs: int) -> Integers:
    """The length of record whose table serves `count` cosines: the next one up on a ladder.

    The ladder runs down from `top`, with so many `rungs` to the octave.

    >>> table_length(np.array([1000, 800, 708, 500]), 1000, 2)
    array([1000, 1000,  708,  500])
    """
    rung = np.floor(rungs * np.log2(top / (count - 0.999)))
    return np.minimum(np.ceil(top * 2 ** (-np.maximum(rung, 0) / rungs)), top).astype(np.int64)


def band_edges(length: int) -> Integers:
    """The first cosine of each band, and then `length`. The lowest bands hold one cosine each."""
    steps = round(BANDS_PER_OCTAVE * np.log2(length))
    return np.unique(np.rint(length ** (np.arange(steps + 1) / steps)).astype(np.int64))


def band_sums(values: Floats, edges: Integers) -> Floats:
    """Add up `values` (..., cosines) in each band. Cosine 0, the mean, is in none."""
    return np.add.reduceat(values, edges[:-1], axis=-1)


@functools.lru_cache(maxsize=64)
def band_windows(length: int) -> Floats:
    """(bands, nodes): times a spectrum, the mean variance of the coefficients in each band."""
    edges = band_edges(length)
    broad = cosine_windows(np.arange(1, min(length, _FIRST_SHARP_COSINE)), length)
    windows = np.empty((len(edges) - 1, len(NODES)))
    for band, (first, stop) in enumerate(itertools.pairwise(edges)):
        windows[band] = broad[first - 1 : stop - 1].sum(axis=0)
        first_sharp = max(first, _FIRST_SHARP_COSINE)
        if stop > first_sharp:
            cosines = _midpoints(np.linspace(first_sharp, stop, _POINTS_PER_BAND + 1)) - 0.5
            masses = np.full((1, _POINTS_PER_BAND), (stop - first_sharp) / _POINTS_PER_BAND)
            windows[band] += onto_nodes(masses, cosines / (2 * length))[0]
    return windows / np.diff(edges)[:, None]


def cosine_windows(cosines: Integers, length: int) -> Floats:
    """(cosines, nodes): times a spectrum, the variance of the coefficient of each slow cosine.

    With a = πf and b = πk/2N, the window of cosine k is proportional to
    [sin a · sin N(a - b) / (sin(a + b) sin(a - b))]².
    """
    last_ripple = min(length, _LAST_RIPPLE)
    # The bounds of the quadrature's intervals, in cosines: even where there are ripples.
    bounds = np.concatenate(
        [
            _geometric(2 * length * NODES[-1], 2)[:-1],
            np.linspace(2, last_ripple, (last_ripple - 2) * _POINTS_PER_COSINE + 1),
            _geometric(last_ripple, length)[1:],
        ]
    )
    points = _midpoints(bounds)
    angle, own = np.pi * points / (2 * length), np.pi * cosines[:, None] / (2 * length)
    # For an even cosine the ripple is sin²(Na), and for an odd one cos²(Na).
    ripples = np.stack([np.sin(length * angle) ** 2, np.cos(length * angle) ** 2])
    ripples[:, points > last_ripple] = 0.5
    envelope = np.sin(angle) / (np.sin(angle) ** 2 - np.sin(own) ** 2)
    windows = ripples[cosines % 2] * envelope**2 * np.diff(bounds)
    return onto_nodes(windows / windows.sum(axis=1, keepdims=True), points / (2 * length))


def _geometric(first: float, last: float) -> Floats:
    return np.geomspace(first, last, int(np.ceil(2 * NODES_PER_OCTAVE * np.log2(last / first))) + 1)


def _midpoints(bounds: Floats) -> Floats:
    return (bounds[:-1] + bounds[1:]) / 2

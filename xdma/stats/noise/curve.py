"""A smooth forced curve of unknown size, which is signal and must not count as noise.

The curve is a sum of Legendre polynomials over a series' own span. Under each model of the noise,
degree j has G (2/j)⁴ times the variance that the noise alone gives it. G is one of a few sizes, of
which the first is 0. So the data choose, and a record without a curve loses little.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.stats.noise.least_squares import DesignMatrix
from xdma.typing import Floats, Integers

SIZES = np.array([0, 30, 1e3, 3e4])
SIZE_PRIOR = np.array([0.35, 0.25, 0.25, 0.15])
MAX_DEGREE = 8
VALUES_PER_DEGREE = 10
_FALL = 4
# Keeps the factorisation regular where a term is one of the regressors.
_RIDGE = 1e-10


class Curve(NamedTuple):
    """The first axis runs over the designs."""

    terms: Floats
    """(designs, terms, time), each of unit length over the valid samples, and 0 in the gaps."""
    gains: Floats
    """(designs, sizes, terms): each term's variance over what the noise alone gives it."""


def curve_degree(sample_count: Integers) -> Integers:
    return np.clip(sample_count // VALUES_PER_DEGREE, 2, MAX_DEGREE)


def forced_curve(design: DesignMatrix, first_degree: int) -> Curve:
    """The terms from `first_degree` up, for the samples of `design`.

    A term gets only the share of its variance that the regressors leave of it. So a regressor that
    is itself a bend keeps all that it explains.
    """
    valid, degrees = design.valid, np.arange(first_degree, MAX_DEGREE + 1)
    steps = np.arange(valid.shape[1])
    first, last = valid.argmax(axis=1), steps[-1] - valid[:, ::-1].argmax(axis=1)
    places = (2 * steps - (first + last)[:, None]) / np.maximum(last - first, 1)[:, None]
    terms = legendre_terms(places * valid, first_degree) * valid[:, None]
    terms -= terms.sum(axis=-1, keepdims=True) / design.sample_count[:, None, None] * valid[:, None]
    terms /= np.sqrt(np.vecdot(terms, terms))[..., None]
    overlaps = terms @ design.basis.mT
    left = terms @ terms.mT - overlaps @ overlaps.mT + _RIDGE * np.eye(len(degrees))
    shares = np.diagonal(np.linalg.cholesky(left), axis1=1, axis2=2) ** 2
    shares = shares * (degrees <= curve_degree(design.sample_count)[:, None])
    return Curve(terms, curve_gains(degrees) * shares[:, None])


def curve_gains(degrees: Integers) -> Floats:
    """(sizes, degrees)"""
    return SIZES[:, None] * (2 / degrees) ** _FALL


def legendre_terms(places: Floats, first_degree: int) -> Floats:
    """(..., degrees, time), up to `MAX_DEGREE`, at `places` (..., time) from -1 to 1."""
    terms = np.polynomial.legendre.legvander(places, MAX_DEGREE)[..., first_degree:]
    return np.ascontiguousarray(np.moveaxis(terms, -1, -2))

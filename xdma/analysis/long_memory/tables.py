"""What every kind of fit needs for records of one length: its models, a parabola and the curve."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from xdma.analysis.long_memory.posterior import Estimates
from xdma.stats.noise.bands import band_edges
from xdma.stats.noise.cosines import (
    band_freedom,
    band_products,
    group_cosines,
    joined,
    residual_sums,
)
from xdma.stats.noise.curve import SIZE_PRIOR, curve_degree, curve_gains, legendre_terms
from xdma.stats.noise.likelihood import Bands, Fit, Likelihood, ModelError, Table
from xdma.typing import Floats

FREE_DEGREE = 2
"""A polynomial of this degree is fitted freely, and the forced curve starts above it."""


class Spectra(NamedTuple):
    """A bundle of residuals. The first axis is of the series, or of 1 where all are alike."""

    cosines: Floats
    freedom: Floats
    frequency: Floats
    covariates: Floats
    """(designs, covariates, cosines)"""
    step: Floats
    """(series, 1, cosines): of each series' likeliest jump in the mean."""


class Tables(ABC):
    """Models with these `variances` (bands, models), for `length` cosines over so many `cycles`.

    A series with gaps has polynomials in its own samples' numbers, as a complete one has. With
    their true times, the jump at a gap would count as information.
    """

    def __init__(
        self, variances: Floats, length: int, cycles: float, error: ModelError, dtype: DTypeLike
    ) -> None:
        self.length, self.edges = length, band_edges(length)
        degree = int(curve_degree(np.array(length)))
        polynomials = legendre_terms(np.linspace(-1, 1, length), 1)[None, :degree]
        self.terms = group_cosines(polynomials, length) / np.sqrt(length)
        self.bands = Bands(
            *band_freedom(self.edges, np.array([length]), np.array([cycles])),
            band_products(self.terms, self.terms, self.edges),
            curve_gains(np.arange(FREE_DEGREE, degree) + 1)[None],
            SIZE_PRIOR,
        )
        self.likelihood = Likelihood(Table(variances, dtype), self.bands, error)

    @property
    def nbytes(self) -> int:
        table = self.likelihood.table
        arrays = self.terms, table.precisions, table.logarithms, *self.likelihood.factor
        return sum(one.nbytes for one in arrays)

    @abstractmethod
    def __call__(self, spectra: Spectra, confidence: float) -> Estimates: ...

    def fit_with_curve(self, spectra: Spectra) -> Fit:
        if spectra.covariates.size:
            return self.fit(spectra, self.terms[:, FREE_DEGREE:], self.bands.gains, SIZE_PRIOR)
        likelihood = self.likelihood.with_freedom(spectra.freedom, spectra.frequency)
        return likelihood(residual_sums(spectra.cosines, self.terms, self.edges))

    def fit(self, spectra: Spectra, random: Floats, gains: Floats, size_prior: Floats) -> Fit:
        """With the parabola, any covariates, and these `random` terms (designs, terms, cosines)."""
        terms = joined(self.terms[:, :FREE_DEGREE], spectra.covariates, random)
        gram = band_products(terms, terms, self.edges)
        bands = Bands(spectra.freedom, spectra.frequency, gram, gains, size_prior)
        like = self.likelihood
        sums = residual_sums(spectra.cosines, terms, self.edges)
        return Likelihood(like.table, bands, like.error)(sums)

    def with_gap_noise(self, share: float) -> Tables:
        """With the white noise that zeros in scattered gaps add, as a `share` of the variance."""
        like, sizes, other = self.likelihood, np.diff(self.edges), copy.copy(self)
        variances = like.table.variances().T
        variances += share * (sizes / sizes.sum()) @ variances
        other.likelihood = Likelihood(Table(variances, like.dtype), self.bands, like.error)
        return other

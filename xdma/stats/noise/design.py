"""The residuals of a regression, reduced to a few sums in each band of cosines."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.kernels.contract import Floats, Integers
from xdma.stats.noise.bands import band_edges, band_sums
from xdma.stats.noise.least_squares import Residuals

MOST_VALUES = 2**14
"""By default, a longer record is averaged down to this, which bounds the number of models."""

# The cycle's leverage is computed for each cosine below this, and spread evenly over the rest.
_FIRST_EVEN_COSINE = 64
# The cycle of a record of two or three years takes some narrow bands away almost whole.
_LEAST_SURVIVING_SHARE = 0.2


class BandSums(NamedTuple):
    """All that the likelihood needs. With c for the residuals' cosines and X for a regressor's:"""

    squares: Floats
    """Σ c², as (series, bands)."""
    products: Floats
    """Σ c X, as (series, regressors, bands)."""
    counts: Integers | None = None
    """The cosines that each series has, if gaps leave it fewer than the design has."""
    gram: Floats | None = None
    """Σ X X', as (series, regressors, regressors, bands), if it is not the design's."""
    freedom: Floats | None = None
    """(series, bands): the degrees of freedom, if they do not follow from the design's."""


class Design:
    """The `regressors` (regressors, time) and the `phases` of a complete record, in cosines.

    A record of more than `most_values` is first averaged over groups of `group` steps. One such
    group is then the step of the noise models, and `length` counts groups.
    """

    def __init__(
        self,
        regressors: Floats,
        phases: Integers | None = None,
        most_values: int | None = MOST_VALUES,
    ) -> None:
        steps = regressors.shape[1]
        self.group = 1 if most_values is None else -(-steps // most_values)
        self.length = steps // self.group
        self.edges = band_edges(self.length)
        self._steps = steps
        # The phase means stay in: taking them out would leave a sawtooth, which a steep noise
        # model would mistake for very precise information on the coefficient.
        self.regressor_cosines = self._transform(regressors)
        self.gram = band_sums(self.regressor_cosines[:, None] * self.regressor_cosines, self.edges)
        """(regressors, regressors, bands)."""
        sizes = np.diff(self.edges)
        share = 1 - self._cycle_leverage(phases) / sizes
        self.freedom = sizes * np.where(share > _LEAST_SURVIVING_SHARE, share, 0)
        """The degrees of freedom that the phase means leave in each band."""

    def sums(self, residuals: Residuals) -> BandSums:
        """Reduce `residuals`, none of which may have more valid values than the design has steps.

        A series is closed up over its gaps. Its cosine k is then k half-cycles over its own valid
        values, so the complete record's models serve it too. So do the design's regressors, if
        they are polynomials: with their true times, the jump at a gap would count as information.
        """
        counts = residuals.valid.sum(axis=1)
        complete = (counts == self._steps).all()
        if complete and residuals.valid.all():
            cosines = self._transform(residuals.values)
        else:
            cosines = np.zeros((len(counts), self.length))
            for count in np.unique(counts):
                rows = np.flatnonzero(counts == count)
                closed = residuals.values[rows][residuals.valid[rows]].reshape(len(rows), count)
                cosines[rows, : count // self.group] = self._transform(closed)
        return BandSums(
            band_sums(cosines * cosines, self.edges),
            band_sums(cosines[:, None] * self.regressor_cosines, self.edges),
            None if complete else counts // self.group,
        )

    def _transform(self, values: Floats) -> Floats:
        from scipy.fft import dct

        if self.group > 1:
            count = values.shape[1] // self.group
            values = values[:, : count * self.group].reshape(-1, count, self.group).mean(axis=2)
        return dct(values, norm="ortho")

    def _cycle_leverage(self, phases: Integers | None) -> Floats:
        """The degrees of freedom that a mean for each phase takes from each band."""
        leverage = np.zeros(self.length)
        if phases is not None:
            counts = np.bincount(phases)
            used, sizes = phases[: self.length * self.group], np.maximum(counts, 1) * self.group
            angles = np.pi * (np.arange(self.length) + 0.5) / self.length
            for cosine in range(1, min(self.length, _FIRST_EVEN_COSINE)):
                sums = np.bincount(used, np.cos(cosine * angles).repeat(self.group), len(counts))
                leverage[cosine] = 2 / self.length * (sums**2 / sizes).sum()
            rest = (np.count_nonzero(counts) - 1) / self.group - leverage.sum()
            leverage[_FIRST_EVEN_COSINE:] = max(rest, 0) / max(self.length - _FIRST_EVEN_COSINE, 1)
        return band_sums(leverage, self.edges)

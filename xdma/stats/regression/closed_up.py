"""A regression whose gaps are short enough to be closed up and forgotten."""

from __future__ import annotations

import numpy as np

from xdma.kernels.phases import Phases
from xdma.stats.noise.bands import band_sums
from xdma.stats.noise.cosines import Cosines, band_products, group_size, joined, residual_sums
from xdma.stats.noise.curve import SIZE_PRIOR, Curve, forced_curve
from xdma.stats.noise.least_squares import DesignMatrix
from xdma.stats.noise.likelihood import Bands, Fit, Likelihood
from xdma.stats.regression.prior import MAX_COSINES, MODEL_ERROR, TrendModels
from xdma.typing import Floats


class ClosedUp:
    """The noise models' fit to the residuals of `design`, and their variance of each contrast.

    Designs whose terms look `like` those of another, once closed up, borrow its likelihood.
    """

    def __init__(
        self,
        design: DesignMatrix,
        curve: Curve,
        contrasts: Floats,
        models: TrendModels,
        like: ClosedUp | None = None,
    ) -> None:
        size, edges = group_size(design.sample_count, MAX_COSINES), models.edges
        self._cosines = cosines = Cosines(design.valid, design.fitted_phases, size, edges)
        self.is_borrowed = like is not None
        if like is None:
            # With the phase means removed, a line is a staircase, whose edges would count as
            # information about the slope. So the likelihood gets the regressors with them left in.
            regressors = design.inverse.mT @ design.regressors
            self._terms: Floats = joined(cosines.of(regressors), cosines.of(curve.terms))
            gram = band_products(self._terms, self._terms, edges)
            bands = Bands(cosines.freedom, cosines.frequency, gram, curve.gains, SIZE_PRIOR)
            self._likelihood: Likelihood = Likelihood(models.table, bands, MODEL_ERROR)
        else:
            self._terms = like._terms
            self._likelihood = like._likelihood.with_freedom(cosines.freedom, cosines.frequency)

        weights, size = design.weights(contrasts), size[:, None]
        windows = band_sums(np.square(size[..., None] * cosines.of(weights)), edges)
        # What varies within a group is missing so far. It meets the fastest noise.
        within = size * np.vecdot(weights, weights) - windows.sum(axis=-1)
        fastest = np.searchsorted(edges, cosines.counts) - 1
        windows[np.arange(len(windows)), :, fastest] += np.maximum(within, 0)
        self.variances = np.tensordot(windows, models.table.variances().T, 1) * models.allowance
        """(designs, contrasts, models), for noise of unit amplitude."""

    def fit(self, residuals: Floats) -> Fit:
        cosines = self._cosines.of(residuals[:, None])[:, 0]
        return self._likelihood(residual_sums(cosines, self._terms, self._cosines.edges))


def complete_line(models: TrendModels) -> tuple[Curve, ClosedUp]:
    """The curve and the route of a plain trend without gaps, at the length of these `models`."""
    length = int(models.edges[-1])
    line, valid = np.linspace(-1, 1, length)[None, None], np.ones((1, length), bool)
    design = DesignMatrix(line, valid, Phases(np.zeros(length, np.int64)))
    curve = forced_curve(design, 2)
    return curve, ClosedUp(design, curve, np.ones((1, 1)), models)

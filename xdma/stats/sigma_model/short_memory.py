"""The curve ln σ(n) that AR(1) noise has on average, tabulated over its coefficient φ."""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.stats.ar1 import ar1_profile_spectrum
from xdma.stats.sigma_model import spectra
from xdma.stats.sigma_model.curve import widths_lost_to_cycle
from xdma.stats.sigma_model.interpolation import bracket
from xdma.typing import Floats, Integers

AR1_NODES = np.arange(-2.5, 7.3, 0.125)
"""The values of artanh φ in the table. Near φ = 1 they are even in the log of the decay time."""


def ar1_log_sigma(
    scales: Integers, count: int, detrending: Detrending, period: int | None, variances: Floats
) -> Floats:
    """E ln σ = ½ ln ∫ G_n S df - var(ln σ), up to a constant, as (AR1_NODES, scales).

    The small second term is taken from `variances` (alphas, scales), those of the power laws, at
    the curve's own local slope.
    """
    edges = spectra.band_edges(scales[-1])
    widths = -2 * np.diff(edges)
    if period is not None:
        widths = widths - widths_lost_to_cycle(edges, count, period)
    spectrum = ar1_profile_spectrum(spectra.band_centres(scales[-1]), np.tanh(AR1_NODES))
    means = (spectrum * widths) @ spectra.gain_matrix(scales, detrending).T
    curves = np.log(np.maximum(means, np.finfo(np.float64).tiny)) / 2
    slopes = np.gradient(curves, np.log(scales), axis=1)
    row, share = bracket(spectra.tabulated_alphas(detrending), slopes)
    columns = np.arange(len(scales))
    return curves - (1 - share) * variances[row, columns] - share * variances[row + 1, columns]

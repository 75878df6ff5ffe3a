"""The integral of a spectral density against the response of one window."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from xdma.errors import XdmaError, warn
from xdma.typing import Floats

_NODES_PER_PANEL = 10
_MIN_PANELS = 64
_OCTAVES = 20
# The panels are halved until the integral changes by less than the share `_AIM`.
_MAX_REFINEMENTS = 6
_AIM, _TOLERATED = 1e-9, 1e-3


def integrate_to_nyquist(integrand: Callable[[Floats], Floats], scale: float) -> Floats:
    """∫ from 0 to 1/2, of a function that ripples with period 1/`scale` and may be singular at 0.

    The integrand's last axis runs over the frequencies that it is given.
    """
    panels = max(_MIN_PANELS, int(scale) // 2)
    estimate = _integrate(integrand, panels)
    for _ in range(_MAX_REFINEMENTS):
        panels *= 2
        previous, estimate = estimate, _integrate(integrand, panels)
        if np.all(np.abs(estimate - previous) <= _AIM * estimate):
            break
    if np.any(np.abs(estimate - previous) > _TOLERATED * estimate):
        warn(
            f"At scale {scale:g} the integral of psd did not settle to {_TOLERATED:.1%}, as with a "
            "jump or a sharp peak. Give the autocovariance, or lines as amplitudes, instead."
        )
    return estimate


def _integrate(integrand: Callable[[Floats], Floats], panels: int) -> Floats:
    """Gauss' rule on equal panels, of which the first is cut into octaves."""
    edges = np.r_[2.0 ** np.arange(-_OCTAVES, 0), np.arange(1, panels + 1)] / (2 * panels)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES_PER_PANEL)
    half_widths = np.diff(edges) / 2
    frequency = edges[:-1, None] + half_widths[:, None] * (1 + nodes)
    values = integrand(frequency.ravel())
    parts = values.reshape(*values.shape[:-1], *frequency.shape) @ weights * half_widths

    # Below the lowest octave the integrand is a power law, so the rest is a geometric series.
    lowest, second = parts[..., 0], parts[..., 1]
    if np.any((lowest > 0) & (lowest >= second * (1 - 1e-6))):
        raise XdmaError(
            "psd rises so steeply towards f = 0 that σ is infinite: its α is not below "
            "largest_alpha. Use a higher order, or level the spectrum off at the lowest frequency."
        )
    return parts.sum(axis=-1) + lowest**2 / np.where(lowest > 0, second - lowest, 1)

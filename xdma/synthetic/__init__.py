"""Seeded series and fields whose exponents are known. Time is the last axis."""

from xdma.synthetic.cascade import binomial_cascade
from xdma.synthetic.noise import arfima, continued_fgn, correlated_fgn, fbm, fgn, power_law_noise
from xdma.synthetic.surface import fbm_surface
from xdma.synthetic.trends import polynomial_trend, spline_trend

__all__ = [
    "arfima",
    "binomial_cascade",
    "continued_fgn",
    "correlated_fgn",
    "fbm",
    "fbm_surface",
    "fgn",
    "polynomial_trend",
    "power_law_noise",
    "spline_trend",
]

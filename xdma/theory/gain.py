"""The share of a wave in the profile that is left in the residual.

Within a window a wave is a sum of orthogonal polynomials, with the coefficients (2l + 1) i^l J_l.
The trend takes the low degrees, and the residual is the rest. In continuous time J_l is the
spherical Bessel function j_l(u) of u = π f n. On n samples it obeys nearly the same recurrence,

    c_(l+1) J_(l+1) + c_l J_(l-1) = (2l + 1) J_l / x,    c_l² = 1 - l²/n²,    x = n tan(π f),

and continuous time is the limit 1/n → 0. So the cost does not depend on n.
"""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.theory.limits import surviving_degree
from xdma.typing import Floats

# The J_l of a slow wave fall so fast that degrees further above the first add nothing.
_TAIL_DEGREES = 32
# These stand in for a zero that would be divided by.
_MIN_SQUARED_COUPLING, _MIN_PIVOT = 1e-100, 1e-15


def squared_gain(scale: Floats, frequency: Floats, detrending: Detrending, exact: bool) -> Floats:
    """|G|², averaged over the box for DFA. The frequency is positive."""
    scale, angle = np.broadcast_arrays(scale, np.pi * frequency)
    phase = scale * angle
    spacing = 1 / scale if exact else np.zeros(scale.shape)
    sine = scale * np.sin(angle) if exact else phase
    tangent = scale * np.tan(angle) if exact else phase

    # The trend follows a slow wave so closely that subtracting it would cancel every digit.
    slow = sine < surviving_degree(detrending) + 2
    fast = ~slow
    gain = np.empty(scale.shape)
    gain[slow] = _sum_high_degrees(tangent[slow], spacing[slow], detrending)
    gain[fast] = _subtract_low_degrees(
        phase[fast], sine[fast], tangent[fast], spacing[fast], detrending
    )
    return gain


def _subtract_low_degrees(
    phase: Floats, sine: Floats, tangent: Floats, spacing: Floats, detrending: Detrending
) -> Floats:
    """The wave less its trend, by the upward recurrence."""
    bessel, below = np.sin(phase) / sine, np.cos(phase) / sine
    value, trend, trend_power = np.ones(phase.shape), bessel, bessel**2
    for degree in range(1, detrending.degree + 1):
        coupling = _coupling(degree, spacing)
        bessel, below = ((2 * degree - 1) * bessel / tangent - below) / coupling, coupling * bessel
        value = value * _value_ratio(degree, spacing, coupling, detrending)
        trend = trend + _multiplicity(degree, detrending) * value * bessel
        trend_power = trend_power + (2 * degree + 1) * bessel**2
    if detrending.method == "dfa":
        return 1 - trend_power
    wave = 1 if detrending.method == "centered" else np.exp(1j * phase * (1 - spacing))
    return np.abs(wave - trend) ** 2


def _sum_high_degrees(tangent: Floats, spacing: Floats, detrending: Detrending) -> Floats:
    """The residual itself, by the downward recurrence for the ratios J_l / J_(l-1).

    The sums are nested as in Horner's rule, in units of the current J_l. The unit drops out at
    the end, because the power of all degrees together is 1.
    """
    first = surviving_degree(detrending)
    residual = residual_power = power = above = np.zeros(tangent.shape)
    for degree in range(first + _TAIL_DEGREES, 0, -1):
        coupling = _coupling(degree, spacing)
        pivot = 2 * degree + 1 - tangent * above
        ratio = coupling * tangent / np.where(pivot == 0, _MIN_PIVOT, pivot)
        above = coupling * ratio
        survives = degree >= first
        power = (power + 2 * degree + 1) * ratio**2
        if detrending.method == "dfa":
            residual_power = (residual_power + survives * (2 * degree + 1)) * ratio**2
        else:
            step = ratio * _value_ratio(degree, spacing, coupling, detrending)
            residual = (residual + survives * _multiplicity(degree, detrending)) * step
    return (residual_power + np.abs(residual) ** 2) / (power + 1)


def _coupling(degree: int, spacing: Floats) -> Floats:
    """c_l. It all but vanishes from l = n on, as n samples carry only n polynomials."""
    square = 1 - (degree * spacing) ** 2
    return np.sqrt(np.where((degree + 0.5) * spacing < 1, square, _MIN_SQUARED_COUPLING))


def _value_ratio(
    degree: int, spacing: Floats, coupling: Floats, detrending: Detrending
) -> np.ndarray:
    """The factor from i^(l-1) P_(l-1) to i^l P_l, where the residual is read.

    Odd polynomials are 0 at the center, so there two factors make one step of two degrees.
    """
    if detrending.method == "centered":
        return degree * coupling if degree % 2 else 1 / (degree * coupling)
    return 1j * coupling / (1 + degree * spacing)


def _multiplicity(degree: int, detrending: Detrending) -> int:
    return 0 if detrending.method == "centered" and degree % 2 else 2 * degree + 1

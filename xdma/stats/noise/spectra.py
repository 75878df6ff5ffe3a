"""The spectra that noise models are made of, tabulated at one set of frequencies.

The variance of any weighted sum of a record is the integral of its *window*, the squared Fourier
transform of the weights, against the spectrum. With both on `NODES`, that is a matrix product.
Every spectrum here is known only up to a factor.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from xdma.theory.spectra import continued_fgn_spectrum
from xdma.typing import Floats

# Linear interpolation between nodes this close is right to 0.1% for a random walk.
NODES_PER_OCTAVE = 16
# The steepest spectra put variance into a trend from far below the record's own frequencies.
_OCTAVES = 48
# In cycles per record. A quadratic trend leaves nothing slower to be seen.
_LONGEST_SCALES = np.array([1.5, 3.0])
_REFERENCE_HURST = np.linspace(0.02, 2, 100)

NODES = 0.5 * 2.0 ** -(np.arange(_OCTAVES * NODES_PER_OCTAVE) / NODES_PER_OCTAVE)
"""Frequencies in cycles per step, falling from the Nyquist frequency."""
_NODE_OCTAVES = -np.log2(NODES)
_SINE_SQUARES = np.sin(np.pi * NODES) ** 2


def node_position(frequency: ArrayLike) -> Floats:
    """Where `frequency` lies among the `NODES`, as a fractional index."""
    position = NODES_PER_OCTAVE * np.log2(NODES[0] / np.maximum(frequency, NODES[-1]))
    return np.clip(position, 0, len(NODES) - 1)


def onto_nodes(windows: Floats, frequencies: Floats) -> Floats:
    """Move `windows` (rows, frequencies) to (rows, nodes), keeping their products with spectra."""
    from scipy.sparse import csr_array

    position = node_position(frequencies)
    before = np.minimum(position.astype(np.int64), len(NODES) - 2)
    share = position - before
    columns = np.tile(np.arange(len(frequencies)), 2)
    interpolation = csr_array(
        (np.concatenate([1 - share, share]), (np.concatenate([before, before + 1]), columns)),
        shape=(len(NODES), len(frequencies)),
    )
    return np.ascontiguousarray((interpolation @ windows.T).T)


def value_at(spectrum: Floats, frequency: ArrayLike) -> Floats:
    """One `spectrum` between its nodes."""
    return np.interp(-np.log2(frequency), _NODE_OCTAVES, spectrum)


def longest_scales(length: int) -> Floats:
    """(2, nodes): reads a spectrum at periods of 2/3 and 1/3 of a record of `length` steps."""
    return onto_nodes(np.eye(2), _LONGEST_SCALES / length)


def local_hurst(at_longest_scales: Floats, length: int) -> Floats:
    """The H of the fGn whose spectrum has the same ratio between the two `longest_scales`."""
    windows = longest_scales(length)
    read = windows.any(axis=0)
    slow, fast = windows[:, read] @ continued_fgn_spectrum(NODES[read, None], _REFERENCE_HURST)
    log_ratio = np.log(at_longest_scales[0] / at_longest_scales[1])
    return np.interp(log_ratio, np.log(slow / fast), _REFERENCE_HURST)


def fgn(hurst: ArrayLike) -> Floats:
    """Fractional Gaussian noise, continued past H = 1, as (..., nodes)."""
    return continued_fgn_spectrum(NODES, np.asarray(hurst, dtype=np.float64)[..., None])


def ar1(coefficient: ArrayLike) -> Floats:
    """AR(1) noise, 1 / |1 - φ exp(2πif)|², as (..., nodes). It is also the filter's gain."""
    phi = np.asarray(coefficient, dtype=np.float64)[..., None]
    return 1 / ((1 - phi) ** 2 + 4 * phi * _SINE_SQUARES)


def averaged_ar1(decay_time: float) -> Floats:
    """Means over each step of AR(1) noise in continuous time, as monthly means of weather are.

    With φ = exp(-1/τ), the autocovariance is 2(1/τ - 1 + φ) at lag 0 and (1 - φ)² φ^(k-1) at lag k.
    """
    phi, loss = np.exp(-1 / decay_time), -np.expm1(-1 / decay_time)
    tail = loss**2 / phi
    return tail * (1 - phi**2) * ar1(phi) + 2 * (1 / decay_time - loss) - tail


def oscillator(period: float, quality: float) -> tuple[Floats, float]:
    """A damped oscillator as AR(2) noise, and its decay time. Quality 1/2 is critical damping."""
    damping = 1 / (2 * quality)
    rates = 2 * np.pi / period * (damping + np.array([1, -1]) * np.sqrt(complex(damping**2 - 1)))
    decay, turn = rates.real[:, None], rates.imag[:, None]
    factors = np.expm1(-decay) ** 2 + 4 * np.exp(-decay) * np.sin(np.pi * NODES - turn / 2) ** 2
    return 1 / factors.prod(axis=0), float(1 / decay.min())


def narrow_peak(frequency: float) -> Floats:
    """A peak one node wide, as from a tide or a cycle that was left in."""
    return (np.arange(len(NODES)) == np.rint(node_position(frequency))).astype(np.float64)


def ar1_coefficient(coordinate: ArrayLike) -> Floats:
    """The φ with ln[(1 + φ)/(1 - φ)] = `coordinate`, in which a record tells φ evenly well."""
    return np.tanh(np.asarray(coordinate, dtype=np.float64) / 2)


def ar1_coordinate(decay_time: float) -> float:
    """ln[(1 + φ)/(1 - φ)] of the AR(1) noise with this `decay_time`; about ln 2τ."""
    return float(-np.log(np.tanh(0.5 / decay_time)))


def decay_time(coefficient: ArrayLike) -> Floats:
    """The steps in which the correlation of AR(1) noise falls to 1/e: -1/ln φ; NaN for φ <= 0."""
    phi = np.asarray(coefficient, dtype=np.float64)
    return -1 / np.log(np.where(phi > 0, phi, np.nan))

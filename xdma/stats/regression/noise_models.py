"""The spectra that the noise around a trend might have, and their weights before data are seen.

The weights trade false alarms against power. Check any change to them with
``python -m benchmarks.trend_calibration``, and do not tune on its held-out noises.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xdma.kernels.contract import Floats
from xdma.stats.regression.bands import window_frequencies

# Spectra are tabulated from the Nyquist frequency down to below the slowest of any window.
_NODES_PER_OCTAVE = 3
_NODES = 0.5 * 2 ** -(np.arange(18 * _NODES_PER_OCTAVE) / _NODES_PER_OCTAVE)

# Lower exponents would let short memory pass for a spectrum that falls again, unseen.
_HURST = np.linspace(0.4, 1.6, 25)
_HURST_OF_A_SUM = _HURST[4:]
_HURST_UNDER_A_PEAK = _HURST[4:-1:2]
_HURST_STEEP = np.linspace(1.65, 1.95, 7)
_AR1_ALONE = np.linspace(0.05, 0.95, 19)
_AR1_FILTERS = np.array([-0.6, -0.4, -0.2, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.95])
_AR1_FILTERS_STEEP = np.array([-0.2, 0.0, 0.3])
_AR1_OF_A_SUM = np.array([0.2, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])
_QUALITY_FACTORS = np.array([0.6, 1.4])
_PEAK_HEIGHTS = np.array([1, 3, 10, 30])
_LINE_HEIGHTS = np.array([4, 16, 64])
# Memory counts as short only if the record is this many times as long.
_LEAST_DECAY_TIMES = 30


class NoiseModels(NamedTuple):
    spectra: Floats
    """(nodes, models), each up to a factor."""
    log_prior: Floats


@lru_cache(maxsize=16)
def noise_models(span: int) -> NoiseModels:
    """The models for a record of about `span` bins. Each family has its share of the weight."""
    slowest = np.exp(-_LEAST_DECAY_TIMES / span)
    alone, filters, added = (
        coefficients[coefficients <= slowest]
        for coefficients in (_AR1_ALONE, _AR1_FILTERS, _AR1_OF_A_SUM)
    )
    hurst, nodes = _HURST[:, None, None], _NODES
    # Overlooking strong memory costs more than imagining it, so high exponents weigh more.
    tilt = np.exp(hurst[..., 0])
    families: list[tuple[float, Floats, Floats | float]] = [
        (0.85, _ar1(np.zeros(1), nodes), 1.0),
        (0.55, _ar1(alone[:, None], nodes), 1.0),
        (1.0, _fgn(hurst, nodes), tilt),
        (0.85, _fgn(hurst, nodes) * _ar1(filters[:, None], nodes), tilt),
        (1.35, *_sums(np.zeros(1), span)),
        (0.7, *_sums(added, span)),
        (0.15, *_oscillations(span)),
        (0.1, _lines(span), 1.0),
        (
            0.25,
            _fgn(_HURST_STEEP[:, None, None], nodes) * _ar1(_AR1_FILTERS_STEEP[:, None], nodes),
            1.0,
        ),
    ]
    spectra, priors = [], []
    for share, family, weights in families:
        prior = np.broadcast_to(weights, family.shape[:-1]).ravel()
        spectra.append(family.reshape(-1, len(nodes)))
        priors.append(share * prior / prior.sum())
    return NoiseModels(np.ascontiguousarray(np.vstack(spectra).T), np.log(np.concatenate(priors)))


def variances(windows: Floats, models: NoiseModels) -> Floats:
    """The variance that each model gives the sum behind each window, as (windows, models)."""
    return windows @ _interpolation(windows.shape[1]) @ models.spectra


def _sums(coefficients: Floats, span: int) -> tuple[Floats, Floats]:
    """Spectra and weights of fGn plus AR(1), by the cosine at which the two are equally strong."""
    hurst = _HURST_OF_A_SUM[:, None, None, None]
    cosine = 2.0 ** np.arange(1, span.bit_length() - 1)[:, None, None]
    crossing, coefficient = cosine / (2 * span), coefficients[:, None]
    long = _fgn(hurst, _NODES) / _fgn(hurst, crossing)
    short = _ar1(coefficient, _NODES) / _ar1(coefficient, crossing)
    # No record can rule out memory that shows only in its first few cosines. At full weight,
    # such models would leave the test almost no power against white noise.
    weights = np.exp(3 * hurst) * np.where(cosine <= 8, 1 / 3, 1)
    return long + short, weights[..., 0]


def _oscillations(span: int) -> tuple[Floats, Floats]:
    """Spectra and weights of fGn plus a damped oscillator, such as El Niño, of 8 cycles or more."""
    hurst = _HURST_UNDER_A_PEAK[:, None, None, None, None]
    cosine = 2 ** np.arange(4, np.log2(span / 4) + 0.25, 0.5)
    peak = cosine[:, None, None, None] / (2 * span)
    detuning = (np.sin(np.pi * _NODES) / np.sin(np.pi * peak)) ** 2
    response = 1 / (_QUALITY_FACTORS[:, None, None] ** 2 * (1 - detuning) ** 2 + detuning)
    long = _fgn(hurst, _NODES) / _fgn(hurst, peak)
    return long + _PEAK_HEIGHTS[:, None] * response, np.exp(hurst[..., 0])


def _lines(span: int) -> Floats:
    """fGn with a narrow peak at one node, as from a tide or a cycle that was left in."""
    at_node = np.eye(len(_NODES))[_NODES * span >= 8]
    raised = 1 + _LINE_HEIGHTS[:, None, None] * at_node
    return _fgn(_HURST_UNDER_A_PEAK[:, None, None, None], _NODES) * raised


def _fgn(hurst: Floats, frequency: Floats) -> Floats:
    """The shape of the fGn spectrum. Unlike its usual scale, it goes on through H = 1."""
    from scipy.special import zeta

    decay = 2 * hurst + 1
    return np.sin(np.pi * frequency) ** 2 * (zeta(decay, frequency) + zeta(decay, 1 - frequency))


def _ar1(coefficient: Floats, frequency: Floats) -> Floats:
    return 1 / ((1 - coefficient) ** 2 + 4 * coefficient * np.sin(np.pi * frequency) ** 2)


@lru_cache(maxsize=16)
def _interpolation(count: int) -> Floats:
    """(count, nodes): takes a spectrum from the nodes to the frequencies of a window."""
    place = _NODES_PER_OCTAVE * np.log2(_NODES[0] / window_frequencies(count))
    return np.maximum(1 - np.abs(place[:, None] - np.arange(len(_NODES))), 0)

"""The noise models behind a regression's errors, and their weights before data are seen.

The weights trade false alarms against power. Check any change to them with
``python -m benchmarks.trend_calibration``.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xdma.kernels.contract import Floats, Integers
from xdma.stats.noise.bands import band_edges, band_windows
from xdma.stats.noise.families import Family, Grid, NoiseModels, noise_models

MOST_COSINES = 2048
"""A longer series is averaged down to this: its faster wiggles say nothing about a trend."""

SHARES = {
    Family.WHITE: 0.16,
    Family.AR1: 0.08,
    Family.TWO_AR1: 0.145,
    Family.AR2: 0.025,
    Family.FGN: 0.058,
    Family.FGN_AR1: 0.18,
    Family.FGN_WHITE: 0.15,
    Family.FGN_PLUS_AR1: 0.105,
    Family.FGN_PLUS_AR2: 0.025,
    Family.FGN_PEAK: 0.01,
    Family.FGN_RESONANCE: 0.075,
}
# An error bar needs a coarser grid than an exponent does. Of these large families every third
# model is kept, which falls on each value of their parameters in turn.
_THINNED = (Family.TWO_AR1, Family.AR2, Family.FGN_PLUS_AR1)
_THINNING = 3
_WITH_A_PEAK = (Family.FGN_PEAK, Family.FGN_RESONANCE)
_HIGHEST_HURST_WITH_A_PEAK = 1.4
_HIGHEST_HURST = 1.95
_HIGHEST_HURST_IN_SUM = 1.8
_HURST_STEP = 0.05
# Overlooking strong memory costs more than imagining it, so a model's weight grows as
# exp(_TILT H), up to the random walk. Noise that is steeper still is rare.
_TILT = 2.2
_WALK_HURST = 1.5
_STEEP_HURST = 1.6
_STEEP_WEIGHT = 0.3
_TABLES_PER_OCTAVE = 2


class TrendModels(NamedTuple):
    """The noise models for a record of `edges[-1]` steps."""

    noise: NoiseModels
    edges: Integers
    """The first cosine of each band, and then the length."""
    variances: Floats
    """(bands, models)"""
    hurst: Floats
    """Each model's exponent at the longest time scales of the record."""
    prior: Floats


def table_length(count: Integers) -> Integers:
    """The length of record whose models serve `count` cosines: the next on a short ladder."""
    rung = np.ceil(_TABLES_PER_OCTAVE * np.log2(count - 0.5))
    return np.rint(2 ** (rung / _TABLES_PER_OCTAVE)).astype(np.int64)


@lru_cache(maxsize=16)
def trend_models(length: int) -> TrendModels:
    grid = Grid(
        length,
        highest_hurst=_HIGHEST_HURST,
        highest_hurst_in_sum=_HIGHEST_HURST_IN_SUM,
        hurst_step=_HURST_STEP,
    )
    noise = noise_models(grid)
    is_skipped = np.isin(noise.family, _THINNED) & (np.arange(len(noise.family)) % _THINNING > 0)
    # Red noise under white, as from errors of measurement, is common, and keeps all its models.
    is_skipped &= noise.first != noise.first[noise.family == Family.WHITE]
    is_skipped |= np.isin(noise.family, _WITH_A_PEAK) & (noise.hurst > _HIGHEST_HURST_WITH_A_PEAK)
    noise = noise.subset(np.isin(noise.family, list(SHARES)) & ~is_skipped)
    variances = noise.variances(band_windows(length))
    hurst = noise.local_hurst(length)
    return TrendModels(noise, band_edges(length), variances, hurst, noise.prior(SHARES, _weight))


def _weight(hurst: Floats) -> Floats:
    tilted = np.exp(_TILT * np.minimum(hurst, _WALK_HURST))
    return np.where(hurst > _STEEP_HURST, _STEEP_WEIGHT * tilted, tilted)

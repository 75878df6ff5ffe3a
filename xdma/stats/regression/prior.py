"""The noise models behind a regression's errors, and their weights before data are seen.

The weights trade false alarms against power. Check any change to them with
``python -m benchmarks.trend_calibration``.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from xdma.stats.noise.bands import band_edges, band_windows, table_length
from xdma.stats.noise.families import Family, Grid, NoiseModels, noise_models
from xdma.stats.noise.likelihood import ModelError, Table
from xdma.typing import Floats, Integers

MAX_COSINES = 2048
"""A longer series is averaged down to this: its faster wiggles say nothing about a trend."""

MODEL_ERROR = ModelError(everywhere=0.15)
"""The grid is coarse, so a band counts for less than in the fit of an exponent."""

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
# An error bar needs a coarser grid than an exponent does. Of a large family only every so many
# models are kept, which falls on each value of their parameters in turn.
_THINNING = {
    Family.TWO_AR1: 7,
    Family.AR2: 7,
    Family.FGN_AR1: 3,
    Family.FGN_WHITE: 3,
    Family.FGN_PLUS_AR1: 3,
    Family.FGN_PLUS_AR2: 5,
    Family.FGN_PEAK: 2,
    Family.FGN_RESONANCE: 2,
}
_LARGE_FAMILY = 100
_WITH_A_PEAK = (Family.FGN_PEAK, Family.FGN_RESONANCE)
_HIGHEST_HURST_WITH_A_PEAK = 1.4
_HIGHEST_HURST = 1.95
_HIGHEST_HURST_IN_SUM = 1.8
_HURST_STEP = 0.05
# Under a peak the exponents lie 0.2 apart, and a record settles on one of them. Its error is that
# of an exponent half a step higher, which turns the spectrum about periods of this many steps.
_COARSE_STEP, _PIVOT = 0.2, 10
# Overlooking strong memory costs more than imagining it, so a model's weight grows as
# exp(_TILT H), up to the random walk. Noise that is steeper still is rare.
_TILT = 1.3
_WALK_HURST = 1.5
_STEEP_HURST = 1.6
_STEEP_WEIGHT = 0.3
_UNSTEADY_CONTROL_WEIGHT = 0.02
_TABLES_PER_OCTAVE = 2
# A longer record has more time scales at which a power law can rise out of faster noise, so these
# families gain weight as a power of its length.
_HIDDEN = (Family.FGN_WHITE, Family.FGN_PLUS_AR1)
_USUAL_LENGTH, _GROWTH = 182, 0.4


class TrendModels(NamedTuple):
    """The noise models for a record of `edges[-1]` steps."""

    noise: NoiseModels
    edges: Integers
    """The first cosine of each band, and then the length."""
    table: Table
    hurst: Floats
    """Each model's exponent at the longest time scales of the record."""
    prior: Floats
    control_prior: Floats
    """For an unforced run, which is stationary, and which shows its slowest variation itself."""
    allowance: Floats
    """The factor by which each model's variance of an estimate is raised."""


def models_length(cosine_count: Integers) -> Integers:
    """The length of record whose models serve so many cosines."""
    return table_length(np.maximum(cosine_count, 1), MAX_COSINES, _TABLES_PER_OCTAVE)


@lru_cache(maxsize=32)
def trend_models(length: int, stationary: bool = False) -> TrendModels:
    grid = Grid(
        length,
        highest_hurst=_HIGHEST_HURST,
        highest_hurst_in_sum=_HIGHEST_HURST_IN_SUM,
        hurst_step=_HURST_STEP,
    )
    noise = noise_models(grid)
    is_skipped = np.zeros(len(noise.family), bool)
    for family, thinning in _THINNING.items():
        members = np.flatnonzero(noise.family == family)
        is_skipped[members] = (np.arange(len(members)) % thinning != 1) & (
            len(members) > _LARGE_FAMILY
        )
    # Red noise under white, as from errors of measurement, is common, and keeps all its models.
    is_skipped &= noise.first != noise.first[noise.family == Family.WHITE]
    is_skipped |= np.isin(noise.family, _WITH_A_PEAK) & (noise.hurst > _HIGHEST_HURST_WITH_A_PEAK)
    is_skipped |= stationary & (noise.hurst >= 1)
    noise = noise.subset(np.isin(noise.family, list(SHARES)) & ~is_skipped)
    table = Table(noise.variances(band_windows(length)))
    hurst = noise.local_hurst(length)
    prior = noise.prior(_shares(length), _weight)
    of_control = noise.prior(SHARES, lambda hurst: np.where(hurst < 1, 1, _UNSTEADY_CONTROL_WEIGHT))
    allowance = np.where(np.isin(noise.family, _WITH_A_PEAK), (length / _PIVOT) ** _COARSE_STEP, 1)
    return TrendModels(noise, band_edges(length), table, hurst, prior, of_control, allowance)


def _shares(length: int) -> dict[Family, float]:
    growth = max(length / _USUAL_LENGTH, 1) ** _GROWTH
    return {family: share * growth ** (family in _HIDDEN) for family, share in SHARES.items()}


def _weight(hurst: Floats) -> Floats:
    tilted = np.exp(_TILT * np.minimum(hurst, _WALK_HURST))
    return np.where(hurst > _STEEP_HURST, _STEEP_WEIGHT * tilted, tilted)

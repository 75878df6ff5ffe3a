"""The search for a seasonal cycle that was left in.

The record is cut into a few eras of whole years. A cycle is a wave whose amplitude and timing are
the same in every era, and the scatter between eras measures the noise at that very frequency. So
the test needs no model of the memory.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from xdma.typing import Booleans, Floats, Integers

MAX_ERAS = 8
FALSE_ALARM_RATE = 2e-4
# Two or three eras prove little, but no noise puts this share of its variance in one wave.
DOMINANT_SHARE = 0.6
# A long record proves even the trace that another base period leaves. A wave counts only if it has
# this share of the power that the noise has within one cycle a year of it.
MIN_POWER = 0.5

# What an engine sums over each era, for the finite values less their mean.
COUNT, SQUARES, FIRST_WAVE = 0, 1, 2
SUM_COUNT = 6


class CycleSearch(NamedTuple):
    """Where to look, for one time axis."""

    phases: Integers
    edges: Integers
    """The samples at which the eras start, and the length of the record."""
    waves: Floats
    """(4, phases): cosine and sine of the annual wave, then of the daily or half-yearly one."""
    periods: Floats
    """How often each of the two waves fits into the record."""
    years: float


def plan_search(phases: Integers) -> CycleSearch:
    """Lay out the eras and the waves for `phases`, which run through one year in order."""
    year = int(phases.max()) + 1
    # Counting the new years also suits an axis that skips steps, as trading days do.
    new_years = np.flatnonzero(phases[1:] < phases[:-1]) + 1
    years = len(new_years) + (phases[-1] + 1 - phases[0]) / year
    whole_years = max(round(years), 1)
    first_years = np.linspace(0, whole_years, min(whole_years, MAX_ERAS) + 1).round().astype(int)
    bounds = np.concatenate([[0], new_years, [len(phases)]])
    starts = [
        bounds[index] + np.searchsorted(phases[bounds[index] : bounds[index + 1]], phases[0])
        for index in first_years[:-1]
    ]
    edges = np.array([*starts, len(phases)], dtype=np.int64)
    days = next((days for days in (366, 365, 360) if year % days == 0 and year > days), None)
    frequencies = np.array([1, days or 2])
    angles = 2 * np.pi / year * np.outer(frequencies, np.arange(year))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(4, year)
    # With too few phases a wave is a constant in disguise.
    periods = np.where(2 * frequencies <= year, frequencies * years, 0.0)
    return CycleSearch(phases, edges, waves, periods, years)


def has_cycle(sums: Floats, search: CycleSearch) -> Booleans:
    """Judge `sums` (series, eras, SUM_COUNT) by an analysis of variance for each wave."""
    # With the series last, the sums over the few eras are sums of long rows.
    by_era = np.ascontiguousarray(sums.T)
    totals, counts = by_era.sum(axis=1), by_era[COUNT]
    freedom = np.count_nonzero(counts, axis=0) - 1
    # The F distribution with 2 and 2k degrees of freedom has the tail (1 + F/k)^-k.
    critical = freedom * (FALSE_ALARM_RATE ** (-1 / freedom) - 1)
    least_ratio = np.maximum(critical, MIN_POWER * search.years)
    found = np.zeros(len(sums), dtype=bool)
    for wave, periods in enumerate(search.periods):
        cosine, sine = FIRST_WAVE + 2 * wave, FIRST_WAVE + 2 * wave + 1
        common = (totals[cosine] ** 2 + totals[sine] ** 2) / totals[COUNT]
        separate = ((by_era[cosine] ** 2 + by_era[sine] ** 2) / np.maximum(counts, 1)).sum(axis=0)
        share = 2 * common / totals[SQUARES]
        # A straight trend looks the same in every era too, with a share of 0.6 / periods².
        beyond_trend = share * periods**2 > 2
        significant = common * freedom > least_ratio * (separate - common)
        found |= beyond_trend & (significant | (share > DOMINANT_SHARE))
    return found

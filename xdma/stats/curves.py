"""Sort the curves of many cells into cohorts that are fitted on the same scales."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from xdma.kernels.contract import Detrending
from xdma.stats.cohorts import cohorts_by_gaps, cohorts_by_key
from xdma.stats.flags import Treatment, Treatments
from xdma.stats.scales import End, fit_window
from xdma.stats.sigma_model.curve import has_model
from xdma.stats.sigma_model.tables import ModelTable, model_table, slope_weights, tabulated_count
from xdma.typing import Booleans, Floats, Integers

_COHORT_CELLS = 4096  # few enough that a cohort and its table rows stay in the cache


@dataclass(frozen=True)
class Curves:
    """Cells with the same usable scales and about the same count."""

    cells: Integers
    scales: Integers
    log_sigma: Floats
    """(cells, scales)"""
    table: ModelTable | None
    """None where the method has no model."""
    widening: Floats
    """Each cell's standard deviations over those in the table."""
    rough: Booleans
    """Cells whose pairwise gaps add noise to σ, of a size that the model cannot know."""

    def slope(self) -> Floats:
        """The plain slope of ln σ on ln n."""
        return np.einsum("cs,s->c", self.log_sigma, slope_weights(np.log(self.scales)))


def cohorts_of_curves(
    sigma: Floats,
    scales: Integers,
    sample_count: Integers,
    detrending: Detrending,
    treatment: Treatments,
    period: int | None,
    fit_range: tuple[End, End],
    least_scales: int,
) -> Iterator[Curves]:
    """Every cell that has a positive, finite σ at `least_scales` scales of its fit range.

    `period` is the number of phases in the cycle, for the cells whose `treatment` removed it.
    """
    low, high = fit_range
    start, stop = fit_window(scales, sample_count, detrending, low=low, high=high)
    lost_cycle = treatment & Treatment.CYCLE_REMOVED > 0
    rough = treatment & Treatment.PAIRWISE_GAPS > 0
    for cells in cohorts_by_key(2 * (start * (len(scales) + 1) + stop) + lost_cycle):
        own_period = period if lost_cycle[cells[0]] else None
        window = slice(start[cells[0]], stop[cells[0]])
        if window.stop - window.start < least_scales:
            continue
        for rows, used, log_sigma in _by_usable_scales(sigma[cells, window], scales[window]):
            if len(used) >= least_scales:
                yield from _by_count(
                    cells[rows], used, log_sigma, sample_count, rough, detrending, own_period
                )


def _by_usable_scales(
    sigma: Floats, scales: Integers
) -> Iterator[tuple[Integers, Integers, Floats]]:
    usable = (sigma > 0) & (sigma < np.inf)
    if usable.all():
        yield np.arange(len(sigma)), scales, np.log(sigma, dtype=np.float64)
        return
    complete = usable.all(axis=1)
    partial = np.flatnonzero(~complete & usable.any(axis=1))
    cohorts = [partial[alike] for alike in cohorts_by_gaps(usable[partial])]
    for rows in filter(len, [np.flatnonzero(complete), *cohorts]):
        columns = usable[rows[0]]
        kept = np.compress(columns, sigma[rows], axis=1)
        yield rows, scales[columns], np.log(kept, dtype=np.float64)


def _by_count(
    cells: Integers,
    scales: Integers,
    log_sigma: Floats,
    sample_count: Integers,
    rough: Booleans,
    detrending: Detrending,
    period: int | None,
) -> Iterator[Curves]:
    counts = np.maximum(sample_count[cells], scales[-1])
    tabulated = tabulated_count(counts, scales[-1], detrending)
    widening = np.sqrt(tabulated / counts)
    for alike in cohorts_by_key(tabulated):
        table = None
        if has_model(detrending):
            count = int(tabulated[alike[0]])
            table = model_table(tuple(scales.tolist()), count, detrending, period)
        for first in range(0, len(alike), _COHORT_CELLS):
            rows = alike[first : first + _COHORT_CELLS]
            yield Curves(
                cells[rows],
                scales,
                log_sigma.take(rows, axis=0),
                table,
                widening[rows],
                rough[cells[rows]],
            )

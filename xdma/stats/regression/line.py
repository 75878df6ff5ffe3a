"""The least-squares line through the valid samples of a series, fitted jointly with its cycle."""

from __future__ import annotations

import numpy as np

from xdma.kernels.contract import Floats, Integers


class Line:
    """The regression on time and on one mean for each phase, for one pattern of gaps.

    Subtracting a climatology first would take part of the trend with it, since the later phases
    of a year are also its later times. Without a cycle, all samples are of one phase.
    """

    def __init__(self, times: Floats, phases: Integers) -> None:
        from scipy.sparse import csc_array

        count, counts = len(times), np.bincount(phases)
        self.phases = (np.cumsum(counts > 0) - 1)[phases]
        """Each sample's phase, numbered without holes."""
        self.phase_counts = counts[counts > 0]
        self.freedom = count - len(self.phase_counts) - 1
        self._sum_by_phase = csc_array((np.ones(count), self.phases, np.arange(count + 1)))
        self.lever = self._less_phase_means(times[None] - times[0])[0]
        """The times less their mean in each phase. The slope's weights are in proportion to it."""
        self.leverage = float(self.lever @ self.lever)

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """The slopes and the residuals of `values` (series, valid samples)."""
        residuals = self._less_phase_means(values)
        slope = residuals @ self.lever / self.leverage
        residuals -= slope[:, None] * self.lever
        return slope, residuals

    def _less_phase_means(self, values: Floats) -> Floats:
        means = (self._sum_by_phase @ values.T).T / self.phase_counts
        return values - means.take(self.phases, axis=1)

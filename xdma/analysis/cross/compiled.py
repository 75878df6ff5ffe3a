"""`PairSums` of moving windows by the compiled loops: of a few pairs at all scales at once.

Series of different lengths go together, as their residuals are padded with zeros anyway.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from xdma.analysis.cross.pairs import Rows
from xdma.analysis.cross.partial import orthogonal, unexplained
from xdma.kernels.compiled.buffers import Buffer
from xdma.kernels.compiled.detrender import Detrender
from xdma.kernels.compiled.moving import is_smooth
from xdma.kernels.compiled.pairs import pair_kernel
from xdma.kernels.contract import Detrending
from xdma.kernels.pair_sums import PairSums, mirror_counts, padded_length
from xdma.stats.cohorts import cohorts_by_key
from xdma.typing import Floats, Integers

# So many residuals of all members exist at a time, unless two scales have more.
BLOCK_VALUES = 3 * 2**17


@dataclass(frozen=True)
class CompiledSums:
    scales: Integers
    detrending: Detrending
    slope_only: bool
    """Whether the sums that β does not need are left NaN."""
    memory: dict[Hashable, Buffer] = field(default_factory=lambda: defaultdict(Buffer))
    """Kept from call to call, so that these sums serve one thread."""

    def __call__(self, members: Sequence[Rows], counts: Integers) -> PairSums:
        """(scales, pairs). Each pair's `counts` steps are at unit size, and start their rows."""
        found = np.full((len(counts), len(self.scales), len(PairSums._fields)), np.nan)
        careful = np.ones(len(counts), dtype=bool)
        if len(members) == 2:  # What given series leave may be a small difference of residuals.
            self._fill(found, members, counts, np.arange(len(counts)), careful=False)
            sums = PairSums(*found.T)
            least = np.minimum(sums.x_variance, sums.y_variance).T
            careful = is_smooth(least, self.scales, np.ones(1), self.detrending.degree)
        self._fill(found, members, counts, np.flatnonzero(careful), careful=True)
        return PairSums(*np.ascontiguousarray(found.T))

    def _fill(
        self,
        found: Floats,
        members: Sequence[Rows],
        counts: Integers,
        pairs: Integers,
        *,
        careful: bool,
    ) -> None:
        distinct, places = np.unique(counts[pairs], return_inverse=True)
        periods = np.array([padded_length(count + 1) for count in distinct.tolist()])[places]
        for cohort in cohorts_by_key(periods):
            chosen, period = pairs[cohort], int(periods[cohort[0]])
            own = [Rows(one.values, one.places[chosen]) for one in members]
            fitting = int(np.searchsorted(self.scales, period))
            # The FFT takes two rows at a time.
            most = max(BLOCK_VALUES // (len(members) * period) // 2, 1) * 2
            for first in range(0, fitting, most):
                columns = slice(first, min(first + most, fitting))
                detrender = Detrender(
                    self.scales[columns], self.detrending, self.memory["stretches"], careful=careful
                )
                found[chosen, columns] = self._sums(own, counts[chosen], detrender, period)

    def _sums(
        self, members: Sequence[Rows], counts: Integers, detrender: Detrender, period: int
    ) -> Floats:
        """(pairs, scales, fields), for pairs whose residuals are padded to one `period`."""
        scales = detrender.scales
        sizes = self.detrending.residual_count(counts[:, None] + 1, scales)
        found = np.full((*sizes.shape, len(PairSums._fields)), np.nan)
        weights = np.zeros((1, period + 2))
        weights[0, ::2] = mirror_counts(period) / period
        is_single = [np.ptp(one.places) == 0 for one in members]
        is_even = np.ptp(counts) == 0
        height = max(BLOCK_VALUES // (len(members) * len(scales) * period), 1)

        def residuals(member: int, block: slice) -> Floats:
            block = slice(1) if is_single[member] else block
            steps = members[member].values[members[member].places[block]]
            padded = self.memory["residuals", member].shaped(len(steps), len(scales), period)
            if not (block.start and is_even):  # Else the last block's zeros are still there.
                padded[..., sizes[block, -1].min() :] = 0
            detrender.run(steps, counts[block], padded.reshape(-1, period), keep_residuals=True)
            return padded

        sum_pairs = pair_kernel(self.slope_only)
        sides: dict[int, tuple[Floats, Floats, Integers]] = {}
        for first in range(0, len(counts), height):
            block = slice(first, first + height)
            if first == 0 or not all(is_single[2:]):
                causes = orthogonal(residuals(member, block) for member in range(2, len(members)))
            for side in (0, 1):
                if first == 0 or not is_single[side]:  # An index serves all blocks.
                    left = unexplained(residuals(side, block), causes).reshape(-1, period)
                    waves = self.memory["waves", side].shaped(len(left), period + 2)
                    np.fft.rfft(left, out=waves.view(complex))
                    sides[side] = left, waves, np.arange(height) * (not is_single[side])
            sum_pairs(*sides[0], *sides[1], sizes[block], weights, found[block])
        return found

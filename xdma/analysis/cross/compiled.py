"""`PairSums` of moving windows by the compiled loops: of a few pairs at all scales at once.

Series of different lengths go together, as their residuals are padded with zeros anyway.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from xdma.analysis.cross.pairs import Rows
from xdma.analysis.cross.partial import orthogonal, unexplained
from xdma.kernels.compiled.buffers import Buffer
from xdma.kernels.compiled.detrender import Detrender
from xdma.kernels.compiled.moving import is_smooth
from xdma.kernels.compiled.pairs import sum_pairs
from xdma.kernels.contract import Detrending
from xdma.kernels.pair_sums import PairSums, mirror_counts, padded_length
from xdma.stats.cohorts import cohorts_by_key
from xdma.typing import Floats, Integers

# So many residuals of one member exist at a time, unless one scale has more.
BLOCK_VALUES = 2**18


def compiled_sums(
    members: Sequence[Rows], counts: Integers, scales: Integers, detrending: Detrending
) -> PairSums:
    """(scales, pairs). Each pair's `counts` steps are at unit size, at the front of their rows."""
    found = np.full((len(counts), len(scales), len(PairSums._fields)), np.nan)
    memory = [_Memory() for _ in members]

    def fill(pairs: Integers, careful: bool) -> None:
        periods = np.array([padded_length(count + 1) for count in counts[pairs].tolist()])
        for cohort in cohorts_by_key(periods):
            chosen, period = pairs[cohort], int(periods[cohort[0]])
            fitting, most = int(np.searchsorted(scales, period)), max(BLOCK_VALUES // period, 1)
            for first in range(0, fitting, most):
                columns = slice(first, min(first + most, fitting))
                detrender = Detrender(scales[columns], detrending, Buffer(), careful=careful)
                found[chosen, columns] = _sums(members, memory, chosen, counts, detrender, period)

    careful = np.ones(len(counts), dtype=bool)
    if len(members) == 2:  # What given series leave may be a small difference of residuals.
        fill(np.arange(len(counts)), careful=False)
        sums = PairSums(*found.T)
        least = np.minimum(sums.x_variance, sums.y_variance).T
        careful = is_smooth(least, scales, np.ones(1), detrending.degree)
    fill(np.flatnonzero(careful), careful=True)
    return PairSums(*np.ascontiguousarray(found.T))


@dataclass(frozen=True)
class _Memory:
    residuals: Buffer = field(default_factory=Buffer)
    waves: Buffer = field(default_factory=Buffer)


def _sums(
    members: Sequence[Rows],
    memory: Sequence[_Memory],
    pairs: Integers,
    counts: Integers,
    detrender: Detrender,
    period: int,
) -> Floats:
    """(pairs, scales, fields), for `pairs` whose residuals are padded to one `period`."""
    scales, counts = detrender.scales, counts[pairs]
    sizes = detrender.detrending.residual_count(counts[:, None] + 1, scales)
    found = np.empty((*sizes.shape, len(PairSums._fields)))
    weights = np.kron(mirror_counts(period) / period, [[1, 0]])
    places = [one.places[pairs] for one in members]
    is_single = [np.ptp(own) == 0 for own in places]
    sides: dict[int, tuple[Floats, Floats, Integers]] = {}
    height = max(BLOCK_VALUES // (len(scales) * period), 1)

    def residuals(member: int, block: slice) -> Floats:
        block = slice(1) if is_single[member] else block
        steps = members[member].values[places[member][block]]
        padded = memory[member].residuals.shaped(len(steps), len(scales), period)
        padded[..., sizes[block, -1].min() :] = 0
        detrender.run(steps, counts[block], padded.reshape(-1, period), keep_residuals=True)
        return padded

    for first in range(0, len(pairs), height):
        block = slice(first, first + height)
        if first == 0 or not all(is_single[2:]):
            causes = orthogonal(residuals(member, block) for member in range(2, len(members)))
        for side in (0, 1):
            if first == 0 or not is_single[side]:  # An index serves all blocks.
                left = unexplained(residuals(side, block), causes).reshape(-1, period)
                waves = memory[side].waves.shaped(len(left), period + 2)
                np.fft.rfft(left, out=waves.view(complex))
                sides[side] = left, waves, np.arange(height) * (not is_single[side])
        sum_pairs(*sides[0], *sides[1], sizes[block], weights, found[block])
    return found

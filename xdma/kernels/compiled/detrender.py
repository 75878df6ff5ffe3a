"""From steps to σ²: the memory and the tables for the loops of DMA and of DFA."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from xdma.kernels.compiled.boxes import box_kernel
from xdma.kernels.compiled.buffers import Buffer, read_only
from xdma.kernels.compiled.lanes import LANES
from xdma.kernels.compiled.moving import Plan, moving_kernel, plan_scales, stretch_length
from xdma.kernels.contract import Detrending
from xdma.kernels.spare_threads import has_spare_threads, run_together
from xdma.typing import Floats, Integers

MIN_POINTS_FOR_THREADS = 2**17


class Detrender:
    """Runs the kernel of one method over ascending scales."""

    def __init__(
        self, scales: Integers, detrending: Detrending, workspace: Buffer, *, careful: bool
    ) -> None:
        self.scales = scales
        self.detrending = detrending
        self.workspace = workspace
        self.careful = careful

    def variance(self, steps: Floats, counts: Integers) -> Floats:
        squares = np.zeros((len(steps), len(self.scales)))
        self.run(steps, counts, squares, keep_residuals=False)
        # Where no window fits, this is 0 / 0.
        return squares / self.detrending.residual_count(counts[:, None] + 1, self.scales)

    def run(self, steps: Floats, counts: Integers, output: Floats, *, keep_residuals: bool) -> None:
        if output.size == 0:
            return
        terms, points = self.detrending.degree + 1, steps.shape[-1] + 1
        given = read_only(steps), counts, self.scales
        if self.detrending.method == "dfa":
            sweeps = 2 if self.detrending.boxes == "both" else 1
            room = _room(self.workspace, min(int(self.scales[-1]), points))
            box_kernel(terms, keep_residuals)(*given, sweeps, room, output)
            return
        loop = moving_kernel(terms, self.detrending.blind_degree + 1, keep_residuals)
        plan = plan_scales(
            tuple(self.scales.tolist()), self.detrending, points, careful=self.careful
        )

        def slide(tiers: Plan, workspace: Buffer) -> Callable[[], None]:
            length = stretch_length(self.scales, tiers, points)
            room = _room(workspace, length, 1 + keep_residuals)
            return lambda: loop(*given, *tiers, room, output)

        if points < MIN_POINTS_FOR_THREADS or not has_spare_threads():
            slide(plan, self.workspace)()
            return
        # The largest scales take longest, and so start first. Their memory is taken here, since a
        # new thread would get fresh pages each time.
        tiers = [
            plan._replace(tier_edges=plan.tier_edges[tier : tier + 2])
            for tier in reversed(range(len(plan.tier_edges) - 1))
        ]
        run_together([slide(one, Buffer()) for one in tiers])


def _room(workspace: Buffer, length: int, parts: int = 1) -> Floats:
    """Stretches are filled in whole squares, after a leading zero."""
    return workspace.shaped((length + LANES + 1) * LANES * parts)

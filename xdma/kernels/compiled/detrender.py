"""From steps to σ²: the memory and the tables for the loops of DMA and of DFA."""

from __future__ import annotations

from typing import Any

import numpy as np

from xdma.kernels.compiled.boxes import box_kernel
from xdma.kernels.compiled.buffers import Buffer, read_only
from xdma.kernels.compiled.lanes import LANES
from xdma.kernels.compiled.moving import moving_kernel, plan_scales, stretch_length
from xdma.kernels.contract import Detrending
from xdma.typing import Floats, Integers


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
        settings: tuple[Any, ...]
        if self.detrending.method == "dfa":
            loop = box_kernel(terms, keep_residuals)
            settings = (2 if self.detrending.boxes == "both" else 1,)
            length = min(int(self.scales[-1]), points)
        else:
            loop = moving_kernel(terms, self.detrending.blind_degree + 1, keep_residuals)
            scales = tuple(self.scales.tolist())
            settings = plan = plan_scales(scales, self.detrending, points, careful=self.careful)
            length = stretch_length(self.scales, plan, points)
        # The workspace is filled in whole squares, after a leading zero.
        workspace = self.workspace.shaped((length + LANES + 1) * LANES)
        loop(read_only(steps), counts, self.scales, *settings, workspace, output)

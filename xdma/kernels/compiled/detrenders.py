"""The two ways from steps to σ². Each sets up the memory and the tables for its loops."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from xdma.kernels.compiled import fourier, parseval
from xdma.kernels.compiled.boxes import box_kernel
from xdma.kernels.compiled.buffers import Buffer, read_only
from xdma.kernels.compiled.lanes import LANES
from xdma.kernels.compiled.moving import Plan, moving_kernel, plan_scales, stretch_length
from xdma.kernels.contract import Detrending
from xdma.typing import Floats, Integers


class SlidingDetrender:
    """Runs the kernel of one method over ascending scales."""

    def __init__(
        self, scales: Integers, detrending: Detrending, workspace: Buffer, *, careful: bool
    ) -> None:
        self.scales = scales
        self.detrending = detrending
        self.workspace = workspace
        self.careful = careful

    @cached_property
    def plan(self) -> Plan:
        return plan_scales(tuple(self.scales.tolist()), self.detrending, careful=self.careful)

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
            settings = self.plan
            length = stretch_length(self.scales, self.plan, points)
        # The workspace is filled in whole squares, after a leading zero.
        workspace = self.workspace.shaped((length + LANES + 1) * LANES)
        loop(read_only(steps), counts, self.scales, *settings, workspace, output)


class SpectralDetrender:
    """Takes σ² from the power spectrum, and from `sliding` windows where that would lose digits."""

    def __init__(self, sliding: SlidingDetrender) -> None:
        self.sliding = sliding
        self._powers, self._workspace = Buffer(), Buffer()

    def variance(self, steps: Floats, counts: Integers) -> Floats:
        scales, detrending = self.sliding.scales, self.sliding.detrending
        rows = np.flatnonzero(counts >= 2 * scales[-1])
        variance, is_left = np.full((len(steps), len(scales)), np.nan), counts > 0
        if rows.size:
            overhangs = self._overhangs(read_only(steps), rows, counts)
            squares = self._totals(read_only(steps), rows, counts) - overhangs
            variance[rows] = squares / detrending.residual_count(counts[rows, None] + 1, scales)
            is_left[rows] = ~(overhangs <= parseval.MAX_OVERHANG * squares).all(axis=-1)
        if is_left.any():
            variance[is_left] = self.sliding.variance(steps, counts * is_left)[is_left]
        return variance

    def _totals(self, steps: Floats, rows: Integers, counts: Integers) -> Floats:
        scales, detrending = tuple(self.sliding.scales.tolist()), self.sliding.detrending
        # With this much padding, no window reaches both ends of the series.
        length = fourier.padded_length(steps.shape[-1] + scales[-1])
        transform, gains = parseval.gains_of(scales, detrending, length)
        room = math.ceil(len(rows) / parseval.ROWS_AT_ONCE) * parseval.ROWS_AT_ONCE
        powers = self._powers.shaped(transform.bands, room * fourier.BAND * LANES)
        powers[:, len(rows) * fourier.BAND * LANES :] = 0
        workspace = self._workspace.shaped(3, length)
        fourier.power_spectra(steps, rows, counts, *transform, workspace, powers)
        totals = np.empty((len(rows), len(scales)))
        workspace = self._workspace.shaped(room * (len(scales) + parseval.SCALES_AT_ONCE) * LANES)
        parseval.weigh_spectra(powers, gains, workspace, totals)
        return totals

    def _overhangs(self, steps: Floats, rows: Integers, counts: Integers) -> Floats:
        scales, terms = self.sliding.scales, self.sliding.detrending.degree + 1
        workspace = self._workspace.shaped(parseval.overhang_room(terms, scales), LANES)
        overhangs = np.empty((len(rows), len(scales)))
        factors = self.sliding.plan.factors
        parseval.overhang_kernel(terms)(steps, rows, counts, scales, factors, workspace, overhangs)
        return overhangs

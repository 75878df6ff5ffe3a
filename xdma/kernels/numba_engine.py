"""The fast engine: it sets up the memory and the tables for the loops in `compiled`."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels import pipeline
from xdma.kernels.bundles import Passes, bundle_slices
from xdma.kernels.climatology import MOMENT_COUNT, fit_climatology
from xdma.kernels.compiled import passes
from xdma.kernels.compiled.buffers import Buffer, read_only
from xdma.kernels.compiled.detrender import Detrender
from xdma.kernels.compiled.lanes import LANES
from xdma.kernels.compiled.moving import is_smooth
from xdma.kernels.compiled.phase_runs import PhaseRuns
from xdma.kernels.contract import Detrending, Preparation
from xdma.kernels.cycle import SUM_COUNT
from xdma.kernels.diagnostics import StepSums
from xdma.kernels.prepare import raw_noise
from xdma.kernels.screening import Statistics
from xdma.kernels.weights import check_scales
from xdma.typing import Floats, Integers


class NumbaPasses(Passes):
    def __init__(self, scales: Integers, detrending: Detrending, preparation: Preparation) -> None:
        super().__init__(scales, detrending, preparation)
        self._ascending, self._columns = np.unique(scales, return_inverse=True)
        workspace = Buffer()
        self._quick = Detrender(self._ascending, detrending, workspace, careful=False)
        self._careful = Detrender(self._ascending, detrending, workspace, careful=True)
        self._bundle, self._anomalies, self._steps = Buffer(), Buffer(), Buffer()
        self._standardized, self._weights, self._moments = Buffer(), Buffer(), Buffer()

    def load(self, values: NDArray[Any]) -> Floats:
        if values.dtype == np.float64 and values.flags.c_contiguous and values.flags.aligned:
            return values
        bundle = self._bundle.shaped(*values.shape)
        time_first = values.strides[0] == values.itemsize and min(values.shape) >= LANES
        if time_first and values.dtype in (np.float32, np.float64) and values.flags.aligned:
            passes.transposer(values.dtype)(read_only(values.T), bundle)
        else:
            np.copyto(bundle, values, casting="unsafe")
        return bundle

    def prepare(self, values: NDArray[Any]) -> Floats:
        return prepare(values, self.preparation)

    def statistics(self, bundle: Floats) -> Floats:
        fields = np.empty((len(bundle), len(Statistics._fields)))
        passes.statistics(read_only(bundle), fields)
        return fields.T

    def cycle_sums(self, noise: Floats, means: Floats) -> Floats:
        sums = np.empty((len(noise), len(self.search.edges) - 1, SUM_COUNT))
        by_phase = self._zeros_by_phase(len(noise), 2)
        passes.sum_waves(read_only(noise), means, *self._wave_tables, sums, by_phase)
        counts, squares = self._runs.fold(by_phase).swapaxes(0, 1)
        self._phase_squares = counts, squares
        return sums

    def stitch(self, bundle: Floats, noise: Floats, means: Floats) -> tuple[Floats, Integers]:
        (series, length), is_noise = noise.shape, self.preparation.kind == "noise"
        noise, means = self.prepared(noise, means, self._anomalies.shaped(series, length + LANES))
        if not is_noise:
            means = np.zeros(series)
        steps, counts = self._steps.shaped(series, length), np.empty(series, dtype=np.int64)
        passes.close_up(read_only(noise), length, means, int(is_noise), steps, counts)
        return steps, counts

    def prepared(self, noise: Floats, means: Floats, room: Floats) -> tuple[Floats, Floats]:
        """`noise` without its cycle and its local scale, maybe in longer rows; and its means.

        The anomalies are written to `room`, whose rows are a vector longer than a series.
        """
        preparation, (series, length) = self.preparation, noise.shape
        if preparation.deseasonalize:
            noise, means = self._without_cycle(noise, means, room), np.zeros(series)
        if preparation.standardize != "local":
            return noise, means
        standardized, means = self._standardized.shaped(series, length), means.copy()
        weights = self._weights.shaped(length)
        passes.divide_by_local_scale(
            read_only(noise), means, preparation.keeps_units, weights, standardized
        )
        return standardized, means

    def _without_cycle(self, noise: Floats, means: Floats, anomalies: Floats) -> Floats:
        runs, sums = self._runs, self._zeros_by_phase(len(noise), MOMENT_COUNT)
        passes.sum_phases(read_only(noise), means, runs.by_phase, runs.times, sums)
        found = self.climatology = fit_climatology(runs.fold(sums), self.preparation)
        tables = runs.spread(found.gain, found.shift, found.lean, found.drift)
        passes.remove_cycle(
            read_only(noise), means, runs.in_time, runs.times, tables, found.parabola, anomalies
        )
        return anomalies

    def _zeros_by_phase(self, series: int, sums: int) -> Floats:
        zeros = self._moments.shaped(series, sums, self._runs.width)
        zeros.fill(0)
        return zeros

    def step_sums(self, steps: Floats, counts: Integers) -> Floats:
        fields = np.zeros((len(steps), len(StepSums._fields)))
        passes.sum_steps(read_only(steps), counts, fields)
        return fields.T

    def phase_squares(self, noise: Floats, means: Floats) -> tuple[Floats, Floats]:
        return self._phase_squares

    def variance(self, steps: Floats, counts: Integers, spreads: Floats) -> Floats:
        variance = self._quick.variance(steps, counts)
        if self.detrending.method != "dfa":
            smooth = is_smooth(variance, self._ascending, spreads, self.detrending.degree)
            if smooth.any():
                # A count of zero skips a series, with no copy of the others.
                variance[smooth] = self._careful.variance(steps, counts * smooth)[smooth]
        return variance[:, self._columns]

    @cached_property
    def _runs(self) -> PhaseRuns:
        assert self.preparation.phases is not None
        return PhaseRuns(self.preparation.phases)

    @cached_property
    def _wave_tables(self) -> tuple[Integers, Integers, Floats]:
        return *self._runs.in_eras(self.search.edges), self._runs.spread(self.search.waves)[:, 0]


measure = partial(pipeline.measure, NumbaPasses)
diagnose = partial(pipeline.diagnose, NumbaPasses)
screen = partial(pipeline.screen, NumbaPasses)


def prepare(values: NDArray[Any], preparation: Preparation) -> Floats:
    """See `Engine.prepare`."""
    preparation.check_length(length := values.shape[-1])
    found = np.empty((len(values), length + LANES))
    loops = NumbaPasses(np.empty(0, np.int64), Detrending(), preparation)
    for rows in bundle_slices(len(values), length) if length else ():
        noise = loops.load(values[rows])
        if preparation.kind != "noise" or preparation.sessions is not None:
            noise = raw_noise(noise, preparation)
        room = found[rows]
        with np.errstate(all="ignore"):
            means = np.einsum("st->s", noise) / length
            if has_gaps := (gappy := ~np.isfinite(means)).any():
                statistics = Statistics(*loops.statistics(noise))
                means[gappy] = statistics.mean[gappy]
            noise = loops.prepared(noise, means, room)[0]
        if noise is not room:
            room[:, :length] = noise
        if has_gaps and statistics.infinities.any():
            room[np.isinf(room)] = np.nan
    return found[:, :length]


def residuals(steps: Floats, scale: int, detrending: Detrending) -> Floats:
    """See `Engine.residuals`."""
    check_scales(scale, detrending)
    steps = np.require(steps, np.float64, ["C", "A"])
    series, count = steps.shape
    output = np.empty((series, detrending.residual_count(count + 1, scale)))
    # Single residuals do not average their rounding away as σ does.
    detrender = Detrender(np.array([scale], dtype=np.int64), detrending, Buffer(), careful=True)
    detrender.run(steps, np.full(series, count, dtype=np.int64), output, keep_residuals=True)
    return output

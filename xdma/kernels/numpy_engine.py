"""The engine that needs no compiler: each scale is one filter, applied by FFT."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.kernels import cycle, diagnostics, pipeline
from xdma.kernels.bundles import Passes
from xdma.kernels.climatology import COUNT, X2, phase_moments
from xdma.kernels.contract import Detrending
from xdma.kernels.prepare import close_gaps, noise_and_climatology, prepared_noise, steps_of_noise
from xdma.kernels.screening import Statistics
from xdma.kernels.weights import check_scales, remove_polynomial, step_weights
from xdma.typing import Floats, Integers


class NumpyPasses(Passes):
    def load(self, values: NDArray[Any]) -> Floats:
        return np.ascontiguousarray(values, dtype=np.float64)

    def prepare(self, values: NDArray[Any]) -> Floats:
        return prepare(values, self.preparation)

    def statistics(self, bundle: Floats) -> Floats:
        finite = np.isfinite(bundle)
        size, is_complete = _count(finite), finite.all()
        span = bundle.shape[-1] - finite.argmax(axis=-1) - finite[:, ::-1].argmax(axis=-1)
        known = bundle.copy() if is_complete else np.where(finite, bundle, np.nan)
        total = (bundle if is_complete else np.where(finite, bundle, 0.0)).sum(axis=-1)
        low = np.fmin.reduce(known, axis=-1, initial=np.inf)
        high = np.fmax.reduce(known, axis=-1, initial=-np.inf)
        at_low, at_high = known == low[:, None], known == high[:, None]
        repeats = _count(known[:, 1:] == known[:, :-1])
        known[at_low | at_high] = np.nan
        return np.array(
            Statistics(
                size=size,
                span=np.where(size > 0, span, 0),
                mean=total / np.maximum(size, 1),
                low=low,
                high=high,
                inner_low=np.fmin.reduce(known, axis=-1, initial=np.inf),
                inner_high=np.fmax.reduce(known, axis=-1, initial=-np.inf),
                extreme_ties=np.maximum(_count(at_low), _count(at_high)),
                repeats=repeats,
                infinities=_count(np.isinf(bundle)),
            )
        )

    def cycle_sums(self, noise: Floats, means: Floats) -> Floats:
        search = self.search
        sums = np.empty((len(noise), len(search.edges) - 1, cycle.SUM_COUNT))
        for era, (start, stop) in enumerate(zip(search.edges, search.edges[1:], strict=False)):
            finite = np.isfinite(noise[:, start:stop])
            centered = np.where(finite, noise[:, start:stop] - means[:, None], 0.0)
            waves = search.waves.take(search.phases[start:stop], axis=-1)
            sums[:, era, cycle.COUNT] = np.count_nonzero(finite, axis=-1)
            sums[:, era, cycle.SQUARES] = _sum_of_squares(centered)
            sums[:, era, cycle.FIRST_WAVE :] = np.einsum("st,wt->sw", centered, waves)
        return sums

    def stitch(self, bundle: Floats, noise: Floats, means: Floats) -> tuple[Floats, Integers]:
        prepared, self.climatology = noise_and_climatology(bundle, self.preparation)
        return close_gaps(steps_of_noise(prepared, self.preparation.kind))

    def step_sums(self, steps: Floats, counts: Integers) -> Floats:
        return np.array(diagnostics.step_sums(steps, counts))

    def phase_squares(self, noise: Floats, means: Floats) -> tuple[Floats, Floats]:
        assert self.preparation.phases is not None
        centered = np.where(np.isfinite(noise), noise - means[:, None], np.nan)
        sums = phase_moments(centered, self.preparation.phases)
        return sums[:, COUNT], sums[:, X2]

    def variance(self, steps: Floats, counts: Integers, spreads: Floats) -> Floats:
        variance = np.full((len(steps), len(self.scales)), np.nan)
        if self.detrending.method == "dfa":
            for count in np.unique(counts):
                rows = np.flatnonzero(counts == count)
                group = steps[rows, :count]
                for column in np.flatnonzero(self.scales <= count + 1):
                    left = _box_residuals(group, int(self.scales[column]), self.detrending)
                    variance[rows, column] = _sum_of_squares(left) / left.shape[-1]
            return variance
        rows = np.flatnonzero(counts + 1 >= self.detrending.least_scale)
        if rows.size == 0:
            return variance
        counts = counts[rows]
        spectra = _Spectra(steps[rows], counts, self.detrending)
        for column in np.flatnonzero(self.scales <= counts.max() + 1):
            scale = int(self.scales[column])
            left = spectra.residuals(scale)
            windows = counts + 2 - scale
            shared = max(int(windows.min()), 0)
            left[:, shared:][np.arange(shared, left.shape[-1]) >= windows[:, None]] = 0.0
            variance[rows, column] = _sum_of_squares(left) / np.where(windows > 0, windows, np.nan)
        return variance


measure = partial(pipeline.measure, NumpyPasses)
diagnose = partial(pipeline.diagnose, NumpyPasses)
screen = partial(pipeline.screen, NumpyPasses)
prepare = prepared_noise


def residuals(steps: Floats, scale: int, detrending: Detrending) -> Floats:
    """See `Engine.residuals`."""
    check_scales(scale, detrending)
    steps = np.asarray(steps, dtype=np.float64)
    if scale > steps.shape[-1] + 1 or len(steps) == 0:
        return np.empty((len(steps), detrending.residual_count(steps.shape[-1] + 1, scale)))
    if detrending.method == "dfa":
        return _box_residuals(steps, scale, detrending)
    return _Spectra(steps, np.full(len(steps), steps.shape[-1]), detrending).residuals(scale)


class _Spectra:
    """The forward transform of a bundle, which all scales share."""

    def __init__(self, steps: Floats, counts: Integers, detrending: Detrending) -> None:
        from scipy import fft

        self.detrending = detrending
        self.length = int(counts.max())
        # A circular filter will do, as only windows that run off the end wrap around.
        self.size = fft.next_fast_len(self.length, real=True)
        padded = np.zeros((len(steps), self.size))
        for count in np.unique(counts):
            # The filter ignores this polynomial, but the transform's rounding would not.
            rows = counts == count
            padded[rows, :count] = remove_polynomial(steps[rows, :count], detrending.blind_degree)
        self.spectra = fft.rfft(padded)

    def residuals(self, scale: int) -> Floats:
        from scipy import fft

        response = fft.rfft(step_weights(scale, self.detrending), self.size).conj()
        filtered = fft.irfft(self.spectra * response, self.size, overwrite_x=True)
        return filtered[:, : self.length + 2 - scale]


def _box_residuals(steps: Floats, scale: int, detrending: Detrending) -> Floats:
    into_point = np.pad(steps, ((0, 0), (1, 0)))
    covered = into_point.shape[-1] // scale * scale
    parts = [into_point[:, :covered]]
    if detrending.boxes == "both":
        parts.append(into_point[:, -covered:])
    boxes = np.concatenate(parts, axis=-1).reshape(len(steps), -1, scale)
    # Each box's profile starts from zero, which keeps the digits that one long sum would lose.
    boxes[..., 0] = 0.0
    return remove_polynomial(np.cumsum(boxes, axis=-1), detrending.degree).reshape(len(steps), -1)


def _count(marks: NDArray[np.bool_]) -> Floats:
    """`count_nonzero` of each row, which along an axis is several times slower."""
    return np.bitwise_count(np.packbits(marks, axis=-1)).sum(axis=-1, dtype=np.float64)


def _sum_of_squares(series: Floats) -> Floats:
    return np.einsum("st,st->s", series, series)

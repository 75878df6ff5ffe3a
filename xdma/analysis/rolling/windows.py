"""What `Engine.measure` finds in each window of a record, at a cost that ignores their length."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from xdma.analysis.rolling.ranges import Ranges, counts_before
from xdma.analysis.rolling.sliding import MIN_RANGES, sliding_sigma
from xdma.kernels import screening
from xdma.kernels.bundles import bundle_slices
from xdma.kernels.contract import Detrending, Diagnostics, Engine, Measurement, Preparation
from xdma.kernels.prepare import increments
from xdma.kernels.screening import Statistics
from xdma.typing import Booleans, Integers

# Samples that are worked on at once, unless four windows are longer.
BUNDLE_SAMPLES = 2**15
# Windows whose results exist at once, about 6 MB for each series, unless more share their samples.
BUNDLE_WINDOWS = 2**14


@dataclass(frozen=True, eq=False)
class Windows:
    """Windows of `length` samples that begin at `starts`, which lie about `step` apart."""

    length: int
    step: int
    starts: Integers
    in_place: bool = False
    """Whether a copy of a window is its whole series, with NaN outside the window."""

    @classmethod
    def every(cls, length: int, step: int, samples: int) -> Windows:
        """From the start of a record of so many `samples`."""
        return cls(length, step, np.arange(0, samples - length + 1, step))

    @property
    def ends(self) -> Integers:
        """The last sample of each window."""
        return self.starts + self.length - 1

    @property
    def in_a_bundle(self) -> int:
        """The most windows of one series that are worked on at once."""
        if not self.overlap_much:
            return BUNDLE_WINDOWS
        fitting = (max(BUNDLE_SAMPLES, 4 * self.length) - self.length) // self.step + 1
        return min(fitting, max(BUNDLE_WINDOWS, self.length // self.step))

    def runs(self) -> Iterator[Windows]:
        """These windows in runs of whole bundles, so that a run gives what it does among all."""
        size = self.in_a_bundle * max(BUNDLE_WINDOWS // self.in_a_bundle, 1)
        for first in range(0, len(self.starts), size):
            yield replace(self, starts=self.starts[first : first + size])

    def bundles(self, series: int) -> Iterator[tuple[slice, slice, slice, Windows]]:
        """Cut the work into parts of bounded size.

        Each has its series, its windows, its samples, and the windows as they lie in those.
        """
        total = len(self.starts)
        most = min(self.in_a_bundle, total)
        if self.overlap_much:
            height = max(BUNDLE_SAMPLES // (self.length + most * self.step), 1)
        else:  # These windows are copied a few at a time, so only their results take room.
            height = max(BUNDLE_SAMPLES // most, 1)
        for row in range(0, series, height):
            for first in range(0, total, most):
                starts = self.starts[first : first + most]
                span = slice(starts[0], starts[-1] + self.length)
                inside = replace(self, starts=starts - starts[0])
                yield slice(row, row + height), slice(first, first + most), span, inside

    @property
    def overlap_much(self) -> bool:
        """Whether the windows hold each sample so often that sharing their work pays."""
        return self.length >= MIN_RANGES * self.step

    def copies(
        self, values: NDArray[Any], chosen: Integers
    ) -> Iterator[tuple[Integers, NDArray[Any]]]:
        """Bundles of the `chosen` windows, numbered series by series: their numbers and values."""
        view = sliding_window_view(values, self.length, axis=-1)
        for bundle in bundle_slices(len(chosen), self.length):
            rows, indices = np.divmod(chosen[bundle], len(self.starts))
            starts = self.starts[indices]
            copies = view[rows, starts]
            if self.in_place:
                whole = np.full(
                    (len(rows), values.shape[-1]), np.nan, np.result_type(values, np.nan)
                )
                room = sliding_window_view(whole, self.length, axis=-1, writeable=True)
                room[np.arange(len(rows)), starts], copies = copies, whole
            yield chosen[bundle], copies


def measure_windows(
    engine: Engine,
    values: NDArray[Any],
    windows: Windows,
    scales: Integers,
    detrending: Detrending,
    preparation: Preparation,
) -> tuple[Measurement, Diagnostics]:
    """Diagnose each window of `values` (series, time) as a series: those of row 0, then row 1...

    The phases and sessions of `preparation` are those of one window, and hold for all. The look for
    a cycle, in the mean or in the variance, ignores where the year starts. Where windows share
    their work, it is taken every half window and holds until the next, and there is no lag-1
    correlation.
    """
    count = len(windows.starts)
    total = len(values) * count
    looked = np.arange(total)
    found, uneven = Measurement.blank(total, len(scales)), np.zeros(total, dtype=bool)
    alone = np.ones(total, dtype=bool)
    if _can_share(windows, detrending, preparation):
        with np.errstate(all="ignore"):
            found, uneven, alone = _share(engine, values, windows, scales, detrending, preparation)
    shared = ~alone
    if shared.any() and preparation.phases is not None:
        looked -= looked % count % (windows.length // (2 * windows.step))
        alone[looked] = True
    diagnosed = Diagnostics.blank(total)._replace(uneven_variance=uneven.copy())
    for numbers, copies in windows.copies(values, np.flatnonzero(alone)):
        measured, more = engine.diagnose(copies, scales, detrending, preparation)
        for field, part in zip((*found, *diagnosed), (*measured, *more), strict=True):
            field[numbers] = part
    by_season = diagnosed.uneven_variance & ~uneven & shared
    diagnosed.uneven_variance[shared] |= by_season[looked[shared]]
    return found._replace(seasonal_cycle=found.seasonal_cycle[looked] & ~found.constant), diagnosed


def _can_share(windows: Windows, detrending: Detrending, preparation: Preparation) -> bool:
    """Whether a step has the same value, and the same residual, in each window that holds it."""
    # DFA lays its boxes anew from each window's start.
    return (
        windows.overlap_much
        and detrending.method != "dfa"
        and not preparation.deseasonalize
        and preparation.standardize is None
        and preparation.sessions is None
    )


def _share(
    engine: Engine,
    values: NDArray[Any],
    windows: Windows,
    scales: Integers,
    detrending: Detrending,
    preparation: Preparation,
) -> tuple[Measurement, Booleans, Booleans]:
    """Measure all windows at once; say which are uneven, and which must be measured alone."""
    series, samples = values.shape
    starts = (np.arange(series)[:, None] * samples + windows.starts).ravel()
    stops = starts + windows.length
    is_noise = preparation.kind == "noise"
    levels = _Samples.of(values, starts, stops)
    raw = noise = levels.statistics()
    changes = levels
    if not is_noise:
        # The change that leads up to a window's first valid value comes from outside the window.
        inside = np.minimum(levels.places()[0] + 1, stops)
        changes = _Samples.of(increments(values, preparation.kind), inside, stops)
        noise = changes.statistics()
    points = np.where(raw.size > 0, changes.ranges.sizes + (not is_noise), 0)
    wanted = (points > 1) & ~raw.is_flat
    pairwise = (points < raw.span) & wanted & (preparation.gaps == "pairwise")
    shared = (wanted & ~pairwise).reshape(series, -1)
    by_scale, uneven, done = sliding_sigma(
        engine, changes.ranges, shared, scales, detrending, is_noise=is_noise
    )
    sigma = by_scale.T
    # Whether the others hold anything but rounding is for the engine to judge.
    rounding = screening.rounding_level(values.dtype, raw, noise, preparation)
    done &= screening.exceeds_rounding(sigma, scales, rounding)
    ties = _has_many_ties(changes.ranges, noise, ~raw.is_flat)
    found = screening.assemble(
        sigma, scales, points, windows.length, raw, noise, raw.is_flat, ties, preparation
    )
    return found, uneven & ~screening.is_blanked(found.missing_count, preparation), wanted & ~done


@dataclass(frozen=True)
class _Samples:
    """The finite values of a bundle in one row, and the range that each window holds of them."""

    ranges: Ranges
    positions: Integers
    """Where each of the values lies in the flattened bundle; then a place past its end."""
    infinities: Integers

    @classmethod
    def of(cls, bundle: NDArray[Any], starts: Integers, stops: Integers) -> _Samples:
        flat = np.ravel(bundle).astype(np.float64, copy=False)
        finite = np.isfinite(flat)
        before, infinite = counts_before(finite), np.flatnonzero(np.isinf(flat))
        return cls(
            Ranges(flat[finite], before[starts], before[stops]),
            np.append(np.flatnonzero(finite), len(flat)),
            np.searchsorted(infinite, stops) - np.searchsorted(infinite, starts),
        )

    def places(self) -> tuple[Integers, Integers]:
        """Where the first and the last value of each window lie, if it has any."""
        return self.positions[self.ranges.first], self.positions[self.ranges.stop - 1]

    def statistics(self) -> Statistics:
        """Without the mean and the ties of the extremes, which cost more and are seldom needed."""
        ranges, values = self.ranges, self.ranges.values
        low, next_low, high, next_high = ranges.extremes()
        first, last = self.places()
        repeats = counts_before((values[1:] == values[:-1]) & (np.diff(self.positions[:-1]) == 1))
        last_pair = np.maximum(ranges.stop - 1, ranges.first)
        unknown = np.full(len(low), np.nan)
        return Statistics(
            size=ranges.sizes.astype(np.float64),
            span=np.where(ranges.sizes > 0, last - first + 1.0, 0.0),
            mean=unknown,
            low=low,
            high=high,
            inner_low=np.where(next_low < high, next_low, np.inf),
            inner_high=np.where(next_high > low, next_high, -np.inf),
            extreme_ties=unknown,
            repeats=1.0 * repeats.take(last_pair, mode="clip")
            - repeats.take(ranges.first, mode="clip"),
            infinities=self.infinities.astype(np.float64),
        )


def _has_many_ties(ranges: Ranges, noise: Statistics, among: Booleans) -> Booleans:
    def majority(rows: Integers) -> Integers:
        chosen = ranges.select(rows)
        return chosen.occurrences(chosen.majority(), least=2)

    at_ends = [ranges.occurrences(end, least=screening.MIN_TIES) for end in (noise.low, noise.high)]
    return screening.has_many_ties(
        noise._replace(extreme_ties=np.maximum(*at_ends)), among, majority
    )

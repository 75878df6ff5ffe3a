"""Samples that each average over an interval, and their merging into fewer, longer means."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.stats.cohorts import cohorts_by_gaps
from xdma.typing import Floats, Integers

MAX_MEANS = 800
"""A longer record is averaged down to this, since the cost grows with the cube of the count."""
_ROUND_LENGTHS = np.array([1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8])
# Series that share their gaps share the costly part of a fit. But each then takes 50 kB, so they go
# in bundles that grow with the square of their length, as that part's memory does.
_MIN_BUNDLE_SERIES, _PAIRS_PER_SERIES = 256, 400
# A time this close to the end of a bin, as a share of it, is in the next one however it is rounded.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Intervals:
    """Samples in time order. Those in one bin are merged into a mean, each weighted by its width.

    Examples
    --------
    >>> edges = np.array([0.0, 1.0, 4.0, 6.0])
    >>> slices = Intervals.of((edges[:-1] + edges[1:]) / 2, edges[:-1], edges[1:], bin_length=4)
    >>> slices.means(np.array([8.0, 0.0, 5.0])), slices.centres
    (array([2., 5.]), array([2., 5.]))
    """

    times: Floats
    starts: Floats
    ends: Floats
    bins: Integers

    @classmethod
    def of(cls, times: Floats, starts: Floats, ends: Floats, bin_length: float | None) -> Intervals:
        """Without a `bin_length`, each sample stays on its own."""
        bins = np.arange(times.size) if bin_length is None else bin_numbers(times, bin_length)
        return cls(times, starts, ends, bins)

    @cached_property
    def firsts(self) -> Integers:
        """The first sample of each mean."""
        return np.flatnonzero(np.diff(self.bins, prepend=-1))

    @property
    def count(self) -> int:
        """The number of means."""
        return self.firsts.size

    @cached_property
    def durations(self) -> Floats:
        """The time that the samples of each mean cover."""
        return np.add.reduceat(self.ends - self.starts, self.firsts)

    @cached_property
    def weights(self) -> Floats:
        """Each sample's share in its mean."""
        sizes = np.diff(self.firsts, append=self.times.size)
        return (self.ends - self.starts) / self.durations.repeat(sizes)

    @cached_property
    def centres(self) -> Floats:
        return self.means(self.times)

    @cached_property
    def span(self) -> float:
        return float(self.ends.max() - self.starts.min())

    @property
    def middle(self) -> float:
        """The mean time, with each sample weighted by its width."""
        return float(np.average(self.centres, weights=self.durations))

    @property
    def noise_variances(self) -> Floats:
        """Of the means, if each sample has an independent error of variance 1."""
        return np.add.reduceat(self.weights**2, self.firsts)

    def joined(self) -> Intervals:
        """The same means, with the slices of each that touch taken as one sample."""
        goes_on = (self.starts[1:] == self.ends[:-1]) & (np.diff(self.bins) == 0)
        if not goes_on.any():
            return self
        firsts = np.flatnonzero(np.append(True, ~goes_on))
        ends = self.ends[np.append(~goes_on, True)]
        return Intervals(self.times[firsts], self.starts[firsts], ends, self.bins[firsts])

    def means(self, values: NDArray[Any]) -> Floats:
        """From (..., samples) to (..., means)."""
        return np.add.reduceat(values * self.weights, self.firsts, axis=-1)

    def polynomials(self, degree: int) -> Floats:
        """(means, degree + 1): the powers of the time from the middle, in units of the span."""
        time = (self.times - self.middle) / self.span
        return self.means(time ** np.arange(degree + 1)[:, None]).T

    def least_squares(self, degree: int) -> Floats:
        """(degree + 1, means): takes means to the coefficients of `polynomials`.

        Each mean weighs by its duration, so that a densely sampled part does not take over.
        """
        root = np.sqrt(self.durations / self.durations.sum())
        return np.linalg.pinv(self.polynomials(degree) * root[:, None]) * root

    def bundles(self, values: NDArray[Any]) -> Iterator[tuple[Integers, Intervals, Floats]]:
        """Some rows of `values` with the same gaps, their intervals, and their means."""
        valid = np.isfinite(values)
        for members in cohorts_by_gaps(valid):
            kept = valid[members[0]]
            parts = self.times, self.starts, self.ends, self.bins
            own = self if kept.all() else Intervals(*(part[kept] for part in parts))
            size = max(_MIN_BUNDLE_SERIES, own.count**2 // _PAIRS_PER_SERIES)
            for start in range(0, len(members), size):
                rows = members[start : start + size]
                yield rows, own, own.means(values[np.ix_(rows, kept)])


def bin_numbers(times: Floats, length: float) -> Integers:
    return np.floor((times - times[0]) / length + _ROUNDING).astype(np.int64)


def affordable_bin_length(times: Floats, wanted: float | None) -> float | None:
    """`wanted`, unless that leaves over `MAX_MEANS`: then the least round length that does not."""

    def count(length: float) -> int:
        return 1 + int(np.count_nonzero(np.diff(bin_numbers(times, length))))

    least = float(np.diff(times).min())
    if wanted is not None and wanted <= least:
        wanted = None
    if (times.size if wanted is None else count(wanted)) <= MAX_MEANS:
        return wanted
    least = wanted or least
    powers = np.arange(np.floor(np.log10(least)), np.log10(times[-1] - times[0]) + 1)
    lengths = (float(f"{size}e{power:.0f}") for power in powers for size in _ROUND_LENGTHS)
    return next(length for length in lengths if length > least and count(length) <= MAX_MEANS)

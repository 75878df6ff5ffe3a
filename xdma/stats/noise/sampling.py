"""Sort many series, with any gaps, into bundles that one least-squares design can fit together."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.phases import Phases
from xdma.stats.cohorts import cohorts_by_key, distinct_rows
from xdma.stats.noise.least_squares import DesignMatrix
from xdma.typing import Booleans, Floats, Integers

# Enough to hide Python's overhead, and few enough that their fits take little memory.
BUNDLE_SERIES = 64
_BUNDLE_VALUES = 2**18
# Fewer series with the same gaps are not worth a design of their own.
_MIN_TO_SHARE = 8
# Residuals this small beside the largest value are left by arithmetic, not by noise.
_ARITHMETIC_ERROR = 1e-12


class Regressors(NamedTuple):
    """The design matrices of many series, most of which share theirs."""

    numbers: Integers
    """For each series, the number of its matrix."""
    matrices: Callable[[Integers], Floats]
    """From such numbers to (numbers, regressors, time)."""

    @classmethod
    def shared(cls, matrix: Floats, count: int) -> Regressors:
        """One `matrix` (regressors, time) for so many series."""
        return cls(np.zeros(count, np.int64), matrix[None].__getitem__)

    @property
    def size(self) -> int:
        return self.matrices(np.zeros(1, np.int64)).shape[1]


class Cohort(NamedTuple):
    """Series that are fitted alike: by one design, or as one bundle with a design for each."""

    rows: Integers
    design: DesignMatrix


class BundleFit(NamedTuple):
    """The fit of a bundle. Its values were divided by `unit`, so that no square overflows."""

    rows: Integers
    unit: Floats
    coefficients: Floats
    intercept: Floats
    residuals: Floats
    is_noisy: Booleans
    """False where nothing but rounding is left."""


class Sampling:
    """Which samples of each of `values` (series, time) count, and how they are spread.

    A bundle has at most `bundle_size` series.
    """

    def __init__(
        self, values: NDArray[Any], labels: Integers | None, bundle_size: int = BUNDLE_SERIES
    ) -> None:
        self.values = values = np.ascontiguousarray(values)
        self._bundle_size = max(1, min(bundle_size, _BUNDLE_VALUES // values.shape[1]))
        self.phases = Phases(np.zeros(values.shape[1], np.int64) if labels is None else labels)
        present = np.isfinite(values)
        firsts, self.pattern = distinct_rows(np.packbits(present, axis=1))
        self.present = present[firsts]
        """(patterns, time): where there are values. Each series has the number of its `pattern`."""
        valid = self.present
        self.is_empty = ~valid.any(axis=1)[self.pattern]
        phase_counts = self.phases.sums(valid)
        if labels is not None and (is_alone := phase_counts == 1).any():
            valid = valid & ~self.phases.spread(is_alone)  # Such a value would be its own mean.
            phase_counts[is_alone] = 0
        self._valid = valid

        count = phase_counts.sum(axis=1).astype(np.int64)
        fitted_phases = np.count_nonzero(phase_counts, axis=1)
        first = valid.argmax(axis=1)
        span = np.where(count > 0, valid.shape[1] - valid[:, ::-1].argmax(axis=1) - first, 0)
        self.sample_count, self.span = count[self.pattern], span[self.pattern]
        self.first_step, self.phase_count = first[self.pattern], fitted_phases[self.pattern]
        self._extent = first, count, span

    def closing_shift(self, least: float) -> Floats:
        """How far closing the gaps would move samples, as a share of the record.

        That cannot exceed the share that is missing, which stands for it up to `least`.
        """
        first, count, span = self._extent
        shift = (span - count) / np.maximum(span, 1)
        for row in np.flatnonzero(shift > least):
            places = (np.flatnonzero(self._valid[row]) - first[row]) / span[row]
            places -= np.arange(count[row]) / count[row]
            shift[row] = places.max() - places.min()
        return shift[self.pattern]

    def cohorts(
        self,
        regressors: Regressors,
        wanted: Booleans,
        kinds: Integers | None = None,
        apart: Booleans | bool = False,
        borrowing: Booleans | bool = False,
    ) -> Iterator[Cohort]:
        """Every `wanted` series whose values tell its regressors apart.

        A cohort is of one of the `kinds`, which must follow from the gaps. Series that are to be
        kept `apart` join only those with the same design. A likelihood for each design takes much
        memory, so such bundles are small, unless their kind is `borrowing` one.
        """
        rows = np.flatnonzero(wanted)
        keys = regressors.numbers[rows] * len(self._valid) + self.pattern[rows]
        _, designs, sharers = np.unique(keys, return_inverse=True, return_counts=True)
        shares = (sharers[designs] >= _MIN_TO_SHARE) | np.broadcast_to(apart, wanted.shape)[rows]
        for alike in _split_by(designs[shares], rows[shares]):
            yield from self._cohort(alike, alike[:1], regressors)
        # In this order, neighbours reuse the plan of a transform, or even a design's likelihood.
        alone = rows[~shares][np.lexsort((keys[~shares], self.sample_count[rows[~shares]]))]
        for alike in _split_by(0 * alone if kinds is None else kinds[alone], alone):
            borrows = np.broadcast_to(borrowing, wanted.shape)[alike[0]]
            for bundle in self._bundles(alike, len(alike) if borrows else BUNDLE_SERIES):
                yield from self._cohort(bundle, bundle, regressors)

    def fits(self, cohort: Cohort) -> Iterator[BundleFit]:
        design, values = cohort.design, self.values
        rounding = float(np.finfo(values.dtype).eps) if values.dtype.kind == "f" else 0.0
        floor = max(rounding, _ARITHMETIC_ERROR)
        for rows in self._bundles(cohort.rows, len(cohort.rows)):
            own = values[rows] if design.is_complete else np.where(design.valid, values[rows], 0)
            largest = np.maximum(own.max(axis=1), -own.min(axis=1).astype(np.float64))
            unit = np.ldexp(0.5, np.frexp(largest)[1])  # A power of two divides exactly.
            coefficients, intercept, residuals = design.fit(own / unit[:, None])
            is_noisy = np.vecdot(residuals, residuals) > design.sample_count * floor**2
            if not is_noisy.all():
                effects = np.abs(coefficients) * np.ptp(design.regressors, axis=-1)
                coefficients[~is_noisy[:, None] & (effects < floor)] = 0
            yield BundleFit(rows, unit, coefficients, intercept, residuals, is_noisy)

    def _cohort(
        self, rows: Integers, designs: Integers, regressors: Regressors
    ) -> Iterator[Cohort]:
        matrices = regressors.matrices(regressors.numbers[designs])
        patterns = self.pattern[designs]
        valid = self._valid[patterns[:1] if (patterns == patterns[0]).all() else patterns]
        design = DesignMatrix(matrices, valid, self.phases)
        if not design.is_singular.any():
            yield Cohort(rows, design)
        elif not design.is_singular.all():
            rest = rows[~design.is_singular]
            yield from self._cohort(rest, rest, regressors)

    def _bundles(self, rows: Integers, most: int) -> Iterator[Integers]:
        size = min(self._bundle_size, most)
        return (rows[start : start + size] for start in range(0, len(rows), size))


def _split_by(keys: Integers, rows: Integers) -> list[Integers]:
    return [rows[alike] for alike in cohorts_by_key(keys)]


def fit_each(sampling: Sampling, regressors: Regressors) -> tuple[Floats, Floats]:
    """The coefficients and the residuals of every series, in its units.

    Both are NaN where it cannot be fitted, and the residuals also in its gaps.
    """
    coefficients = np.full((len(sampling.values), regressors.size), np.nan)
    residuals = np.full(sampling.values.shape, np.nan)
    enough = sampling.sample_count > sampling.phase_count + regressors.size
    for cohort in sampling.cohorts(regressors, enough):
        for found in sampling.fits(cohort):
            coefficients[found.rows] = found.unit[:, None] * found.coefficients
            left = found.residuals * (found.unit * found.is_noisy)[:, None]
            residuals[found.rows] = np.where(cohort.design.valid, left, np.nan)
    return coefficients, residuals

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

# A bundle's arrays stay in the processor's cache.
_BUNDLE_SERIES = 64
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
    """Which samples of each of `values` (series, time) count, and how they are spread."""

    def __init__(self, values: NDArray[Any], labels: Integers | None) -> None:
        self.values = values
        self.phases = Phases(np.zeros(values.shape[1], np.int64) if labels is None else labels)
        present = np.isfinite(values)
        firsts, self._pattern = distinct_rows(np.packbits(present, axis=1))
        valid = present[firsts]
        self.is_empty = ~valid.any(axis=1)[self._pattern]
        if labels is not None:  # A value alone in its phase would be its own mean.
            valid &= self.phases.spread(self.phases.sums(valid) > 1)
        self._valid = valid

        count = np.count_nonzero(valid, axis=1)
        fitted_phases = np.count_nonzero(self.phases.sums(valid), axis=1)
        first = valid.argmax(axis=1)
        span = np.where(count > 0, valid.shape[1] - valid[:, ::-1].argmax(axis=1) - first, 0)
        self.sample_count, self.span = count[self._pattern], span[self._pattern]
        self.first_step, self.phase_count = first[self._pattern], fitted_phases[self._pattern]
        self._extent = first, count, span

    def has_long_gaps(self, share: float) -> Booleans:
        """Whether closing the gaps would move samples by more than this `share` of the record."""
        first, count, span = self._extent
        found = np.zeros(len(count), bool)
        # The shift cannot exceed the share that is missing.
        for row in np.flatnonzero(span - count > share * span):
            places = (np.flatnonzero(self._valid[row]) - first[row]) / span[row]
            found[row] = np.ptp(places - np.arange(count[row]) / count[row]) > share
        return found[self._pattern]

    def cohorts(
        self,
        regressors: Regressors,
        wanted: Booleans,
        kinds: Integers | None = None,
        apart: Booleans | bool = False,
    ) -> Iterator[Cohort]:
        """Every `wanted` series whose values tell its regressors apart.

        A cohort is of one of the `kinds`, which must follow from the gaps. Series that are to be
        kept `apart` join only those with the same design.
        """
        rows = np.flatnonzero(wanted)
        keys = regressors.numbers[rows] * len(self._valid) + self._pattern[rows]
        _, designs, sharers = np.unique(keys, return_inverse=True, return_counts=True)
        shares = (sharers[designs] >= _MIN_TO_SHARE) | np.broadcast_to(apart, wanted.shape)[rows]
        for alike in _split_by(designs[shares], rows[shares]):
            yield from self._cohort(alike, alike[:1], regressors)
        # In order of their count, neighbours reuse the plan of a transform.
        alone = rows[~shares][np.argsort(self.sample_count[rows[~shares]], kind="stable")]
        for alike in _split_by(0 * alone if kinds is None else kinds[alone], alone):
            for bundle in self._bundles(alike):
                yield from self._cohort(bundle, bundle, regressors)

    def fits(self, cohort: Cohort) -> Iterator[BundleFit]:
        design, values = cohort.design, self.values
        rounding = float(np.finfo(values.dtype).eps) if values.dtype.kind == "f" else 0.0
        floor = max(rounding, _ARITHMETIC_ERROR)
        for rows in self._bundles(cohort.rows):
            scaled = values[rows].astype(np.float64, order="C", copy=False)
            np.copyto(scaled, 0, where=~design.valid)
            largest = np.maximum(scaled.max(axis=1), -scaled.min(axis=1))
            unit = np.ldexp(0.5, np.frexp(largest)[1])  # A power of two divides exactly.
            scaled /= unit[:, None]
            coefficients, intercept, residuals = design.fit(scaled)
            is_noisy = np.vecdot(residuals, residuals) > design.sample_count * floor**2
            if not is_noisy.all():
                effects = np.abs(coefficients) * np.ptp(design.regressors, axis=-1)
                coefficients[~is_noisy[:, None] & (effects < floor)] = 0
            yield BundleFit(rows, unit, coefficients, intercept, residuals, is_noisy)

    def _cohort(
        self, rows: Integers, designs: Integers, regressors: Regressors
    ) -> Iterator[Cohort]:
        matrices = regressors.matrices(regressors.numbers[designs])
        design = DesignMatrix(matrices, self._valid[self._pattern[designs]], self.phases)
        if not design.is_singular.any():
            yield Cohort(rows, design)
        elif not design.is_singular.all():
            rest = rows[~design.is_singular]
            yield from self._cohort(rest, rest, regressors)

    def _bundles(self, rows: Integers) -> Iterator[Integers]:
        size = max(1, min(_BUNDLE_SERIES, _BUNDLE_VALUES // self.values.shape[1]))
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

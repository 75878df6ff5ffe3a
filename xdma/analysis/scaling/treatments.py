"""The choices that only a series' own values can settle: its local scale, and its gaps."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.kernels.bundles import bundle_slices
from xdma.kernels.contract import Diagnostics, Measurement, Preparation
from xdma.kernels.engines import load_engine
from xdma.kernels.pairwise import remove_polynomial_around_gaps
from xdma.kernels.prepare import raw_noise
from xdma.kernels.spacing import inner_gaps
from xdma.stats.flags import Treatment, Treatments, treatment_where
from xdma.typing import Booleans, EngineName, Floats, Integers

# Returns lie as often above their mean as below, which sizes such as volumes and rain do not, and
# have next to no correlation, which fGn has from H = 0.63 on.
MAX_IMBALANCE, MAX_RETURN_CORRELATION = 0.07, 0.2
# A trend would be divided too, and so bent into a shape that no detrending removes. It may hold the
# variance of so many values; in white noise it has that of two.
MAX_TREND_VALUES = 25
MAX_PRICE_CORRELATION = 0.4
"""Beyond this, dividing returns by their local scale would lower α by more than 0.04."""

MIN_GAP_SHARE = 0.002
"""Gaps in less of a record than this neither bias a stitched σ nor roughen a pairwise one."""
MAX_GAP_SHARE, MAX_MEAN_GAP = 0.5, 3
# Stitching adds white noise, which outgrows only a series whose correlation is negative. The lag-1
# correlation must be so by this much, and by two standard errors.
MIN_ANTICORRELATION = 0.05

Diagnose = Callable[[NDArray[Any], Preparation], tuple[Measurement, Diagnostics]]


class Treated(NamedTuple):
    measured: Measurement
    diagnosed: Diagnostics
    treatment: Treatments

    def put(self, rows: Integers, part: Treated) -> None:
        """Overwrite the `rows` with `part`."""
        for whole, new in zip(self._fields_of_all(), part._fields_of_all(), strict=True):
            whole[rows] = new

    def _fields_of_all(self) -> tuple[NDArray[Any], ...]:
        return (*self.measured, *self.diagnosed, self.treatment)


@dataclass(frozen=True)
class Choices:
    """Which options are left to each series. Those series start from one `Preparation`."""

    local_scale: bool = False
    pairwise_gaps: bool = False
    engine: EngineName = "numpy"

    def treat(self, diagnose: Diagnose, values: NDArray[Any], preparation: Preparation) -> Treated:
        """Diagnose `values` (series, time), and again those that call for another treatment."""
        found = as_prepared(*diagnose(values, preparation), preparation)
        wanted = found.treatment.copy()
        doubtful = np.flatnonzero(self.may_change(found, preparation))
        for part in bundle_slices(len(doubtful), max(values.shape[-1], 1)):
            rows = doubtful[part]
            wanted[rows] = self._choose(values[rows], rows, found, preparation)
        for rows, other in self.cohorts(wanted, preparation, among=wanted != found.treatment):
            found.put(rows, Treated(*diagnose(values[rows], other), wanted[rows]))
        return found

    def may_change(self, found: Treated, preparation: Preparation) -> Booleans:
        """The series that `treat` has to look at. An unknown correlation rules none out."""
        return self._may_change_scale(found, preparation) | self._may_leave_gaps(found)

    def cohorts(
        self, treatment: Treatments, preparation: Preparation, among: Booleans
    ) -> Iterator[tuple[Integers, Preparation]]:
        """The rows `among` the series that share a treatment, and the preparation that gives it."""
        for bits in np.unique(treatment[among]).tolist():
            own = preparation
            if self.local_scale:
                is_local = bool(bits & Treatment.LOCAL_SCALE)
                own = replace(own, standardize="local" if is_local else None, keeps_units=is_local)
            if self.pairwise_gaps and bits & Treatment.PAIRWISE_GAPS:
                own = replace(own, gaps="pairwise")
            yield np.flatnonzero(among & (treatment == bits)), own

    def _may_change_scale(self, found: Treated, preparation: Preparation) -> Booleans:
        correlation = found.diagnosed.lag1_correlation
        if preparation.standardize == "local":
            return self.local_scale & (correlation > MAX_PRICE_CORRELATION)
        # The division seldom halves a correlation.
        is_persistent = np.abs(correlation) > 3 * MAX_RETURN_CORRELATION
        return self.local_scale & found.diagnosed.uneven_variance & ~is_persistent

    def _may_leave_gaps(self, found: Treated) -> Booleans:
        has_gaps = _has_gaps(found.measured) & ~found.measured.constant
        return self.pairwise_gaps & has_gaps & ~(found.diagnosed.lag1_correlation > 0)

    def _choose(
        self,
        values: NDArray[Any],
        rows: Integers,
        found: Treated,
        preparation: Preparation,
    ) -> Treatments:
        """The treatment of `values`, which are the `rows` of those that were `found`."""
        engine = load_engine(self.engine)
        noise = engine.prepare(values, preparation)
        rescaled = self._may_change_scale(found, preparation)[rows]
        if preparation.standardize != "local" and rescaled.any():
            moved = raw_noise(values[rescaled], preparation) != 0
            standardized = engine.prepare(noise[rescaled], Preparation(standardize="local"))
            rescaled[rescaled] = _are_like_returns(standardized, moved)
        left = self._may_leave_gaps(found)[rows]
        if left.any():
            left[left] = _stitching_would_bias(noise[left])
        chosen = found.treatment[rows] ^ treatment_where(rescaled, Treatment.LOCAL_SCALE)
        return chosen | treatment_where(left, Treatment.PAIRWISE_GAPS)


def as_prepared(measured: Measurement, diagnosed: Diagnostics, preparation: Preparation) -> Treated:
    """With the treatment that the `preparation` gives all series alike."""
    has_values = measured.sample_count > 0
    lost_cycle = has_values & preparation.deseasonalize & ~diagnosed.spared
    is_pairwise = _has_gaps(measured) & (preparation.gaps == "pairwise")
    treatment = (
        treatment_where(lost_cycle, Treatment.CYCLE_REMOVED)
        | treatment_where(diagnosed.changing_cycle, Treatment.CHANGING_CYCLE)
        | treatment_where(has_values & (preparation.standardize == "local"), Treatment.LOCAL_SCALE)
        | treatment_where(is_pairwise, Treatment.PAIRWISE_GAPS)
    )
    return Treated(measured, diagnosed, treatment)


def _has_gaps(measured: Measurement) -> Booleans:
    return measured.gap_count > MIN_GAP_SHARE * (measured.sample_count + measured.gap_count)


def _are_like_returns(standardized: Floats, moved: Booleans) -> Booleans:
    """`moved` leaves out the returns of zero, which all lie on one side of the mean."""
    above, below = (
        np.count_nonzero(side & moved, axis=-1) for side in (standardized > 0, standardized < 0)
    )
    level, rest = (remove_polynomial_around_gaps(standardized, degree, fits=1) for degree in (0, 2))
    squares, left = (np.einsum("st,st->s", one, one) for one in (level, rest))
    present = ~np.isnan(standardized)
    return (
        (np.abs(above - below) <= 2 * MAX_IMBALANCE * (above + below))
        & (np.abs(_lag1_correlation(rest, present)) < MAX_RETURN_CORRELATION)
        & ((squares - left) * present.sum(axis=-1) < MAX_TREND_VALUES * left)
    )


def _stitching_would_bias(noise: Floats) -> Booleans:
    """Whether the gaps are scattered, and the series is anti-persistent."""
    present = ~np.isnan(noise)
    gaps, missing = inner_gaps(~present)
    spans = present.sum(axis=-1) + missing
    is_scattered = missing <= np.minimum(MAX_MEAN_GAP * gaps, MAX_GAP_SHARE * spans)
    correlation = _lag1_correlation(remove_polynomial_around_gaps(noise, 2, fits=1), present)
    pairs = np.maximum(np.count_nonzero(present[:, 1:] & present[:, :-1], axis=-1), 1)
    return is_scattered & (correlation < -np.maximum(MIN_ANTICORRELATION, 2 / np.sqrt(pairs)))


def _lag1_correlation(residuals: Floats, present: Booleans) -> Floats:
    """Over the neighbours that are both `present`. The `residuals` are 0 in the gaps."""
    pairs = np.count_nonzero(present[:, 1:] & present[:, :-1], axis=-1)
    products = np.einsum("st,st->s", residuals[:, 1:], residuals[:, :-1])
    squares = np.einsum("st,st->s", residuals, residuals) * pairs
    return products * present.sum(axis=-1) / np.where(squares > 0, squares, np.nan)

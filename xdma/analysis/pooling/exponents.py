"""The mean of exponents: of independent members, or of the correlated series of a region."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.pooling.comparable import require_same_scales
from xdma.analysis.pooling.members import CHANCE_FLAGS, pooled_flag
from xdma.analysis.scaling.fit import counts_and_flags
from xdma.errors import XdmaError
from xdma.kernels.blas_threads import one_blas_thread
from xdma.kernels.contract import Detrending
from xdma.kernels.spacing import GAPPY_SHARE
from xdma.labeled.means.boxes import shared_in_boxes
from xdma.spelling import option
from xdma.stats.combine import weighted_mean
from xdma.stats.correlated import variance_of_sum
from xdma.stats.fit import widened_by_local_shift
from xdma.stats.flags import Flag, Flags, Treatment, Treatments, flag_where
from xdma.stats.stitching import stitching_bias
from xdma.typing import Booleans, Floats, Integers

# The error that gaps leave in a mean, however large the region: a share of the correction, and so
# much for each gap per sample. These are the biases that remained in 6,000 series of fGn.
BIAS_DOUBT, STITCHED_DOUBT, PAIRWISE_DOUBT = 0.1, 0.012, 0.05

Arrays = dict[str, NDArray[Any]]


class Members(NamedTuple):
    """Each field is (cells, members)."""

    value: Floats
    stderr: Floats
    low: Floats
    high: Floats
    length: Integers
    flag: Flags
    treatment: Treatments
    sigma: Floats
    """With the scales last."""

    @classmethod
    def of(cls, *fields: NDArray[Any]) -> Members:
        members = cls(*fields)
        length, flag = counts_and_flags(members.length, members.flag)
        low, high = (np.where(members.used, end, np.nan) for end in (members.low, members.high))
        return members._replace(length=length, flag=flag, low=low, high=high)

    @property
    def used(self) -> Booleans:
        return np.isfinite(self.value) & (self.stderr > 0)

    def pooled(
        self, weights: Floats, mean: Floats, stderr: Floats, confidence: float, by_share: Flag
    ) -> Arrays:
        """What every pool has, given its `mean` and the `stderr` of that."""
        margin = stderr * NormalDist().inv_cdf((1 + confidence) / 2)
        # The members that were standardized share a bias, which pooling leaves whole.
        share = _average(self.treatment & Treatment.LOCAL_SCALE > 0, weights)
        low, high = widened_by_local_shift(mean - margin, mean + margin, share)
        return {
            "alpha": mean,
            "alpha_stderr": stderr,
            "alpha_low": low,
            "alpha_high": high,
            "mean_sigma": self._mean_curve(weights),
            "member_count": np.count_nonzero(weights, axis=-1),
            "flag": pooled_flag(self.flag, weights, by_share),
            "treatment": np.bitwise_or.reduce(self.treatment * (weights > 0), axis=-1, initial=0),
        }

    def _mean_curve(self, weights: Floats) -> Floats:
        """The geometric mean of σ, built from its rises, so that it has no step where one ends."""
        logs = np.log(np.where(self.sigma > 0, self.sigma, np.nan))
        rises = np.diff(logs, axis=-1, prepend=0).swapaxes(-1, -2)
        return np.exp(np.cumsum(_average(rises, weights[:, None] * ~np.isnan(rises)), axis=-1))


class Series(NamedTuple):
    """What a region also needs of each member's series."""

    spacing: Floats
    gaps: Floats
    """How many lie between its first and its last value."""
    missing: Floats
    """The steps in them."""
    cosines: NDArray[Any]


@dataclass(frozen=True)
class MemberMean:
    """Pools the fields of `Members` that are independent, and have one exponent."""

    confidence: float
    step_days: float | None

    def __call__(self, *fields: NDArray[Any]) -> Arrays:
        members = Members.of(*fields)
        require_same_scales(members.low, members.high, members.treatment, self.step_days, "pool")
        weights = np.where(members.used, members.length, 0.0)
        mean = weighted_mean(members.value, members.stderr, weights, self.confidence)
        return members.pooled(weights, mean.value, mean.stderr, self.confidence, CHANCE_FLAGS) | {
            "agreement_p_value": mean.p_value,
            "fit_low": np.fmin.reduce(members.low, axis=-1),
            "fit_high": np.fmax.reduce(members.high, axis=-1),
            "sample_count": weights.sum(axis=-1),
        }


@dataclass(frozen=True, eq=False)
class RegionalMean:
    """Pools each of some regions, from the fields of `Members` and then those of `Series`."""

    regions: list[Integers]
    """The members of each."""
    areas: Floats | None
    """Without them, the members weigh by their lengths."""
    boxes: Integers | None
    """For stations, the box whose area each one shares."""
    detrending: Detrending | None
    confidence: float

    @one_blas_thread()
    def __call__(self, *fields: NDArray[Any]) -> Arrays:
        """The regions are the second axis of what is returned."""
        parts = [
            self._of_region(inside, *(field[:, inside] for field in fields))
            for inside in self.regions
        ]
        return {name: np.stack([part[name] for part in parts], axis=1) for name in parts[0]}

    def _of_region(self, inside: Integers, *fields: NDArray[Any]) -> Arrays:
        count = len(Members._fields)
        members, series = Members.of(*fields[:count]), Series(*fields[count:])
        weights = members.used * (
            1.0 * members.length if self.areas is None else self.areas[inside]
        )
        stderr = np.full(len(weights), np.nan)
        for cell, row in enumerate(weights):
            if self.boxes is not None:
                row[:] = shared_in_boxes(row, self.boxes[inside])
            if (used := np.flatnonzero(row)).size:
                errors = row[used] / row.sum() * members.stderr[cell, used]
                stderr[cell] = np.sqrt(variance_of_sum(errors, _known(series.cosines[cell, used])))
        mean, effective = (
            _average(members.value, weights),
            _average(members.stderr, weights) / stderr,
        )
        low, high = (np.exp(_average(np.log(end), weights)) for end in (members.low, members.high))
        mean, stderr = self._unstitched(
            members, series, weights, mean, stderr, np.stack([low, high], -1)
        )
        # Among thousands of cells, some have every flag.
        found = members.pooled(weights, mean, stderr, self.confidence, ~Flag(0))
        found["flag"] |= flag_where(np.array(not inside.size), Flag.NO_DATA)
        return found | {
            "effective_count": effective**2,
            "fit_low": low.round(6),
            "fit_high": high.round(6),
            "sample_spacing": _average(series.spacing, weights).round(6),
            "sample_count": np.nan_to_num(_average(members.length, weights)).round(),
        }

    def _unstitched(
        self,
        members: Members,
        series: Series,
        weights: Floats,
        mean: Floats,
        stderr: Floats,
        ends: Floats,
    ) -> tuple[Floats, Floats]:
        """Each `mean` less the bias of its members' usual gaps; and the standard error of that."""
        lengths = np.maximum(members.length, 1)
        # The spacing leaves out the long gaps, which few windows cross.
        missing = np.minimum(series.missing / lengths, np.maximum(series.spacing - 1, GAPPY_SHARE))
        is_pairwise = members.treatment & Treatment.PAIRWISE_GAPS > 0
        gaps = np.minimum(series.gaps / lengths, missing) * ~is_pairwise
        doubts = STITCHED_DOUBT * gaps + PAIRWISE_DOUBT * is_pairwise * series.gaps / lengths
        share = _average(gaps > 0, weights)
        gaps, missing = (_average(one, weights * (gaps > 0)) for one in (gaps, missing))
        # The bias depends on the true exponent, so its removal also stretches the error.
        measured = mean[:, None] + stderr[:, None] * [-1, 0, 1]
        true = measured.copy()
        for cell in np.flatnonzero(share > 0):
            assert self.detrending is not None
            pattern = gaps[cell], missing[cell], tuple(ends[cell]), self.detrending
            for _ in range(2):
                biases = np.array([stitching_bias(one, *pattern) for one in true[cell]])
                true[cell] = measured[cell] - share[cell] * biases
        doubt = np.hypot(BIAS_DOUBT * (true[:, 1] - mean), _average(doubts, weights))
        return true[:, 1], np.hypot((true[:, 2] - true[:, 0]) / 2, doubt)


def _known(cosines: NDArray[Any]) -> NDArray[Any]:
    if np.isnan(cosines).any():
        raise XdmaError(
            f"{option('data')} is empty or constant in a series that has an exponent. Give the "
            "data from which this result was computed."
        )
    return cosines


def _average(values: NDArray[Any], weights: Floats) -> Floats:
    """Over the last axis; NaN without any weight."""
    total = weights.sum(axis=-1)
    sums = (np.where(weights > 0, values, 0) * weights).sum(axis=-1)
    return sums / np.where(total > 0, total, np.nan)

"""From the values of pairs of series to all the variables of their result."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.cross.inference import assess_correlation, assess_slope
from xdma.analysis.cross.pairs import EachWithEach, Pairs, RowByRow, Rows, on_shared_times
from xdma.analysis.cross.products import Comparison, Found
from xdma.analysis.scaling.preparation import warn_if_too_persistent
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.kernels.bundles import bundle_slices
from xdma.kernels.contract import Preparation
from xdma.kernels.engines import load_engine
from xdma.kernels.prepare import steps_of_noise
from xdma.labeled.mapping.blocks import Output
from xdma.stats.cohorts import cohorts_by_gaps
from xdma.stats.flags import FLAG_DTYPE, Flag, Flags, data_flags, fit_flags, flag_where
from xdma.stats.slopes import fitted_ends, in_fit_range, masked_slope
from xdma.typing import Booleans, Floats, Integers

Arrays = dict[str, NDArray[Any]]
Members = Sequence[NDArray[Any]]
"""The values (series, time) of the first series, of the second, and of any that are given."""

# Fewer pairs than this with the same gaps cost less among the others, row by row.
MIN_PAIRS_TOGETHER = 16


class _Prepared(NamedTuple):
    """One member's series, on the times that all the members have."""

    steps: Rows
    raw_steps: Rows
    """The same without `standardize`."""
    constant: Booleans
    sample_count: Integers
    spacing: Floats
    flag: Flags


@dataclass(frozen=True)
class PairMeasure:
    """Measures, fits and tests pairs of series. Within it, the pairs are the last axes."""

    settings: SigmaSettings
    lags: Integers | None
    confidence: float
    outputs: Mapping[str, Output]

    def __call__(self, *members: NDArray[Any]) -> Arrays:
        """Each row with the same row of the other members, for `map_cells`."""
        found = self._by_lag(self._row_by_row, members, pair_axes=1)
        return {name: np.moveaxis(values, -1, 0) for name, values in found.items()}

    def each_with_each(self, *members: NDArray[Any]) -> Arrays:
        """Every row of the first member with every row of the second. A given series is one row."""
        return self._by_lag(self._in_cohorts, members, pair_axes=2)

    def _by_lag(self, measure: Callable[..., Arrays], members: Members, pair_axes: int) -> Arrays:
        preparation = self.settings.preparation
        if self.lags is None:
            return measure(members, [preparation] * len(members))
        length, by_lag = members[0].shape[-1], []
        for lag in self.lags.tolist():
            spans = [slice(max(lag, 0), length + min(lag, 0))] * len(members)
            spans[1] = slice(max(-lag, 0), length - max(lag, 0))
            shifted = [member[:, span] for member, span in zip(members, spans, strict=True)]
            by_lag.append(measure(shifted, [preparation.within(span) for span in spans]))
        return {
            name: np.stack([found.pop(name) for found in by_lag], axis=-1 - pair_axes)
            for name in self.outputs
        }

    def _row_by_row(self, members: Members, preparations: Sequence[Preparation]) -> Arrays:
        found = self._blank((len(members[0]),))
        compare = [one.row_by_row for one in self._comparisons()]
        rows: list[Rows] = []
        prepared: dict[int, _Prepared] = {}
        for bundle in bundle_slices(*members[0].shape):
            before, rows = rows, on_shared_times([Rows.of(member[bundle]) for member in members])
            for number, (own, preparation) in enumerate(zip(rows, preparations, strict=True)):
                if not (before and own.repeats(before[number])):
                    prepared[number] = self._prepare(own, preparation)
            pairs = RowByRow(rows[0].places, rows[1].places)
            for name, values in self._measure([*prepared.values()], pairs, compare).items():
                found[name][..., bundle] = values
        return found

    def _in_cohorts(self, members: Members, preparations: Sequence[Preparation]) -> Arrays:
        """Series with the same gaps keep the same residuals, whichever of a cohort they meet."""
        first, second, *given = members
        cohorts = [cohorts_by_gaps(np.isfinite(member)) for member in (first, second)]
        if len(cohorts[0]) == len(cohorts[1]) == 1:
            return self._with_the_same_gaps(members, preparations)
        found = self._blank((len(first), len(second)))
        left = np.ones((len(first), len(second)), dtype=bool)
        for rows, columns in itertools.product(*cohorts):
            if len(rows) * len(columns) >= MIN_PAIRS_TOGETHER:
                ours = first[rows]
                theirs = ours if second is first and rows[0] == columns[0] else second[columns]
                part = self._with_the_same_gaps([ours, theirs, *given], preparations)
                left[rows[:, None], columns] = False
                for name, values in part.items():
                    found[name][..., rows[:, None], columns] = values
        places = np.argwhere(left)
        for bundle in bundle_slices(len(places), first.shape[-1]):
            rows, columns = places[bundle].T
            for_all = [np.broadcast_to(one, (len(rows), one.shape[-1])) for one in given]
            part = self._row_by_row([first[rows], second[columns], *for_all], preparations)
            for name, values in part.items():
                found[name][..., rows, columns] = values
        return found

    def _with_the_same_gaps(self, members: Members, preparations: Sequence[Preparation]) -> Arrays:
        shared = np.logical_and.reduce([np.isfinite(member[0]) for member in members])
        prepared: list[_Prepared] = []
        for member, preparation in zip(members, preparations, strict=True):
            again = prepared and member is members[0]
            rows = Rows(np.where(shared, member, np.nan), np.arange(len(member)))
            prepared.append(prepared[0] if again else self._prepare(rows, preparation))
        pairs = EachWithEach((len(members[0]), len(members[1])))
        return self._measure(prepared, pairs, [one.each_with_each for one in self._comparisons()])

    def _prepare(self, rows: Rows, preparation: Preparation) -> _Prepared:
        """The `rows` are masked already, so that the returns of two prices span the same days."""
        values, engine = rows.values, load_engine(self.settings.engine)
        settings = replace(self.settings, preparation=preparation, scales=self.settings.scales[:1])
        screened, diagnosed = settings.diagnose(values)
        if preparation.standardize == "local":
            warn_if_too_persistent(diagnosed.lag1_correlation, np.empty(0))

        def steps_under(preparation: Preparation) -> Rows:
            steps = steps_of_noise(engine.prepare(values, preparation), preparation.kind)
            steps[screened.constant] *= 0
            if preparation.gaps == "propagate":
                steps[screened.missing_count > 0] = np.nan
            return Rows(steps, rows.places)

        steps = raw_steps = steps_under(preparation)
        if preparation.is_rescaled:
            raw_steps = steps_under(preparation.unscaled())
        flag = data_flags(screened, preparation.gaps)
        flag |= flag_where(diagnosed.uneven_variance, Flag.UNEVEN_VARIANCE)
        spacing = settings.spacing(values, screened)
        return _Prepared(steps, raw_steps, screened.constant, screened.sample_count, spacing, flag)

    def _measure(
        self, prepared: Sequence[_Prepared], pairs: Pairs, compare: Sequence[Callable[..., Found]]
    ) -> Arrays:
        first, second, *given = prepared
        found = self._blank(pairs.shape)
        steps, raw_steps = [one.steps for one in prepared], [one.raw_steps for one in prepared]
        if not self.settings.preparation.is_rescaled:
            passes = [(steps, [assess_correlation, assess_slope])]
        else:  # Dividing each series by its own scale would leave β nothing to measure.
            passes = [(steps, [assess_correlation]), (raw_steps, [assess_slope])]
        for (members, assessments), own in zip(passes, compare, strict=False):
            for column, chosen, products in own(*members):
                for assess in assessments:
                    for name, values in assess(products, len(given), self.confidence).items():
                        found[name][column, chosen] = values

        def over_members(combine: np.ufunc, field: str) -> NDArray[Any]:
            ours, theirs, *others = (getattr(one, field) for one in prepared)
            others = [one[member.steps.places] for one, member in zip(others, given, strict=True)]
            return functools.reduce(
                combine, [pairs.of_first(ours), pairs.of_second(theirs), *others]
            )

        # A constant given series explains nothing, and leaves the plain coefficient.
        flag = over_members(np.bitwise_or, "flag") & ~FLAG_DTYPE(Flag.CONSTANT)
        explained = (found["covariance"][0] == 0) & np.isnan(found["rho"][0])
        constant = pairs.of_first(first.constant) | pairs.of_second(second.constant)
        flag[constant | explained] = Flag.CONSTANT
        found["sample_count"][:] = counts = over_members(np.minimum, "sample_count")
        by_pair = found["covariance"].reshape(-1, flag.size).T
        found["sample_spacing"][:] = spacing = over_members(np.maximum, "spacing")
        fitted = self._fit(by_pair, counts.ravel(), spacing.ravel(), flag.ravel())
        for name, values in fitted.items():
            found[name][:] = values.reshape(pairs.shape)
        return found

    def _fit(self, covariance: Floats, counts: Integers, spacing: Floats, flag: Flags) -> Arrays:
        settings = self.settings
        scales, detrending, bounds = settings.scales, settings.detrending, settings.bounds
        size = np.sqrt(np.abs(covariance, order="C"))
        used = in_fit_range(scales, counts, detrending, *bounds.in_samples(spacing)) & (size > 0)
        slope = masked_slope(np.log(np.where(used, size, 1.0)), scales, used)
        mixed = (used & (covariance > 0)).any(axis=-1) & (used & (covariance < 0)).any(axis=-1)
        flag = fit_flags(np.where(mixed, 0.0, slope), size, scales, counts, flag, detrending)
        flag[mixed] |= FLAG_DTYPE(Flag.MIXED_SIGNS)
        return {"alpha": np.where(mixed, np.nan, slope), **fitted_ends(scales, used), "flag": flag}

    def _comparisons(self) -> list[Comparison]:
        """That for ρ, and that for a β which has steps of its own."""
        whole = Comparison(self.settings.scales, self.settings.detrending, self.settings.engine)
        return [whole, replace(whole, slope_only=True)]

    def _blank(self, pairs: tuple[int, ...]) -> Arrays:
        """Room for the outputs at one lag."""
        return {
            name: np.full(
                (*(size for dim, size in output.sizes.items() if dim != "lag"), *pairs),
                np.nan if np.dtype(output.dtype).kind == "f" else 0,
                output.dtype,
            )
            for name, output in self.outputs.items()
        }

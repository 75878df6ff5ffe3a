"""The exponent of every window of a bundle of series."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.rolling.windows import Windows, measure_windows
from xdma.analysis.scaling.exponent import Exponent
from xdma.analysis.scaling.preparation import warn_if_too_persistent
from xdma.analysis.scaling.settings import SigmaSettings
from xdma.analysis.scaling.surrogate_test import NULL_OUTPUTS
from xdma.analysis.scaling.treatments import Treated, as_prepared
from xdma.kernels.contract import Measurement, Preparation
from xdma.kernels.engines import load_engine
from xdma.kernels.prepare import increments
from xdma.kernels.spacing import LONG_GAP_SHARE
from xdma.labeled.inputs.record import refuse_gaps
from xdma.labeled.mapping.blocks import Output
from xdma.stats.cohorts import cohorts_by_key
from xdma.stats.flags import Flag, Treatment, flag_where
from xdma.timeaxis import TimeAxis
from xdma.typing import Floats, Integers

MIN_SPAN_SHARE = 0.9
"""A window whose values span less of it would give the exponent of a far shorter record."""
# Windows of days that start close together are measured at their places in one frame, whose phases
# they share. It is longer than a window by one part in so many.
FRAMES_IN_A_WINDOW = 12
DAYS_IN_SHORTEST_YEAR = 360


@dataclass(frozen=True)
class Roller:
    """Gives the outputs of `exponent` for each window, with time last."""

    exponent: Exponent
    windows: Windows
    axis: TimeAxis
    min_periods: int | None
    daily: bool
    """Whether the cycle that is removed is the daily one alone."""

    @property
    def outputs(self) -> dict[str, Output]:
        """Those of one window."""
        return self.exponent.outputs | {"sample_spacing": Output()}

    def __call__(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        if self.exponent.settings.preparation.kind == "price" and (values <= 0).any():
            increments(values, "price")  # Refuses the price by its place in the whole record.
        is_local = self.exponent.settings.options["standardize"] == "local"
        outputs = self.outputs | ({"lag1_correlation": Output()} if is_local else {})
        results = {
            name: np.empty((len(values), *one.sizes.values(), len(self.windows.starts)), one.dtype)
            for name, one in outputs.items()
        }
        for chosen, preparation, frame in self._alike():
            cohort = replace(self.windows, starts=self.windows.starts[chosen])
            exponent = self._exponent_under(preparation)
            for rows, indices, samples, inside in cohort.bundles(len(values)):
                if frame is not None:
                    starts = cohort.starts[indices] - frame.start
                    samples, inside = frame, replace(inside, starts=starts, in_place=True)
                found = self._of_bundle(exponent, values[rows, samples], inside)
                places = indices if len(chosen) == len(self.windows.starts) else chosen[indices]
                for name, result in results.items():
                    by_window = found[name].reshape(-1, len(inside.starts), *result.shape[1:-1])
                    result[rows][..., places] = np.moveaxis(by_window, 1, -1)
        if is_local:  # Among thousands of windows some look persistent by chance.
            signs = (results.pop("lag1_correlation"), results["alpha_low"])
            warn_if_too_persistent(*map(_mean_of_known, signs))
        return results

    def _alike(self) -> Iterator[tuple[Integers, Preparation, slice | None]]:
        """The windows, in cohorts that are prepared in the same way; and their frame, if any."""
        whole, starts = self.exponent.settings.preparation, self.windows.starts
        if not whole.deseasonalize and whole.sessions is None:
            yield np.arange(len(starts)), self._preparation_at(int(starts[0])), None
            return
        cohorts: dict[bytes, list[int]] = {}
        shift = max(self.windows.length // FRAMES_IN_A_WINDOW, 1)
        frames = starts // shift if self._may_frame(shift) else None
        for near in [np.arange(len(starts))] if frames is None else cohorts_by_key(frames):
            first = int(starts[near[0]]) // shift * shift
            if frames is not None and (framed := self._frame(first, shift)):
                yield near, *framed
                continue
            for index, start in zip(near.tolist(), starts[near].tolist(), strict=True):
                span, key = slice(start, start + self.windows.length), hashlib.blake2b()
                if whole.removed_phases is not None:
                    key.update(whole.removed_phases[span].tobytes())
                if whole.sessions is not None:
                    key.update(np.diff(whole.sessions[span]).tobytes())
                cohorts.setdefault(key.digest(), []).append(index)
        for chosen in cohorts.values():
            yield np.array(chosen), self._preparation_at(int(starts[chosen[0]])), None

    def _may_frame(self, shift: int) -> bool:
        """Whether few windows start in the same phase, and NaN around one changes nothing."""
        whole = self.exponent.settings.preparation
        return (
            (whole.period or 0) >= DAYS_IN_SHORTEST_YEAR
            and not self.daily
            and shift >= 2 * self.windows.step
            and whole.gaps in ("stitch", "pairwise")
            and whole.sessions is None
            and self.exponent.null is None
        )

    def _frame(self, first: int, shift: int) -> tuple[Preparation, slice] | None:
        """The samples that hold all windows from `first` to `shift` later, and their preparation.

        The windows have the phases of that frame if the samples which they all hold have them.
        """
        stop = first + self.windows.length
        frame = slice(first, min(stop + shift, self.axis.length))
        phases = self.axis.part(first, frame.stop).optional_phases()
        core = self.axis.part(first + shift, stop).optional_phases()
        if phases is None or core is None or phases.max() != core.max():
            return None
        if not np.array_equal(phases[shift : stop - first], core):
            return None
        return replace(self._preparation_at(first), phases=phases), frame

    def _of_bundle(
        self, exponent: Exponent, values: NDArray[Any], windows: Windows
    ) -> dict[str, NDArray[Any]]:
        settings = exponent.settings
        measured, diagnosed, treatment = _treat(settings, values, windows)
        if windows.in_place:
            measured.missing_count[:] -= values.shape[-1] - windows.length
            windows = replace(windows, in_place=False)
        if settings.preparation.gaps == "raise":
            refuse_gaps(measured.missing_count)
        present = windows.length - measured.missing_count
        is_partial = 2 * present < windows.length
        if self.min_periods is None:
            too_few = present + measured.gap_count < MIN_SPAN_SHARE * windows.length
            is_partial |= too_few
        else:
            too_few = present < self.min_periods
        too_few &= present > 0
        measured.sigma[too_few] = np.nan
        spacing = _spacing(settings, values, windows, measured)
        spacing[treatment & Treatment.PAIRWISE_GAPS > 0] = 1
        found = exponent.fit(measured, treatment, spacing)
        found |= {"sample_spacing": spacing, "lag1_correlation": diagnosed.lag1_correlation}
        found["flag"] |= (
            flag_where(too_few, Flag.TOO_SHORT)
            | flag_where(is_partial & (present > 0), Flag.PARTIAL_PERIOD)
            | flag_where(diagnosed.uneven_variance & ~too_few, Flag.UNEVEN_VARIANCE)
        )
        if exponent.null is not None:
            alpha = found["alpha"]
            found |= {name: np.full(len(alpha), np.nan) for name in NULL_OUTPUTS}
            for numbers, copies in windows.copies(values, np.flatnonzero(~np.isnan(alpha))):
                for name, tested in exponent.test(
                    copies, alpha[numbers], treatment[numbers]
                ).items():
                    found[name][numbers] = tested
        return found

    def axis_at(self, start: int) -> TimeAxis:
        return self.axis.part(start, start + self.windows.length)

    def _preparation_at(self, start: int) -> Preparation:
        part = self.exponent.settings.preparation.within(slice(start, start + self.windows.length))
        axis = self.axis_at(start)
        phases = None if part.phases is None else axis.optional_phases(self.daily)
        if part.seasons is None or phases is None:
            return replace(part, phases=phases)
        return replace(part, phases=phases, seasons=axis.seasons(phases, self.daily))

    def _exponent_under(self, preparation: Preparation) -> Exponent:
        """The analysis of windows that have these phases and sessions."""
        settings, fitter = self.exponent.settings, self.exponent.fitter
        if preparation.period != fitter.period:
            fitter = replace(fitter, period=preparation.period)
        return replace(
            self.exponent, settings=replace(settings, preparation=preparation), fitter=fitter
        )


def _treat(settings: SigmaSettings, values: NDArray[Any], windows: Windows) -> Treated:
    """`SigmaSettings.treat` of each window. Only one that may need another treatment is read."""
    preparation, engine = settings.preparation, load_engine(settings.engine)
    found = as_prepared(
        *measure_windows(
            engine, values, windows, settings.scales, settings.detrending, preparation
        ),
        preparation,
    )
    doubtful = np.flatnonzero(settings.choices.may_change(found, preparation))
    for numbers, copies in windows.copies(values, doubtful):
        found.put(numbers, settings.treat(copies))
    return found


def _spacing(
    settings: SigmaSettings, values: NDArray[Any], windows: Windows, measured: Measurement
) -> Floats:
    """`SigmaSettings.spacing` of each window. Only one that may hold a long gap has to be read."""
    spans = windows.length - measured.missing_count + measured.gap_count
    doubtful = measured.gap_count > LONG_GAP_SHARE * spans

    def of(numbers: Integers, copies: NDArray[Any]) -> Floats:
        return settings.spacing(copies, Measurement._make(field[numbers] for field in measured))

    spacing, plain = np.empty(len(spans)), np.flatnonzero(~doubtful)
    spacing[plain] = of(plain, np.broadcast_to(0.0, (len(plain), windows.length)))
    for numbers, copies in windows.copies(values, np.flatnonzero(doubtful)):
        spacing[numbers] = of(numbers, copies)
    return spacing


def _mean_of_known(values: Floats) -> Floats:
    """Over the last axis; 0 where nothing is known."""
    return np.nansum(values, axis=-1) / np.maximum(np.isfinite(values).sum(axis=-1), 1)

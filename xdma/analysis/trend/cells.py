"""The work on a bundle of series that `trend`, `regress` and `trend_change` share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.trend.completeness import COVER, cover
from xdma.analysis.trend.control import Cutter
from xdma.kernels.blas_threads import one_blas_thread
from xdma.kernels.contract import Preparation
from xdma.kernels.numpy_engine import screen
from xdma.labeled.mapping.blocks import Output
from xdma.stats.flags import (
    COMMON_FLAGS,
    FLAG_DTYPE,
    SCREENED_FLAGS,
    Flag,
    Flags,
    data_flags,
    flag_where,
)
from xdma.stats.noise.sampling import BUNDLE_SERIES, Regressors, Sampling
from xdma.stats.regression.assess import Assessment, are_smooth, assess, search_change
from xdma.stats.regression.change_search import (
    change_regressors,
    jump_path_length,
    searched_p_value,
    searched_quantile,
)
from xdma.stats.regression.evidence import NoiseModel
from xdma.stats.regression.mann_kendall import sen_and_kendall
from xdma.stats.regression.prior import MAX_COSINES, TrendModels, models_length, trend_models
from xdma.stats.regression.shared_noise import learned_prior
from xdma.stats.regression.uncertainty import StandardError, offset_margin, offset_p_value
from xdma.typing import Booleans, Floats, Integers

Noise = Literal["any", "stationary", "ar1", "white"]

CONTRAST = "xdma_contrast"
"""The dimension of the estimates, until each has been given its own name."""
MIN_SPAN_SHARE = 0.5

FLAGS = COMMON_FLAGS | Flag.NO_NOISE_MODEL | Flag.PARTIAL_PERIOD | Flag.CURVED
_P_VALUES = ("p_value", "p_value_ar1", "p_value_ols")


class Change(NamedTuple):
    """A change of slope or of level, which is the last regressor and the last contrast."""

    times: Floats
    jump: bool
    step: int | None
    """None to search for it."""


@dataclass(frozen=True)
class CellRegression:
    matrices: Floats
    """(designs, regressors, time). Each cell comes with the number of its design."""
    contrasts: Floats
    """(contrasts, regressors), the change included."""
    preparation: Preparation
    confidence: float
    step_numbers: Floats
    """What to report as the time of each step."""
    noise: Noise
    seasons: Integers | None
    """Each step's phase in the year, whether or not a cycle is fitted."""
    cutter: Cutter | None
    """With this, the input after the designs is a control. Without it, any is a shared prior."""
    has_line: bool = True
    change: Change | None = None
    rank_times: Floats | None = None
    """The times for Sen's slope, if that is wanted."""
    conditional: bool = False
    """Allow for the part of each error that the residuals show. A line has next to none."""

    @property
    def shared_models(self) -> TrendModels:
        """The one table of noise models that all cells have when they share a prior."""
        length = models_length(np.minimum(self.matrices.shape[-1], MAX_COSINES))
        return trend_models(int(length), self.noise == "stationary")

    def outputs(self) -> dict[str, Output]:
        along = Output(sizes={CONTRAST: len(self.contrasts)})
        numbers = ["intercept", "noise_hurst", "first_time", "last_time"]
        numbers += ["change_time"] * (self.change is not None)
        numbers += ["trend_sen", "p_value_mk"] * (self.rank_times is not None)
        return {
            **dict.fromkeys(("estimate", "stderr", "low", "high", "dof", *_P_VALUES), along),
            **dict.fromkeys(numbers, Output()),
            "sample_count": Output(np.int32),
            "flag": Output(FLAG_DTYPE),
            **COVER,
        }

    @one_blas_thread()
    def __call__(
        self, values: NDArray[Any], designs: Integers, more: NDArray[Any] | None = None
    ) -> dict[str, NDArray[Any]]:
        # A lone estimate takes less memory than several do.
        bundle_size = BUNDLE_SERIES * (2 if len(self.contrasts) == 1 else 1)
        sampling = Sampling(values, self.preparation.removed_phases, bundle_size)
        regressors, steps, path_length = self._regressors(sampling, designs)
        prior, control = None, None
        if more is not None:
            prior, control = (None, self.cutter(more)) if self.cutter else (more[0], None)
        estimates = assess(
            sampling,
            regressors,
            self.contrasts,
            self._noise_model(prior),
            smooth=self._are_smooth(designs),
            conditional=self.conditional and self.noise in ("any", "stationary"),
            control=control,
        )
        error = {"ar1": estimates.ar1_error, "white": estimates.white_error}.get(self.noise)
        if error is not None:
            flag = estimates.flag & ~FLAG_DTYPE(Flag.NO_NOISE_MODEL)
            estimates = replace(estimates, error=error, flag=flag)
        if self.change is None or path_length is None:
            margin, p_values = _tests(estimates, self.confidence)
        else:
            margin, p_values = _searched_tests(estimates, self.confidence, self.change, path_length)
        found: dict[str, NDArray[Any]] = {
            "estimate": estimates.value,
            "stderr": np.hypot(estimates.error.size, estimates.offset),
            "low": estimates.value - margin,
            "high": estimates.value + margin,
            "dof": estimates.error.freedom,
            **dict(zip(_P_VALUES, p_values, strict=True)),
            "intercept": estimates.intercept,
            "noise_hurst": estimates.noise_hurst,
            "sample_count": sampling.sample_count,
            "flag": estimates.flag | self._advice(sampling, estimates.flag),
            **cover(sampling, self.seasons),
        }
        has_result = ~np.isnan(estimates.intercept)
        first = sampling.first_step
        times = {"first_time": first, "last_time": first + sampling.span - 1}
        for name, at in (times | ({"change_time": steps} if self.change else {})).items():
            found[name] = np.where(has_result, self.step_numbers[at], np.nan)
        if self.rank_times is not None:
            found["trend_sen"], found["p_value_mk"] = ranks = np.full((2, len(values)), np.nan)
            ranks[:, has_result] = sen_and_kendall(
                values[has_result], self.rank_times, self.preparation.removed_phases
            )
        return found

    def learn_prior(self, values: NDArray[Any], designs: Integers) -> dict[str, Floats]:
        """For `map_cells`, with all the series to learn from as its one cell."""
        sampling = Sampling(values.reshape(designs.size, -1), self.preparation.removed_phases)
        regressors, *_ = self._regressors(sampling, designs.ravel())
        noise = self._noise_model(self.shared_models.prior)
        return {"prior": learned_prior(sampling, regressors, noise)[None]}

    def _noise_model(self, shared_prior: Floats | None) -> NoiseModel:
        shared = None if shared_prior is None else self.shared_models._replace(prior=shared_prior)
        return NoiseModel(2 if self.has_line else 1, self.noise == "stationary", shared)

    def _are_smooth(self, designs: Integers) -> Booleans:
        """By design. The time of a change hardly matters to that, so the middle stands for all."""
        numbers, which = np.unique(designs, return_inverse=True)
        matrices = self.matrices[numbers]
        if (change := self.change) is not None:
            length = len(change.times)
            matrices = self._with_change(change, numbers * length + (change.step or length // 2))
        return are_smooth(matrices, self.contrasts)[which]

    def _regressors(
        self, sampling: Sampling, designs: Integers
    ) -> tuple[Regressors, Integers, Floats | None]:
        """Each series' design, the step of its change, and the length of the search for that."""
        plain, change = Regressors(designs, self.matrices.__getitem__), self.change
        steps, path_length = np.zeros(len(designs), np.int64), None
        if change is None:
            return plain, steps, path_length
        if change.step is None:
            steps, path_length = search_change(sampling, plain, change.times, jump=change.jump)
        else:
            steps += change.step
        numbers = designs * len(change.times) + steps
        return Regressors(numbers, partial(self._with_change, change)), steps, path_length

    def _with_change(self, change: Change, numbers: Integers) -> Floats:
        designs, steps = np.divmod(numbers, len(change.times))
        last = change_regressors(change.times, steps, jump=change.jump)
        return np.concatenate([self.matrices[designs], last[:, None]], axis=1)

    def _advice(self, sampling: Sampling, flag: Flags) -> Flags:
        screened = data_flags(screen(sampling.values, self.preparation), self.preparation.gaps)
        is_partial = sampling.span < MIN_SPAN_SHARE * sampling.values.shape[1]
        has_result = flag & (Flag.NO_DATA | Flag.TOO_SHORT) == 0
        advice = np.where(flag == Flag.CONSTANT, 0, screened & FLAG_DTYPE(SCREENED_FLAGS))
        return advice | flag_where(is_partial & has_result, Flag.PARTIAL_PERIOD)


def _tests(estimates: Assessment, confidence: float) -> tuple[Floats, list[Floats]]:
    """Half the width of the intervals, and the three p-values."""
    value, error, offset = estimates.value, estimates.error, estimates.offset
    margin, p_values = error.margin(confidence), [one.p_value(value) for one in estimates.errors]
    shown = np.nonzero(offset)
    rest = StandardError(error.size[shown], error.freedom[shown])
    margin[shown] = offset_margin(confidence, rest, offset[shown])
    p_values[0][shown] = offset_p_value(value[shown], rest, offset[shown])
    return margin, p_values


def _searched_tests(
    estimates: Assessment, confidence: float, change: Change, path_length: Floats
) -> tuple[Floats, list[Floats]]:
    """As `_tests`, allowing for the search. It moves all the estimates, so it widens them all."""
    errors, lengths = estimates.errors, [path_length] * len(estimates.errors)
    if change.jump:
        ratios = (one.size[:, -1] / estimates.white_error.size[:, -1] for one in errors)
        lengths = [jump_path_length(path_length, ratio) for ratio in ratios]
    quantile = searched_quantile(1 - confidence, estimates.error.freedom, lengths[0][:, None])
    return estimates.error.size * quantile, [
        searched_p_value(estimates.value / one.size, one.freedom, length[:, None])
        for one, length in zip(errors, lengths, strict=True)
    ]

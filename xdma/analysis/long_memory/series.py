"""From the values of a bundle of series to the noise that the models are fitted to."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from xdma.analysis.long_memory.estimator import Estimator
from xdma.analysis.long_memory.posterior import Estimates
from xdma.analysis.long_memory.tables import FREE_DEGREE
from xdma.analysis.scaling.covariates import WithoutCovariates
from xdma.analysis.scaling.preparation import warn_if_too_persistent
from xdma.analysis.scaling.treatments import Choices
from xdma.kernels import numpy_engine
from xdma.kernels.contract import Detrending, Diagnostics, Measurement, Preparation
from xdma.kernels.prepare import prepared_noise, raw_noise
from xdma.stats.flags import FLAG_DTYPE, SCREENED_FLAGS, Flag, Treatment, data_flags, flag_where
from xdma.typing import Integers


def analyse_series(
    estimator: Estimator,
    preparation: Preparation,
    choices: Choices,
    values: NDArray[Any],
    designs: Integers,
) -> Estimates:
    """The variables of `long_memory` for `values` (series, time)."""
    analyse = partial(_analyse, estimator, preparation, choices, designs)
    if estimator.matrices is None:
        return analyse(values)
    # The effect goes first. Else it would sway the treatment, and be scaled with the seasons.
    return WithoutCovariates(analyse, estimator.matrices, FREE_DEGREE, preparation)(values, designs)


def _analyse(
    estimator: Estimator,
    preparation: Preparation,
    choices: Choices,
    designs: Integers,
    values: NDArray[Any],
) -> Estimates:
    screening, diagnostics, treatment = choices.treat(_diagnose, values, preparation)
    series = _series(values, preparation, estimator.levels)
    # The screening knows the rounding of the stored values, which their differences hide.
    if screening.constant.any():
        series = np.where(screening.constant[:, None] & np.isfinite(series), 0, series)
    found: Estimates = {"treatment": treatment}
    for rows, own in choices.cohorts(treatment, preparation, np.ones(len(values), dtype=bool)):
        phases = estimator.phases if treatment[rows[0]] & Treatment.CYCLE_REMOVED else None
        part = replace(
            estimator,
            phases=phases,
            is_local=own.standardize == "local",
            keeps_units=own.keeps_units,
            keeps_gaps=own.gaps == "pairwise",
        )
        chosen = series if len(rows) == len(series) else series[rows]
        for name, column in part(chosen, designs[rows]).items():
            found.setdefault(name, np.empty((len(values), *column.shape[1:]), column.dtype))
            found[name][rows] = column

    advice = data_flags(screening, "stitch") & FLAG_DTYPE(SCREENED_FLAGS)
    advice |= flag_where(diagnostics.uneven_variance, Flag.UNEVEN_VARIANCE)
    found["flag"] |= np.where(np.isfinite(found["hurst"]), advice, 0)
    if preparation.standardize == "local" and not choices.local_scale:
        warn_if_too_persistent(diagnostics.lag1_correlation, found["hurst_low"])
    return found


def _diagnose(values: NDArray[Any], preparation: Preparation) -> tuple[Measurement, Diagnostics]:
    return numpy_engine.diagnose(values, np.empty(0, np.int64), Detrending(), preparation)


def _series(values: NDArray[Any], preparation: Preparation, levels: bool) -> NDArray[Any]:
    if levels:
        return np.log(values, dtype=np.float64) if preparation.kind == "price" else values
    first = int(preparation.kind != "noise")
    if preparation.spread_seasons is None and not preparation.follows_cycle:
        return raw_noise(values, preparation)[:, first:] if first else values
    if preparation.standardize == "local":  # The estimator does that, once the trend is gone.
        preparation = replace(preparation, standardize=None)
    return prepared_noise(values, preparation)[:, first:]

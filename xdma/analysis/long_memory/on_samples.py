"""`long_memory` with ``samples=``: the exponent of a record on its own uneven times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.long_memory.estimator import MIN_SAMPLES, Noise
from xdma.analysis.long_memory.findings import hurst_text
from xdma.analysis.long_memory.posterior import Estimates, hurst_estimates, posterior_flags
from xdma.errors import OptionError
from xdma.labeled.conventions import metadata
from xdma.labeled.descriptions.description import Description, Findings, Look, Variable
from xdma.labeled.inputs.refusals import map_samples
from xdma.labeled.inputs.uneven_record import UnevenRecord
from xdma.labeled.results.build import build_result, refuse_taken_dims
from xdma.labeled.results.summary import TEST_LEVEL, estimate_findings
from xdma.labeled.results.uneven_results import TIME_SCALES, sampling_findings, sampling_method_text
from xdma.labeled.wording.phrases import level_text, p_text
from xdma.spelling import option
from xdma.stats.flags import POOR_FIT_LEVEL
from xdma.stats.uneven.haar import scale_range, time_scales
from xdma.stats.uneven.intervals import Intervals
from xdma.stats.uneven.likelihood import HURST, ExactFit, Posterior
from xdma.stats.uneven.series import noisy_bundles, screened_flags
from xdma.timeaxis import TimeLength
from xdma.typing import Floats

_BY_BAND = {
    name: Variable(long_name, ("band",), np.float64, units, Look(logarithmic=True), in_tables=False)
    for name, long_name, units in (
        ("haar", "Haar fluctuation", None),
        ("haar_fit", "Haar fluctuation under the best model", None),
        ("haar_dof", "effective degrees of freedom of the Haar fluctuation", "1"),
    )
}
VARIABLES = TIME_SCALES | _BY_BAND
"""Those that only a result on uneven times has."""
_SHARED = ("hurst", "hurst_stderr", "hurst_low", "hurst_high", "fit_p_value")
_UNTESTED = ("p_value", "ar1_p_value")
_NAMES = (*_SHARED, *_UNTESTED, *VARIABLES, "sample_count", "flag")
_TREND_DEGREE = 2
# An interval that ends this near an end of the exponents is open.
_OPEN_MARGIN = 0.02


def long_memory_on_samples(
    description: Description,
    record: UnevenRecord,
    noise: Noise,
    average: TimeLength | None,
    confidence: float,
) -> xr.Dataset:
    if noise == "fgn_ar1":
        raise OptionError(
            f"Short memory is not fitted on uneven times. Leave out {option('noise')}, and leave "
            f"out the time scales of the short memory with {option('average')}."
        )
    refuse_taken_dims(record.data, description.own_dims)
    intervals, options = record.intervals(average, MIN_SAMPLES)
    scales = time_scales(intervals)
    outputs = description.outputs(
        {"band": scales.size}, without=description.variables.keys() - set(_NAMES)
    )
    estimator = _Estimator(intervals, scales, noise != "fgn", confidence)
    bands = np.arange(scales.size, dtype=np.int32)
    return build_result(
        description,
        map_samples(estimator, record.along_time, outputs),
        source=record.data,
        consumed_dims=[record.dim],
        new_coords={
            "band": ("band", bands, metadata.unitless("time scale, from the shortest")),
            "time_scale": ("band", scales, {"long_name": "time scale", "units": "year"}),
        },
        units=metadata.difference_units(record.source),
        attrs={"hurst": {"long_name": "Hurst exponent over the time scales that were fitted"}},
        options=options
        | {"noise": "fgn_white" if estimator.white else "fgn", "confidence": confidence},
    )


@dataclass(frozen=True, eq=False)
class _Estimator:
    intervals: Intervals
    scales: Floats
    white: bool
    confidence: float

    def __call__(self, values: NDArray[Any]) -> Estimates:
        found: Estimates = {
            name: np.full(
                (len(values), self.scales.size) if name in _BY_BAND else len(values), np.nan
            )
            for name in _NAMES
        }
        found["sample_count"] = np.isfinite(values).sum(axis=1)
        flag = found["flag"] = screened_flags(values)
        for bundle in noisy_bundles(self.intervals, values, _TREND_DEGREE, MIN_SAMPLES, flag):
            for name, years in zip(TIME_SCALES, scale_range(bundle.intervals), strict=True):
                found[name][bundle.rows] = years
            fit = ExactFit(
                bundle.intervals, bundle.residuals, _TREND_DEGREE, self.scales, self.white
            )
            for posterior in fit.posteriors():
                for name, part in self._estimates(posterior, bundle.unit[posterior.rows]).items():
                    found[name][bundle.rows[posterior.rows]] = part
        flag |= posterior_flags(found)
        return found

    def _estimates(self, posterior: Posterior, unit: Floats) -> Estimates:
        closed = HURST[0] + _OPEN_MARGIN, HURST[-1] - _OPEN_MARGIN
        return hurst_estimates(posterior.weights.sum(axis=2), HURST, self.confidence, closed) | {
            "fit_p_value": posterior.fit_p_value,
            "haar": posterior.haar * unit[:, None],
            "haar_fit": posterior.haar_fit * unit[:, None],
            "haar_dof": posterior.haar_dof,
        }


def findings(result: xr.Dataset) -> Findings:
    found, exponent = sampling_findings(result), estimate_findings(result, "hurst", "exponent")
    found.row |= exponent.row
    found.lines |= exponent.lines
    if result["hurst"].size == 1:
        found.lines["Exponent"] = hurst_text(result, 3)
        found.lines["Slope β"] = f"{2 * result['hurst'].item() - 1:.2f}, of the spectrum (2H - 1)"
        fit = result["fit_p_value"].item()
        verdict = (
            "poor" if fit < POOR_FIT_LEVEL else "doubtful" if fit < TEST_LEVEL else "no fault found"
        )
        found.lines["Fit"] = f"{verdict} ({p_text(fit)})"
    found.lines["Long memory"] = "not tested on uneven times"
    found.advice.append(
        "The shortest time scales weigh most, and short memory or smoothing there raises the "
        f"exponent: see whether it holds with a longer {option('average')}"
    )
    return found


def method_text(result: xr.Dataset) -> str:
    white = " plus white measurement noise" * (result.attrs["noise"] == "fgn_white")
    return (
        f"{sampling_method_text(result.attrs)} Continuous fractional Gaussian noise{white} was "
        "fitted by its exact restricted likelihood, with a quadratic trend projected out. The "
        "Hurst exponent is the posterior median with its central "
        f"{level_text(result.attrs)} interval. It assumes that noise, and was not tested against "
        "short memory."
    )

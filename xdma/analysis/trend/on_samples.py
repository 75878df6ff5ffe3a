"""`trend` with ``samples=``: the trend of a record on its own uneven times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.trend.cells import MIN_SPAN_SHARE
from xdma.analysis.trend.study import level_units
from xdma.errors import OptionError
from xdma.labeled.descriptions.description import Description, Findings
from xdma.labeled.descriptions.shared_options import check_confidence
from xdma.labeled.inputs.refusals import map_samples
from xdma.labeled.inputs.times import YEARS_PER, Per, rate_units
from xdma.labeled.inputs.uneven_record import UnevenRecord
from xdma.labeled.results.across_cells import (
    check_rate,
    control_false_discoveries,
    false_discovery_text,
    where_trusted,
)
from xdma.labeled.results.build import build_result
from xdma.labeled.results.summary import main_findings
from xdma.labeled.results.uneven_results import TIME_SCALES, sampling_findings, sampling_method_text
from xdma.labeled.wording.phrases import level_text
from xdma.spelling import option
from xdma.stats.flags import POOR_FIT_LEVEL, Flag, flag_where
from xdma.stats.uneven.haar import scale_range, time_scales
from xdma.stats.uneven.intervals import Intervals
from xdma.stats.uneven.likelihood import HURST, ExactFit
from xdma.stats.uneven.series import noisy_bundles, screened_flags
from xdma.stats.uneven.slope import LOG_PRIOR, slope_error
from xdma.timeaxis import TimeLength
from xdma.typing import Floats

_MIN_MEANS = 20
_NUMBERS = (
    *("trend", "trend_stderr", "trend_low", "trend_high", "p_value", "dof"),
    *("intercept", "noise_hurst", *TIME_SCALES),
)


def trend_on_samples(
    description: Description,
    record: UnevenRecord,
    per: Per,
    average: TimeLength | None,
    confidence: float,
    fdr: float,
) -> xr.Dataset:
    if per not in YEARS_PER:
        raise OptionError(
            f"Uneven samples have no step. Give {option('per', 'year')}, or decade, century or ka."
        )
    confidence, fdr = check_confidence(confidence), check_rate(fdr)
    intervals, options = record.intervals(average, _MIN_MEANS)
    names = {*_NUMBERS, "sample_count", "flag"}
    outputs = description.outputs(without=description.variables.keys() - names)
    estimator = _Estimator(intervals, YEARS_PER[per], confidence)
    variables = map_samples(estimator, record.along_time, outputs)
    tested = where_trusted(variables["p_value"], variables["flag"])
    result = build_result(
        description,
        variables | control_false_discoveries(tested, fdr, confidence),
        source=record.data,
        consumed_dims=[record.dim],
        units=rate_units(record.source, per),
        options=options | {"per": per, "confidence": confidence, "fdr": fdr},
    )
    level = level_units(record.source)
    result["intercept"].attrs = {"long_name": "fitted line at the oldest sample", **level}
    start, end = record.times.period
    return result.assign_attrs(period_start=start, period_end=end)


@dataclass(frozen=True, eq=False)
class _Estimator:
    intervals: Intervals
    years_per: float
    confidence: float

    def __call__(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        found: dict[str, NDArray[Any]] = {name: np.full(len(values), np.nan) for name in _NUMBERS}
        flag = screened_flags(values)
        for bundle in noisy_bundles(self.intervals, values, 1, _MIN_MEANS, flag):
            own = bundle.intervals
            slopes: Floats = bundle.coefficients[:, 1] / own.span
            since_first = own.middle - self.intervals.times[0]
            found["trend"][bundle.rows] = slopes * self.years_per
            found["intercept"][bundle.rows] = bundle.coefficients[:, 0] - slopes * since_first
            for name, years in zip(TIME_SCALES, scale_range(own), strict=True):
                found[name][bundle.rows] = years
            if own.span < MIN_SPAN_SHARE * self.intervals.span:
                flag[bundle.rows] |= Flag.PARTIAL_PERIOD
            fit = ExactFit(own, bundle.residuals, 1, time_scales(own))
            for posterior in fit.posteriors(LOG_PRIOR):
                rows, error = bundle.rows[posterior.rows], slope_error(fit, posterior)
                error = error._replace(
                    size=error.size * bundle.unit[posterior.rows] * self.years_per
                )
                trend, margin = found["trend"][rows], error.margin(self.confidence)
                found["trend_stderr"][rows], found["dof"][rows] = error
                found["trend_low"][rows], found["trend_high"][rows] = trend - margin, trend + margin
                found["p_value"][rows] = error.p_value(trend)
                found["noise_hurst"][rows] = posterior.weights.sum(axis=2) @ HURST
                flag[rows] |= flag_where(
                    posterior.fit_p_value < POOR_FIT_LEVEL, Flag.NO_NOISE_MODEL
                )
        return found | {"sample_count": np.isfinite(values).sum(axis=1), "flag": flag}


def findings(result: xr.Dataset, description: Description) -> Findings:
    found, trend = sampling_findings(result), main_findings(result, description)
    period = f"{result.attrs['period_start']} to {result.attrs['period_end']}"
    found.lines = {"Period": period, **found.lines, **trend.lines}
    found.row |= trend.row
    if result["trend"].size == 1:
        found.row["significant"] = int((result["significant"] > 0).sum())
        found.lines["Direction"] = (
            f"the line {'rises' if result['trend'].item() > 0 else 'falls'} towards the present"
        )
        found.lines["Noise"] = f"a power law with H = {result['noise_hurst'].item():.2f}"
    return found


def method_text(result: xr.Dataset) -> str:
    attrs = result.attrs
    return (
        f"{sampling_method_text(attrs)} We fitted a straight line from {attrs['period_start']} to "
        f"{attrs['period_end']} by least squares, with the samples weighted by their widths. The "
        f"{level_text(attrs)} intervals and two-sided p-values allow for long memory: the sampling "
        "variance was averaged over models of continuous fractional Gaussian noise plus white "
        "measurement noise, each weighted by its exact restricted likelihood."
        f"{false_discovery_text(result)}"
    )

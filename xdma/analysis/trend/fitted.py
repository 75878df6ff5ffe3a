"""The fitted line or curve, rebuilt from a result and its data, for pictures."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.trend.study import PREDICTOR, PREDICTOR_STEP
from xdma.errors import XdmaError
from xdma.kernels.blas_threads import one_blas_thread
from xdma.kernels.phases import Phases
from xdma.labeled.inputs.predictors import part_of
from xdma.labeled.inputs.record import Record
from xdma.labeled.inputs.times import elapsed, step_at, step_numbers
from xdma.labeled.mapping.blocks import Output, map_cells
from xdma.stats.noise.least_squares import DesignMatrix, without_cycle
from xdma.stats.noise.sampling import Regressors, Sampling
from xdma.stats.regression.bends import expected_bends
from xdma.stats.regression.change_search import change_regressors
from xdma.stats.regression.evidence import NoiseModel
from xdma.stats.regression.uncertainty import power_law_correlations
from xdma.typing import Booleans, Floats, Integers

_PERIOD = "period"


class FittedSeries(NamedTuple):
    """All arrays are along the period that was analysed."""

    record: Record
    values: Floats
    """The data, less any cycle that was fitted."""
    curve: Floats
    """The line or the lines; for a regression on predictors alone, their sum."""
    margin: Floats
    """Half the width of the curve's interval, relative to its own mean: under long memory, a
    record says little about the level itself."""
    with_covariates: Floats | None
    smooth: Floats | None
    """`curve` with the smooth forced curve added, if the series is likely to have one."""


def may_have_curve(result: xr.Dataset) -> bool:
    """False for a regression of format 1, which had none, and for one that lacks a predictor."""
    count = result.attrs.get("predictor_count", 0)
    if count and ("predictor_values" not in result.coords or result[PREDICTOR].size != count):
        return False
    return "completeness" in result.attrs and "intercept" in result


def fitted_series(result: xr.Dataset, data: xr.DataArray) -> FittedSeries:
    """`result` is of one series, which `data` is or holds."""
    record = _analysed_part(result, data)
    if record.data.size != record.axis.length:
        others = [dim for dim in record.data.dims if dim != record.dim]
        raise XdmaError(f"data holds several series, along {others}. Select the one analysed.")
    values = record.data.values.astype(np.float64).ravel()
    valid, phases = np.isfinite(values), _fitted_phases(result, record)
    if not valid.any():
        raise XdmaError("data has no valid value. Pass the series that was analysed.")

    names, own = _own_regressors(result, record)
    given = without_cycle(_predictors(result), phases.labels)
    regressors = np.vstack([own, given])
    regressors -= regressors[:, valid].mean(axis=1, keepdims=True)
    names += ["coefficient"] * bool(len(given))
    estimates, highs = (
        np.hstack([result[name + end].values for name in names]) for end in ("", "_high")
    )
    effects = estimates[:, None] * regressors
    rest = np.where(valid, values - effects.sum(axis=0), 0)
    level = rest.sum() / valid.sum()
    cycle = phases.sums(rest - level * valid) / np.maximum(phases.sums(valid), 1)

    drawn = slice(len(own) or None)  # Without a line, the curve is that of all predictors.
    design = DesignMatrix(regressors[None], valid[None], phases)
    weights = design.weights(np.eye(len(regressors)))[0]
    correlations = power_law_correlations(weights[drawn], float(result["noise_hurst"]))
    margins = (highs - estimates)[drawn, None] * regressors[drawn]
    curve, bends = level + effects[drawn].sum(axis=0), np.array(np.nan)
    if may_have_curve(result):
        bends = _bends(result, record, np.arange(len(values))).values.ravel()
    return FittedSeries(
        record,
        np.where(valid, values - phases.spread(cycle), np.nan),
        curve,
        np.sqrt(np.maximum(np.sum(margins * (correlations @ margins), axis=0), 0)),
        level + effects.sum(axis=0) if len(own) and len(given) else None,
        None if np.isnan(bends).all() else curve + bends,
    )


def coarse_fit(result: xr.Dataset, data: xr.DataArray, most_points: int) -> xr.Dataset:
    """`values` and `fitted` for every cell, as means over at most `most_points` runs of steps.

    They are `FittedSeries.values` and `curve`, along the dimension ``period``. If the result
    `may_have_curve`, there is `smooth` too, which is NaN for the cells without one.
    """
    record = _analysed_part(result, data)
    length = record.axis.length
    starts = np.arange(0, length, -(-length // most_points))
    sizes = np.diff(starts, append=length)
    average = partial(_run_means, _fitted_phases(result, record), starts)
    output = Output(sizes={_PERIOD: len(starts)})
    values = map_cells(average, [record.along_time], {"values": output})["values"]

    def coarse(rows: Floats, dims: Sequence[Hashable] = ()) -> xr.Variable:
        return xr.Variable([*dims, _PERIOD], np.add.reduceat(rows, starts, axis=-1) / sizes)

    numbers = step_numbers(record)
    if "per" not in result.attrs:
        stored = result["predictor_values"].transpose(..., PREDICTOR_STEP)
        given = without_cycle(stored.values, _fitted_phases(result, record).labels)
        effects = result["coefficient"].variable * coarse(given, stored.dims[:-1])
        curve = effects.sum(PREDICTOR, skipna=False) if PREDICTOR in effects.dims else effects
    else:
        times = elapsed(record, result.attrs["per"])
        slope = result["trend" if "trend" in result else "trend_before"].variable
        curve = slope * coarse(times)
        if "change_time" in result:
            order, at = np.argsort(numbers), result["change_time"].variable
            since = coarse(times) - xr.Variable(
                at.dims, np.interp(at, numbers[order], times[order])
            )
            shape = since >= 0 if result.attrs["jump"] else since.clip(min=0)
            curve = curve + result["change"].variable * shape
    rest = values - curve
    level = rest.sum(_PERIOD) / rest.count(_PERIOD).clip(min=1)
    label = (
        {"long_name": "year"} if record.axis.ticks is not None else record.data[record.dim].attrs
    )
    found = {"values": values, "fitted": (curve + level).transpose(*values.dims, ...)}
    if may_have_curve(result):
        found["smooth"] = found["fitted"] + _bends(result, record, starts)
    return xr.Dataset(
        found,
        {_PERIOD: (_PERIOD, coarse(numbers).values, {"long_name": str(record.dim), **label})},
    )


def _bends(result: xr.Dataset, record: Record, starts: Integers) -> xr.Variable:
    """What the smooth curve adds to each cell's fit, as means over the runs from `starts`."""
    attrs, phases = result.attrs, _fitted_phases(result, record)
    given, designs = np.empty((1, 0, record.axis.length)), xr.DataArray(0)
    if "predictor_count" in attrs:
        stored = result["predictor_values"].variable
        cells = {
            dim: n for dim, n in stored.sizes.items() if dim not in (PREDICTOR, PREDICTOR_STEP)
        }
        given = stored.transpose(*cells, ..., PREDICTOR_STEP).values
        given = given.reshape(-1, attrs["predictor_count"], record.axis.length)
        designs = xr.DataArray(np.arange(len(given)).reshape([*cells.values()]), dims=[*cells])
    bender = _Bender(
        without_cycle(given, phases.labels) if attrs["deseasonalize"] else given,
        phases.labels,
        elapsed(record, attrs["per"]) if "per" in attrs else None,
        bool(attrs["jump"]) if "change_time" in result else None,
        step_numbers(record),
        attrs["noise"] == "stationary",
        starts,
    )
    by_cell = designs, result["intercept"].notnull(), result.get("change_time", np.nan)
    inputs = [record.along_time, *((xr.DataArray(one), []) for one in by_cell)]
    return map_cells(bender, inputs, {"bends": Output(sizes={_PERIOD: len(starts)})})["bends"]


@dataclass(frozen=True)
class _Bender:
    """Fits the series again, since a result does not hold the curve."""

    predictors: Floats
    """(designs, predictors, time)"""
    phases: Integers
    times: Floats | None
    """None without a line."""
    jump: bool | None
    """None without a change."""
    step_numbers: Floats
    stationary: bool
    starts: Integers

    @one_blas_thread()
    def __call__(
        self, values: NDArray[Any], designs: Integers, is_fitted: Booleans, change_time: Floats
    ) -> dict[str, Floats]:
        found, rows = np.full((len(values), len(self.starts)), np.nan), np.flatnonzero(is_fitted)
        if not rows.size:
            return {"bends": found}
        steps = np.arange(values.shape[1])
        changes = np.abs(self.step_numbers - change_time[rows, None]).argmin(axis=1)
        bends = expected_bends(
            Sampling(values[rows], self.phases),
            Regressors(designs[rows] * len(steps) + changes, self._matrices),
            NoiseModel(1 if self.times is None else 2, self.stationary),
        )
        sizes = np.diff(self.starts, append=len(steps))
        for row, bend in zip(rows, bends, strict=True):
            if (known := ~np.isnan(bend)).any():
                # Its share in the means of the phases would show as a sawtooth.
                whole = without_cycle(np.interp(steps, steps[known], bend[known]), self.phases)
                found[row] = np.add.reduceat(whole, self.starts) / sizes
        return {"bends": found}

    def _matrices(self, numbers: Integers) -> Floats:
        designs, steps = np.divmod(numbers, len(self.phases))
        parts = [self.predictors[designs]]
        if self.times is not None:
            parts.append(np.tile(self.times, (len(numbers), 1, 1)))
            if self.jump is not None:
                parts.append(change_regressors(self.times, steps, jump=self.jump)[:, None])
        return np.concatenate(parts, axis=1)


def _run_means(phases: Phases, starts: Integers, values: NDArray[Any]) -> dict[str, Floats]:
    valid = np.isfinite(values)
    filled = np.where(valid, values, 0).astype(np.float64)
    sums, counts = phases.sums(filled), phases.sums(valid)
    with np.errstate(invalid="ignore"):
        cycle = np.nan_to_num(sums / counts - (sums.sum(axis=1) / counts.sum(axis=1))[:, None])
        totals = np.add.reduceat((filled - phases.spread(cycle)) * valid, starts, axis=1)
        return {"values": totals / np.add.reduceat(valid, starts, axis=1, dtype=np.int64)}


def _fitted_phases(result: xr.Dataset, record: Record) -> Phases:
    cycle = result.attrs["deseasonalize"]
    labels = record.axis.phases(cycle == "day") if cycle else np.zeros(record.axis.length, np.int64)
    return Phases(labels)


def result_cells(result: xr.Dataset, data: xr.DataArray) -> xr.DataArray:
    """The cells of `data` that `result` has."""
    labels = {
        name: result[name].values
        for name, index in data.indexes.items()
        if name != result.attrs["dim"]
        and name in result.coords
        and not np.array_equal(index, result[name])
    }
    try:
        return data.sel(labels)
    except KeyError:
        raise XdmaError(
            f"data lacks the result's labels along {list(labels)}. Pass what was analysed."
        ) from None


def _analysed_part(result: xr.Dataset, data: xr.DataArray) -> Record:
    """The cells of `data` that `result` has, over the period that was analysed."""
    attrs = result.attrs
    dim = attrs["dim"] if attrs["dim"] in data.dims else None
    if "period_start" not in attrs:
        raise XdmaError(
            "This result does not record its period, so its line cannot be placed on the data. "
            "Analyse the data again, or leave data out."
        )
    record = Record.of(result_cells(result, data), dim, attrs["duplicates"], attrs["irregular"])
    start = step_at(record, attrs["period_start"])
    stop = (start or 0) + int(attrs["step_count"])
    if (
        start is None
        or stop > record.axis.length
        or step_at(record, attrs["period_end"]) != stop - 1
    ):
        raise XdmaError(
            f"data does not have the {attrs['step_count']:,} steps from {attrs['period_start']} to "
            f"{attrs['period_end']} that were analysed. Pass the series as it was analysed."
        )
    return part_of(record, start, stop)


def _own_regressors(result: xr.Dataset, record: Record) -> tuple[list[str], Floats]:
    """The result's variables that multiply them, and the regressors (regressors, time)."""
    if "per" not in result.attrs:
        return [], np.empty((0, record.axis.length))
    times = elapsed(record, result.attrs["per"])
    if "change_time" not in result:
        return ["trend"], times[None]
    step = np.abs(step_numbers(record) - float(result["change_time"])).argmin()
    change = change_regressors(times, np.array([step]), jump=bool(result.attrs["jump"]))
    return ["trend_before", "change"], np.vstack([times, change])


def _predictors(result: xr.Dataset) -> Floats:
    count = result.attrs.get("predictor_count", 0)
    if not count:
        return np.empty((0, int(result.attrs["step_count"])))
    if "predictor_values" not in result.coords or result[PREDICTOR].size != count:
        raise XdmaError(
            "The fitted curve needs all the predictors. Pass the result whole, or leave data out."
        )
    return result["predictor_values"].values.reshape(count, -1)

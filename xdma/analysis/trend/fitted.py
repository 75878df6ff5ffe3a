"""The fitted line or curve of one series, rebuilt from its result, with its band."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import xarray as xr

from xdma.analysis.trend.predictors import part_of
from xdma.analysis.trend.study import PREDICTOR
from xdma.analysis.trend.times import elapsed, step_at, step_numbers
from xdma.errors import XdmaError
from xdma.kernels.contract import Floats
from xdma.labeled.record import Record
from xdma.stats.regression.change_search import change_regressors
from xdma.stats.regression.design import Design, Phases, without_cycle
from xdma.stats.regression.uncertainty import power_law_correlations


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


def fitted_series(result: xr.Dataset, data: xr.DataArray) -> FittedSeries:
    """`result` is of one series, which `data` is or holds."""
    record = _analysed_part(result, data)
    values = record.data.values.astype(np.float64)
    valid = np.isfinite(values)
    preparation = record.preparation("noise", "stitch", _cycle_option(result))
    labels = preparation.phases if preparation.deseasonalize else None
    phases = Phases(np.zeros(len(values), np.int64) if labels is None else labels)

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

    drawn = slice(len(own) or None)
    weights = Design(regressors[None], valid[None], phases).weights(np.eye(len(regressors)))[0]
    correlations = power_law_correlations(weights[drawn], float(result["noise_hurst"]))
    margins = (highs - estimates)[drawn, None] * regressors[drawn]
    return FittedSeries(
        record,
        np.where(valid, values - phases.spread(cycle), np.nan),
        level + effects[drawn].sum(axis=0),
        np.sqrt(np.maximum(np.sum(margins * (correlations @ margins), axis=0), 0)),
        level + effects.sum(axis=0) if len(own) and len(given) else None,
    )


def _cycle_option(result: xr.Dataset) -> bool | str:
    stored = result.attrs["deseasonalize"]
    return stored if isinstance(stored, str) else bool(stored)


def _analysed_part(result: xr.Dataset, data: xr.DataArray) -> Record:
    attrs = result.attrs
    dim = attrs["dim"] if attrs["dim"] in data.dims else None
    labels = {
        name: result[name].values
        for name in data.indexes
        if name != dim and name in result.coords and result[name].ndim == 0
    }
    try:
        record = Record.of(data.sel(labels), dim, attrs["duplicates"], attrs["irregular"])
    except KeyError:
        raise XdmaError(
            f"data has no series at {labels}. Pass the one that was analysed."
        ) from None
    if record.data.size != record.axis.length:
        raise XdmaError(
            f"data holds several series, along {[d for d in record.data.dims if d != record.dim]}. "
            "Select the one that was analysed."
        )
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
    part = part_of(record, start, stop)
    series = part.data.squeeze().compute()
    if not np.isfinite(series).any():
        raise XdmaError("data has no valid value. Pass the series that was analysed.")
    return Record(series, series, part.dim, part.axis, part.options)


def _own_regressors(result: xr.Dataset, record: Record) -> tuple[list[str], Floats]:
    """The result's variables that multiply them, and the regressors (regressors, time)."""
    if "per" not in result.attrs:
        return [], np.empty((0, record.axis.length))
    times = elapsed(record, result.attrs["per"])
    if "change_time" not in result:
        return ["trend"], times[None]
    step = np.abs(step_numbers(record) - float(result["change_time"])).argmin(keepdims=True)
    change = change_regressors(times, step, jump=bool(result.attrs["jump"]))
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

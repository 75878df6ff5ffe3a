"""The mean trend of an ensemble, with an interval from the spread of its members or models."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xdma.analysis.pooling.comparable import trend_table, trend_units
from xdma.analysis.pooling.members import (
    MEMBERS,
    agreed,
    pooled_flag,
    pooled_over,
    runs_over_models,
    shared_labels,
    stacked,
)
from xdma.analysis.scaling.fit import counts_and_flags
from xdma.errors import XdmaError
from xdma.labeled.descriptions.description import (
    SIGNED,
    Description,
    Findings,
    Look,
    Variable,
    count_and_flag,
    estimate,
    false_discovery_variables,
)
from xdma.labeled.mapping.blocks import map_cells
from xdma.labeled.results.across_cells import control_false_discoveries, false_discovery_text
from xdma.labeled.results.build import build_result
from xdma.labeled.results.summary import main_findings
from xdma.labeled.wording.phrases import level_text, rate_of
from xdma.stats.cohorts import cohorts_by_key
from xdma.stats.combine import MIN_MEMBERS_FOR_SPREAD, ensemble_mean
from xdma.typing import Floats, Integers

MIN_SHARED_PERIOD = 0.5
"""Trends must all cover this share of the time that any of them covers."""
_MODEL_ATTRIBUTES = ("source_id", "model_id")


def pool_trends(
    results: Sequence[xr.Dataset],
    dims: Sequence[Hashable],
    description: Description,
    confidence: float,
    fdr: float,
) -> xr.Dataset:
    """See `pool`."""
    units = trend_units(results, "pool")
    members = stacked([_table(result) for result in results], dims)
    models = _models(results, dims)
    variables = map_cells(
        _TrendMean(cohorts_by_key(models), confidence),
        [(members[name], [MEMBERS]) for name in members.data_vars],
        description.outputs(without=("q_value", "significant")),
    )
    variables |= control_false_discoveries(variables["p_value"], fdr, confidence)
    rate = rate_of(results[0]["trend"])
    options = agreed(results, ("step_days", "year_days", "period_start", "period_end"))
    options |= {"per": rate.removeprefix(" per "), "pooled_over": pooled_over(dims)}
    return build_result(
        description,
        variables,
        source=shared_labels(results, "trend"),
        consumed_dims=dims,
        units=units,
        options=options | {"confidence": confidence, "fdr": fdr},
    )


def _table(result: xr.Dataset) -> xr.Dataset:
    unknown = xr.full_like(result["trend"], np.nan)
    return trend_table(result).assign(
        {end: result.get(end, unknown) for end in ("first_time", "last_time")}
    )


def _models(results: Sequence[xr.Dataset], dims: Sequence[Hashable]) -> Integers:
    """The model of each member, in the order of `stacked`. The runs of a lone one each count."""
    labels = []
    for number, result in enumerate(results):
        sizes = {dim: result.sizes[dim] for dim in dims}
        own = {dim: size for dim, size in sizes.items() if runs_over_models(dim)}
        along = np.arange(math.prod(own.values())).reshape(list(own.values()))
        name = next((result.attrs[key] for key in _MODEL_ATTRIBUTES if key in result.attrs), number)
        labels += [
            f"{name} {one}" for one in xr.Variable(list(own), along).set_dims(sizes).values.flat
        ]
    models = np.unique(labels, return_inverse=True)[1]
    return models if models.any() else np.arange(len(models))


@dataclass(frozen=True, eq=False)
class _TrendMean:
    models: list[Integers]
    """The members of each."""
    confidence: float

    def __call__(self, *fields: NDArray[Any]) -> dict[str, NDArray[Any]]:
        value, stderr, count, dof, flag, first, last = fields
        count, flag = counts_and_flags(count, flag)
        used = np.isfinite(value) & (stderr > 0)
        first, last = (np.where(used, end, np.nan) for end in (first, last))
        _require_one_period(first, last)

        def sums(terms: Floats | float) -> Floats:
            terms = np.where(used, terms, 0.0)
            return np.stack([terms[:, runs].sum(axis=-1) for runs in self.models], axis=-1)

        runs = sums(1.0)
        runs[runs == 0] = np.nan
        found = ensemble_mean(
            sums(value) / runs,
            np.sqrt(sums(stderr**2)) / runs,
            runs / sums(1 / dof),
            self.confidence,
        )
        mean = found.mean
        return {
            "trend": mean.value,
            "trend_stderr": mean.stderr,
            "trend_low": mean.low,
            "trend_high": mean.high,
            "p_value": mean.p_value,
            "dof": found.dof,
            "spread": found.spread,
            "agreement": found.agreement,
            "member_count": np.count_nonzero(used, axis=-1),
            "model_count": np.count_nonzero(runs > 0, axis=-1),
            "first_time": np.fmin.reduce(first, axis=-1),
            "last_time": np.fmax.reduce(last, axis=-1),
            "sample_count": (count * used).sum(axis=-1),
            "flag": pooled_flag(flag, 1.0 * used),
        }


def _require_one_period(first: Floats, last: Floats) -> None:
    start, stop = np.fmax.reduce(first, axis=-1), np.fmin.reduce(last, axis=-1)
    earliest, latest = np.fmin.reduce(first, axis=-1), np.fmax.reduce(last, axis=-1)
    for cell in np.flatnonzero(stop - start < MIN_SHARED_PERIOD * (latest - earliest))[:1]:
        raise XdmaError(
            f"pool needs trends of about one period, but these start from {earliest[cell]:.0f} to "
            f"{start[cell]:.0f}, and end from {stop[cell]:.0f} to {latest[cell]:.0f}. Select the "
            "same years of all runs first."
        )


def trend_findings(result: xr.Dataset, description: Description) -> Findings:
    found = main_findings(result, description)
    members, models = (int(result[name].max()) for name in ("member_count", "model_count"))
    noun = "members" if members == models else "models"
    found.lines["Members"] = f"{members:,}" + f", of {models:,} models" * (members != models)
    if result["first_time"].notnull().any():
        first, last = result["first_time"].min(), result["last_time"].max()
        found.lines["Period"] = f"{math.floor(first)} to {math.floor(last)}"
    if result["trend"].size == 1:
        agreeing = round(result["agreement"].item() * models)
        found.lines["Agreement"] = f"{agreeing:,} of {models:,} {noun} have this sign"
        if models > 1:
            found.lines["Spread"] = f"{result['spread'].item():.4g}, between the {noun}"
    return found


def trend_method(result: xr.Dataset) -> str:
    members, models = (int(result[name].max()) for name in ("member_count", "model_count"))
    if members == models:
        text = f"The linear trends of {members} runs were averaged."
    else:
        text = (
            f"The linear trends of {members} runs were averaged within each of {models} models, "
            "and then over the models."
        )
    text += f" The {level_text(result.attrs)} interval is Student's, from their spread"
    if int(result["model_count"].where(result["trend"].notnull()).min()) < MIN_MEMBERS_FOR_SPREAD:
        text += ", or from their own standard errors where few agree more closely than those allow"
    return f"{text}.{false_discovery_text(result)}"


VARIABLES = {
    **estimate(
        "trend",
        "mean trend per {per}",
        Variable("mean linear trend per {per}", units=None, look=SIGNED),
    ),
    "p_value": Variable("two-sided p-value of the mean trend", assumption=""),
    **false_discovery_variables("the mean trend"),
    "dof": Variable("degrees of freedom of the mean trend's error"),
    "spread": Variable("standard deviation of the trends of the members or models", units=None),
    "agreement": Variable(
        "share of the members or models whose trend has the sign of the mean",
        look=Look("agreement in sign"),
    ),
    "member_count": Variable("number of members pooled", dtype=np.int32),
    "model_count": Variable(
        "number of models pooled, or of members where they are of one", dtype=np.int32
    ),
    "first_time": Variable(
        "time of the first value of any member, as a decimal year", units="year"
    ),
    "last_time": Variable("time of the last value of any member, as a decimal year", units="year"),
    **count_and_flag(),
}
